import numpy as np
import pandas as pd
import pytest
import xarray as xr
from synthetic import make_cube

from ghigrid import DataWarning, InputError, pv

CLEAN = """name,lat,lon,capacity,region,tilt,azimuth,losses
Zoé,52.1,5.05,1.5,NA,30,135,0.1
007,52.4,6.1,20,01,,,
"""


@pytest.fixture(scope="module")
def cube():
    return make_cube(years=("2011-06-01", "2011-06-02"))


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "plants.csv").write_text(text, encoding=encoding)
        return tmp_path / "plants.csv"

    return save


def test_a_spreadsheets_table_equals_the_clean_one(saved):
    clean = pv.read_plants(saved(CLEAN))
    assert clean["name"].tolist() == ["Zoé", "007"] and clean["region"].tolist() == ["NA", "01"]
    messy = (
        "Our fleet;;;\n\n"
        "Name;Latitude;Longitude;Capacity (kWp);REGION;Tilt [deg];Orientation;Losses;Owner\n"
        "Zoé;52,1;5,05;1500;NA;30°;South-East;10 %;us\n;;;;\n007;52,4;6,1;20000;01;;;;us\n"
    )
    pd.testing.assert_frame_equal(pv.read_plants(saved(messy, "utf-16")), clean)
    pd.testing.assert_frame_equal(pv.read_plants(clean), clean)


def test_a_named_site_wins_over_the_nearest_even_if_sites_are_numbered(cube, saved):
    numbered = cube.assign_coords(site=[10, 11, 12])
    result = pv.fleet(numbered, saved("site,lat,lon,capacity_kw\n12,52,5,1000\n,52,5,2000\n"))
    unit = pv.power(cube)
    np.testing.assert_allclose(result.sel(region="all"), unit[2] + 2 * unit[0], atol=1e-6)


def test_a_capacity_grid_is_a_fleet(cube, tmp_path):
    axes = {"lat": [52.5, 52.0], "lon": [5.0, 6.0]}
    grid = xr.DataArray([[np.nan, 3000], [1000, 0]], axes, attrs={"units": "kW"})
    zones = grid.copy(data=[[np.nan, 2], [1, 1]])
    xr.Dataset({"capacity": grid, "region": zones}).to_netcdf(tmp_path / "grid.nc")
    result = pv.fleet(cube, tmp_path / "grid.nc")
    assert result.region.values.tolist() == ["1", "2"]
    np.testing.assert_allclose(result, pv.power(cube)[:2] * [[[1]], [[3]]], atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",20,", ",-20,", "007 has a negative capacity"),
        (",20,", ",,", "007 has no capacity"),
        (",20,", ",big,", "line 3.*not a number"),
        ("52.4,", ",", "007 has no lat and lon"),
        ("52.4,6.1", "40,6.1", "within 50 km of 007"),
        ("52.4,6.1", "6.1,52.4", "swapped"),
        ("52.4,6.1", "455000,140000", "Not a place on Earth: 007"),
        (",01,", ",,", "007 has no region"),
        (",135,", ",-45,", "azimuth of Zoé is -45"),
        (",0.1\n", ",10\n", "losses of Zoé is 10"),
        ("capacity", "size", "needs the columns capacity"),
        ("capacity", "capacity (MWh)", "Cannot use the unit"),
        ("tilt", "capacity_kw", "Keep one"),
        ("name", "site", "Unknown site 'Zoé'.*remove it"),
    ],
)
def test_a_faulty_table_is_explained(cube, saved, old, new, message):
    with pytest.raises(InputError, match=message):
        pv.fleet(cube, saved(CLEAN.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "message"), [("azimuth", "azimut", "name it azimuth"), (",01,", ",Na,", "case")]
)
def test_likely_slips_draw_a_warning(saved, old, new, message):
    with pytest.warns(DataWarning, match=message):
        pv.read_plants(saved(CLEAN.replace(old, new)))
