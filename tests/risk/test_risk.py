import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from ghigrid import InputError, risk
from ghigrid._core import cubes


def series(start, end, *, members=2, regions=2, seed=0):
    days = cubes.day_range(start, end)
    values = np.random.default_rng(seed).normal(1, 3, (members, regions, len(days), 24)).clip(0)
    coords = cubes.time_coords(days) | {"region": [f"r{i}" for i in range(regions)]}
    dims = ("realization", "region", "day", "hour")
    return xr.DataArray(values.astype("f4"), coords, dims, attrs={"units": "MW"})


def flat(power):
    time = (power.day + power.hour.astype("timedelta64[h]")).values.ravel()
    return pd.Series(power.values.ravel().astype(float), time)


@pytest.fixture(scope="module")
def power():
    return series("2299-11-20", "2302-01-10")


def test_yields_are_sums_of_whole_periods(power):
    one = flat(power[1, 0])
    yearly, monthly = risk.yields(power), risk.yields(power, period="month")
    assert yearly.year.values.tolist() == [2300, 2301] and yearly.units == "MW h"
    np.testing.assert_allclose(yearly[1, 0], one.resample("YS").sum()[1:3], rtol=1e-6)
    months = monthly[1, 0].values.ravel()
    np.testing.assert_allclose(months[11:36], one.resample("MS").sum()[1:-1], rtol=1e-6)
    assert np.isnan(months[:11]).all() and np.isnan(months[36:]).all()
    assert risk.yields(power, period="all")[1, 0] == pytest.approx(one.sum())


def test_a_missing_hour_spoils_only_its_own_period(power):
    gappy = power.copy()
    gappy[0, 0, 100, 3] = np.nan
    for result in (
        risk.yields(gappy),
        risk.darkest_spells(gappy, days=3).squeeze("days"),
        *risk.storage(gappy, 1.0, sizes=5).squeeze("battery").values(),
    ):
        assert np.argwhere(result.isnull().values).tolist() == [[0, 0, 0]]


def test_darkest_spells_match_a_rolling_mean_and_cross_new_year(power):
    dark = power.where(abs(power.day - np.datetime64("2301-01-01")) > np.timedelta64(3, "D"), 0)
    result = risk.darkest_spells(dark, days=[1, 7, 30])
    daily = flat(dark[0, 1]).resample("D").mean()
    for n in (1, 7, 30):
        expected = daily.rolling(n).mean().shift(1 - n).resample("YS").min()[1:3]
        np.testing.assert_allclose(result.sel(days=n)[0, 1], expected, atol=1e-6)
    week = result.sel(days=7)
    assert (week.sel(year=2300) == 0).all() and (week.sel(year=2301) > 0).all()


def test_p90_is_the_low_one_and_needs_enough_years():
    sample = xr.DataArray(
        np.r_[np.arange(51.0), np.nan].reshape(4, 13), dims=("realization", "year")
    )
    result = risk.exceedance(sample)
    np.testing.assert_allclose(result["value"], [25, 5, np.nan])
    assert result["count"] == 51
    np.testing.assert_allclose(risk.return_levels(sample, years=[10, 52])["value"], [5, np.nan])


def test_the_standard_error_is_the_spread_of_repeated_studies():
    studies = np.random.default_rng(0).normal(size=(1500, 1000))
    result = risk.exceedance(xr.DataArray(studies, dims=("study", "year")))
    ratio = result["standard_error"].mean("study") / result["value"].std("study")
    np.testing.assert_allclose(ratio, 1, atol=0.08)


@pytest.mark.slow
@given(seed=st.integers(0, 99), scale=st.sampled_from([1e-3, 1, 1e9]), regions=st.integers(1, 10))
def test_duration_curve_is_the_sorted_series(seed, scale, regions):
    values = (series("2030-01-01", "2030-01-05", regions=regions, seed=seed) - 1) * scale
    values[:, :, 0, :4], values[0, 0, 1, :7] = 0, np.nan
    percent = np.array([0, 0.7, 13.3, 49.9, 77.7, 100])
    expected = -np.nanquantile(-values, percent / 100, axis=(0, 2, 3), method="inverted_cdf")
    result = risk.duration_curve(values.chunk(day=2, realization=1), percent=percent)
    np.testing.assert_allclose(result, expected.T, rtol=1e-3, atol=3e-7)


