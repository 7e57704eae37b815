"""The verdict on generated days whose law is known. Run with -s to see how often it objects."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

from ghigrid._core.cubes import day_range
from ghigrid._evaluate import _promises
from ghigrid._evaluate._promises import Year
from ghigrid._evaluate._verdict import verdict

DAYS = day_range(2031, 2031)
SEASON = 3 - 2 * np.cos(2 * np.pi * np.arange(365) / 365)


def draw(rng, count, level=1.0, spread=1.0):
    """Years that differ by 3 %: persistent days, and a factor for the whole year."""
    days = lfilter([0.87], [1, -0.5], rng.standard_normal((count, 365)))
    anomaly = 0.25 * days + 0.02 * rng.standard_normal((count, 1))
    return level * SEASON * (1 + spread * anomaly)


def trial(seed, tested, members=60, recorded=7, brightening=1.0, **faults):
    rng = np.random.default_rng(seed)
    past, observed = draw(rng, recorded), draw(rng, tested, brightening)
    return {
        "history": [Year(DAYS, year, past) for year in observed],
        "model": [Year(DAYS, year, draw(rng, members, **faults)) for year in observed],
    }


def words(years):
    labels = {"model": list(years), "score": ["CRPS-H"], "day": DAYS}
    losses = xr.DataArray(np.ones((2, 1, 365)), labels)
    return " ".join(verdict("model", years, losses, "history", False).sentences)


def objections(years):
    own = years["model"]
    ranges = [_promises.outside_p90_to_p10(own, period) for period in ("year", "month")]
    fails = [
        not each.least <= each.found <= each.most for each in (*ranges, _promises.dark_weeks(own))
    ]
    return _promises.level(own, years["history"]).is_off, fails[0] or fails[1], fails[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tested", "faults", "least", "most"),
    [
        (2, {}, (0, 0, 0), (0.08, 0.1, 0.08)),
        (7, {}, (0, 0, 0), (0.08, 0.1, 0.08)),
        (2, {"level": 1.1}, (0.9, 0.5, 0.5), (1, 1, 1)),
        (7, {"level": 1.1}, (0.98, 0.9, 0.9), (1, 1, 1)),
        (2, {"spread": 0.5}, (0, 0.8, 0.8), (0.08, 1, 1)),
        (7, {"spread": 0.5}, (0, 0.98, 0.98), (0.08, 1, 1)),
    ],
)
def test_how_often_level_ranges_and_dark_spells_are_faulted(tested, faults, least, most):
    rates = np.mean([objections(trial(seed, tested, **faults)) for seed in range(200)], axis=0)
    print(tested, faults, rates)
    assert (least <= rates).all() and (rates <= most).all()


@pytest.mark.parametrize(
    ("case", "said", "unsaid"),
    [
        ({}, ["level holds", "ranges hold", "came as promised", "as good as"], "cannot confirm"),
        ({"level": 1.1}, ["too high", "miss, as the level", "more often"], "trend"),
        ({"brightening": 1.1}, ["too low", "brighter than the past ones"], "narrow"),
        ({"spread": 0.5}, ["level holds", "too narrow", "more often"], "cannot confirm"),
        ({"spread": 2}, ["level holds", "too wide", "less often"], "narrow"),
        ({"tested": 2}, ["hold so far", "cannot confirm a yearly P90"], "narrow"),
        ({"tested": 1, "recorded": 2}, ["may be right, on few years"], "level holds"),
        ({"members": 8}, ["not judged: that takes 19 realizations"], "Dark spells"),
        ({"recorded": 1}, ["too short to tell"], "level holds"),
    ],
)
def test_the_words_fit_the_case(case, said, unsaid):
    text = words(trial(0, **{"tested": 12} | case))
    assert all(part in text for part in said) and unsaid not in text, text


def test_gaps_are_not_taken_for_dark_spells():
    years = trial(0, 12)
    missing = np.where(np.arange(365) // 20 % 3 == 0, np.nan, 1)
    for name, own in years.items():
        years[name] = [Year(DAYS, y.observed * missing, y.simulated * missing) for y in own]
    assert not any(objections(years))
    assert _promises.dark_weeks(years["model"]).cases < 12 * 36
