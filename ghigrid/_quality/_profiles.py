"""Condense a record to what it says about the sun, ten days at a time.

Each window gives a bright day: the second highest value of each hour, which neither clouds nor
a spike move much. Its dawn and dusk are set against those of TOA. They are found without
reference to brightness, so cloudy afternoons do not pass for a shift.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel

WINDOW = 10
_TWILIGHT = 8.0  # W m-2 that may truly arrive beyond TOA
_SPIKE = 1500.0  # W m-2


class Windows(NamedTuple):
    """One value for each window; NaN where it holds too little sun or data to tell."""

    sun: NDArray  # daily sum of TOA
    clearness: NDArray  # the bright day over TOA
    lag: NDArray  # hours by which daylight comes after the sun
    stray: NDArray  # share of the bright day that exceeds TOA, and that undoing the lag would cure


def summarise(ghi: NDArray, toa: NDArray) -> Windows:
    """Summarise one site's (day, hour) arrays."""
    return Windows(*_summarise(*(np.ascontiguousarray(a, np.float32) for a in (ghi, toa))))


@kernel
def _summarise(ghi: NDArray, toa: NDArray) -> NDArray:
    count = max(len(ghi) // WINDOW, 1)
    result = np.full((4, count), np.nan)
    work = np.empty((4, 24), np.float32)
    first, second, sun, seen = work[0], work[1], work[2], work[3]
    for window in range(count):
        work[:] = 0
        valid = 0
        for day in range(window * WINDOW, min((window + 1) * WINDOW, len(ghi))):
            for hour in range(24):
                value = ghi[day, hour] if ghi[day, hour] > 0 else np.float32(0)
                valid += ghi[day, hour] > 0
                seen[hour] += not math.isnan(ghi[day, hour])
                second[hour] = max(second[hour], min(first[hour], value))
                first[hour] = max(first[hour], value)
                sun[hour] = max(sun[hour], toa[day, hour])
        bright = second
        if len(ghi) < 5:
            bright = (
                first if (first > _SPIKE).sum() > 2 else np.where(first > _SPIKE, second, first)
            )
        lit_hours = (sun > 0).sum()
        if sun.max() < 100 or valid < 0.3 * lit_hours * min(WINDOW, len(ghi)) or bright.max() == 0:
            continue
        result[0, window] = sun.sum()
        observed = seen >= min(len(ghi), 3)
        if (sun * observed).sum() > 0.9 * sun.sum():
            result[1, window] = bright.sum() / sun.sum()
        elif (observed & (bright > 0)).sum() < lit_hours - 2:
            continue  # part of the day is never seen
        if lit_hours > 22 or not bright.min() < 0.2 * bright.max():
            continue
        bright -= bright.min()  # a sensor's offset
        lag = (_midday(bright) - _midday(sun) + 12) % 24 - 12
        result[2, window] = lag
        if not math.isnan(lag):
            cured = _excess(bright, sun, 0.0) - 2 * _excess(bright, sun, lag)
            result[3, window] = cured / bright.sum()
    return result


_COS, _SIN = np.cos(np.arange(24) * np.pi / 12), np.sin(np.arange(24) * np.pi / 12)


@kernel
def _midday(profile: NDArray) -> float:
    """The time halfway between dawn and dusk."""
    x = y = total = 0.0
    for hour in range(24):
        x += profile[hour] * _COS[hour]
        y += profile[hour] * _SIN[hour]
        total += profile[hour]
    if not 0 < total < np.inf:
        return np.nan
    midnight = round(math.atan2(y, x) * 12 / math.pi + 12.5)
    dawn = midnight + _onset(profile, midnight, 1, total)
    dusk = midnight + 24 - _onset(profile, midnight + 23, -1, total)
    return (dawn + dusk) / 2


@kernel
def _onset(profile: NDArray, start: int, direction: int, total: float) -> float:
    """Hours until light begins. Energy gathers as the square of the time since then."""
    energy = 0.0
    for hours in range(1, 24):
        energy += profile[(start + direction * (hours - 1)) % 24]
        if energy > 0.002 * total:
            later = energy + profile[(start + direction * hours) % 24]
            return hours - min(math.sqrt(energy) / (math.sqrt(later) - math.sqrt(energy)), 2.0)
    return np.nan


@kernel
def _excess(bright: NDArray, sun: NDArray, lag: float) -> float:
    """Light beyond what the sun could give if it came `lag` hours later."""
    whole = math.floor(lag)
    part = lag - whole
    excess = 0.0
    for hour in range(24):
        limit = (1 - part) * sun[(hour - whole) % 24] + part * sun[(hour - whole - 1) % 24]
        excess += max(bright[hour] - limit - _TWILIGHT, 0.0)
    return excess
