"""Which columns of a table tell the time."""

import datetime
import re
import warnings
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.clocks import fixed_offset
from ghigrid._core.errors import DataWarning, InputError, name_some
from ghigrid._core.read_options import Options, option
from ghigrid._tables import _dates, find_column, numbers, plain_name, split_unit, where
from ghigrid._tables._dates import Refuse, Stamps

_PARTS = {
    "year": ("year", "yyyy", "yr", "jahr", "jaar"),
    "month": ("month", "mo", "mon", "monat", "maand", "mm"),
    "day": ("day", "dy", "tag", "dag", "dd"),
    "doy": ("doy", "day_of_year", "jday"),
    "hour": ("hour", "hr", "hh", "h", "stunde", "uur", "hour_ending", "hour_beginning"),
    "minute": ("minute", "min"),
}
_TIME_WORDS = re.compile(r"time|dat[eu]|zeit|tijd|fecha|stamp|epoch|period|utc|yyyymmdd|^ts?$")
_STAMP_WORDS = {"start": r"start|begin|^from$", "end": r"^end|end(ing|time|utc\d*)*$|^(to|until)$"}
_RANGE = re.compile(r"(.*\d:\d\d[^/]*?)\s*(?:/| - )\s*(.*\d:\d\d.*)")
_HOUR_RANGE = re.compile(r"(\d\d?:\d\d)\s*[-\u2013]\s*(\d\d?:\d\d)")


@dataclass
class TableTime:
    stamps: NDArray
    ends: NDArray | None = None
    timezone: object = None
    is_zone_final: bool = False
    stamp: str | None = None
    columns: list[Hashable] = field(default_factory=list)


def without_footer(table: pd.DataFrame) -> pd.DataFrame:
    """Drop totals and notes below the last row that tells a time."""
    telling = _date_columns(table)[:1] or [find_column(table, *_PARTS["year"])]
    if telling == [None] or table[telling[0]].dtype.kind != "O":
        return table
    cells, stop = table[telling[0]].to_numpy(), len(table)
    while stop > 1 and not (str(cells[stop - 1])[:1].isdigit() or _is_date(cells[stop - 1])):
        stop -= 1
    return table.iloc[:stop]


def read_time(table: pd.DataFrame, options: Options) -> TableTime:
    dated = _date_columns(table)
    parts = {part: find_column(table, *names) for part, names in _PARTS.items()}
    ends = None
    if dated:
        first = max(
            dated, key=lambda column: (_has_clock(table[column]), _zone_in(column) is not None)
        )
        starts_at, ends_at = ([c for c in dated if _stamp_in(c) == word] for word in _STAMP_WORDS)
        if starts_at and ends_at:
            first, ends = starts_at[0], _column_stamps(table, ends_at[0], options)[0]
        stamps, own_ends = _column_stamps(table, first, options)
        ends, used = own_ends or ends, [first]
    elif parts["year"] is not None and (parts["doy"] or (parts["month"] and parts["day"])):
        stamps, used = Stamps(_assemble(table, parts)), []
    else:
        raise InputError(
            f"{where(table)} has no column of dates among {name_some(table.columns, 10)}. It needs "
            "one with stamps such as 2020-06-21 13:00, or the columns year, month, day and hour."
        )
    if ends is None and (stamps.local == stamps.local.astype("datetime64[D]")).all():
        clock = _clock_column(table, dated) or parts["hour"]
        if clock is not None:
            stamps, ends = _add_clock(table, clock, parts["minute"], stamps)
            used.append(clock)
    time = TableTime(
        stamps.local,
        None if ends is None else ends.local,
        timezone=next((zone for zone in map(_zone_in, used) if zone is not None), None),
        stamp=next(filter(None, map(_stamp_in, used)), None),
        columns=[*dated, *used, *parts.values()],
    )
    if stamps.offsets is not None:
        _use_offsets(time, stamps.offsets, ends, where(table), options)
    return time


def _use_offsets(
    time: TableTime, offsets: NDArray, ends: Stamps | None, origin: str, options: Options
) -> None:
    """A stamp's own offset counts, unless a zone's name says that it hides daylight saving."""
    given = None if options.timezone is None else fixed_offset(options.timezone)
    if options.timezone is not None and given is None and np.ptp(offsets) == 0:
        return
    if given is not None and (offsets != given).any():
        warnings.warn(
            f"The stamps of {origin} carry their own offset from UTC, so {option('timezone')} is "
            f"not used. To move them, give {option('shift')}.",
            DataWarning,
            stacklevel=2,
        )
    time.stamps = time.stamps - offsets.astype("timedelta64[s]")
    if ends is not None:
        time.ends = ends.local - (offsets if ends.offsets is None else ends.offsets).astype("m8[s]")
    time.timezone, time.is_zone_final = 0, True


def _some(column: pd.Series) -> list[object]:
    """A few filled cells from all over a column."""
    cells = column.iloc[np.unique(np.linspace(0, len(column) - 1, 9).astype(int))].dropna()
    return [cell for cell in cells if cell != ""]


def _is_date(cell: object) -> bool:
    interval = _RANGE.fullmatch(str(cell))
    return isinstance(cell, datetime.date) or _dates.looks_like_date(
        interval[1] if interval else cell
    )


def _date_columns(table: pd.DataFrame) -> list[Hashable]:
    dated, counted = [], []
    for position, name in enumerate(table.columns):
        cells = _some(table[name])
        is_number = all(re.fullmatch(r"[\d,]*\.?\d*", str(cell)) for cell in cells)
        is_titled = bool(_TIME_WORDS.search(plain_name(name)))
        if is_number and not (is_titled or position == 0):
            continue
        if cells and sum(map(_is_date, cells)) > (0.9 if is_number else 0.4) * len(cells):
            dated.append(name)
        elif cells and is_number and is_titled and all(re.match(r"\d{5}", str(c)) for c in cells):
            counted.append(name)
    return dated or counted


