"""The steps of some sites, in the order of time, read as hourly means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import solar
from ghigrid._core.clocks import HOUR
from ghigrid._core.disk_arrays import runs_of
from ghigrid._series import Unit, complete_hours, hourly_means, sun_heights
from ghigrid._sources._reading._delivery import Quantity, Rule
from ghigrid._sources._reading._values import PIECE, Values

_MISSING = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -32767, -32768)
_MISSING_WATTS = (9999, 9999.9, 99999)
_NOISE = 1.0  # W m-2


@dataclass(frozen=True)
class Part:
    """One record's share of a series."""

    terms: tuple[Values, ...]  # what the series' rule makes one quantity of
    unit: Unit
    is_accumulated: bool
    is_sampled: bool

    @property
    def values(self) -> Values:
        return self.terms[0]


@dataclass(frozen=True)
class Series:
    origin: str
    quantity: Quantity
    rule: Rule
    parts: tuple[Part, ...]
    lat: NDArray
    lon: NDArray
    # One entry for each step, in the order of time:
    starts: NDArray
    ends: NDArray
    part_of: NDArray  # the part that it comes from
    step_of: NDArray  # and its number there
    missing: tuple[float, ...]
    is_packed_sum: bool
    follows_sun: bool  # in splitting a step between two hours

    @property
    def hours(self) -> range:
        return complete_hours(self.starts, self.ends)

    @property
    def steps_per_hour(self) -> int:
        return max(HOUR // int(np.median(self.ends - self.starts)), 1)

    @property
    def dtype(self) -> type:
        # Differences of large totals need more digits.
        return np.float64 if any(part.is_accumulated for part in self.parts) else np.float32

    def read(self, cells: NDArray, hours: range) -> NDArray[np.float32]:
        """(cell, hour), with hours counted from 1970."""
        low = np.searchsorted(self.ends, hours.start * HOUR, "right")
        high = np.searchsorted(self.starts, hours.stop * HOUR)
        if low >= high:
            return np.full((len(cells), len(hours)), np.nan, np.float32)
        if (high - low) * len(cells) > 2 * PIECE and high - low > 1.5 * len(hours) > 2:
            halves = hours[: len(hours) // 2], hours[len(hours) // 2 :]
            return np.concatenate([self.read(cells, half) for half in halves], axis=1)
        steps = slice(max(low - (self.dtype is np.float64), 0), high)
        raws = [self.raw(cells, steps, term) for term in range(len(self.parts[0].terms))]
        return self.convert(raws, steps, cells, hours)

    def raw(self, cells: NDArray, steps: slice | NDArray, term: int = 0) -> NDArray:
        """(cell, step) as the source has it."""
        own, runs = self.step_of[steps], self._runs(steps)
        pieces = [part.terms[term].read(cells, own[run], self.dtype) for part, run in runs]
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)

    def _runs(self, steps: slice | NDArray) -> list[tuple[Part, slice]]:
        """Stretches of the steps that come from one part."""
        numbers = self.part_of[steps]
        return [(self.parts[numbers[run.start]], run) for run in runs_of(numbers, stride=0)]

    def convert(
        self, raws: Sequence[NDArray], steps: slice, cells: NDArray, hours: range
    ) -> NDArray:
        """From each term's (cell, step), which is overwritten, to (cell, hour)."""
        starts, ends = self.starts[steps], self.ends[steps]
        lat, lon = self.lat[cells % len(self.lat)], self.lon[cells % len(self.lat)]
        values, *further = (self._in_own_units(raw, steps) for raw in raws)
        if self.rule == "vector":
            np.hypot(values, further.pop(), out=values)
        for term in (values, *further):
            self._blank_impossible(term)
        if self.rule == "normal":
            values *= sun_heights(starts, ends, lat, lon, at_middle=self.parts[0].is_sampled)
        for term in further:
            values += term
        means = hourly_means(values, starts, ends, hours, (lat, lon) if self.follows_sun else None)
        if self.is_packed_sum:
            times = (np.arange(hours.start, hours.stop) * HOUR).astype("datetime64[s]")
            np.copyto(means, 0, where=(solar.hourly_toa(lat, lon, times) == 0) & (means < _NOISE))
        return means.astype(np.float32, copy=False)

    def _in_own_units(self, raw: NDArray, steps: slice) -> NDArray:
        starts, ends = self.starts[steps], self.ends[steps]
        factor, offset = np.empty((2, len(starts)), raw.dtype)
        accumulated = np.zeros(len(starts), bool)
        for part, run in self._runs(steps):
            factor[run] = part.unit.factor / ((ends - starts)[run] if part.unit.is_energy else 1)
            offset[run], accumulated[run] = part.unit.offset, part.is_accumulated
        self._blank_marks(raw, factor)
        if accumulated.any():
            previous = np.roll(raw, 1, axis=1)
            previous[:, (np.roll(ends, 1) != starts)] = np.nan
            np.subtract(raw, previous, out=raw, where=accumulated & (starts % (24 * HOUR) > 0))
        if (factor != 1).any():
            raw *= factor
        if offset.any():
            raw += offset
        return raw

    def _blank_marks(self, raw: NDArray, factor: NDArray) -> None:
        marks = [*self.missing, *_MISSING, -np.inf, np.inf]
        marks += [mark for mark in _MISSING_WATTS if mark * factor.min() > 3000]
        low, high = np.fmin.reduce(raw, axis=None), np.fmax.reduce(raw, axis=None)
        for mark in np.array(marks, raw.dtype):
            if low <= mark <= high:
                np.copyto(raw, np.nan, where=raw == mark)

    def _blank_impossible(self, values: NDArray) -> None:
        lowest, highest = self.quantity.possible
        if np.fmin.reduce(values, axis=None) < max(lowest, self.quantity.floor):
            np.copyto(values, np.nan, where=values < lowest)
            np.maximum(values, self.quantity.floor, out=values)
        if highest < np.inf and np.fmax.reduce(values, axis=None) > highest:
            np.copyto(values, np.nan, where=values > highest)
