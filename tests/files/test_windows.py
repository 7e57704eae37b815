"""What Windows does differently, emulated."""

import os
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

import ghigrid
from ghigrid._files.netcdf_open import open_netcdf


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A folder that netCDF4 cannot find by its name."""
    library = netCDF4.Dataset

    class Refusing(type):
        def __call__(cls, name, *arguments, **options):
            if not str(name).isascii():
                raise PermissionError(13, "Permission denied", str(name))
            return library(name, *arguments, **options)

        def __instancecheck__(cls, instance):
            return isinstance(instance, library)

    monkeypatch.setattr(netCDF4, "Dataset", Refusing("Dataset", (), {}))
    (tmp_path / "Jürgen").mkdir()
    return tmp_path / "Jürgen"


@pytest.fixture
def days():
    return make_cube(years=("2011-06-01", "2011-06-03"))


def test_output_is_written_and_read_in_a_folder_that_is_not_ascii(home, days):
    before = Path.cwd()
    path = ghigrid.write(days, home / "Łódź.nc", layout="day-hour")
    assert (list(home.iterdir()), Path.cwd()) == ([path], before)
    with open_netcdf(path) as file:
        np.testing.assert_array_equal(file["ghi"][:], days)
    path.unlink()


@pytest.mark.slow
def test_a_model_is_loaded_and_saved_in_such_a_folder(home):
    model = ghigrid.load(Path(ghigrid.__file__).parent / "_model" / "demo_model.nc")
    model.save(home / "modèle.nc")
    xr.testing.assert_equal(ghigrid.load(home / "modèle.nc").parameters, model.parameters)


@pytest.mark.parametrize("content", [b"", b"not NetCDF at all" * 100])
def test_a_bad_file_in_such_a_folder_is_still_called_damaged(home, content):
    (home / "model.nc").write_bytes(content)
    with pytest.raises(ghigrid.InputError, match="damaged"):
        ghigrid.load(home / "model.nc")


@pytest.mark.parametrize("steps", [1, 50_000])
def test_netcdf3_opens_there_too(home, steps):
    data = xr.Dataset({"a": ("time", np.arange(float(steps)))})
    (home / "old.nc").write_bytes(data.to_netcdf(engine="scipy"))
    with open_netcdf(home / "old.nc") as file:
        np.testing.assert_array_equal(file["a"][:], data["a"])


def hold(monkeypatch, target, refusals):
    """Refuse to replace or move `target`, as while another program has it open."""
    replace, turns = os.replace, iter(range(refusals))

    def refusing(source, destination):
        if target in (source, destination) and next(turns, None) is not None:
            raise PermissionError(13, "Access is denied")
        replace(source, destination)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr("time.sleep", lambda seconds: None)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_output_is_kept_if_the_target_is_open_elsewhere(days, tmp_path, monkeypatch, suffix):
    target = ghigrid.write(days, tmp_path / f"out{suffix}", layout="day-hour")
    hold(monkeypatch, target, refusals=100)
    for number in (2, 3):
        with pytest.raises(PermissionError, match=f"another program.*is in .*out-{number}"):
            ghigrid.write(days * number, target, layout="day-hour")
    for path, factor in zip(sorted(tmp_path.iterdir()), (2, 3, 1), strict=True):
        np.testing.assert_array_equal(xr.load_dataset(path)["ghi"], days * factor)


def test_a_file_that_is_held_for_a_moment_is_replaced(days, tmp_path, monkeypatch):
    hold(monkeypatch, tmp_path / "out.nc", refusals=2)
    path = ghigrid.write(days, tmp_path / "out.nc")
    assert list(tmp_path.iterdir()) == [path]