@pytest.mark.parametrize("hours", [1, 5, 24])
@pytest.mark.parametrize("chunk", [None, 1, 4, 9])
def test_ramps_cross_midnight_and_chunks(hours, chunk):
    power = series("2030-01-01", "2030-01-09")
    result = risk.ramps(power.chunk(day=chunk) if chunk else power, hours=hours)
    np.testing.assert_allclose(flat(result[1, 1]), flat(power[1, 1]).diff(hours), atol=1e-6)


def test_storage_on_a_day_worked_by_hand():
    power = series("2030-06-01", "2030-06-01", members=1, regions=1) * 0
    power[..., 10:14] = 5  # 16 to spare; 10 hours short before, and 10 after
    result = risk.storage(power, 1, sizes=[0, 4, 100], efficiency=0.5, period="all").squeeze()
    np.testing.assert_allclose(result["unmet_energy"], [20, 16, 12])
    np.testing.assert_allclose(result["surplus_energy"], [16, 8, 0])
    np.testing.assert_allclose(result["self_consumption"], [0.2, 0.6, 1])
    np.testing.assert_allclose(result["self_sufficiency"], [4 / 24, 8 / 24, 12 / 24])
    options = {"efficiency": 1, "max_power": 0.5, "initial_charge": 0.5, "period": "all"}
    slow = risk.storage(power, 1, sizes=4, **options).squeeze()
    assert (slow["unmet_energy"], slow["surplus_energy"]) == (16, 14)


def test_storage_matches_a_plain_loop_with_a_seasonal_load(power):
    load = xr.DataArray(np.random.default_rng(1).random((12, 24)) * 4, dims=("month", "hour"))
    level, unmet = 0.0, {}
    for time, value in flat(power[1, 0]).items():
        net = value - load.values[time.month - 1, time.hour]
        level += 0.9 * net if net > 0 else net
        unmet[time.year] = unmet.get(time.year, 0) + max(-level, 0)
        level = min(max(level, 0), 30)
    result = risk.storage(power.chunk(day=100), load, sizes=30)["unmet_energy"]
    np.testing.assert_allclose(result[1, 0, :, 0], [unmet[2300], unmet[2301]], rtol=1e-5)


@pytest.mark.parametrize(
    "answer",
    [
        lambda power: risk.exceedance(risk.yields(power, period="month"), levels=50),
        lambda power: risk.return_levels(risk.darkest_spells(power), years=2),
        lambda power: risk.duration_curve(risk.ramps(power, hours=3)),
        lambda power: risk.storage(power, power[..., 0].mean("realization"), sizes=[0, 9]),
    ],
)
def test_answers_stay_lazy_and_ignore_chunks(answer, power, no_compute):
    with no_compute():
        lazy = answer(power.chunk(realization=1, region=1, day=300, hour=13))
    xr.testing.assert_allclose(lazy.compute(), answer(power), rtol=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: risk.yields(p[..., :60, :]), "no whole calendar year"),
        (lambda p: risk.yields(p, period="week"), "Choose from"),
        (lambda p: risk.yields(p[..., 6:18]), "0 to 23"),
        (lambda p: risk.ramps(p[..., ::2, :]), "consecutive"),
        (lambda p: risk.ramps(p, hours=0), "1 to 24"),
        (lambda p: risk.darkest_spells(p, days=1.5), "whole numbers"),
        (lambda p: risk.exceedance(p), "hourly"),
        (lambda p: risk.exceedance(risk.yields(p), levels=[0.5, 0.9]), "90 for P90"),
        (lambda p: risk.storage(p, -1, sizes=1), "negative"),
        (lambda p: risk.storage(p, 1, sizes=[-1]), "sizes"),
        (lambda p: risk.storage(p, 1, sizes=1, efficiency=90), "efficiency"),
        (lambda p: risk.storage(p, p[:, :1], sizes=1), "lacks the region r1"),
        (lambda p: risk.storage(p, p.assign_attrs(units="kW"), sizes=1), "in kW"),
    ],
)
def test_mistakes_are_explained(power, call, message):
    with pytest.raises(InputError, match=message):
        call(power)
