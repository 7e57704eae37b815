"""One site on the walk: its sun, bounds and tables in solar order, and back to the clock."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import site_record
from ghigrid._core.site_record import Fields, Hours
from ghigrid._numeric.lanes import WIDTH
from ghigrid._numeric.simd import f32
from ghigrid._sky import _walk
from ghigrid._spatial import rhythm
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import KNOTS, unpack

_NONE = np.empty((24, 0), f32)


def padded(values: NDArray) -> NDArray[np.float32]:
    out = np.zeros((*values.shape[:-1], values.shape[-1] + WIDTH), f32)
    out[..., :-WIDTH] = values
    return out


class Span(NamedTuple):
    """Consecutive solar days, and a calendar that has one more day at each end."""

    calendar: site_record.Calendar
    phase: NDArray[np.float64]
    groups: NDArray[np.int64]


@functools.lru_cache(maxsize=8)
def span(days: range, utc_offset: int) -> Span:
    wider = np.arange(days.start - 1, days.stop + 1).astype("datetime64[D]")
    calendar = site_record.calendar(wider, utc_offset)
    return Span(calendar, calendar.phase[1:-1], _walk.day_groups(calendar.phase[1:-1]))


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
    season = np.stack(
        [days.phase * KNOTS % 1, rhythm.at_phase(parameters["day_roughness"], days.phase)]
    )
    tables = (
        unpack(parameters["packed_quantile"]),
        parameters["level_quantile"],
        parameters["clear_step"],
    )
    return _walk.Site(*tables, width, toa, padded(season), days.groups), lower


def by_the_clock(ghi: NDArray, noon: int, out: NDArray) -> None:
    """Fill (realization, day, hour) from (realization, hour, day), a day longer at each end."""
    for solar, clock, later in _halves(noon):
        out[..., clock] = ghi[:, solar, 1 - later : 1 - later + out.shape[1]].swapaxes(1, 2)
