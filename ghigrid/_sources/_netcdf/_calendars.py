"""From the numbers and dates of a CF time axis to real dates."""

import cftime
import numpy as np
from numpy.typing import NDArray

_DAY = 86_400_000  # ms
_YEAR_LENGTHS = {"noleap": 365, "365_day": 365, "360_day": 360}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_STEPS = (3_600_000, 1_800_000, 900_000, 600_000, 300_000, 60_000)  # ms


def from_numbers(values: NDArray, units: str, calendar: str) -> NDArray[np.int64]:
    """Milliseconds since 1970, counted in the source's own calendar."""
    if calendar not in (*_REAL_CALENDARS, *_YEAR_LENGTHS):
        return from_dates(cftime.num2date(values, units, calendar))
    # Counting on from one date is quick, and unlike pandas does not end in the year 2262.
    anchor = int(values.flat[0])
    first, later = cftime.num2date([anchor, anchor + 1000], units, calendar)
    elapsed = (values.astype(np.float64) - anchor) * (later - first).total_seconds()
    if np.abs(elapsed).max() > 4e6 * _DAY:
        raise ValueError("they span more than ten thousand years")
    return from_dates(np.array(first)) + np.round(elapsed).astype(np.int64)


def from_dates(dates: NDArray) -> NDArray[np.int64]:
    """As `from_numbers`, for objects of cftime or datetime."""
    calendar = getattr(dates.flat[0], "calendar", "")
    if calendar in _YEAR_LENGTHS:
        seconds = cftime.date2num(dates, "seconds since 1970-01-01", calendar)
        return np.round(1000 * np.asarray(seconds, np.float64)).astype(np.int64)
    real = np.array([date.isoformat() for date in dates.flat], "datetime64[ms]")
    return real.astype(np.int64).reshape(dates.shape)


def rounded_to_step(times: NDArray[np.int64]) -> NDArray[np.int64]:
    """Undo the scatter of times that were stored with too few digits, as days in float32 are."""
    if not (times % _STEPS[-1]).any() or (count := len(np.unique(times))) < 3:
        return times
    for step in _STEPS:
        astray = (times + step // 2) % step - step // 2
        scatter = np.abs(astray).max()
        is_centred = abs(astray.mean()) < 0.3 * scatter  # a steady offset is meant
        if scatter <= 0.2 * step and is_centred and len(np.unique(times - astray)) == count:
            return times - astray
    return times


def real_dates(times: NDArray[np.int64], calendar: str) -> NDArray[np.datetime64]:
    """Days of a model's calendar keep their date, or of 360 their season. The others stay gaps."""
    if calendar not in _YEAR_LENGTHS:
        return times.astype("datetime64[ms]")
    days, time = np.divmod(times, _DAY)
    years, day = np.divmod(days, _YEAR_LENGTHS[calendar])
    first, following = (
        (years + later).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)
        for later in (0, 1)
    )
    if calendar == "360_day":
        day = (2 * day + 1) * (following - first) // 720
    else:
        day = day + ((following - first == 366) & (day >= 59))
    return ((first + day) * _DAY + time).astype("datetime64[ms]")
