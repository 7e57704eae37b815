"""Records of the same sites, joined along time and read as hourly W m-2."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import clocks, solar
from ghigrid._core.clocks import HOUR
from ghigrid._core.errors import InputError, name_some
from ghigrid._core.read_options import Options, option
from ghigrid._sources._assemble._hourly import complete_hours, hourly_means
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._units import Unit, parse_unit
from ghigrid._sources._reading._values import PIECE, Values

_MISSING = (-99, -99.9, -99.99, -999, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -32767, -32768)
_MISSING_WATTS = (9999, 9999.9, 99999)
_LOWEST = -50.0  # W m-2; a pyranometer's offset at night is smaller
_NOISE = 1.0  # W m-2


@dataclass(frozen=True)
class Part:
    """One record's share of a series."""

    values: Values
    unit: Unit
    is_accumulated: bool


@dataclass(frozen=True)
class Series:
    origin: str
    parts: tuple[Part, ...]
    lat: NDArray
    lon: NDArray
    # One entry for each step, in the order of time:
    starts: NDArray
    ends: NDArray
    source: NDArray  # its position when the parts are laid end to end
    firsts: NDArray  # the position at which each part begins
    missing: tuple[float, ...]
    is_packed_sum: bool
    follows_sun: bool = True  # in splitting a step between two hours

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
        source = self.source[steps]
        pieces = [
            self.parts[part].values.read(cells, source[run] - self.firsts[part], self.dtype)
            for part, run in self._runs(source)
        ]
        raw = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
        del pieces
        return self.convert(raw, steps, cells, hours)

    def _runs(self, source: NDArray) -> list[tuple[int, slice]]:
        """Stretches of steps that come from one part."""
        part = np.searchsorted(self.firsts, source, "right") - 1
        edges = [*np.flatnonzero(np.diff(part, prepend=-1)), len(part)]
        return [(part[edges[i]], slice(edges[i], edges[i + 1])) for i in range(len(edges) - 1)]

    def convert(self, raw: NDArray, steps: slice, cells: NDArray, hours: range) -> NDArray:
        """From the source's (cell, step), which is overwritten, to (cell, hour)."""
        starts, ends = self.starts[steps], self.ends[steps]
        factor = np.empty(len(starts), raw.dtype)
        accumulated = np.zeros(len(starts), bool)
        for number, run in self._runs(self.source[steps]):
            part = self.parts[number]
            factor[run] = part.unit.factor / ((ends - starts)[run] if part.unit.is_energy else 1)
            accumulated[run] = part.is_accumulated
        self._blank_marks(raw, factor)
        if accumulated.any():
            previous = np.roll(raw, 1, axis=1)
            previous[:, (np.roll(ends, 1) != starts)] = np.nan
            np.subtract(raw, previous, out=raw, where=accumulated & (starts % (24 * HOUR) > 0))
        if (factor != 1).any():
            raw *= factor
        if np.fmin.reduce(raw, axis=None) < 0:
            np.copyto(raw, np.nan, where=raw < _LOWEST)
            np.maximum(raw, 0, out=raw)
        lat, lon = self.lat[cells % len(self.lat)], self.lon[cells % len(self.lat)]
        means = hourly_means(raw, starts, ends, hours, (lat, lon) if self.follows_sun else None)
        if self.is_packed_sum:
            times = (np.arange(hours.start, hours.stop) * HOUR).astype("datetime64[s]")
            np.copyto(means, 0, where=(solar.hourly_toa(lat, lon, times) == 0) & (means < _NOISE))
        return means

    def _blank_marks(self, raw: NDArray, factor: NDArray) -> None:
        marks = [*self.missing, *_MISSING, -np.inf, np.inf]
        marks += [mark for mark in _MISSING_WATTS if mark * factor.min() > 3000]
        low, high = np.fmin.reduce(raw, axis=None), np.fmax.reduce(raw, axis=None)
        for mark in np.array(marks, raw.dtype):
            if low <= mark <= high:
                np.copyto(raw, np.nan, where=raw == mark)


