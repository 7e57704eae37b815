"""Beta quantiles by table look-up, a few hundred times quicker than `betaincinv`."""

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, ndtr

from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import clip
from ghigrid.marginals._beta import LEAST_SHAPE, MOST_SHAPE, WAVES

Table = NDArray[np.float32]
SCORE_LIMIT, SCORES = 6.0, 385
MOST_ROWS = 96
_STEP = 0.125
_FIRST = math.log(LEAST_SHAPE) - 1.5 * _STEP
_SHAPES = int((math.log(MOST_SHAPE) - _FIRST) / _STEP) + 4


@functools.cache
def all_quantiles() -> Table:
    """Quantiles against (log a, log b, normal score) for every beta law that a model can hold."""
    from scipy.interpolate import CubicSpline  # slow to import

    shape = np.exp(_FIRST + _STEP * np.arange(_SHAPES))
    coarse = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 97)
    below = betaincinv(shape[:, None, None], shape[:, None], ndtr(coarse[:49]))
    both = np.concatenate([below, 1 - below.swapaxes(0, 1)[..., -2::-1]], axis=-1)
    fine = CubicSpline(coarse, np.eye(97))(np.linspace(-SCORE_LIMIT, SCORE_LIMIT, SCORES))
    # The floor keeps denormal numbers, which are slow, out of the kernels.
    return np.clip(both @ fine.T, 1e-20, 1).astype(np.float32)


@scalar
def _cubic_stencil(shape: float) -> tuple[int, tuple[float, float, float, float]]:
    place = (math.log(clip(shape, LEAST_SHAPE, MOST_SHAPE)) - _FIRST) / _STEP
    t = place - int(place)
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return int(place) - 1, (-outer * (t - 2), inner * (t - 1), -inner * t, outer * (t + 1))


@kernel
def fill_table(
    quantiles: Table, expected_coefficient: Table, mean: Table, precision: Table,
    table: Table, row_of_season_day: Table,
) -> None:  # fmt: skip
    """Tabulate one hour's laws: rows run over the expected GHI, columns over the normal score."""
    expected = np.zeros(len(row_of_season_day))
    for wave in range(len(WAVES)):
        for day in range(len(expected)):
            expected[day] += expected_coefficient[wave] * WAVES[wave, day]
    low = high = expected[0]
    for value in expected:
        low, high = min(low, value), max(high, value)
    span = high - low + 1e-6
    rows = int(clip(3 + 18 * span * (abs(mean[1]) + abs(precision[1])), 3, MOST_ROWS))
    for day in range(len(expected)):
        row_of_season_day[day] = clip((expected[day] - low) / span, 0, 1) * (rows - 1.001)
    for row in range(rows):
        level = low + span * row / (rows - 1.001)
        share = 1 / (1 + math.exp(-mean[0] - mean[1] * level))
        total = math.exp(precision[0] + precision[1] * level)
        first, by_a = _cubic_stencil(share * total)
        j, by_b = _cubic_stencil((1 - share) * total)
        for score in range(SCORES):
            table[row, score] = 0
        for step in range(4):
            i, weight = first + step, by_a[step]
            w0, w1 = np.float32(weight * by_b[0]), np.float32(weight * by_b[1])
            w2, w3 = np.float32(weight * by_b[2]), np.float32(weight * by_b[3])
            for score in range(SCORES):
                table[row, score] += (
                    w0 * quantiles[i, j, score]
                    + w1 * quantiles[i, j + 1, score]
                    + w2 * quantiles[i, j + 2, score]
                    + w3 * quantiles[i, j + 3, score]
                )
