import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ghigrid
from ghigrid._core import cubes, site_record, solar


@pytest.mark.parametrize(
    ("lat", "lon"), [(52, 5), (0, 37), (-34, 151), (78, 16), (-17, -179.9), (-90, 0), (66.5, 25)]
)
def test_toa_is_pvlibs_mean_over_the_hour(lat, lon):
    days = np.array(["2012-02-29", "2020-03-21", "2024-06-21", "2031-12-21"], "datetime64[D]")
    starts = solar.hour_starts(days, 0)
    minutes = pd.DatetimeIndex(
        (starts[..., None] + np.arange(30, 3600, 60).astype("m8[s]")).ravel(), tz="UTC"
    )
    zenith = pvlib.solarposition.get_solarposition(minutes, lat, lon)["zenith"]
    normal = pvlib.irradiance.get_extra_radiation(minutes, solar_constant=1361, method="nrel")
    expected = (normal * np.cos(np.radians(zenith)).clip(0)).to_numpy().reshape(4, 24, 60).mean(-1)
    np.testing.assert_allclose(solar.hourly_toa(lat, lon, starts)[0], expected, atol=0.5)


def test_toa_stays_lazy_and_ignores_chunks(cube, no_compute):
    lazy = cube.chunk(site=2, day=100)
    with no_compute():
        toa = ghigrid.toa(lazy)
    np.testing.assert_array_equal(toa, ghigrid.toa(cube))


@pytest.mark.parametrize(
    ("lon", "offset"), [([5], 0), ([-99, -97], -7), ([178, -179], 12), ([355, 3], 0), ([260], -7)]
)
def test_the_clock_follows_the_mean_longitude(lon, offset):
    assert solar.default_utc_offset(lon) == offset


@given(st.floats(-180, 360), st.integers(-12, 14))
def test_a_solar_day_is_24_consecutive_hours_around_noon(lon, offset):
    noon = int(solar.noon_hours(lon, offset))
    clock = np.arange(72, dtype=np.float32).reshape(3, 24).T
    day = np.sort(site_record.by_solar_day(clock, noon)[:, 1])
    np.testing.assert_array_equal(day, 24 + noon + np.arange(-12, 12))


def test_ranges_include_both_ends():
    assert len(cubes.day_range("2028", 2028)) == 366
    assert len(cubes.day_range("2030-02", "2030-03-01")) == 29
    assert len(cubes.day_range(pd.Timestamp("2030-01-01"), np.datetime64("2030-01-03"))) == 3


@pytest.mark.parametrize("span", [("2031", "2030"), ("soon", "2030"), ("2030", "2030-13")])
def test_a_bad_range_is_refused(span):
    with pytest.raises(ghigrid.InputError):
        cubes.day_range(*span)
