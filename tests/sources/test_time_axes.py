"""Calendars, coarse stamps, running totals and overlaps of NetCDF files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sources.samples import HERE, HOUR, SAID, assert_holds, grid, save, series, stations

from ghigrid import DataWarning, InputError, open_ghi

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")


def climate_model(path, values, first_day, calendar="standard", dtype="f8"):
    """Hourly means with their bounds, in days since 1850."""
    edges = first_day + np.arange(len(values) + 1) / 24
    about = {"units": "days since 1850-01-01", "calendar": calendar, "bounds": "time_bnds"}
    variables = {
        "rsds": ("time", values, {"units": "W m-2"}),
        "time_bnds": (("time", "bnds"), np.stack([edges[:-1], edges[1:]], 1).astype(dtype)),
    }
    time = ("time", (edges[:-1] + 1 / 48).astype(dtype), about)
    xr.Dataset(variables, HERE | {"time": time}).to_netcdf(path)
    return path


def by_name_and_decoded(path, **options):
    return open_ghi(path, **options), open_ghi(xr.load_dataset(path), **options)


def test_float32_stamps_are_rounded_to_their_step(tmp_path):
    ghi = series()
    first = (ghi.index[0] - pd.Timestamp("1850")).days
    for cube in by_name_and_decoded(
        climate_model(tmp_path / "a.nc", ghi.values, first, dtype="f4")
    ):
        assert_holds(cube, ghi)


def test_a_year_without_leap_day_keeps_its_dates(tmp_path):
    ghi = series("2020-02-20", "2020-03-10")
    ghi["2020-02-29"] = np.nan
    path = climate_model(tmp_path / "a.nc", ghi.dropna().values, 170 * 365 + 50, "noleap")
    for cube in by_name_and_decoded(path):
        assert_holds(cube, ghi)


@pytest.mark.slow
def test_360_days_are_placed_by_season(tmp_path):
    numbers = np.repeat(np.arange(720.0), 24)
    path = climate_model(tmp_path / "a.nc", numbers, 170 * 360, "360_day")
    for cube in by_name_and_decoded(path, check=False):
        days = cube[0].mean("hour", skipna=False).to_series()
        assert days.index[[0, -1]].tolist() == pd.to_datetime(["2020-01-01", "2021-12-31"]).tolist()
        np.testing.assert_allclose(days.dropna(), np.arange(720), rtol=1e-6)
        assert abs(days - np.linspace(0, 719, 731)).max() < 1.1


def era5(ghi, accumulated):
    joules = ghi.values.astype(float) * 3600
    if accumulated:
        joules = joules.reshape(-1, 24, *joules.shape[1:]).cumsum(1).reshape(joules.shape)
    ssrd = ghi.copy(data=joules).assign_attrs(units="J m**-2").rename("ssrd")
    return ssrd.assign_coords(time=ghi.time + HOUR).to_dataset()


@pytest.mark.parametrize("accumulated", [False, True])
@pytest.mark.parametrize("lat", [(52.0,), (52.0, 51.9), (52.0, 51.75)])
def test_running_totals_are_told_by_their_values_also_when_lazy(tmp_path, lat, accumulated):
    ghi = grid(lat=lat, lon=(5.0,))
    era5(ghi, accumulated).to_netcdf(tmp_path / "a.nc")
    for source in (tmp_path / "a.nc", xr.open_dataset(tmp_path / "a.nc", chunks={})):
        xr.testing.assert_allclose(open_ghi(source), open_ghi(ghi), atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("accumulated", [False, True])
def test_files_of_one_step_are_told_together(accumulated):
    ghi = grid(years=("2011-05-10", "2011-05-11"))
    steps = [era5(ghi, accumulated).isel(time=[step]) for step in range(48)]
    xr.testing.assert_allclose(open_ghi(steps), open_ghi(ghi, stamp="start"), atol=0.01)


def test_a_morning_cannot_tell():
    with pytest.warns(DataWarning, match="too short to show whether it holds running totals"):
        open_ghi(era5(grid(), False).isel(time=slice(3, 7)), check=False)


def test_running_totals_in_a_table_are_named():
    totals = series().groupby(lambda time: time.date()).cumsum().shift(freq="h")
    said = HERE | SAID | {"units": "Wh/m2", "stamp": "end"}
    with pytest.raises(InputError, match=r"running totals.*--stamp accumulated"):
        open_ghi(totals, **said)
    assert_holds(open_ghi(totals, **said | {"stamp": "accumulated"}), series())


def test_files_may_overlap_with_equal_values(tmp_path):
    whole = stations()
    packed = {"dtype": "i2", "scale_factor": 0.05, "_FillValue": -32767}
    save(whole[:, :110], tmp_path / "a.nc")
    save(whole[:, 60:], tmp_path / "b.nc", **packed)
    save(whole[1:, 50:200], tmp_path / "c.nc")
    xr.testing.assert_allclose(open_ghi(tmp_path / "*.nc"), open_ghi(whole), atol=0.03)


def test_an_overlap_within_an_hour_loses_nothing():
    fine = series().resample("10min").ffill()
    pieces = [
        fine[70:],
        fine[:75].where(lambda values: values.index != values.index[72]),
        fine[:71],
    ]
    xr.testing.assert_equal(open_ghi(pieces, **HERE, **SAID), open_ghi(fine, **HERE, **SAID))


def test_an_unzipped_download_with_sums_rates_and_samples(tmp_path):
    sums = era5(grid(), False)
    sums.to_netcdf(tmp_path / "accum.nc")
    rates = (sums.ssrd / 3500).assign_attrs(units="W m**-2")
    rates.to_dataset(name="avg_sdswrf").to_netcdf(tmp_path / "avg.nc")
    rates.assign_attrs(units="K").to_dataset(name="t2m").to_netcdf(tmp_path / "instant.nc")
    xr.testing.assert_allclose(open_ghi(tmp_path / "*.nc"), open_ghi(grid()))
