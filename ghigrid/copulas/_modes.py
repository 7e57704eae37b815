"""A day's 24 innovations as Fourier modes, each of which has its own dependence between sites."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._jit import kernel
from ghigrid._record import Hours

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
def combine(
    weights: NDArray[np.float32], rows: NDArray[np.int32], source: Hours, out: NDArray
) -> None:
    """Add the weighted `rows` of `source` to `out`. Their number is a multiple of four."""
    for k in range(0, len(rows), 4):
        w0, w1, w2, w3 = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        if w0 == 0 and w1 == 0 and w2 == 0 and w3 == 0:
            continue
        r0, r1, r2, r3 = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(len(out)):
            out[i] += (
                w0 * source[r0, i] + w1 * source[r1, i] + w2 * source[r2, i] + w3 * source[r3, i]
            )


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
