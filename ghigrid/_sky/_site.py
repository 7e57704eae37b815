"""One site on the walk: its sun, bounds and tables in solar order, and back to the clock."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import site_record
from ghigrid._core.site_record import Fields, Hours
from ghigrid._numeric import lanes
from ghigrid._numeric.lanes import WIDTH
from ghigrid._numeric.simd import f32
from ghigrid._sky import _walk
from ghigrid._spatial import rhythm
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import unpack

_NONE = np.empty((24, 0), f32)


def padded(values: NDArray) -> NDArray[np.float32]:
    out = np.zeros((*values.shape[:-1], values.shape[-1] + WIDTH), f32)
    out[..., :-WIDTH] = values
    return out


class Span(NamedTuple):
    """Consecutive solar days, and a calendar that has one more day at each end."""

    calendar: site_record.Calendar
    phase: NDArray[np.float64]
    knots: NDArray[np.int64]
    onward: NDArray[np.float32]


@functools.lru_cache(maxsize=8)
def span(days: range, utc_offset: int) -> Span:
    wider = np.arange(days.start - 1, days.stop + 1).astype("datetime64[D]")
    calendar = site_record.calendar(wider, utc_offset)
    return Span(calendar, calendar.phase[1:-1], *_walk.day_groups(calendar.phase[1:-1]))


def _halves(noon: int) -> tuple[tuple[slice, slice, int], ...]:
    """Hours in solar order, the same on the clock, and how many days later they are there."""
    first, later = (noon - 12) % 24, (noon - 12) // 24
    return (
        (slice(24 - first), slice(first, None), later),
        (slice(24 - first, None), slice(first), later + 1),
    )


def _by_the_sun(values: Hours, noon: int) -> Hours:
    days = values.shape[1] - 2
    out = np.zeros((24, days + WIDTH), f32)
    for solar, clock, later in _halves(noon):
        out[solar, :days] = values[clock, 1 + later : 1 + later + days]
    return out


def walker(parameters: Fields, days: Span) -> tuple[_walk.Site, Hours]:
    """The site for the walk, and its lower bound."""
    record = site_record.make_record("", parameters["lat"], parameters["lon"], _NONE, days.calendar)
    lower, upper = site_bounds(record, parameters)
    width, toa, lower = (_by_the_sun(x, record.noon) for x in (upper - lower, record.toa, lower))
    season = np.vstack([days.onward, rhythm.at_phase(parameters["day_roughness"], days.phase)])
    tables = (
        unpack(parameters["packed_quantile"]),
        parameters["level_quantile"],
        parameters["clear_step"].T.copy(),
    )
    return _walk.Site(*tables, width, toa, padded(season), days.knots), lower


@lanes.kernel
def by_the_clock(ghi: NDArray, lower: Hours, noon: int, out: NDArray, site: int) -> None:
    """Fill (realization, site, day, hour) from the walk, which has a day more at each end."""
    for member in range(len(ghi)):
        target = out[member, site]
        for hour in range(24):
            later = (hour < noon - 12) - (hour > noon + 11)
            row = np.uint64(hour - noon + 12 + 24 * later)
            for day in range(len(target)):
                at = np.uint64(day + 1 - later)
                target[day, hour] = ghi[member, row, at] + lower[row, at]
