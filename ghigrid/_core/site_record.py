"""One site's record as the kernels see it: arrays of (hour, day), so that days are contiguous."""

import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import seasons, solar

Hours = NDArray[np.float32]  # (hour, day)
Fields = dict[str, NDArray]  # one site's parameters, or one block's with `site` first


YEAR = np.arange("2001-01-01", "2002-01-01", dtype="datetime64[D]")


class Calendar(NamedTuple):
    """What all sites share about a span of days."""

    days: NDArray[np.datetime64]
    utc_offset: int
    phase: NDArray[np.float64]
    season_day: NDArray[np.int64]
    harmonics: NDArray[np.float32]
    track: NDArray[np.float64]


def calendar(days: NDArray[np.datetime64], utc_offset: int) -> Calendar:
    return _calendar(days.astype("datetime64[D]").tobytes(), utc_offset)


@functools.lru_cache(maxsize=8)  # every block of sites asks for the same days
def _calendar(packed_days: bytes, utc_offset: int) -> Calendar:
    days = np.frombuffer(packed_days, "datetime64[D]")
    phase = seasons.phase(days)
    return Calendar(
        days,
        utc_offset,
        phase,
        (phase * seasons.SEASON_DAYS).astype(np.int64),
        seasons.harmonics(phase).astype(np.float32),
        solar.sun_track(solar.hour_starts(days, utc_offset).T),
    )


class Record(NamedTuple):
    name: str
    values: Hours
    toa: Hours
    sun_stays_up: NDArray[np.bool_]
    noon: int
    calendar: Calendar


def make_record(name: str, lat: Any, lon: Any, values: Hours, when: Calendar) -> Record:
    toa, up = solar.site_toa(float(lat), float(lon), when.track)
    noon = int(solar.noon_hours(lon, when.utc_offset))
    return Record(name, values, toa.reshape(24, -1), up.reshape(24, -1), noon, when)


def sunshine(lat: Any, lon: Any, when: Calendar) -> Record:
    """A record without observations."""
    return make_record("", lat, lon, np.empty((24, 0), np.float32), when)


def any_year(lat: Any, lon: Any, utc_offset: int) -> Record:
    return sunshine(lat, lon, calendar(YEAR, utc_offset))


def day_carry(noon: int | NDArray) -> NDArray[np.int64]:
    """For each hour of the clock, the cube's day less the solar day that the hour belongs to.

    A solar day runs from twelve hours before the site's noon hour to eleven after it.
    """
    from_noon = np.arange(24) - np.asarray(noon)[..., None]
    return (from_noon < -12).astype(np.int64) - (from_noon > 11)


def by_solar_day(values: Hours, noon: int, fill: float = np.nan) -> Hours:
    """Move each hour to its solar day, where daylight crosses the cube's midnight."""
    carry = day_carry(noon)
    moved = values.copy()
    moved[carry > 0, :-1], moved[carry > 0, -1] = values[carry > 0, 1:], fill
    moved[carry < 0, 1:], moved[carry < 0, 0] = values[carry < 0, :-1], fill
    return moved
