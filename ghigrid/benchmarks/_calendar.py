"""Which recorded day stands in for which simulated day, on plain arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.seasons import SEASON_DAYS

Days = NDArray[np.datetime64]
Indices = NDArray[np.int64]
_FEBRUARY_28 = 58
# Blocks may lack this much more of their site-days than the best block of their season.
_TOLERATED_GAPS = 0.1


def year_of(days: Days) -> Indices:
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def day_of_year(days: Days) -> Indices:
    return (days - days.astype("datetime64[Y]")).astype(np.int64)


def season_day(days: Days) -> Indices:
    """The day of a 365-day year, from 0. 29 February counts as the 28th."""
    year, day = year_of(days), day_of_year(days)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return day - (leap & (day > _FEBRUARY_28))


def season_distance(seasons: Indices, days: Days) -> Indices:
    """Days between each of `seasons` and each of `days`, around the year."""
    ahead = (seasons[:, None] - season_day(days)) % SEASON_DAYS
    return np.minimum(ahead, SEASON_DAYS - ahead)


def keyed_uniforms(seed: int, key: int, rows: Indices, width: int) -> NDArray[np.float64]:
    """Some rows of an endless table of random numbers that depends only on seed and key."""
    bits = np.random.PCG64([seed, key])
    bits.advance(int(rows.min()) * width)
    return np.random.Generator(bits).random((np.ptp(rows) + 1, width))[rows - rows.min()]


@dataclass(frozen=True)
class WholeYears:
    """Every run of n realizations holds each of the n recorded years once."""

    table: Indices  # (year, season day): a position in the record

    @classmethod
    def of(cls, days: Days, coverage: NDArray[np.float64]) -> "WholeYears":
        """`coverage` is the share of the sites that have data, for each of `days`."""
        _, year = np.unique(year_of(days), return_inverse=True)
        table = np.full((year.max() + 1, SEASON_DAYS), -1)
        # Backwards, so that 28 February overwrites the 29th.
        held = np.flatnonzero(coverage > 0)[::-1]
        table[year[held], season_day(days[held])] = held
        count = max(1, int(np.median((table >= 0).sum(0))))
        table = table[np.argsort((table >= 0).sum(1), kind="stable")]
        # Holes are mended from the least complete years, which are otherwise left out.
        seasons = np.arange(SEASON_DAYS)
        spare = table[(table >= 0).argmax(0), seasons]
        nearest = held[season_distance(seasons, days[held]).argmin(1)]
        return cls(np.where(table >= 0, table, np.where(spare >= 0, spare, nearest))[-count:])

    def __call__(self, seed: int, year: int, realizations: Indices, days: Days) -> Indices:
        rounds, turn = np.divmod(realizations, len(self.table))
        order = keyed_uniforms(seed, year, rounds, len(self.table)).argsort(1)
        return self.table[order[np.arange(len(turn)), turn][:, None], season_day(days)]


@dataclass(frozen=True)
class SeasonalBlocks:
    """Blocks of consecutive days from about the same season. A new one starts each 1 January."""

    length: int
    starts: Indices  # (block of the year, candidate): a position in the record
    counts: Indices  # how many candidates each block has

    @classmethod
    def of(
        cls, days: Days, coverage: NDArray[np.float64], length: int, window: int
    ) -> "SeasonalBlocks":
        first = np.arange(len(days) - length + 1)
        first = first[(days[first + length - 1] - days[first]).astype(int) == length - 1]
        covered = np.convolve(coverage, np.full(length, 1 / length), "valid")[first]
        near = season_distance(np.arange(0, SEASON_DAYS + 1, length), days[first]) <= window
        best = np.max(near * covered, axis=1, keepdims=True, initial=0)
        allowed = near & (covered >= best - _TOLERATED_GAPS)
        counts = allowed.sum(1)
        order = np.argsort(~allowed, axis=1, kind="stable")[:, : counts.max()]
        return cls(length, first[order], counts)

    def __call__(self, seed: int, year: int, realizations: Indices, days: Days) -> Indices:
        block, within = np.divmod(day_of_year(days), self.length)
        picks = (keyed_uniforms(seed, year, realizations, len(self.counts)) * self.counts).astype(
            int
        )
        return self.starts[block, picks[:, block]] + within
