"""Inverse h-functions on normal scores, in single precision and with SIMD instructions.

Each solves a convex equation in t, the log growth of the generator's argument, by a fixed number
of Halley or Newton steps from an upper bound. `_families` holds the exact versions.
"""

import numpy as np

from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import (
    HALF,
    LN2,
    ONE,
    Real,
    Row,
    exp,
    expm1,
    f32,
    least,
    log,
    log1p,
    log_tail,
    most,
    tail_quantile,
)

GAUSSIAN, GUMBEL, BB1 = 0, 1, 2
SCORE_LIMIT = f32(6)
_TINY = f32(1e-30)


@scalar
def _log_expm1(x: Real) -> Real:
    return x + log(most(-expm1(-x), _TINY))


@kernel
def _to_surprise(scores: Row, out: Row) -> None:
    """-log u of normal scores. Unlike u, it keeps its precision in both tails."""
    # Short loops keep more values in flight than one long one, here and below.
    for i in range(len(out)):
        out[i] = log_tail(least(abs(scores[i]), SCORE_LIMIT))
    for i in range(len(out)):
        above = log1p(-exp(out[i]))
        out[i] = -out[i] if scores[i] < 0 else -above


@kernel
def _from_surprise(x: Row, out: Row) -> None:
    for i in range(len(out)):
        above = log(most(-expm1(-x[i]), _TINY))
        out[i] = -x[i] if x[i] > LN2 else above
    for i in range(len(out)):
        size = tail_quantile(out[i])
        out[i] = -size if x[i] > LN2 else size


@kernel
def _gumbel(theta: Row, x: Row, target: Row, t: Row) -> None:
    """Solve x (e^t - 1) + (theta - 1) t = target, and leave -log v in `target`."""
    for i in range(len(t)):
        t[i] = least(log1p(target[i] / x[i]), target[i] / (x[i] + (theta[i] - ONE)))
    for _ in range(2):
        for i in range(len(t)):
            growth, slope = x[i] * expm1(t[i]), theta[i] - ONE
            miss, rate = growth + slope * t[i] - target[i], growth + x[i] + slope
            t[i] -= miss * rate / (rate * rate - HALF * miss * (growth + x[i]))
    for i in range(len(t)):
        t[i] = _log_expm1(theta[i] * t[i]) / theta[i]
    for i in range(len(t)):
        target[i] = x[i] * exp(t[i])


@kernel
def _bb1(theta: Row, delta: Row, x: Row, target: Row, t: Row) -> None:
    """Solve (1 + 1/theta) log(1 + p (e^t - 1)) + (delta - 1) t = target, with p = 1 - u^theta."""
    p = np.empty_like(x)
    for i in range(len(t)):
        p[i] = -expm1(-theta[i] * x[i])
        power = ONE + ONE / theta[i]
        alone = log1p(expm1(target[i] / power) / p[i])
        t[i] = least(alone, target[i] / (power * p[i] + (delta[i] - ONE)))
    for _ in range(4):
        for i in range(len(t)):
            growth, power, slope = p[i] * expm1(t[i]), ONE + ONE / theta[i], delta[i] - ONE
            miss = power * log1p(growth) + slope * t[i] - target[i]
            t[i] -= miss * (ONE + growth) / (power * (growth + p[i]) + slope * (ONE + growth))
    for i in range(len(t)):
        t[i] = theta[i] * x[i] + log(p[i]) + _log_expm1(delta[i] * t[i]) / delta[i]
    for i in range(len(t)):
        target[i] = (most(t[i], f32(0)) + log1p(exp(-abs(t[i])))) / theta[i]


@kernel
def next_scores(family: int, theta: Row, delta: Row, given: Row, scores: Row) -> None:
    """Turn the innovations `scores` into the normal scores that follow `given`, in place."""
    if family == GAUSSIAN:
        for i in range(len(scores)):
            scores[i] = theta[i] * given[i] + np.sqrt(ONE - theta[i] * theta[i]) * scores[i]
        return
    x, target, t = np.empty_like(scores), np.empty_like(scores), np.empty_like(scores)
    _to_surprise(given, x)
    _to_surprise(scores, target)
    if family == GUMBEL:
        _gumbel(theta, x, target, t)
    else:
        _bb1(theta, delta, x, target, t)
    _from_surprise(target, scores)
