"""Fit the default copula at one site: by regression first, then by simulated moments."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ghigrid._jit import kernel
from ghigrid._linear import matrix_root
from ghigrid._record import Fields, Hours
from ghigrid._simd import HALF, ONE, ZERO, clip, f32, least
from ghigrid.copulas import _factor, _memory
from ghigrid.copulas._factor import FACTOR_LEVELS, look_up
from ghigrid.copulas._fast import Row
from ghigrid.marginals._smooth import KNOTS, MEAN_WEIGHTS, SCORE_LIMIT

Array = NDArray[np.float64]
_DAYS_FOR_EACH_KNOT = 768
_MIDDAY = np.arange(-2, 4)
_PAIR_WEIGHTS = np.array([1, 2, 3, 2, 1], f32)  # of the five pairs of midday hours
_SMOOTHER = sum(w * np.roll(np.eye(24), k, axis=1) for k, w in ((-1, 0.25), (0, 0.5), (1, 0.25)))
# How the first three adjustments change log s: everywhere, on dark days, on clear days.
_PROFILES = np.stack(
    [np.ones_like(FACTOR_LEVELS), np.clip(-FACTOR_LEVELS, 0, 1), np.clip(FACTOR_LEVELS, 0, 1)]
)
# The relative miss in each moment that costs as much as an adjustment of 1.
_TOLERANCE = np.array([0.01, 0.02, 0.02, 0.02])


class Observed(NamedTuple):
    """One site's record by solar day, with NaN at night and in gaps."""

    scores: Hours
    anomaly: Hours  # GHI less its expectation
    width: Hours  # upper less lower bound
    toa: Hours
    phase: Array
    noon: int


@kernel
def _moments(scores: Hours, anomaly: Hours, toa: Hours, midday: NDArray[np.int64]) -> Array:
    """The SD of midday ramps in clearness, and the lower and upper tail dependence."""
    sums = np.zeros(6)
    for pair in range(len(midday) - 1):
        one, other = midday[pair], midday[pair + 1]
        ramps = count = low = any_low = high = any_high = ZERO
        for day in range(scores.shape[1]):
            x, y = scores[one, day], scores[other, day]
            seen = not np.isnan(x + y)
            ramp = anomaly[one, day] / (toa[one, day] + f32(10))
            ramp -= anomaly[other, day] / (toa[other, day] + f32(10))
            ramps += ramp * ramp if seen else ZERO
            count += ONE if seen else ZERO
            x, y = x if seen else ZERO, y if seen else ZERO
            # Soft thresholds around the outer deciles keep the moments smooth in the parameters.
            a, b = clip(-x - x - f32(2.06), ZERO, ONE), clip(-y - y - f32(2.06), ZERO, ONE)
            low, any_low = low + least(a, b), any_low + HALF * (a + b)
            a, b = clip(x + x - f32(2.06), ZERO, ONE), clip(y + y - f32(2.06), ZERO, ONE)
            high, any_high = high + least(a, b), any_high + HALF * (a + b)
        for i, value in enumerate((ramps, count, low, any_low, high, any_high)):
            sums[i] += _PAIR_WEIGHTS[pair] * value
    found = np.empty(3)
    for i in range(3):
        found[i] = (sums[2 * i] + 1e-6) / (sums[2 * i + 1] + 1)
    found[0] = np.sqrt(found[0])
    return found


def daily_anomaly(anomaly: Hours, toa: Hours) -> Row:
    """The anomaly of each day's clearness index. NaN where much of the day is missing."""
    seen = ~np.isnan(anomaly)
    covered, whole = (toa * seen).sum(axis=0), toa.sum(axis=0)
    total = np.where(seen, anomaly, 0).sum(axis=0)
    return np.where(covered > 0.6 * whole, total / (covered + 50), f32(np.nan))


