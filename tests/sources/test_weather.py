"""Temperature and wind beside GHI."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sources.samples import HERE, HOUR, SAID, assert_holds, grid, save, series, stations

import ghigrid
from ghigrid import DataWarning, InputError, open_ghi, open_weather
from ghigrid._cli import main

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")


def warmth(times):
    """Straight in time, so that an hour's mean is the value at its middle."""
    return (times - np.datetime64("2011-05-10")) / HOUR / 10 - 15


def breeze(times):
    return warmth(times) / 5 + 4


def weather(ghi):
    """Hourly means in the units of the result."""
    middles = ghi.time + np.timedelta64(30, "m")
    temp, wind = (xr.zeros_like(ghi, float) + f(middles) for f in (warmth, breeze))
    return xr.Dataset(
        {
            "ghi": ghi,
            "air": temp.assign_attrs(standard_name="air_temperature", units="degC"),
            "breeze": wind.assign_attrs(standard_name="wind_speed", units="m s-1"),
        }
    )


def assert_is_the_weather(found, height=10, lost_hours=0):
    middles = found.day + (found.hour - found.utc_offset + 0.5) * np.timedelta64(3600, "s")
    for name, truth in (("temp_air", warmth), ("wind_speed", breeze)):
        error = (found[name] - truth(middles)).compute()
        assert abs(error).max() < 2e-3
        assert (found.ghi.count(["day", "hour"]) - error.count(["day", "hour"]) == lost_hours).all()
        assert found[name].dtype == np.float32 and found[name].chunks == found.ghi.chunks
    assert (found.temp_air.units, found.wind_speed.units) == ("degC", "m s-1")
    assert found.wind_speed.height == height


@pytest.mark.slow
def test_cf_stations_stay_lazy_and_a_site_may_lack_the_wind(tmp_path, no_compute):
    source = weather(stations())
    source["breeze"][1] = np.nan
    source["air"] = (source.air + 273.15).assign_attrs(units="K").transpose()
    source.coords["height"] = (), 30.0, {"standard_name": "height"}
    path = save(source, tmp_path / "a.nc")
    with no_compute():
        found, lazy = open_weather(path), open_weather(xr.open_dataset(path, chunks={}))
    xr.testing.assert_identical(found.ghi, open_ghi(path))
    xr.testing.assert_identical(found, lazy)
    assert found.wind_speed[1].isnull().all()
    assert_is_the_weather(found.isel(site=[0, 2]), height=30)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["timeseries", "day-hour", "time-first"])
def test_written_weather_reads_back(tmp_path, layout):
    found = open_weather(weather(stations()), stamp="start", wind_height=3)
    both = found.expand_dims(realization=[0, 1])
    ghigrid.write(both, tmp_path / "a.nc", layout=layout)
    again = open_weather(tmp_path / "a.nc")
    xr.testing.assert_equal(again, both)
    assert again.wind_speed.height == 3
    xr.testing.assert_identical(open_weather(found), found)


def era5_download():
    """Sums up to the stamps and samples at them; the sea has no values."""
    ghi = grid().where(lambda values: (values.lat < 53) | (values.lon > 4))
    ghi = ghi.assign_coords(time=ghi.time + HOUR).rename(time="valid_time")
    speed, turn = ghi * 0 + breeze(ghi.valid_time), np.arange(360)[:, None, None]
    parts = {
        "ssrd": (ghi * 3600, "J m**-2"),
        "t2m": (ghi.astype(float) * 0 + warmth(ghi.valid_time) + 273.15, "K"),
        "u10": (speed * np.cos(turn), "m s**-1"),
        "v10": (speed * np.sin(turn), "m s**-1"),
        "u100": (speed * 2, "m s**-1"),
        "v100": (speed * 0, "m s**-1"),
    }
    return xr.Dataset({name: a.assign_attrs(units=units) for name, (a, units) in parts.items()})


@pytest.mark.slow
@pytest.mark.parametrize("how", ["one file", "zip", "a file each", "dask", "csv"])
def test_era5(tmp_path, how):
    download = era5_download()
    for name in download:
        download[[name]].to_netcdf(tmp_path / f"{name}.nc")
    download.to_netcdf(tmp_path / "all")
    download.isel(lat=1, lon=1).to_dataframe().rename(
        columns={"lat": "latitude", "lon": "longitude"}
    ).to_csv(tmp_path / "csv")
    with zipfile.ZipFile(tmp_path / "zip", "w") as archive:
        for name in download:
            archive.write(tmp_path / f"{name}.nc", f"{name}.nc")
    names = {"one file": "all", "a file each": "*.nc"}
    source = download.chunk(valid_time=100) if how == "dask" else tmp_path / names.get(how, how)
    found = open_weather(source)
    assert found.sizes["site"] == (1 if how == "csv" else 11)
    assert_is_the_weather(found, lost_hours=1)
    xr.testing.assert_identical(found.ghi, open_ghi(source))
    assert open_weather(source, wind_variable=["u100", "v100"]).wind_speed.height == 100


