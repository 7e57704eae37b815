"""Estimate a bivariate copula from ranks (paper, section 3.3)."""

import math

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import ONE, Row, exp, f32, log, log1p, most, normal_quantile
from ghigrid.copulas._fast import GAUSSIAN, GUMBEL

LEAST_PAIRS = 30
_TAIL_LEVEL = 0.05
_MOST_THETA, _MOST_DELTA, _LEAST_THETA = 7.0, 12.0, 0.01
Indices = NDArray[np.int64]


@kernel
def ranks(values: Row, order: Indices, keep: NDArray[np.bool_]) -> Row:
    """Ranks over n + 1 of the n values to `keep`, which `order` sorts. Ties share their mean."""
    slot, kept, n = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for i in range(len(values)):
        slot[i] = n
        n += keep[i]
    found, n = np.empty(n, np.float32), 0
    for i in order:
        kept[n] = i
        n += keep[i]
    start = 0
    for end in range(1, n + 1):
        if end == n or values[kept[end]] != values[kept[start]]:
            for i in range(start, end):
                found[slot[kept[i]]] = (start + end + 1) / (2 * n + 2)
            start = end
    return found


@kernel
def _log_likelihood(family: int, tau: float, x: Row, y: Row, log_x: Row, log_y: Row) -> float:
    """At Kendall's `tau`, up to a constant. `x` and `y` are normal scores, or -log u for Gumbel."""
    total = 0.0
    if family == GAUSSIAN:
        rho = math.sin(math.pi / 2 * tau)
        for i in range(len(x)):
            total += 2 * rho * x[i] * y[i] - rho * rho * (x[i] * x[i] + y[i] * y[i])
        return total / (2 - 2 * rho * rho) - len(x) / 2 * math.log(1 - rho * rho)
    theta = f32(1 / (1 - tau))
    for i in range(len(x)):
        gap = abs(log_x[i] - log_y[i])
        log_sum = log1p(exp(most(-theta * gap, f32(-40)))) / theta
        norm = most(x[i], y[i]) * exp(log_sum)
        total += log(norm + theta - ONE) - norm - (theta - ONE) * gap
        total += (ONE - theta - theta) * log_sum
    return total


@kernel
def _pseudo_likelihood_fit(family: int, u: Row, v: Row) -> float:
    x, y, log_x, log_y = np.empty_like(u), np.empty_like(u), np.empty_like(u), np.empty_like(u)
    for source, score, log_score in ((u, x, log_x), (v, y, log_y)):
        for i in range(len(u)):
            score[i] = -log(source[i]) if family == GUMBEL else normal_quantile(source[i])
        for i in range(len(u)):
            log_score[i] = log(abs(score[i]))
    golden = (math.sqrt(5) - 1) / 2
    far, near = 0.0 if family == GUMBEL else -0.95, 0.95
    best = far + golden * (near - far)
    height = _log_likelihood(family, best, x, y, log_x, log_y)
    for _ in range(18):
        trial = near + golden * (far - near)
        rival = _log_likelihood(family, trial, x, y, log_x, log_y)
        if rival > height:
            near, best, height = best, trial, rival
        else:
            far, near = near, trial
    return 1 / (1 - best) if family == GUMBEL else math.sin(math.pi / 2 * best)


@scalar
def _bb1_diagonal(u: float, theta: float, delta: float) -> float:
    return (1 + 2 ** (1 / delta) * (u**-theta - 1)) ** (-1 / theta)


@kernel
def _bb1_from_tails(u: Row, v: Row) -> tuple[float, float]:
    """Match the empirical tail dependence at the level where it is measured.

    The limiting formulas would take the dependence at a finite level for its limit.
    """
    n = len(u)
    q = min(max(_TAIL_LEVEL, 25 / n), 0.3)
    low = high = any_low = any_high = 0.0
    for i in range(n):
        low += max(u[i], v[i]) <= q
        high += min(u[i], v[i]) > 1 - q
        any_low += 0.5 * (u[i] <= q) + 0.5 * (v[i] <= q)
        any_high += 0.5 * (u[i] > 1 - q) + 0.5 * (v[i] > 1 - q)
    lower = q * low / max(any_low, 1.0)
    upper = 1 - 2 * q + q * high / max(any_high, 1.0)
    small, large, theta, delta = _LEAST_THETA, _MOST_THETA, 1.0, 1.0
    for _ in range(30):
        theta = math.sqrt(small * large)
        ratio = (upper**-theta - 1) / ((1 - q) ** -theta - 1)
        delta = 1 / min(max(math.log2(max(ratio, 1.0)), 1 / _MOST_DELTA), 1.0)
        if _bb1_diagonal(q, theta, delta) < lower:
            small = theta
        else:
            large = theta
    return theta, delta


def fit_pair(
    family: int, first: Row, first_order: Indices, second: Row, second_order: Indices
) -> tuple[float, float] | None:
    """The copula's (theta, delta), or None if too few days have both values."""
    both = ~(np.isnan(first) | np.isnan(second))
    if np.count_nonzero(both) < LEAST_PAIRS:
        return None
    u, v = ranks(first, first_order, both), ranks(second, second_order, both)
    if family in (GAUSSIAN, GUMBEL):
        return _pseudo_likelihood_fit(family, u, v), 1.0
    return _bb1_from_tails(u, v)