def _regress(observed: Observed) -> tuple[Array, Array]:
    """The residual's spread against the day factor, and its covariance between the hours."""
    seen = ~np.isnan(observed.scores)
    weight = np.where(seen, observed.width, 0)
    days = weight.sum(axis=0) > 0.6 * observed.width.sum(axis=0)
    seen, weight = seen[:, days].astype(f32), weight[:, days]
    scores = np.nan_to_num(observed.scores[:, days])
    level = (weight * scores).sum(axis=0) / weight.sum(axis=0)
    level = (level - level.mean()) / (level.std() + f32(1e-6))
    factor = np.empty_like(level)
    factor[np.argsort(level)] = ndtri((np.arange(len(level)) + 0.5) / len(level))
    loading = np.maximum((scores @ level + 3) / (seen @ level**2 + 6), f32(0.2))[:, None]
    residual = (scores / loading - level) * seen

    square = (weight * residual**2).sum(axis=0) / weight.sum(axis=0)
    hats = np.array([np.interp(factor, FACTOR_LEVELS, hat) for hat in np.eye(len(FACTOR_LEVELS))])
    spread = np.sqrt((hats @ square / (square.mean() + 1e-9) + 5) / (hats.sum(axis=1) + 5))
    scale = spread @ hats
    # Weighting by energy lets the days on which an hour matters decide its covariance.
    root = np.sqrt(weight / (weight.max(axis=1, keepdims=True) + f32(1e-6)))
    weighted, expected = residual * root, scale.astype(f32) * root
    covariance = (weighted @ weighted.T + 0.2 * np.eye(24)) / (expected @ expected.T + 1)
    return spread, covariance


@functools.cache
def _common_noise() -> tuple[Row, Hours]:
    """The same draws for every trial: a stratified factor, and noise with exact second moments."""
    levels = ndtri((np.arange(KNOTS * _DAYS_FOR_EACH_KNOT) + 0.5) / (KNOTS * _DAYS_FOR_EACH_KNOT))
    factor = levels.reshape(-1, KNOTS).T.ravel()
    noise = np.random.default_rng(0).standard_normal((len(factor), 24))
    basis = np.linalg.qr(np.column_stack([np.ones_like(factor), factor, noise]))[0][:, 2:]
    return factor.astype(f32), np.ascontiguousarray(basis.T * np.sqrt(len(factor)), f32)


@kernel
def _trial_days(
    spread: Row, normal_score: Hours, factor: Row, quantiles: NDArray, scores: Hours
) -> Hours:
    """Turn residuals into scores in place, and return their values in the `quantiles` tables."""
    values, scale = np.empty_like(scores), _factor.spread_at(spread, factor)
    for hour in range(len(scores)):
        _factor.hour_scores(normal_score[hour], factor, scale, scores[hour])
        for knot in range(KNOTS):
            days = slice(knot * _DAYS_FOR_EACH_KNOT, (knot + 1) * _DAYS_FOR_EACH_KNOT)
            table, given, out = quantiles[hour, knot], scores[hour, days], values[hour, days]
            for day in range(len(out)):
                out[day] = look_up(table, f32(SCORE_LIMIT), given[day])
    return values


