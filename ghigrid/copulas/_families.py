"""The three bivariate families, exactly, on plain arrays.

`theta` is the correlation of the Gaussian copula. Only BB1 reads `delta`.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, ndtr, ndtri, wrightomega

from ghigrid._core.errors import InputError

FAMILIES = ("gaussian", "gumbel", "bb1")
Array = NDArray[np.float64]


def family_code(family: str) -> int:
    if family not in FAMILIES:
        raise InputError(f"There is no copula {family!r}. Choose one of {', '.join(FAMILIES)}.")
    return FAMILIES.index(family)


def _inside(u: Array) -> Array:
    return np.clip(np.asarray(u, np.float64), 1e-300, 1 - 1e-16)


def _log_expm1(x: Array) -> Array:
    return x + np.log(np.maximum(-np.expm1(-x), 1e-300))


def _softplus(x: Array) -> Array:
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def h_function(v: Array, u: Array, theta: Array, delta: Array, family: str) -> Array:
    """P(V <= v | U = u)."""
    u, v = _inside(u), _inside(v)
    if family == "gaussian":
        return ndtr((ndtri(v) - theta * ndtri(u)) / np.sqrt(1 - theta**2))
    x, y = -np.log(u), -np.log(v)
    if family == "gumbel":
        t = _softplus(theta * np.log(y / x)) / theta
        return np.exp(-x * np.expm1(t) - (theta - 1) * t)
    log_x = _log_expm1(theta * x)
    t = _softplus(delta * (_log_expm1(theta * y) - log_x)) / delta
    return np.exp(-(1 + 1 / theta) * (_softplus(log_x + t) - theta * x) - (delta - 1) * t)


def inverse_h_function(w: Array, u: Array, theta: Array, delta: Array, family: str) -> Array:
    """The v at which P(V <= v | U = u) is w."""
    u, w = _inside(u), _inside(w)
    if family == "gaussian":
        return ndtr(theta * ndtri(u) + np.sqrt(1 - theta**2) * ndtri(w))
    x, target = -np.log(u), -np.log(w)
    if family == "gumbel":
        slope = np.maximum(theta - 1, 1e-9)
        t = np.log(slope / x * wrightomega((x + target) / slope + np.log(x / slope)))
        for _ in range(2):  # the closed form cancels where t is tiny
            t = t - (x * np.expm1(t) + slope * t - target) / (x * np.exp(t) + slope)
        return np.exp(-x * np.exp(_log_expm1(theta * t) / theta))
    p, power, log_x = -np.expm1(-theta * x), 1 + 1 / theta, _log_expm1(theta * x)
    t = _softplus(_log_expm1(target / power) - np.log(p))
    for _ in range(30):
        miss = power * _softplus(np.log(p) + _log_expm1(t)) + (delta - 1) * t - target
        t = t - miss / (power * expit(log_x + t) + delta - 1)
    return np.exp(-_softplus(log_x + _log_expm1(delta * t) / delta) / theta)
