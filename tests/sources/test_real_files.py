"""Providers' own files, against calculations that share no code with the readers."""

import io
import zipfile

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from sources.samples import hours_of

import ghigrid

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
ISPRA = {"units": "W/m2", "stamp": "instant", "shift": 10}


def cams_total(path):
    return pd.read_csv(path, sep=";", comment="#", header=None)[6].sum()


def knmi_total(path):
    text = zipfile.ZipFile(path).read("uurgeg_260_2021-2030.txt").decode()
    table = pd.read_csv(io.StringIO(text[text.index("# STN,") :]), skipinitialspace=True)
    return table["Q"].sum() / 0.36


def variable_total(name, factor=1.0):
    return lambda path: float(xr.load_dataset(path)[name].astype(float).sum()) * factor


def land_total(path):
    # The total at 23:00 holds everything since 00:00.
    return float(xr.load_dataset(path).ssrd[-1].astype(float).sum()) / 3600


def sarah_total(path):
    return float(xr.load_dataset(path).SIS.sum()) / 2


def nsrdb_total(hours):
    return lambda path: pd.read_csv(path, skiprows=2)["GHI"].sum() * hours


# Each file's options, its total in Wh m-2 and the tolerance of that total.
READABLE = {
    "cams_1h.nc": ({}, variable_total("GHI"), 1e-6),
    "cams_1h_true_solar_time.csv": ({}, cams_total, 1e-6),
    "cams_1min.csv": ({}, cams_total, 1e-6),
    "cams_1h_header_removed.csv": (
        {"lat": 51.48, "lon": 0.0}, lambda path: pd.read_csv(path, sep=";")["GHI"].sum(), 1e-6,
    ),
    "era5_old_layout_year.nc": ({}, variable_total("ssrd", 1 / 3600), 1e-5),
    "era5_old_layout_grid.nc": ({}, variable_total("ssrd", 1 / 3600), 1e-5),
    "era5_land.nc": ({}, land_total, 1e-5),
    # Hours that touch a missing image at dawn or dusk are left out.
    "sarah_30min.nc": ({}, sarah_total, 0.04),
    "ispra_no_attributes.nc": (ISPRA, variable_total("sarah2_sis"), 1e-6),
    "knmi_260.zip": ({"lat": 52.1, "lon": 5.18}, knmi_total, 1e-6),
    "nsrdb_psm3_30min.csv": ({}, nsrdb_total(0.5), 1e-6),
    # The record begins and ends in daylight, with half an hour each.
    "nsrdb_psm4_fairbanks.csv": ({}, nsrdb_total(1), 1e-4),
}  # fmt: skip
REFUSED = {
    "cams_monthly.csv": "too coarse",
    "cams_clear_sky_only.csv": "no all-sky GHI",
    "era5_new_layout_no_ssrd.nc": "order the variable surface_solar_radiation_downwards",
    "era5_timeseries_no_ssrd.zip": "order the variable surface_solar_radiation_downwards",
    "cams_1h_header_removed.csv": "does not say its location: give lat=",
    "knmi_260.zip": r"does not say its location \(260\): give lat=",
    "ispra_no_attributes.nc": "give units=.*give stamp=",
}


def minutes_after_noon(cube):
    """The centre of energy on the clearest tenth of whole days, against pvlib's solar noon."""
    ghi, toa = cube.values.astype(float), ghigrid.toa(cube).values
    if cube.sizes["day"] == 2 and np.isnan(ghi[:, 0, 0]).all():
        ghi = np.where(np.isnan(ghi[:, :1]), ghi[:, 1:], ghi[:, :1])  # 24 hours over two dates
    toa = toa[:, : ghi.shape[1]]
    ghi = np.where(toa < 50, np.nan_to_num(ghi), ghi)
    clearness = ghi.sum(axis=2) / toa.sum(axis=2)
    site, day = np.nonzero(clearness >= np.nanquantile(clearness, 0.9))
    centre = (ghi[site, day] * (np.arange(24) + 0.5)).sum(axis=1) / ghi[site, day].sum(axis=1)
    equation = pvlib.solarposition.equation_of_time_spencer71(cube.day.dt.dayofyear.values[day])
    noon = 12 + int(cube.utc_offset) - cube.lon.values[site] / 15 - equation / 60
    return 60 * np.mean(centre - noon)


