"""Beta regression with a seasonal mean and precision (paper, section 3.2)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, expit, ndtr, ndtri

from ghigrid._core import seasons
from ghigrid._core.seasons import SEASON_DAYS
from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Fields, Hours, Record
from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.linear import solve_positive

Array = NDArray[np.float64]
LEAST_SHAPE, MOST_SHAPE = 0.1, 500.0
_LIMIT = 7.0  # of each coefficient, where the regressor spans a range of 1
WAVES = seasons.harmonics((np.arange(SEASON_DAYS) + 0.5) / SEASON_DAYS, 2)
_LINE = HOURS | {"line": 2}
SCHEMA = {
    "expected_coefficient": Output(
        "Fourier coefficients of the expected GHI", HOURS | {"wave": len(WAVES)}, "W m-2"
    ),
    "beta_mean": Output("logit of the mean intensity against expected GHI in W m-2", _LINE),
    "beta_precision": Output("log of the precision against expected GHI in W m-2", _LINE),
}
COORDS = {"wave": seasons.harmonic_names(2), "line": ["intercept", "slope"]}


@scalar
def _polygammas(x: float) -> tuple[float, float]:
    """Digamma and trigamma, by recurrence and the asymptotic series."""
    digamma = trigamma = 0.0
    while x < 6:
        digamma, trigamma, x = digamma - 1 / x, trigamma + 1 / (x * x), x + 1
    r = 1 / (x * x)
    digamma += math.log(x) - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r / 252))
    trigamma += (1 + 0.5 / x + r * (1 / 6 - r * (1 / 30 - r / 42))) / x
    return digamma, trigamma


@kernel
def beta_regression(x: Array, count: Array, log_m: Array, log_rest: Array) -> Array:
    """Fisher scoring on the sums of log m and log(1 - m) over the `count` values at each `x`.

    Returns the intercept and slope of the mean's logit, then those of the precision's log.
    """
    estimate = np.zeros(4)
    estimate[2] = 1.0
    for _ in range(50):
        score, information = np.zeros(4), np.zeros((4, 4))
        for j in range(4):
            # A faint prior keeps an hour with few values determined.
            score[j], information[j, j] = -0.01 * estimate[j], 0.01
        for i in range(len(x)):
            if count[i] == 0:
                continue
            mean = 1 / (1 + math.exp(-estimate[0] - estimate[1] * x[i]))
            precision = math.exp(estimate[2] + estimate[3] * x[i])
            a, b = mean * precision, (1 - mean) * precision
            (psi_a, tri_a), (psi_b, tri_b) = _polygammas(a), _polygammas(b)
            psi, tri = _polygammas(precision)
            by_a = log_m[i] - count[i] * (psi_a - psi)
            by_b = log_rest[i] - count[i] * (psi_b - psi)
            slope = a * (1 - mean)
            gradient = (slope * (by_a - by_b), a * by_a + b * by_b)
            curvature = (
                slope * slope * (tri_a + tri_b),
                slope * (a * tri_a - b * tri_b),
                a * a * tri_a + b * b * tri_b - precision * precision * tri,
            )
            term = (1.0, x[i])
            for j in range(4):
                score[j] += gradient[j // 2] * term[j % 2]
                for k in range(j + 1):
                    weight = count[i] * term[j % 2] * term[k % 2]
                    information[j, k] += weight * curvature[j // 2 + k // 2]
        solve_positive(information, score)
        size = max(abs(score[0]), abs(score[1]), abs(score[2]), abs(score[3]))
        moved = 0.0
        for j in range(4):
            # Equal values would drive the precision to infinity.
            step = min(max(estimate[j] + score[j] / max(1.0, size), -_LIMIT), _LIMIT) - estimate[j]
            estimate[j], moved = estimate[j] + step, max(moved, abs(step))
        if moved < 2e-4:
            break
    return estimate


@kernel
def _sum_by_season_day(values: Hours, season_day: NDArray[np.int64]) -> tuple[Array, Array]:
    total, count = np.zeros((24, SEASON_DAYS)), np.zeros((24, SEASON_DAYS))
    for hour in range(24):
        for day, season in enumerate(season_day):
            if not np.isnan(values[hour, day]):
                total[hour, season] += values[hour, day]
                count[hour, season] += 1
    return total, count


def _expected_coefficients(record: Record) -> NDArray[np.float32]:
    ghi = np.where(record.toa > 0, record.values, np.float32(0))
    total, count = _sum_by_season_day(ghi, record.calendar.season_day)
    gram = (WAVES * count[:, None]) @ WAVES.T + 1e-6 * np.eye(len(WAVES))
    return np.linalg.solve(gram, (total @ WAVES.T)[..., None])[..., 0].astype(np.float32)


def _inside(intensity: Hours, width: Hours) -> Hours:
    """A reading on or beyond a bound counts as half a watt inside it: 0 and 1 have no density."""
    edge = np.clip(np.float32(0.5) / np.maximum(width, 1), 0.002, 0.25)
    return np.clip(intensity, edge, 1 - edge)


def fit_site(record: Record, intensity: Hours, width: Hours) -> Fields:
    coefficients = _expected_coefficients(record)
    expected = coefficients @ WAVES
    m, season_day = _inside(intensity, width), record.calendar.season_day
    log_m, count = _sum_by_season_day(np.log(m), season_day)
    log_rest, _ = _sum_by_season_day(np.log1p(-m), season_day)
    lines = np.zeros((24, 2, 2))
    for hour in np.flatnonzero(count.sum(axis=1)):
        centre = np.average(expected[hour], weights=count[hour])
        scale = max(np.ptp(expected[hour]), 1.0)
        x = (expected[hour] - centre) / scale
        found = beta_regression(x, count[hour], log_m[hour], log_rest[hour]).reshape(2, 2)
        lines[hour, :, 1] = found[:, 1] / scale
        lines[hour, :, 0] = found[:, 0] - centre * lines[hour, :, 1]
    mean, precision = np.ascontiguousarray(lines.swapaxes(0, 1), np.float32)
    return {"expected_coefficient": coefficients, "beta_mean": mean, "beta_precision": precision}


def shapes(parameters: Fields, season_day: NDArray[np.int64]) -> tuple[Array, Array]:
    """The beta law's two shapes for each (hour, day)."""
    expected = parameters["expected_coefficient"] @ WAVES
    logit, log = (
        parameters[name][:, :1] + parameters[name][:, 1:] * expected
        for name in ("beta_mean", "beta_precision")
    )
    a, b = (np.clip(expit(x) * np.exp(log), LEAST_SHAPE, MOST_SHAPE) for x in (logit, -logit))
    return a[:, season_day], b[:, season_day]


def scores(record: Record, parameters: Fields, intensity: Hours, width: Hours) -> Hours:
    a, b = shapes(parameters, record.calendar.season_day)
    seen, found = ~np.isnan(intensity), np.full_like(intensity, np.nan)
    probability = betainc(a[seen], b[seen], _inside(intensity, width)[seen])
    found[seen] = ndtri(np.clip(probability, 1e-7, 1 - 1e-7))
    return found


def quantiles(record: Record, parameters: Fields, normal_scores: NDArray) -> Array:
    a, b = shapes(parameters, record.calendar.season_day)
    return betaincinv(a, b, ndtr(normal_scores.astype(np.float64)))


def means(record: Record, parameters: Fields) -> Array:
    a, b = shapes(parameters, record.calendar.season_day)
    return a / (a + b)
