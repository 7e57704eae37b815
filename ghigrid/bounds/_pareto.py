"""The generalized Pareto law of threshold excesses."""

import math

import numpy as np
from numpy.typing import NDArray


def fit_pareto(excess: NDArray[np.float64]) -> tuple[float, float]:
    """Maximum-likelihood shape and scale, by profiling over their ratio."""
    top = float(excess.max())

    def shape_and_scale(position: float) -> tuple[float, float]:
        ratio = (math.expm1(position) or 1e-12) / top
        shape = float(np.add.reduce(np.log1p(ratio * excess))) / len(excess)
        return shape, shape / ratio

    def loss(position: float) -> float:
        shape, scale = shape_and_scale(position)
        # Below a shape of -1 the likelihood has no maximum.
        return math.log(scale) + shape + 10 * max(-1 - shape, 0)

    # Golden-section search: importing SciPy's would take longer than a small fit.
    golden, far, near = (5**0.5 - 1) / 2, -10.0, 8.0
    best = far + golden * (near - far)
    lowest = loss(best)
    while abs(near - far) > 1e-4:
        trial = near + golden * (far - near)
        if (rival := loss(trial)) < lowest:
            near, best, lowest = best, trial, rival
        else:
            far, near = near, trial
    return shape_and_scale(best)
