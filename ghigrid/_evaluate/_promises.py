"""Did the observations fall where an ensemble promised, as far as chance lets one tell?"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats

CHANCE = 0.05  # of a false alarm in each check, half on either side
FEWEST_MEMBERS = 19  # with fewer, no rank is as rare as one in twenty
_FEWEST_DAYS = {"year": 183, "month": 14, "week": 4}


class Year(NamedTuple):
    """Daily sums over all sites, of the observed hours only. NaN where there are none."""

    days: NDArray[np.datetime64]
    observed: NDArray[np.float64]  # (day)
    simulated: NDArray[np.float64]  # (member, day)

    def totals(self, period: str) -> NDArray[np.float64]:
        """(1 + member, period), the observations first. Periods with little data are left out."""
        values = np.nan_to_num(np.vstack([self.observed, self.simulated]))
        if period == "all":
            return values.sum(1, keepdims=True)
        labels = {
            "year": np.zeros(len(self.days)),
            "month": self.days.astype("datetime64[M]"),
            "week": np.arange(len(self.days)) // 7,
        }[period]
        starts = np.unique(labels, return_index=True)[1]
        counts = np.add.reduceat(np.isfinite(self.observed).astype(int), starts)
        return np.add.reduceat(values, starts, axis=1)[:, counts >= _FEWEST_DAYS[period]]


class Level(NamedTuple):
    bias: float  # simulated over observed, minus 1
    margin: float  # what chance explains; NaN if unknown

    @property
    def is_off(self) -> bool:
        return abs(self.bias) > self.margin


class Count(NamedTuple):
    """How often something happened, and how often it may if the ensemble is right."""

    found: int
    cases: int
    least: int
    most: int


def level(model: list[Year], past: list[Year]) -> Level:
    """Student's test of two means. `past` is historical simulation, whose members are years.

    The variance comes from the record, so that a model cannot widen its own margin. It allows
    for the luck of the fitted years as well as of the tested ones.
    """
    totals = [year.totals("all")[:, 0] for year in model]
    observed, expected = np.array([(each[0], each[1:].mean()) for each in totals]).T
    if not observed.sum() > 0:
        return Level(np.nan, np.nan)
    bias, recorded = expected.sum() / observed.sum() - 1, len(past[0].simulated)
    if recorded < 2:
        return Level(bias, np.nan)
    spread = np.array([year.totals("all")[1:].std(ddof=1) for year in past])
    surprises = (observed - expected / (1 + bias or 1))[spread > 0] / spread[spread > 0]
    if not len(surprises):
        return Level(bias, np.nan)
    freedom = recorded + len(surprises) - 2
    pooled = (recorded - 1 + (surprises @ surprises) * (len(surprises) > 1)) / freedom
    variance = pooled * (spread @ spread + spread.sum() ** 2 / recorded)
    variance += sum(each[1:].var() / (len(each) - 1) for each in totals)  # of drawing members
    return Level(bias, stats.t.isf(CHANCE / 2, freedom) * np.sqrt(variance) / observed.sum())


def outside_p90_to_p10(years: list[Year], period: str) -> Count:
    return _count(years, period, lambda share: abs(share - 0.5) > 0.4)


def dark_weeks(years: list[Year]) -> Count:
    """Weeks darker than 19 in 20 members of the same date."""
    return _count(years, "week", lambda share: share < 0.05)


def _count(years: list[Year], period: str, is_rare: Callable[[NDArray], NDArray]) -> Count:
    def shares(totals: NDArray) -> NDArray:
        return (stats.rankdata(totals, axis=0) - 0.5) / len(totals)

    totals = [table for year in years if (table := year.totals(period)).size]
    if not totals:
        return Count(0, 0, 0, 0)
    found = sum(int(is_rare(shares(table)[0]).sum()) for table in totals)
    cases = sum(table.shape[1] for table in totals)
    chance = is_rare(shares(np.arange(len(totals[0])))).mean()
    # A dull year has several dark weeks. The members show how much that widens the count.
    members = [is_rare(shares(table[1:])) for table in totals]
    alone = sum(each.var(0).sum() for each in members)
    widening = sum(each.sum(1).var() for each in members) / alone if alone else 1.0
    linked = np.clip((widening - 1) / max(cases - 1, 1), 1e-6, 0.99)
    law = stats.betabinom(cases, *(np.array([chance, 1 - chance]) * (1 / linked - 1)))
    below = np.cumsum(law.pmf(np.arange(cases + 1)))
    least, most = np.searchsorted(below, [CHANCE / 2, 1 - CHANCE / 2]).tolist()
    return Count(found, cases, least, most)
