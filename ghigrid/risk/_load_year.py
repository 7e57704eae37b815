"""From steps of a load to the hours of one whole year."""

import datetime

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.clocks import HOUR
from ghigrid._core.errors import InputError, name_some, warn
from ghigrid._core.read_options import load_option
from ghigrid.risk._load_steps import Steps

LONGEST_GAP = 24  # hours
_STRAIGHT_GAP = 3  # hours; across a longer one the shape of the day matters
_MOST_MISSING = 0.05  # of the year
_DAY = 24 * HOUR
_LEAP_DAY = 59


def chosen_span(
    steps: Steps, values: NDArray, year: int | None, utc_offset: int, origin: str
) -> tuple[int, int]:
    """The year that is wanted, or else the table's only or last one, as start and end."""
    known = np.isfinite(values).all(axis=0)
    if not known.any():
        raise InputError(f"{origin} has no step with a load in all the chosen columns.")
    starts, lengths = steps.starts[known], steps.lengths[known]
    first, last = int(starts[0]), int(starts[-1] + lengths[-1])
    if year is None and last - first < 367 * _DAY:
        return first, last

    def lacking(span: tuple[int, int]) -> float:
        """The share of the span that has no load; more than 1 if a gap is too long to fill."""
        inside = slice(*np.searchsorted(starts, span))
        gaps = np.append(starts[inside], span[1]) - np.append(span[0], (starts + lengths)[inside])
        return float(gaps.sum() / (span[1] - span[0]) + (gaps.max() > LONGEST_GAP * HOUR))

    own = datetime.timezone(datetime.timedelta(hours=utc_offset))
    zones = (own, steps.zone) if steps.zone == datetime.UTC else (steps.zone, own)
    held = np.unique(starts.astype("datetime64[s]").astype("datetime64[Y]")).astype(int) + 1970
    spans = {
        int(number): min((_span(int(number), zone) for zone in zones), key=lacking)
        for number in held.clip(2, 9997)
    }
    whole = [number for number, span in spans.items() if lacking(span) <= _MOST_MISSING]
    if year is not None:
        if year not in spans or lacking(spans[year]) > 1.9:
            cure = f"Give {load_option('year')} as one of {name_some(whole, 30)}."
            cure = cure if whole else "It holds no whole calendar year."
            raise InputError(f"{origin} runs from {dates(first, last, steps.zone)}. {cure}")
        return spans[year]
    span = spans[whole[-1]] if whole else (last - 365 * _DAY, last)
    other = f" Choose another with {load_option('year')}." * (len(whole) > 1)
    warn(
        f"{origin} runs from {dates(first, last, steps.zone)}, which is more than a year. Only "
        f"{whole[-1] if whole else dates(*span, steps.zone)} is used.{other}"
    )
    return span


def _span(year: int, zone: datetime.tzinfo) -> tuple[int, int]:
    start, end = (datetime.datetime(number, 1, 1, tzinfo=zone) for number in (year, year + 1))
    return int(start.timestamp()), int(end.timestamp())


def dates(start: int, end: int, zone: datetime.tzinfo) -> str:
    offset = pd.Timestamp(start, unit="s", tz="UTC").tz_convert(zone).utcoffset().total_seconds()
    first, last = (np.datetime64(int(time + offset), "s") for time in (start, end - 1))
    return f"{first.astype('datetime64[D]')} to {last.astype('datetime64[D]')}"


def year_name(span: tuple[int, int], zone: datetime.tzinfo) -> str:
    """A calendar year by its number, and any other by its dates."""
    first, last = (np.datetime64(time, "s") for time in (span[0] + _DAY, span[1] - _DAY))
    is_calendar = first.astype("datetime64[Y]") == last.astype("datetime64[Y]")
    return str(first.astype("datetime64[Y]")) if is_calendar else dates(*span, zone)


def calendar_days(days: pd.Index) -> NDArray[np.intp]:
    """Each date's position in a leap year."""
    return np.asarray(days.day_of_year - 1 + ((days.month > 2) & ~days.is_leap_year), np.intp)


def leap_year(
    steps: Steps, values: NDArray, span: tuple[int, int], utc_offset: int, origin: str
) -> tuple[NDArray, float]:
    """One column's mean in each (day, hour) of a leap year on a fixed clock, and its mean."""
    used = np.isfinite(values) & (steps.starts >= span[0]) & (steps.starts < span[1])
    starts, lengths, values = steps.starts[used], steps.lengths[used], values[used]
    hours = starts // HOUR + np.arange(2)[:, None]  # a step may reach into the next hour
    in_first = np.minimum(lengths, HOUR - starts % HOUR)
    weights = np.stack([in_first, lengths - in_first]) / HOUR
    times = pd.DatetimeIndex((hours.ravel() + utc_offset).astype("datetime64[h]").astype("M8[s]"))
    slots = 24 * calendar_days(times) + times.hour.to_numpy()
    covered = np.bincount(slots, weights.ravel(), 366 * 24).reshape(366, 24)
    sums = np.bincount(slots, (weights * values).ravel(), 366 * 24).reshape(366, 24)
    means = sums / np.where(covered > 0, covered, np.nan)
    common = _filled(np.delete(means, _LEAP_DAY, 0), np.delete(covered, _LEAP_DAY, 0), origin)
    has_leap_day = covered[_LEAP_DAY] > 0
    leap_day = np.where(has_leap_day, means[_LEAP_DAY], common[_LEAP_DAY - 1])
    mean = np.append(common, leap_day[has_leap_day]).mean()
    return np.insert(common, _LEAP_DAY, leap_day, axis=0), float(mean)


def _filled(means: NDArray, covered: NDArray, origin: str) -> NDArray:
    """The (day, hour) of a common year without its short gaps. The year is a circle."""
    is_partial = covered.ravel() < 0.99
    if not is_partial.any():
        return means
    hours, flat = np.arange(means.size), means.ravel()
    is_gap = np.isnan(flat)
    known = np.concatenate([hours[~is_gap] + turn * means.size for turn in (-1, 0, 1)])
    widths = np.full(means.size, means.size)
    if len(known):
        widths = is_gap * (np.diff(known) - 1)[np.searchsorted(known, hours) - 1]
    if widths.max() > LONGEST_GAP or is_gap.mean() > _MOST_MISSING:
        raise InputError(
            f"{origin} lacks {is_gap.sum():,} of a year's hours, {widths.max():,} of them in a row "
            f"around {_date(widths.argmax())}. Only gaps of up to {LONGEST_GAP} hours, and "
            f"{_MOST_MISSING:.0%} in all, are filled. Give a whole year."
        )
    straight = np.interp(hours, hours[~is_gap], flat[~is_gap], period=means.size)
    straight = straight.reshape(means.shape)
    days = np.arange(len(means))
    for hour, column in enumerate(means.T):
        is_long, is_known = widths[hour::24] > _STRAIGHT_GAP, np.isfinite(column)
        if is_long.any():
            between = np.interp(days, days[is_known], column[is_known], period=len(days))
            straight[is_long, hour] = between[is_long]
    warn(
        f"{origin} has gaps in {is_partial.sum():,} of a year's hours, the first on "
        f"{_date(is_partial.argmax())}. They are filled from the loads around them."
    )
    return straight


def _date(hour: np.intp) -> str:
    day = datetime.date(2001, 1, 1) + datetime.timedelta(hours=int(hour))
    return f"{day.day} {day:%B}"
