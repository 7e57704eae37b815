"""Flag single hours that a fit should not learn from."""

import numpy as np
from numpy.typing import NDArray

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


def _flag_site(ghi: NDArray, toa: NDArray, flags: NDArray) -> None:
    flags[np.isnan(ghi)] = GAP
    flags[(ghi > 1.03 * toa + _MARGIN) | (ghi < -_MARGIN)] = SPIKE
    # Runs of one value, across nights and gaps, so that the clock's midnight plays no part.
    _flag_zeros(ghi, toa, flags)
    same = (ghi[1:] == ghi[:-1]) & (ghi[1:] > 0)
    opens_five = same[:-3] & same[1:-2] & same[2:-1] & same[3:]
    edges = np.flatnonzero(np.diff(opens_five, prepend=False, append=False))
    for start, stop in zip(edges[::2], edges[1::2] + 4, strict=True):
        if _is_stuck(ghi[start], toa[start:stop]):
            flags[start:stop] |= STUCK


def _flag_zeros(ghi: NDArray, toa: NDArray, flags: NDArray) -> None:
    is_zero = ghi <= 0
    suspects = np.flatnonzero(is_zero & (toa > _BRIGHT_DAY) & (flags == 0))
    if not len(suspects):
        return
    zeros = np.flatnonzero(is_zero)
    lights = np.concatenate([[-1], np.flatnonzero(ghi > 0), [len(ghi)]])
    run = np.searchsorted(lights, suspects)
    start, stop = zeros[np.searchsorted(zeros, lights[run - 1])], lights[run]
    before, sun, after = (toa.take(suspects + step, mode="clip") for step in (-1, 0, 1))
    holds_noon = (start + 1 < suspects) & (suspects < stop - 2) & (before <= sun) & (sun >= after)
    bright_hours = np.bincount(run, sun > _BRIGHT_HOUR)
    is_dead = np.zeros(len(lights), bool)
    is_dead[run[holds_noon | (bright_hours[run] >= 3)]] = True
    if is_dead.any():
        lit = zeros[(toa[zeros] > 0) & (flags[zeros] == 0)]
        flags[lit[is_dead[np.searchsorted(lights, lit)]]] = ZERO


def _is_stuck(value: float, toa: NDArray) -> bool:
    """Rounded readings tie by chance when they are small, or when the sun hardly moves."""
    if toa.max() < _BRIGHT_DAY:
        return False
    swing = 1 - toa.min() / toa.max()
    if swing < 0.3 and swing * value < 30:
        return len(toa) >= 72
    return len(toa) >= (5 if value > 200 else 6 if value > 100 else 10 if value > 30 else 24)