def test_every_file_is_covered(shared):
    assert {path.name for path in (shared / "formats").iterdir()} == {*READABLE, *REFUSED}


@pytest.mark.parametrize("name", READABLE)
def test_total_and_noon(shared, name):
    options, total, tolerance = READABLE[name]
    path = shared / "formats" / name
    cube = ghigrid.open_ghi(path, **options)
    assert cube.chunks is not None and cube.dtype == np.float32
    cube = cube.compute()
    assert np.nansum(cube, dtype=float) == pytest.approx(total(path), rel=tolerance)
    assert np.nanmin(cube) == 0
    if name == "cams_1min.csv":
        # Two cloudy days have no clear one, but the file's own TOA goes through the same reader.
        cube = ghigrid.open_ghi(path, variable="TOA", check=False).compute()
    assert abs(minutes_after_noon(cube)) < 10


@pytest.mark.parametrize("name", REFUSED)
def test_refusal(shared, name):
    with pytest.raises(ghigrid.InputError, match=REFUSED[name]):
        ghigrid.open_ghi(shared / "formats" / name)


@pytest.mark.parametrize(
    ("name", "variable"),
    [("cams_1h.nc", "G0"), ("cams_1h_true_solar_time.csv", "TOA"), ("cams_1min.csv", "TOA")],
)
def test_the_files_own_toa_lands_on_ours(shared, name, variable):
    cube = ghigrid.open_ghi(shared / "formats" / name, variable=variable, check=False).compute()
    assert np.nanmax(np.abs(cube - ghigrid.toa(cube))) < 4


def test_solar_time_is_known_without_the_header(shared, tmp_path):
    whole = shared / "formats" / "cams_1h_true_solar_time.csv"
    text = whole.read_text(encoding="utf-8")
    (tmp_path / "bare.csv").write_text(text[text.rindex("Observation period") :])
    bare = ghigrid.open_ghi(tmp_path / "bare.csv", lat=50.6095, lon=-2.4548)
    xr.testing.assert_equal(bare, ghigrid.open_ghi(whole))


def test_sarah_keeps_the_energy_of_cells_without_gaps(shared):
    path = shared / "formats" / "sarah_30min.nc"
    totals = xr.load_dataset(path).SIS.sum("time", skipna=False).values.ravel() / 2
    whole = np.isfinite(totals)
    found = ghigrid.open_ghi(path).sum(["day", "hour"]).values
    assert whole.sum() > 100
    np.testing.assert_allclose(found[whole], totals[whole], rtol=1e-5)


def test_era5_land_drops_the_sea_and_has_dark_nights(shared):
    path = shared / "formats" / "era5_land.nc"
    cube = ghigrid.open_ghi(path).compute()
    assert cube.sizes["site"] == xr.load_dataset(path).ssrd.notnull().any("valid_time").sum()
    assert cube.where(ghigrid.toa(cube) == 0).quantile(0.999) == 0


def test_knmi_agrees_with_the_record_of_de_bilt(shared):
    raw = hours_of(ghigrid.open_ghi(shared / "formats" / "knmi_260.zip", lat=52.1, lon=5.18))
    record = hours_of(ghigrid.open_ghi(shared / "data" / "netherlands.nc"))
    np.testing.assert_allclose(raw["260"][:"2024"], record["De Bilt"]["2021":], atol=0.06)


