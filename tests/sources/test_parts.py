"""GHI from its parts, and what is never taken for it."""

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from sources.samples import HERE, HOUR, SAID, assert_holds, grid, hours_of, series

from ghigrid import DataWarning, InputError, open_ghi

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
GHI = series()


@pytest.mark.parametrize(
    "name",
    [
        "direct_radiation (W/m²)", "DNI", "diffuse_radiation", "Diffusstrahlung", "G(i)",
        "global_tilted_irradiance", "POA [W/m2]", "Irradiance (tilted)", "terrestrial_radiation",
        "Clearsky GHI", "ghi_clear", "ClearSkyGHI", "Net radiation", "temperature",
    ],
)  # fmt: skip
def test_the_only_column_is_not_taken_if_it_is_something_else(name):
    with pytest.raises(InputError, match="no column named GHI"):
        open_ghi(GHI.to_frame(name), **HERE, **SAID)


@pytest.mark.parametrize(
    "name",
    [
        "value",
        "Dirksland",
        "Global Horiz (tracker)",
        "global (direct + diffuse)",
        "CS300 solar",
        "radiation, temperature corrected",
    ],
)
def test_the_only_column_is_taken_otherwise(name):
    assert_holds(open_ghi(GHI.to_frame(name), **HERE, **SAID), GHI)


@pytest.mark.parametrize(
    ("name", "attrs"),
    [
        ("fdir", {}),
        ("rsdscs", {}),
        ("ghi", {"long_name": "Clear-sky global irradiance"}),
        ("irradiance", {"standard_name": "toa_incoming_shortwave_flux"}),
    ],
)
def test_nor_is_the_only_variable(name, attrs):
    with pytest.raises(InputError, match="no global horizontal irradiance"):
        open_ghi(grid().assign_attrs(attrs).to_dataset(name=name))


def test_naming_one_part_is_refused_and_naming_a_clear_sky_is_remarked():
    table = pd.DataFrame({"dirhi": GHI / 2, "ghi_clear": GHI})
    for source, options in ((table, {"variable": "dirhi"}), (table["dirhi"], {})):
        with pytest.raises(InputError, match=r"'dirhi' is direct horizontal.*check=False"):
            open_ghi(source, **HERE, **SAID, **options)
        assert_holds(open_ghi(source, **HERE, **SAID, **options, check=False), GHI / 2)
    with pytest.warns(DataWarning, match="for a clear sky"):
        assert_holds(open_ghi(table, **HERE, **SAID, variable="ghi_clear"), GHI)
    with pytest.warns(DataWarning, match="unless the plane is level"):
        assert_holds(open_ghi(GHI.rename("poa_global"), **HERE, **SAID), GHI)
    with pytest.raises(InputError, match="part of the light on a plane"):
        open_ghi(GHI.rename("poa_direct"), **HERE, **SAID)


@pytest.mark.parametrize(
    ("names", "variable"),
    [
        (("dirhi", "dhi"), None),
        (("direct_radiation (W/m²)", "diffuse_radiation (W/m²)"), None),
        (("a", "b"), "a + b"),
        (("a+", "b"), ["a+", "b"]),
    ],
)
def test_horizontal_parts_add_up_and_a_gap_in_one_is_a_gap(names, variable):
    table = pd.DataFrame(dict(zip(names, [GHI * 0.7, GHI * 0.3], strict=True)))
    table.iloc[12, 1] = -99
    cube = open_ghi(table, variable=variable, **HERE, **SAID)
    assert_holds(cube, GHI.where(GHI.index != GHI.index[12]))


@pytest.mark.parametrize("lazy", [False, True])
def test_an_atlite_cutout(tmp_path, lazy):
    ghi = grid()
    parts = {"influx_direct": 0.6, "influx_diffuse": 0.4, "influx_toa": 2}
    cutout = xr.Dataset({k: (ghi * v).assign_attrs(units="W m**-2") for k, v in parts.items()})
    cutout = cutout.assign_coords(time=ghi.time + HOUR).assign_attrs(module="era5")
    cutout.to_netcdf(tmp_path / "a.nc")
    cube = open_ghi(cutout.chunk(time=100) if lazy else tmp_path / "a.nc")
    xr.testing.assert_allclose(cube, open_ghi(ghi))


@pytest.fixture(scope="module")
def clear_minutes():
    times = pd.date_range("2021-03-01 00:00:30", periods=1440 * 3, freq="min", tz="UTC")
    zenith = pvlib.solarposition.spa_python(times, 52, 5)["zenith"]
    sky = pvlib.clearsky.simplified_solis(90 - zenith)
    return sky.assign(ghi=sky.dni * np.cos(np.radians(zenith)) + sky.dhi).tz_localize(None)


@pytest.mark.parametrize(("step", "tolerance"), [("min", 0.3), ("h", 6)])
def test_direct_normal_is_projected_as_in_pvlib(clear_minutes, step, tolerance):
    parts = clear_minutes[["dni", "dhi"]].resample(step).mean()
    expected = clear_minutes.ghi.resample("h").mean()
    assert_holds(open_ghi(parts, **HERE, **SAID), expected, atol=tolerance)
    unclear = parts.set_axis(["Direct", "Diffuse"], axis=1)
    with pytest.raises(InputError, match="If it is normal to the sun, name it in dni="):
        open_ghi(unclear, **HERE, **SAID)
    found = hours_of(open_ghi(unclear, dni="Direct", **HERE, **SAID))
    np.testing.assert_allclose(found[0], expected, atol=tolerance)