def join_times(records: Sequence[Record], options: Options) -> Series:
    """Put the steps of records with the same, located, sites in order."""
    first = records[0]
    origin = first.origin + (f" (and {len(records) - 1} more)" if len(records) > 1 else "")
    parts, timings = zip(*(_settle(record, options) for record in records), strict=True)
    firsts = np.cumsum([0, *(len(record.stamps) for record in records[:-1])])
    times, lengths, positions = (np.concatenate(column) for column in zip(*timings, strict=True))
    source = np.arange(len(times))
    if (unknown := lengths == 0).any():
        distinct, index = np.unique(times[unknown], return_inverse=True)
        if len(distinct) < unknown.sum():
            repeated = np.flatnonzero(unknown)[index == np.bincount(index).argmax()]
            raise _clash(records, firsts, repeated[:2], options, same=True)
        steps = clocks.step_lengths(distinct, origin)
        # Where the step changes, a stamp at the end still closes a step of the old length.
        earlier = np.concatenate([steps[:1], steps[:-1]])
        at = positions[unknown]
        fitting = np.where(at == 0.5, np.minimum(steps, earlier)[index], steps[index])
        lengths[unknown] = np.where(at == 1, earlier[index], fitting)
    clocks.refuse_coarse(lengths, origin)
    starts = times - np.round(lengths * positions).astype(np.int64)
    # A logger's clock jitters, and some write 23:59 for the end of the day.
    astray = (starts + lengths // 2) % lengths - lengths // 2
    is_near = (np.abs(astray) <= 0.02 * lengths) & (HOUR % lengths == 0)
    if is_near.mean() > 0.9:
        starts -= astray * is_near
    if (np.diff(starts) < 0).any():
        source = np.argsort(starts, kind="stable")
        starts, lengths = starts[source], lengths[source]
    ends = starts + lengths
    gaps, slack = starts[1:] - ends[:-1], 0.05 * lengths[:-1]
    if (overlaps := np.flatnonzero(gaps < -slack)).size:
        pair = overlaps[0] + np.arange(2)
        raise _clash(records, firsts, source[pair], options, same=np.ptp(starts[pair]) == 0)
    ends[:-1] = np.where(gaps <= slack, starts[1:], ends[:-1])
    return Series(
        origin,
        parts,
        first.sites["lat"].to_numpy(np.float64),
        first.sites["lon"].to_numpy(np.float64),
        starts,
        np.minimum(ends, (starts // HOUR + 2) * HOUR),
        source,
        firsts,
        () if options.missing is None else (options.missing,),
        any(r.is_packed_sum or p.is_accumulated for r, p in zip(records, parts, strict=True)),
    )


def unsaid(record: Record, options: Options) -> list[str]:
    """What neither the record nor the options say about units and time, and how to say it."""
    lacks = []
    units = options.units or record.units
    if not units or not parse_unit(units):
        known = f" in a known form (it has {units!r})" if units else ""
        lacks.append(f"its units{known}: give {option('units')}, such as W/m2, Wh/m2 or J/cm2")
    if options.timezone is None and record.timezone is None:
        lacks.append(
            f"its time zone: give {option('timezone')}, such as UTC, +01:00 or Europe/Rome"
        )
    if not (options.stamp or record.stamp or record.ends is not None):
        lacks.append(
            f"what its stamps mean: give {option('stamp')} as start, middle or end for means "
            "and sums, or as instant for samples"
        )
    return lacks


def _settle(record: Record, options: Options) -> tuple[Part, tuple[NDArray, NDArray, NDArray]]:
    """The part, and for each step its UTC stamp, its length (or 0) and where the stamp lies."""
    unit = parse_unit(options.units or record.units)
    assert unit is not None
    zone = record.timezone if options.timezone is None or record.is_zone_final else options.timezone
    stamp = "start" if record.ends is not None else options.stamp or record.stamp or ""
    lon = record.sites["lon"].to_numpy(np.float64)
    local = clocks.seconds(record.stamps)
    times = clocks.to_utc(local, zone, lon, record.origin, at_end=stamp == "end")
    lengths = np.zeros(len(times), np.int64)
    if record.ends is not None:
        lengths = clocks.seconds(record.ends) - local
        if clocks.fixed_offset(zone) is None:
            # A step across a change of the clock is as long as the others.
            usual = int(np.median(lengths))
            lengths[np.abs(lengths - usual) == HOUR] = usual
        if (lengths <= 0).any():
            raise InputError(
                f"{record.origin}: the step that starts at {clocks.show(local[lengths <= 0][0])} "
                "does not end after it. Correct its bounds."
            )
    part = Part(record.values, unit, (options.stamp or stamp) == "accumulated")
    positions = np.full(len(times), clocks.POSITIONS[stamp])
    return part, (times + round(60 * options.shift), lengths, positions)


def _clash(
    records: Sequence[Record], firsts: NDArray, pair: NDArray, options: Options, *, same: bool
) -> InputError:
    numbers = np.searchsorted(firsts, pair, "right") - 1
    one, other = (records[number] for number in numbers)
    stamps = [
        clocks.show(clocks.seconds(records[number].stamps[step - firsts[number]]))
        for number, step in zip(numbers, pair, strict=True)
    ]
    at = f" at site {name_some(one.sites['site'])}" if "site" in one.sites else ""
    if one is not other:
        return InputError(
            f"{one.origin} and {other.origin} have duplicate stamps{at}: both cover {stamps[1]}. "
            "Leave one out or cut the overlap. If they hold different sites, name and place "
            f"them with {option('sites')}."
        )
    if not same:
        return InputError(
            f"{one.origin} has irregular stamps{at}: {stamps[0]} and {stamps[1]} are closer "
            "than its step. Remove the stray row, or resample the record to an even step."
        )
    if stamps[0] != stamps[1]:
        return InputError(
            f"{one.origin} has the stamp {min(stamps)}, which the clocks of {options.timezone} "
            f"skip. If it ignores daylight saving, give {option('timezone')} as a fixed offset."
        )
    return InputError(
        f"{one.origin} has duplicate stamps{at}, such as {stamps[0]}. Remove the repeats. If they "
        f"come from daylight saving time, give the name of the zone in {option('timezone')}."
    )
