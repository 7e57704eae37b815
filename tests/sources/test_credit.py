import ghigrid


def test_a_files_credit_reaches_the_cube(cube, tmp_path):
    credited = cube.isel(day=slice(40)).assign_attrs(source="A weather service, CC BY 4.0")
    opened = ghigrid.open_ghi(ghigrid.write(credited, tmp_path / "record.nc"))
    assert opened.attrs["source"] == "A weather service, CC BY 4.0"
