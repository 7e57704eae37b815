"""Condense a record to what it says about the sun, ten days at a time.

Each window gives a bright day: the second highest value of each hour, which neither clouds nor
a spike move much. Its dawn and dusk are set against those of TOA. They are found without
reference to brightness, so cloudy afternoons do not pass for a shift.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

WINDOW = 10
_TWILIGHT = 8.0  # W m-2 that may truly arrive beyond TOA
_SPIKE = 1500.0  # W m-2
_ANGLES = np.arange(24, dtype=np.float32) * np.pi / 12
_SINE_AND_COSINE = np.stack([np.sin(_ANGLES), np.cos(_ANGLES)])


class Windows(NamedTuple):
    """One value for each window; NaN where it holds too little sun or data to tell."""

    sun: NDArray  # daily sum of TOA
    clearness: NDArray  # the bright day over TOA
    lag: NDArray  # hours by which daylight comes after the sun
    stray: NDArray  # share of the bright day that exceeds TOA, and that undoing the lag would cure


def summarise(ghi: NDArray, toa: NDArray) -> Windows:
    """Summarise one site's (day, hour) arrays."""
    days = min(WINDOW, len(ghi))
    ghi = _by_window(ghi, days)
    bright, sun = _bright_days(ghi), _by_window(toa, days).max(axis=0)
    lit_hours, total = (sun > 0).sum(axis=0), sun.sum(axis=0)
    valid = _count(ghi > 0).sum(axis=0)
    tells = (sun.max(axis=0) >= 100) & (valid >= 0.3 * lit_hours * days) & bright.any(axis=0)
    observed = _count(~np.isnan(ghi)) >= min(days, 3)
    is_whole = (sun * observed).sum(axis=0) > 0.9 * total
    # Dawn and dusk need a night, and no part of the day that is never seen.
    is_timed = tells & (is_whole | ((observed & (bright > 0)).sum(axis=0) >= lit_hours - 2))
    offset = bright.min(axis=0)  # the sensor's
    is_timed &= (lit_hours <= 22) & (offset < 0.2 * bright.max(axis=0))
    with np.errstate(all="ignore"):
        clearness = bright.sum(axis=0) / total
        bright -= offset
        lag = np.where(is_timed, (_midday(bright) - _midday(sun) + 12) % 24 - 12, np.nan)
        cured = _excess(bright, sun) - 2 * _excess(bright, _delayed(sun, lag))
        stray = cured / bright.sum(axis=0)
    return Windows(
        np.where(tells, total, np.nan), np.where(tells & is_whole, clearness, np.nan), lag, stray
    )


def _by_window(hours: NDArray, days: int) -> NDArray[np.float32]:
    """(day, hour, window), since NumPy is quickest with the longest axis last."""
    windows = hours[: len(hours) // days * days].reshape(-1, days * 24)
    return np.ascontiguousarray(windows.T, np.float32).reshape(days, 24, -1)


def _count(marks: NDArray[np.bool_]) -> NDArray[np.uint8]:
    return marks.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _bright_days(ghi: NDArray) -> NDArray:
    """(hour, window). In a record of a few days, the highest value must do."""
    first, second = np.zeros((2, *ghi.shape[1:]), np.float32)
    for day in ghi:
        np.fmax(second, np.minimum(first, day), out=second)
        np.fmax(first, day, out=first)
    if len(ghi) >= 5:
        return second
    return first if (first > _SPIKE).sum() > 2 else np.where(first > _SPIKE, second, first)


def _from_hour(profiles: NDArray, hour: NDArray, count: int) -> NDArray:
    """`count` hours of each window from its own `hour` on, around the clock."""
    windows = profiles.shape[1]
    places = (hour % 24 * windows + np.arange(windows)) + windows * np.arange(count)[:, None]
    return np.concatenate([profiles, profiles]).take(places)


def _midday(profiles: NDArray) -> NDArray:
    """The time halfway between dawn and dusk."""
    noon = np.arctan2(*np.einsum("ah,hw->aw", _SINE_AND_COSINE, profiles)) * 12 / np.pi
    midnight = np.round(np.where(np.isnan(noon), 0, noon) + 12.5).astype(np.intp)
    energy = _from_hour(profiles, midnight, 24)
    for hour in range(1, 24):  # several times quicker than cumsum
        energy[hour] += energy[hour - 1]
    remaining = np.concatenate([energy[-1] - energy[-2::-1], energy[-1:]])
    return midnight + 12 + (_onset(energy) - _onset(remaining)) / 2


def _onset(energy: NDArray) -> NDArray:
    """Hours until light begins. Energy gathers as the square of the time since then."""
    dark_hours = _count(energy <= 0.002 * energy[-1]).astype(np.intp)
    hours = np.minimum(dark_hours, 22) + np.arange(2)[:, None]
    now, later = np.sqrt(energy[hours, np.arange(len(dark_hours))], dtype=np.float64)
    return np.where(dark_hours < 23, dark_hours + 1 - np.minimum(now / (later - now), 2), np.nan)


def _delayed(sun: NDArray, lag: NDArray) -> NDArray:
    whole = np.floor(np.where(np.isnan(lag), 0, lag)).astype(np.intp)
    hours = _from_hour(sun, -whole - 1, 25)
    return hours[1:] + (lag - whole).astype(np.float32) * (hours[:-1] - hours[1:])


def _excess(bright: NDArray, sun: NDArray) -> NDArray:
    """Light beyond what the sun could give."""
    return np.maximum(bright - sun - _TWILIGHT, 0).sum(axis=0)
