"""Flags, and the check against the sun."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from synthetic import make_cube

import ghigrid
from ghigrid._quality import FLAGS, find_faults, flag_block

PLACES = {
    "lon": st.floats(-180, 360),
    "utc_offset": st.integers(-12, 14),
    "seed": st.integers(0, 999),
}


def record(lat=52.0, lon=5.0, **options):
    cube = make_cube(lat, lon, **options)
    return cube.values, ghigrid.toa(cube).values


def later(ghi, hours):
    return np.roll(ghi.ravel(), hours).reshape(ghi.shape)


@pytest.mark.slow
@given(lat=st.sampled_from([-90, -78, -66.6, -33, 0, 23, 60, 69, 80, 90]), **PLACES)
def test_no_false_alarm_anywhere(lat, lon, utc_offset, seed):
    ghi, toa = record(lat, lon, utc_offset=utc_offset, seed=seed)
    chance = np.random.default_rng(seed).random(ghi.shape)
    solar_time = (np.arange(24) + 0.5 - utc_offset + lon / 15) % 24
    twilight = 8 * chance * (later(toa, 1) + later(toa, -1) > 0)
    climates = np.concatenate(
        [
            ghi,
            0.8 * toa,
            ghi * np.where(solar_time > 12.5, 0.3, 1),
            (ghi + twilight) * np.where(solar_time < 10, 0.25, 1),
            np.round(ghi / 2.78) * 2.78,
            np.where((toa < 60) & (chance < 0.5), 0, ghi + twilight),
            np.where(chance < 0.3, np.nan, ghi),
            np.where(toa > 0, ghi, np.nan),
        ]
    )
    toa = np.broadcast_to(toa, climates.shape)
    assert find_faults(climates, toa) == [None] * 8
    np.testing.assert_array_equal(flag_block(climates, toa), np.isnan(climates) * FLAGS["gap"])


@given(lat=st.floats(-78, 78), hours=st.sampled_from([-7, -2, -1, 1, 3, 11]), **PLACES)
def test_a_shift_is_found_anywhere_with_its_cure(lat, lon, utc_offset, seed, hours):
    ghi, toa = record(lat, lon, utc_offset=utc_offset, seed=seed)
    assert f"shift={-60 * hours} " in find_faults(later(ghi, hours), toa)[0]


@pytest.mark.parametrize("unit", [("J/m2", 3600), ("kJ/m2", 3.6), ("J/cm2", 0.36), ("kW/m2", 1e-3)])
def test_other_units_are_named(unit):
    ghi, toa = record()
    assert f" {unit[0]} would" in find_faults(ghi * unit[1], toa)[0]


def test_faults_in_a_part_of_the_record_are_dated():
    ghi, toa = record()
    days = np.datetime64("2011-01-01") + np.arange(ghi.shape[1]).astype("m8[D]")
    in_2012 = (days.astype("datetime64[Y]") == np.datetime64("2012"))[:, None]
    for wrong, words in ((later(ghi, 1), "1 hour after"), (ghi * 3600, "other units")):
        fault = find_faults(np.where(in_2012, wrong, ghi), toa, days)[0]
        assert words in fault and "between 201" in fault and "and 201" in fault


def test_the_wrong_hemisphere():
    assert "sign of the latitude" in find_faults(record(45)[0], record(-45)[1])[0]


def test_spikes_and_empty_records_are_no_fault_of_units_or_stamps():
    ghi, toa = record()
    spiky = np.where(np.random.default_rng(0).random(ghi.shape) < 0.005, 3000, ghi)
    for values in (spiky, ghi * 0, ghi * np.nan):
        assert find_faults(values, toa) == [None]


@pytest.fixture
def damaged():
    cube = make_cube(years=("2011", "2011"))
    cube[0, 100:103] = 0
    cube[0, 200, 10:12] = np.nan
    cube[1, 150, 8:15] = 333.3
    cube.values[1, 160, [1, 12]] = 400, 2000
    cube.values[2] = later(cube.values[2], 2)
    return cube


def test_summary_counts_each_kind(damaged):
    summary = ghigrid.quality(damaged)
    assert list(summary.zero_days[:2]) == [3, 0] and list(summary.gap_hours[:2]) == [2, 0]
    assert list(summary.stuck_hours[:2]) == [0, 7] and list(summary.spike_hours[:2]) == [0, 2]
    lit = ghigrid.toa(damaged)[0] > 0
    assert summary.usable[0] == pytest.approx(1 - (lit[100:103].sum() + 2) / lit.sum())
    assert list(summary.problem.values[:2]) == ["", ""] and "2 hours" in summary.problem.item(2)
    np.testing.assert_allclose(summary.lag, [0, 0, 120], atol=5)
    assert list(np.flatnonzero(summary.flags[1, 150] == FLAGS["stuck"])) == list(range(8, 15))


def test_summary_is_lazy_under_any_chunking(damaged, no_compute):
    members = damaged.expand_dims(realization=2).copy()
    with no_compute():
        lazy = ghigrid.quality(members.copy(data=members.variable.chunk(100).data))
    expected = ghigrid.quality(damaged)
    xr.testing.assert_identical(lazy.isel(realization=1).compute(), expected)


def test_a_dead_day_across_the_clocks_midnight():
    ghi, toa = record(60, 5, utc_offset=12, years=("2011-12-10", "2011-12-20"))
    ghi[0, 4, 12:] = ghi[0, 5, :12] = 0
    np.testing.assert_array_equal(flag_block(ghi, toa) > 0, (ghi == 0) & (toa > 0))