def test_ispra_fits_without_its_dead_days(shared):
    cube = ghigrid.open_ghi(shared / "formats" / "ispra_no_attributes.nc", **ISPRA)
    assert ghigrid.quality(cube).zero_days.compute() == 10
    simulated = ghigrid.fit(cube, model="c2").simulate("2030", "2030", realizations=20)
    assert float(simulated.mean()) == pytest.approx(float(cube.mean()), rel=0.03)


@pytest.mark.parametrize("name", ["netherlands", "texas", "nevada", "connecticut"])
def test_records_raise_no_alarm_until_they_are_shifted(shared, name):
    path = shared / "data" / f"{name}.nc"
    cube, plain = ghigrid.open_ghi(path), xr.load_dataset(path)
    assert list(cube.site.values) == list(plain.site_name.values)
    assert np.nansum(cube, dtype=float) == pytest.approx(np.nansum(plain.ghi, dtype=float))
    summary = ghigrid.quality(cube).compute()
    assert (summary.problem == "").all() and abs(summary.lag).max() < 5
    assert summary.zero_hours.sum() == summary.stuck_hours.sum() == 0
    assert summary.spike_hours.sum() <= 1
    with pytest.warns(ghigrid.DataWarning, match="half an hour before"):
        ghigrid.open_ghi(path, stamp="middle")
    with pytest.raises(ghigrid.InputError, match=r"1 hour before.*shift=60"):
        ghigrid.open_ghi(path, stamp="end")


HERE = {"lat": 52, "lon": 5}
# Each file's options, and its mean in W m-2 by pandas or pvlib.
AWKWARD = {
    "pvgis5_2017_layout.csv": ({}, 136.1),
    "feedinlib_weather.csv": ({"lat": 52.5, "lon": 13.4, "units": "W/m2", "stamp": "start"}, 125.3),
    "nsrdb_brazil.h5": ({"timezone": -4}, 192.9),
    "pvgis.epw": ({}, 64.3),
    "dwd_10min.zip": ({"lat": 52.13, "lon": 7.7}, 325.6),
    "psm3.parquet": ({"lat": 40.53, "lon": -108.54, "units": "W/m2", "stamp": "instant"}, 102.4),
    "made/era5_land_point.nc": ({}, 147.1),
    "made/float32_bounds.nc": ({}, 145.6),
    "made/cds_three_members.nc": ({}, 277.1),
}
MIDC = {"lat": 32.23, "lon": -110.96, "stamp": "end", "variable": "Global Horiz (platform)"}


@pytest.mark.parametrize("name", AWKWARD)
def test_the_mean_of_an_awkward_file(shared, name):
    options, mean = AWKWARD[name]
    cube = ghigrid.open_ghi(shared / "faults" / "records" / name, **options)
    assert float(cube.mean()) == pytest.approx(mean, rel=0.002)  # samples lose an hour at the end


@pytest.mark.parametrize(
    ("name", "options", "hour", "value"),
    [
        ("inmet_2024.csv", {}, "2024-01-01 09:00", 86.1),
        ("midc_raw.txt", MIDC, "2018-10-18 14:00", 177.2),
        ("surfrad.dat", {}, "2016-01-01 15:00", 182.6),
    ],
)
def test_an_hour_of_an_awkward_file(shared, name, options, hour, value):
    cube = ghigrid.open_ghi(shared / "faults" / "records" / name, **options)
    assert hours_of(cube).loc[hour].item() == pytest.approx(value, abs=0.06)


def test_knmis_weather_agrees_with_the_record_of_de_bilt(shared):
    read = ghigrid.open_weather(shared / "formats" / "knmi_260.zip", lat=52.1, lon=5.18)
    record = ghigrid.open_weather(shared / "data" / "netherlands_weather.nc").sel(site="De Bilt")
    difference = abs(read.isel(site=0, drop=True) - record).compute()
    assert difference.temp_air.count() > 35_000
    assert difference.temp_air.max() < 0.01 and difference.wind_speed.max() < 0.01
