import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ghigrid import DataWarning, InputError, risk
from ghigrid._core import cubes


@pytest.fixture(scope="module")
def power():
    coords = cubes.time_coords(cubes.day_range(2399, 2400)) | {"region": ["a", "b (old)"]}
    cube = xr.DataArray(np.ones((2, 731, 24)), coords, ("region", "day", "hour"))
    return cube.assign_coords(utc_offset=1)


def telling_year(freq="h"):
    """Each value spells its month, day and hour on the clock UTC+1."""
    times = pd.date_range("2023", "2024", freq=freq, tz="+01:00", inclusive="left")
    return pd.Series(times.month * 10_000.0 + times.day * 100 + times.hour, times)


def expected(power):
    dates = power.day.dt.month * 10_000 + power.day.dt.day * 100
    return dates.where(dates != 22_900, 22_800) + power.hour


def test_a_year_repeats_by_date_and_stays_lazy(power, no_compute):
    with no_compute():
        load = risk.read_load(telling_year().tz_convert("UTC"), power.chunk(day=100))
    assert load.chunks and load.dims == ("day", "hour")
    np.testing.assert_array_equal(load, expected(power))


def test_a_meter_file_in_local_time_and_kilowatt_hours(power, tmp_path):
    year = telling_year("15min").tz_convert("Europe/Berlin")
    stamps = year.index.strftime("%d.%m.%Y %H:%M")
    table = pd.DataFrame({"Time": stamps, "a [kWh]": year.values * 250, "b (old)": 0.5})
    table.to_csv(tmp_path / "load.csv", sep=";", decimal=",", index=False)
    load = risk.read_load(tmp_path / "load.csv", power, timezone="Europe/Berlin")
    np.testing.assert_allclose(load.sel(region="a"), expected(power), atol=0.02)
    assert (load.sel(region="b (old)") == 0.5).all()


def test_stamps_at_the_end_of_the_hour_are_recognised(power):
    year = telling_year().tz_localize(None).shift(freq="h")
    with pytest.warns(DataWarning, match="ends of the steps"):
        np.testing.assert_array_equal(risk.read_load(year, power, timezone=1), expected(power))


def test_a_typical_day_follows_its_own_clock(power):
    day = pd.DataFrame({"hour": np.arange(24), "load_kw": 1000 * np.arange(24)})[::-1]
    load = risk.read_load(day, power, timezone="Europe/Berlin")
    assert (load[10, 12], load[200, 12]) == (12, 13)
    assert risk.read_load(day, power, timezone="+05:30")[0, 12] == 16.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda year: year.tz_localize(None), "which clock"),
        (lambda year: year.drop(year.index[1000]), "lacks 1 of.*11 February"),
        (lambda year: year.where(year != 10105), "row 5.*missing"),
        (lambda year: year[::24], "an hour or less"),
        (lambda year: year.rename("Load (MVA)"), "unit"),
        (lambda year: year.rename("c"), "a column named load"),
        (lambda year: pd.DataFrame({"hour": range(1, 25), "load": 1}), "0 to 23"),
    ],
)
def test_a_faulty_profile_is_explained(power, change, message):
    with pytest.raises(InputError, match=message):
        risk.read_load(change(telling_year()), power)