def test_files_that_do_not_belong_together(tmp_path):
    download = era5_download()
    with pytest.raises(InputError, match="only one component of the wind"):
        open_weather(download.drop_vars("v10"))
    later = download[["t2m"]].assign_coords(valid_time=download.valid_time + 9000 * HOUR)
    with pytest.raises(InputError, match="for other times than GHI"):
        open_weather([download[["ssrd"]], later])
    with pytest.raises(InputError, match="no global horizontal irradiance"):
        open_ghi([download[["ssrd"]], later])


def logger(**columns):
    ghi = series()
    middles = ghi.index.values + np.timedelta64(30, "m")
    values = {name: convert(warmth(middles), breeze(middles)) for name, convert in columns.items()}
    return ghi.to_frame().assign(**values)


@pytest.mark.parametrize(
    ("temp", "wind", "height"),
    [
        (("Air Temperature (°F)", 1.8, 32), ("Avg Wind Speed @ 3m [km/h]", 3.6), 3),
        (("temp_K", 1, 273.15), ("wind_speed_ms", 1), 10),
        (("T2M [deg C]", 1, 0), ("WS50 (knots)", 3600 / 1852), 50),
    ],
)
def test_a_header_gives_units_and_height(temp, wind, height):
    table = logger(
        **{
            "Module temperature (°C)": lambda t, w: t + 20,
            "Wind direction (deg)": lambda t, w: w * 30,
            "Wind gust (m/s)": lambda t, w: w * 2,
            temp[0]: lambda t, w: t * temp[1] + temp[2],
            wind[0]: lambda t, w: w * wind[1],
        }
    )
    assert_is_the_weather(open_weather(table, **HERE, **SAID), height)


def test_names_and_units_are_asked_for_and_checked():
    table, said = logger(out_temp=lambda t, w: t + 273.15, f=lambda t, w: w), HERE | SAID
    with pytest.warns(DataWarning) as warned:
        assert list(open_weather(table, **said)) == ["ghi"]
    assert "If it is in out_temp, say so with temp_variable=" in str(warned[0].message)
    for options, message in (
        ({"temp_variable": "air"}, "No input has 'air'.*has ghi, out_temp, f"),
        ({"temp_variable": "out_temp"}, "units of its air temperature: give temp_units="),
        ({"temp_units": "degC"}, "comes out at about 2.. degC.*temp_units="),
        ({"temp_units": "K", "wind_variable": "f"}, "units of its wind speed: give wind_units="),
    ):
        said |= options
        with pytest.raises(InputError, match=message):
            open_weather(table, **said)
    assert_is_the_weather(open_weather(table, **said, wind_units="m/s", wind_height=4), 4)


def test_marks_are_gaps_and_frost_is_not():
    table = logger(temp_c=lambda t, w: t, wind_ms=lambda t, w: w)
    table.iloc[5:8, 1], table.iloc[5:8, 2] = [99.9, -999, -60], [999, -9, 0]
    found = open_weather(table, **HERE, **SAID)
    np.testing.assert_array_equal(found.temp_air[0, 0, 5:8], [np.nan, np.nan, -60])
    np.testing.assert_array_equal(found.wind_speed[0, 0, 5:8], [np.nan, np.nan, 0])


def test_a_long_table_and_a_file_of_other_stations():
    long = weather(stations()).to_dataframe()
    long = long.rename(columns={"air": "temperature (C)", "breeze": "wind (m/s)"})
    assert_is_the_weather(open_weather(long.sample(frac=1, random_state=0), **SAID))
    with pytest.warns(DataWarning, match="Site s2 has the .* but no GHI"):
        found = open_weather([long.ghi.to_frame().join(long[["lat", "lon"]]).loc[["s0", "s1"]],
                              long.drop(columns="ghi").loc[["s1", "s2"]]], **SAID)  # fmt: skip
    assert found.temp_air.count(["day", "hour"]).values.tolist() == [0, 360]


def test_a_temperature_in_every_third_row():
    ghi = series().resample("10min").ffill()
    temp = pd.Series(warmth(ghi.index.values), ghi.index)[::3]
    found = open_weather(ghi.to_frame().assign(temp_c=temp), **HERE, **SAID)
    assert_holds(found.temp_air, (temp[::2] + 0.05)[:-1])


def test_convert_with_weather(tmp_path, capsys):
    logger(t=lambda t, w: t, wind_ms=lambda t, w: w).to_csv(tmp_path / "a.csv")
    said = [f"--{name}={value}" for name, value in (HERE | SAID).items()]
    command = ["convert", str(tmp_path / "a.csv"), "-o", str(tmp_path / "a.nc"), *said]
    command += ["--temp-variable", "t", "--temp-units", "degC"]
    assert main(command) != 0 and "needs --weather" in capsys.readouterr().err
    assert main([*command, "--weather"]) == 0
    assert "wind_speed at 10 m (assumed): 100.0% of the hours" in capsys.readouterr().out
    assert_is_the_weather(open_weather(tmp_path / "a.nc"))
