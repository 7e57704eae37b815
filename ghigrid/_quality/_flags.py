"""Flag single hours that a fit should not learn from."""

import math

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel

GAP, ZERO, STUCK, SPIKE = 1, 2, 4, 8
FLAGS = {"gap": GAP, "zero": ZERO, "stuck": STUCK, "spike": SPIKE}

# All in W m-2. Twilight, snow and sensor offsets stay within this of the range from 0 to TOA.
_MARGIN = 75.0
# Under the thickest cloud something still arrives: within three hours with this much TOA ...
_BRIGHT_HOUR = 300.0
# ... and around noon on a day whose TOA peaks above this.
_BRIGHT_DAY = 100.0


def flag_block(ghi: NDArray, toa: NDArray) -> NDArray[np.uint8]:
    """The bits of `FLAGS` for each (site, day, hour); 0 means usable."""
    flags = np.zeros(ghi.shape, np.uint8)
    for site in range(len(ghi)):
        _flag_site(_series(ghi[site]), _series(toa[site]), flags[site].reshape(-1))
    return flags


def _series(days: NDArray) -> NDArray[np.float32]:
    return np.ascontiguousarray(days, np.float32).reshape(-1)


@kernel
def _flag_site(ghi: NDArray, toa: NDArray, flags: NDArray) -> None:
    for i in range(len(ghi)):
        impossible = (ghi[i] > 1.03 * toa[i] + _MARGIN) | (ghi[i] < -_MARGIN)
        flags[i] = GAP * math.isnan(ghi[i]) + SPIKE * impossible
    # Runs of one value, across nights and gaps, so that the clock's midnight plays no part.
    start = 0
    while start < len(ghi):
        value, stop = ghi[start], start + 1
        if not math.isnan(value):
            if value <= 0:
                while stop < len(ghi) and not ghi[stop] > 0:
                    stop += 1
                _flag_zeros(toa, flags, start, stop)
            else:
                while stop < len(ghi) and ghi[stop] == value:
                    stop += 1
                if stop - start >= 5 and _is_stuck(value, toa[start:stop]):
                    for i in range(start, stop):
                        flags[i] |= STUCK
        start = stop


@kernel
def _flag_zeros(toa: NDArray, flags: NDArray, start: int, stop: int) -> None:
    dead, bright_hours = False, 0
    for i in range(start, stop):
        if toa[i] > _BRIGHT_DAY and flags[i] == 0:
            dead |= start + 1 < i < stop - 2 and toa[i - 1] <= toa[i] >= toa[i + 1]
            bright_hours += toa[i] > _BRIGHT_HOUR
    if dead or bright_hours >= 3:
        for i in range(start, stop):
            if toa[i] > 0 and flags[i] == 0:
                flags[i] = ZERO


@kernel
def _is_stuck(value: float, toa: NDArray) -> bool:
    """Rounded readings tie by chance when they are small, or when the sun hardly moves."""
    if toa.max() < _BRIGHT_DAY:
        return False
    swing = 1 - toa.min() / toa.max()
    if swing < 0.3 and swing * value < 30:
        return len(toa) >= 72
    return len(toa) >= (5 if value > 200 else 6 if value > 100 else 10 if value > 30 else 24)