def _has_clock(column: pd.Series) -> bool:
    return any(re.search(r"\d:\d\d|\d{10}", str(cell)) for cell in _some(column))


def _clock_column(table: pd.DataFrame, dated: list[Hashable]) -> Hashable | None:
    for name in table.columns:
        cells = [] if name in dated else _some(table[name])
        if cells and all(re.match(r"\d\d?:\d\d", str(cell)) for cell in cells):
            return name
    named = find_column(table, "time", "zeit", "uhrzeit", "tijd", "hhmm")
    return None if named in dated else named


def _zone_in(name: Hashable) -> float | None:
    zone = re.search(r"(?<![a-z])(utc|gmt)(\s?[-+]\d[\d:.]*)?(?![a-z])", str(name).lower())
    offset = fixed_offset(zone[0]) if zone else None
    return None if offset is None else offset / 3600


def _stamp_in(name: Hashable) -> str | None:
    plain = plain_name(split_unit(name)[0])
    return next((word for word, pattern in _STAMP_WORDS.items() if re.search(pattern, plain)), None)


def _refuser(table: pd.DataFrame, column: Hashable) -> Refuse:
    def refuse(position: int, reason: str) -> InputError:
        place, cell = where(table, table.index[position]), str(table[column].iloc[position])
        return InputError(f"{place}: {cell!r} in the column {column!r} {reason}")

    return refuse


def _column_stamps(
    table: pd.DataFrame, name: Hashable, options: Options
) -> tuple[Stamps, Stamps | None]:
    column, refuse = table[name], _refuser(table, name)
    if column.isna().any():
        raise refuse(int(column.isna().argmax()), "is not a date. Remove the row.")
    if column.dtype.kind == "M":
        local = column.dt.tz_localize(None).to_numpy()
        if column.dt.tz is None:
            return Stamps(local), None
        ahead = local - column.dt.tz_convert(None).to_numpy()
        return Stamps(local, ahead.astype("timedelta64[s]").astype(np.int64)), None
    cells = list(map(str, column.tolist()))
    sample = [str(cell) for cell in _some(column)]
    if all(re.fullmatch(r"[\d.,]+", cell) for cell in sample) and not all(map(_is_date, sample)):
        counted = _dates.from_numbers(numbers(table, name, decimal=options.decimal))
        if counted:
            return counted, None
    if not any(map(_RANGE.fullmatch, sample)):
        return _dates.parse_stamps(cells, options.date_order, refuse), None
    ranges = [_RANGE.fullmatch(cell) for cell in cells]
    starts, ends = ([pair[side] if pair else "" for pair in ranges] for side in (1, 2))
    both = _dates.parse_stamps(
        starts + ends, options.date_order, lambda i, why: refuse(i % len(cells), why)
    )
    halves = slice(len(cells)), slice(len(cells), None)
    start, end = (Stamps(*(None if a is None else a[half] for a in both)) for half in halves)  # type: ignore[arg-type]
    return start, end


def _assemble(table: pd.DataFrame, parts: dict[str, Hashable | None]) -> NDArray:
    def whole(part: str, highest: int) -> NDArray:
        values = numbers(table, parts[part])
        if (bad := ~((values >= 1) & (values <= highest) & (values % 1 == 0))).any():
            raise _refuser(table, parts[part])(int(bad.argmax()), f"is not a {part}. Correct it.")
        return values.astype(np.int64)

    years = whole("year", 9999)
    if years.min() < 1000:
        raise _refuser(table, parts["year"])(int(years.argmin()), "needs all four digits.")
    periods, last = (years - 1970).astype("datetime64[Y]"), "doy"
    if parts["month"] is not None and parts["day"] is not None:
        periods, last = periods + (whole("month", 12) - 1).astype("timedelta64[M]"), "day"
    days = periods.astype("datetime64[D]") + (whole(last, 366) - 1).astype("timedelta64[D]")
    if (bad := days.astype(periods.dtype) != periods).any():
        raise _refuser(table, parts[last])(int(bad.argmax()), "is not in the calendar. Correct it.")
    return days


def _add_clock(
    table: pd.DataFrame, name: Hashable, minute: Hashable | None, days: Stamps
) -> tuple[Stamps, Stamps | None]:
    cells, refuse = list(map(str, table[name].tolist())), _refuser(table, name)
    if _HOUR_RANGE.fullmatch(cells[0]):
        ranges = [_HOUR_RANGE.fullmatch(cell) for cell in cells]
        sides = ([pair[side] if pair else "" for pair in ranges] for side in (1, 2))
        start, end = (_dates.parse_clocks(side, refuse)[0] for side in sides)
        end = np.where(end <= start, end + np.timedelta64(1, "D"), end)
        return Stamps(days.local + start), Stamps(days.local + end)
    if re.search(r":|m", cells[0], re.IGNORECASE):
        elapsed, offsets = _dates.parse_clocks(cells, refuse)
        return Stamps(days.local + elapsed, offsets), None
    hours = numbers(table, name)
    if np.nanmax(hours, initial=0) >= 100 and (hours % 100 < 60).all():
        hours = hours // 100 + hours % 100 / 60
    if minute is not None:
        hours = hours + numbers(table, minute) / 60
    if (bad := ~((hours >= 0) & (hours <= 24))).any():
        raise refuse(int(bad.argmax()), "gives no time of day. Correct its hour and minute.")
    return Stamps(days.local + np.round(hours * 3600).astype("timedelta64[s]")), None
