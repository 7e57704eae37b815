"""A day's 24 innovations as Fourier modes, each of which has its own dependence between sites."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_record import Hours
from ghigrid._numeric.jit import kernel

# Cycles per day of each mode. They follow the cube's clock, so that neighbours whose noon falls
# in different hours still share each hour's noise.
FREQUENCY = (np.arange(24) + 1) // 2
_ANGLE = 2 * np.pi * np.outer(np.arange(24), FREQUENCY) / 24
_WAVES = np.where((np.arange(24) % 2 == 0) & (FREQUENCY > 0), np.sin(_ANGLE), np.cos(_ANGLE))
FOURIER = _WAVES / np.linalg.norm(_WAVES, axis=0)  # (hour, mode), orthogonal


def led_by(direction: NDArray[np.float64]) -> NDArray[np.float64]:
    """The Fourier basis, turned as little as possible to make `direction` its first mode."""
    start, end = FOURIER[:, 0], direction / np.linalg.norm(direction)
    middle = start + end
    return (
        np.eye(24) - np.outer(middle, middle) / (1 + start @ end) + 2 * np.outer(end, start)
    ) @ FOURIER


@kernel
def aligned_rows(count: int, length: int) -> Hours:
    """Zeros whose rows start on a cache line and are padded to whole ones."""
    length = -(-length // 16) * 16
    flat = np.zeros(count * length + 16, np.float32)
    start = -(np.int64(flat.ctypes.data) // 4) % 16
    return flat[start : start + count * length].reshape((count, length))


@kernel
def combine(weights: NDArray, rows: NDArray[np.int32], source: Hours, out: NDArray) -> None:
    """Add the weighted `rows` of `source` to `out`. Their number is a multiple of eight."""
    for k in range(0, len(rows), 8):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        e, f, g, h = weights[k + 4], weights[k + 5], weights[k + 6], weights[k + 7]
        if abs(a) + abs(b) + abs(c) + abs(d) + abs(e) + abs(f) + abs(g) + abs(h) == 0:
            continue
        ra, rb, rc, rd = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        re, rf, rg, rh = rows[k + 4], rows[k + 5], rows[k + 6], rows[k + 7]
        for i in range(len(out)):
            half = a * source[ra, i] + b * source[rb, i] + c * source[rc, i] + d * source[rd, i]
            rest = e * source[re, i] + f * source[rf, i] + g * source[rg, i] + h * source[rh, i]
            out[i] += half + rest


_EVERY_MODE = np.arange(24, dtype=np.int32)


@kernel
def mix(mixing: Hours, lit: NDArray[np.bool_], modes: Hours, scratch: Hours) -> None:
    """Replace the first 24 rows of `modes` with `mixing @ modes`, for the `lit` hours."""
    for hour in range(24):
        for day in range(modes.shape[1]):
            scratch[hour, day] = modes[hour, day]
    for hour in range(24):
        for day in range(modes.shape[1]):
            modes[hour, day] = 0
        if lit[hour]:
            combine(mixing[hour], _EVERY_MODE, scratch, modes[hour])
