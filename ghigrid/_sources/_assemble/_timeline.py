"""Records of the same sites, joined along time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import clocks
from ghigrid._core.clocks import HOUR
from ghigrid._core.errors import InputError, name_some
from ghigrid._core.read_options import Options, option
from ghigrid._sources._assemble._overlaps import shared_steps
from ghigrid._sources._assemble._series import Part, Series
from ghigrid._sources._assemble._totals import settle_totals
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._quantities import GHI


def join_times(records: Sequence[Record], options: Options) -> Series:
    """Put the steps of records with the same, located, sites in order."""
    first = records[0]
    origin = first.origin + (f" (and {len(records) - 1} more)" if len(records) > 1 else "")
    parts, timings = zip(*(_settle(record, options) for record in records), strict=True)
    firsts = np.cumsum([0, *(len(record.stamps) for record in records[:-1])])
    times, lengths, positions = (np.concatenate(column) for column in zip(*timings, strict=True))
    is_spare, conflict = shared_steps(parts, firsts, times, len(first.sites))
    if conflict is not None:
        raise _clash(records, firsts, conflict, options, same=True)
    source = np.flatnonzero(~is_spare)
    times, lengths, positions = times[source], lengths[source], positions[source]
    if (unknown := lengths == 0).any():
        distinct, index = np.unique(times[unknown], return_inverse=True)
        if len(distinct) < unknown.sum():
            repeated = source[unknown][index == np.bincount(index).argmax()]
            raise _clash(records, firsts, repeated[:2], options, same=True)
        steps = clocks.step_lengths(distinct, origin + _at_site(first))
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
        order = np.argsort(starts, kind="stable")
        source, starts, lengths = source[order], starts[order], lengths[order]
    ends = starts + lengths
    gaps, slack = starts[1:] - ends[:-1], 0.05 * lengths[:-1]
    if (overlaps := np.flatnonzero(gaps < -slack)).size:
        pair = overlaps[0] + np.arange(2)
        raise _clash(records, firsts, source[pair], options, same=np.ptp(starts[pair]) == 0)
    ends[:-1] = np.where(gaps <= slack, starts[1:], ends[:-1])
    marks = {mark for record in records for mark in (*record.missing, options.missing)}
    series = Series(
        origin=origin,
        quantity=first.quantity,
        rule=first.rule,
        parts=parts,
        lat=first.sites["lat"].to_numpy(np.float64),
        lon=first.sites["lon"].to_numpy(np.float64),
        starts=starts,
        ends=np.minimum(ends, (starts // HOUR + 2) * HOUR),
        source=source,
        firsts=firsts,
        missing=tuple(mark for mark in marks if mark is not None),
        is_packed_sum=any(r.is_packed_sum for r in records) or options.stamp == "accumulated",
        follows_sun=first.quantity is GHI,
    )
    doubtful = [number for number, record in enumerate(records) if record.may_accumulate]
    return settle_totals(series, doubtful) if doubtful and not options.stamp else series


def unsaid(record: Record, options: Options) -> list[str]:
    """What neither the record nor the options say about units and time, and how to say it."""
    lacks = []
    units, quantity = options.units or record.units, record.quantity
    if not units or not quantity.parse_unit(units):
        known = f" in a known form (it has {units!r})" if units else ""
        whose = (
            "its units" if quantity is GHI else f"the units of its {quantity.attrs['long_name']}"
        )
        name = option(f"{quantity.prefix}units")
        lacks.append(f"{whose}{known}: give {name}, such as {quantity.example_units}")
    if options.timezone is None and record.timezone is None:
        lacks.append(
            f"its time zone: give {option('timezone')}, such as UTC, +01:00 or Europe/Rome"
        )
    if not (options.stamp or record.stamp or record.ends is not None):
        lacks.append(
            f"what its stamps mean: give {option('stamp')} as start, middle or end for means "
            "and sums, as instant for samples, or as accumulated for running totals"
        )
    return lacks


def _settle(record: Record, options: Options) -> tuple[Part, tuple[NDArray, NDArray, NDArray]]:
    """The part, and for each step its UTC stamp, its length (or 0) and where the stamp lies."""
    unit = record.quantity.parse_unit(options.units or record.units)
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
    terms = record.values, *record.further
    part = Part(terms, unit, (options.stamp or stamp) == "accumulated", stamp == "instant")
    positions = np.full(len(times), clocks.POSITIONS[stamp])
    return part, (times + round(60 * options.shift), lengths, positions)


def _at_site(record: Record) -> str:
    return f" at site {name_some(record.sites['site'])}" if "site" in record.sites else ""


def _clash(
    records: Sequence[Record], firsts: NDArray, pair: NDArray, options: Options, *, same: bool
) -> InputError:
    numbers = np.searchsorted(firsts, pair, "right") - 1
    one, other = (records[number] for number in numbers)
    stamps = [
        clocks.show(clocks.seconds(records[number].stamps[step - firsts[number]]))
        for number, step in zip(numbers, pair, strict=True)
    ]
    at = _at_site(one)
    if one is not other:
        return InputError(
            f"{one.origin} and {other.origin} have duplicate stamps{at}: they differ at "
            f"{stamps[1]}. Leave one out or cut the overlap. If they hold different sites, name "
            f"and place them with {option('sites')}."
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
