"""Fit the default copula at one site: by regression first, then by simulated moments."""

import functools
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ghigrid._core import seasons
from ghigrid._core.clearness import DAILY_FLOOR, daily_anomaly, hourly_anomaly, midday_hours
from ghigrid._core.site_record import Fields, Hours
from ghigrid._numeric.jit import kernel
from ghigrid._numeric.linear import matrix_root
from ghigrid._numeric.moments import match_moments
from ghigrid._numeric.simd import HALF, ONE, ZERO, Row, clip, f32, least
from ghigrid.copulas import _factor, _memory
from ghigrid.copulas._factor import FACTOR_LEVELS, look_up
from ghigrid.marginals._door import KNOTS, MEAN_WEIGHTS, SCORE_LIMIT, SCORES

Array = NDArray[np.float64]
_DAYS_FOR_EACH_KNOT = 768
_TRIAL_KNOTS = np.repeat(np.arange(KNOTS, dtype=np.int32), _DAYS_FOR_EACH_KNOT)
_WAVES = seasons.harmonics(np.arange(KNOTS) / KNOTS, 2)
_MIDDAY_SIGMA = 0.5
_RAMP_ELASTICITY = 0.75  # ramps grow about as the residual's scale to this power
_PAIR_WEIGHTS = np.array([1, 2, 3, 2, 1], f32)  # of the five pairs of midday hours
_SMOOTHER = sum(w * np.roll(np.eye(24), k, axis=1) for k, w in ((-1, 0.25), (0, 0.5), (1, 0.25)))
# How the first three adjustments change log s: everywhere, on dark days, on clear days.
_PROFILES = np.stack(
    [np.ones_like(FACTOR_LEVELS), np.clip(-FACTOR_LEVELS, 0, 1), np.clip(FACTOR_LEVELS, 0, 1)]
)
# The relative miss in each moment that costs as much as an adjustment of 1.
_TOLERANCE = np.array([0.008, 0.012, 0.015, 0.015])


class Observed(NamedTuple):
    """One site's record by solar day, with NaN at night and in gaps."""

    scores: Hours
    anomaly: Hours  # GHI less its expectation
    width: Hours  # upper less lower bound
    toa: Hours
    phase: Array
    noon: int


@kernel
def _tail_dependence(scores: Hours, midday: NDArray[np.int64], side: float) -> float:
    """Between consecutive midday hours, in the outer decile below (side -1) or above (+1)."""
    both = either = 0.0
    for pair in range(len(midday) - 1):
        one, other = scores[midday[pair]], scores[midday[pair + 1]]
        joint = single = ZERO
        for day in range(len(one)):
            # A soft threshold keeps the moment smooth in the parameters.
            a = clip(f32(2 * side) * one[day] - f32(2.06), ZERO, ONE)
            b = clip(f32(2 * side) * other[day] - f32(2.06), ZERO, ONE)
            seen = not np.isnan(one[day] + other[day])
            joint += least(a, b) if seen else ZERO
            single += HALF * (a + b) if seen else ZERO
        both, either = both + _PAIR_WEIGHTS[pair] * joint, either + _PAIR_WEIGHTS[pair] * single
    return (both + 1) / (either + 2)


def _ramp_squares(anomaly: Hours, toa: Hours, midday: NDArray[np.int64]) -> Row:
    """Each day's mean square step in clearness between midday hours."""
    return (np.diff(hourly_anomaly(anomaly[midday], toa[midday]), axis=0) ** 2).mean(axis=0)


def _moments(scores: Hours, daily: Row, ramps: Row, midday: NDArray[np.int64]) -> Array:
    tails = [_tail_dependence(scores, midday, side) for side in (-1.0, 1.0)]
    return np.array([_root_mean(daily**2), _root_mean(ramps), *tails])


def _root_mean(squares: Row) -> float:
    known = squares[~np.isnan(squares)]
    return float(np.sqrt(known.sum() / max(len(known), 1)))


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
    spread: Row,
    sigma: Hours,
    factor: Row,
    knots: NDArray[np.int32],
    quantiles: Hours,
    scores: Hours,
) -> Hours:
    """Turn residuals into scores in place, and return their values in the `quantiles` tables."""
    values, scale = np.empty_like(scores), _factor.spread_at(spread, factor)
    tables = _factor.seasonal_tables(_factor.normal_score_table(spread), sigma)
    for hour in range(len(scores)):
        table, given, out = quantiles[hour], scores[hour], values[hour]
        _factor.hour_scores(tables[hour], sigma[hour], knots, factor, scale, given)
        for day in range(len(out)):
            out[day] = look_up(table, knots[day] * SCORES, SCORES, f32(SCORE_LIMIT), given[day])
    return values


class _Outcome(NamedTuple):
    moments: Array
    daily: Row
    ramps: Row


