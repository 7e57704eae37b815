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

    # Golden sections, then a parabola: importing SciPy's search would take longer than a small fit.
    golden, far, near = (5**0.5 - 1) / 2, -10.0, 8.0
    best = far + golden * (near - far)
    losses = {best: loss(best)}
    while abs(near - far) > 0.05:
        trial = near + golden * (far - near)
        losses[trial] = loss(trial)
        if losses[trial] < losses[best]:
            near, best = best, trial
        else:
            far, near = near, trial
    if near in losses and far in losses:
        one, two = ((losses[end] - losses[best]) / (end - best) for end in (near, far))
        if one != two:
            best += (one * (far - best) - two * (near - best)) / (2 * (one - two))
    return shape_and_scale(best)