class _Trial:
    """Simulated days of one site, under four adjustments of the regression's estimate."""

    def __init__(self, observed: Observed, quantiles: NDArray) -> None:
        self.spread, covariance = _regress(observed)
        self.root = matrix_root(covariance)
        knot = np.round(observed.phase * KNOTS).astype(int) % KNOTS
        averaging = (knot[:, None] == np.arange(KNOTS)) / np.bincount(knot).astype(f32)
        width, toa = observed.width @ averaging, observed.toa @ averaging
        midday = (observed.noon + _MIDDAY) % 24
        # Hours with next to no energy cannot move any moment.
        bright = width.sum(axis=1) > 0.03 * width.sum(axis=1).max()
        self.hours = np.union1d(np.flatnonzero(bright), midday)
        self.midday = np.searchsorted(self.hours, midday)
        centred = quantiles - (quantiles @ MEAN_WEIGHTS)[..., None]
        self.quantiles = (centred * width[..., None])[self.hours].astype(f32)
        self.toa = np.repeat(toa[self.hours].astype(f32), _DAYS_FOR_EACH_KNOT, axis=1)
        self.daily_toa = self.toa.sum(axis=0) + 50
        # Polar night has no observations, so it must not count here either.
        self.sunny = (observed.toa.sum(axis=0) > 0).mean()
        self.sunny_midday = (observed.toa[midday] > 0).mean()

    def adjusted(self, change: Array) -> tuple[Row, Array]:
        spread = (self.spread * np.exp(change[:3] @ _PROFILES)).astype(f32)
        return spread, (_SMOOTHER + np.exp(change[3]) * (np.eye(24) - _SMOOTHER)) @ self.root

    def run(self, change: Array) -> tuple[Array, Row]:
        """The moments, and the daily anomalies."""
        factor, noise = _common_noise()
        spread, root = self.adjusted(change)
        root = root[self.hours].astype(f32)
        table = _factor.normal_score_table(spread, np.linalg.norm(root, axis=1))
        scores = root @ noise
        anomaly = _trial_days(spread, table, factor, self.quantiles, scores)
        daily = anomaly.sum(axis=0) / self.daily_toa
        moments = _moments(scores, anomaly, self.toa, self.midday)
        moments[0] /= np.sqrt(self.sunny_midday)
        return np.append(np.sqrt(np.mean(daily**2) / self.sunny), moments), daily


def _match(trial: _Trial, target: Array) -> tuple[Array, Row]:
    """Gauss-Newton with Broyden's updates. A ridge holds what the moments leave open."""

    def miss_at(change: Array) -> tuple[Array, Row]:
        moments, daily = trial.run(change)
        return np.log((moments + 1e-4) / (target + 1e-4)) / _TOLERANCE, daily

    change = np.zeros(4)
    miss, daily = miss_at(change)
    slopes = np.column_stack([(miss_at(-0.2 * unit)[0] - miss) / -0.2 for unit in np.eye(4)])
    for _ in range(4):
        step = -np.linalg.solve(slopes.T @ slopes + np.eye(4), slopes.T @ miss + change)
        size = np.abs(step).max()
        if size < 0.02:
            break
        step *= min(1, 0.7 / size)
        change, before = change + step, miss
        miss, daily = miss_at(change)
        slopes += np.outer(miss - before - slopes @ step, step) / (step @ step)
    return change, daily


def _factor_shares(observed_daily: Row, trial_daily: Row) -> Array:
    """Only the part of a day's anomaly that follows the factor carries the factor's memory."""
    factor = _common_noise()[0].reshape(KNOTS, -1)
    by_knot = trial_daily.reshape(KNOTS, -1)
    linear = ((by_knot * factor).mean(axis=1) ** 2).mean() / (by_knot.var(axis=1).mean() + 1e-12)
    shares = _memory.fit_shares(observed_daily)
    lasting = shares[1:] / max(0.15 + 0.85 * linear, shares[1:].sum())
    return np.append(max(1 - lasting.sum(), 0), lasting)


def fit_site(observed: Observed, quantiles: NDArray) -> Fields:
    daily = daily_anomaly(observed.anomaly, observed.toa)
    midday = (observed.noon + _MIDDAY) % 24
    moments = _moments(observed.scores, observed.anomaly, observed.toa, midday)
    trial = _Trial(observed, quantiles)
    change, trial_daily = _match(trial, np.append(np.nanstd(daily), moments))
    spread, root = trial.adjusted(change)
    # A fixed scale for the spread makes neighbours' estimates comparable.
    scale = spread[len(spread) // 2]
    return {
        "spread": spread / scale,
        "residual_covariance": scale**2 * root @ root.T,
        "memory_share": _factor_shares(daily, trial_daily),
    }