class _Trial:
    """Simulated days of one site, under four adjustments of the regression's estimate."""

    def __init__(self, observed: Observed, quantiles: NDArray) -> None:
        self.spread, covariance = _regress(observed)
        self.root, self.amplitude = matrix_root(covariance, 1e-6), np.ones(KNOTS)
        knots = _factor.season_knots(observed.phase)
        averaging = (knots[:, None] == np.arange(KNOTS)) / np.bincount(knots).astype(f32)
        width, toa = observed.width @ averaging, observed.toa @ averaging
        midday = midday_hours(observed.noon)
        # Hours with next to no energy cannot move any moment.
        bright = width.sum(axis=1) > 0.03 * width.sum(axis=1).max()
        self.hours = np.union1d(np.flatnonzero(bright), midday)
        self.midday = np.searchsorted(self.hours, midday)
        centred = quantiles - (quantiles @ MEAN_WEIGHTS)[..., None]
        self.quantiles = (
            (centred * width[..., None])[self.hours].astype(f32).reshape(-1, KNOTS * SCORES)
        )
        self.toa = np.repeat(toa[self.hours], _DAYS_FOR_EACH_KNOT, axis=1)
        # Polar night has no daily anomaly in the record, so it has none here.
        self.daily_toa = np.where(
            self.toa.any(axis=0), self.toa.sum(axis=0) + DAILY_FLOOR, f32(np.nan)
        )

    def adjusted(self, change: Array) -> tuple[Row, Array]:
        spread = self.spread * np.exp(change[:3] @ _PROFILES)
        root = (_SMOOTHER + np.exp(change[3]) * (np.eye(24) - _SMOOTHER)) @ self.root
        # Only the product of the two matters. Fixing one makes neighbours' estimates comparable.
        size = np.linalg.norm(root[self.hours[self.midday]], axis=1).mean() / _MIDDAY_SIGMA
        return (spread * size).astype(f32), root / size

    def run(self, change: Array) -> _Outcome:
        factor, noise = _common_noise()
        spread, root = self.adjusted(change)
        sd = np.linalg.norm(root[self.hours], axis=1, keepdims=True)
        sigma = np.clip(sd * self.amplitude, *_factor.SIGMAS[[0, -1]]).astype(f32)
        scores = (root[self.hours] / sd).astype(f32) @ noise
        anomaly = _trial_days(spread, sigma, factor, _TRIAL_KNOTS, self.quantiles, scores)
        daily = anomaly.sum(axis=0) / self.daily_toa
        ramps = _ramp_squares(anomaly, self.toa, self.midday)
        return _Outcome(_moments(scores, daily, ramps, self.midday), daily, ramps)


def _seasonal_amplitude(observed_ramps: Row, phase: Array, trial_ramps: Row) -> Array:
    """Two harmonics of the observed over the simulated ramps: summer clouds are more broken."""
    known = ~np.isnan(observed_ramps)
    knots = _factor.season_knots(phase[known])
    count = np.bincount(knots, minlength=KNOTS)
    seen = np.bincount(knots, observed_ramps[known], KNOTS) / np.maximum(count, 1)
    made = trial_ramps.reshape(KNOTS, -1).mean(axis=1)
    floor = 0.05 * made.mean() + 1e-9
    weighted = _WAVES * count * made / (made + floor)
    ratio = np.log((seen + floor) / (made + floor)) / 2
    beta = np.linalg.solve(weighted @ _WAVES.T + 100 * np.eye(len(_WAVES)), weighted @ ratio)
    return np.exp(beta[1:] @ _WAVES[1:] / _RAMP_ELASTICITY)


def _factor_shares(observed_daily: Row, trial_daily: Row) -> Array:
    """Only the part of a day's anomaly that follows the factor carries the factor's memory."""
    factor = _common_noise()[0].reshape(KNOTS, -1)
    by_knot = np.nan_to_num(trial_daily).reshape(KNOTS, -1)
    linear = ((by_knot * factor).mean(axis=1) ** 2).mean() / (by_knot.var(axis=1).mean() + 1e-12)
    shares = _memory.fit_shares(observed_daily)
    lasting = shares[1:] / max(0.15 + 0.85 * linear, shares[1:].sum())
    return np.append(max(1 - lasting.sum(), 0), lasting)


def fit_site(observed: Observed, quantiles: NDArray) -> Fields:
    midday = midday_hours(observed.noon)
    daily = daily_anomaly(observed.anomaly, observed.toa)
    ramps = _ramp_squares(observed.anomaly, observed.toa, midday)
    trial = _Trial(observed, quantiles)
    trial.amplitude = _seasonal_amplitude(ramps, observed.phase, trial.run(np.zeros(4)).ramps)
    target = _moments(observed.scores, daily, ramps, midday)

    def miss_at(change: Array) -> Array:
        return np.log((trial.run(change).moments + 1e-4) / (target + 1e-4)) / _TOLERANCE

    change = match_moments(miss_at, len(target), rounds=4)
    spread, root = trial.adjusted(change)
    return {
        "spread": spread,
        "residual_covariance": root @ root.T,
        "residual_amplitude": trial.amplitude,
        "memory_share": _factor_shares(daily, trial.run(change).daily),
    }
