"""Estimate one site's bounds (paper, section 3.1), with a guard for measured data."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import seasons
from ghigrid._core.site_record import Fields, Hours, Record
from ghigrid._numeric.jit import kernel
from ghigrid.bounds import _curves
from ghigrid.bounds._curves import ROOT_TERM, TERMS, TOA_TERM
from ghigrid.bounds._pareto import fit_pareto
from ghigrid.bounds._quantile_regression import quantile_regression

Order = int | Literal["bic"]

# The shares of daylight hours that a guarded bound leaves outside.
_SHARE_ABOVE, _SHARE_BELOW = 0.001, 0.0005
# Room for the drift of sensors and aerosols between years, as a share of TOA. It matters where
# the record has a sharp upper edge, as satellite records do.
_DRIFT = 0.01
# The paper's endpoint may be this much looser than the guarded bound, by yearly sum.
_LOOSEST_UPPER, _LOOSEST_LOWER = 1.02, 0.75
_CLEAR_SHARE_OF_TOA = 0.75
_NO_LOWER_BOUND = 30.0  # a logit that puts the bound at 0
_DAYS_FOR_EACH_HARMONIC = 80
_HOUR_HARMONICS = seasons.harmonics(np.arange(24) / 24, 2).T


class _Threshold(NamedTuple):
    coefficients: NDArray[np.float32]  # (hour, term)
    excess: NDArray[np.float64]  # (hour, season day), of the extremes over the threshold
    order: int


@kernel
def _find_maxima(values: Hours, season_day: NDArray[np.int64], best: NDArray[np.int64]) -> None:
    """For each hour and day of the year, the day of the record with the largest value."""
    for hour in range(24):
        for day in range(len(season_day)):
            value, rival = values[hour, day], best[hour, season_day[day]]
            if value == value and (rival < 0 or value > values[hour, rival]):
                best[hour, season_day[day]] = day


def _regress_maxima(
    values: Hours, days: NDArray[np.int64], record: Record, order: int, level: float, empty: float
) -> tuple[_Threshold, float]:
    """The quantile regression of each hour's maxima, and its BIC."""
    counts, waves = (days >= 0).sum(axis=1), 2 * order + 1
    hours = np.flatnonzero(counts >= 10)
    chosen, counts = days[hours], counts[hours, None]
    seen, places = chosen >= 0, hours[:, None] * values.shape[1] + chosen
    x = np.empty((len(hours), waves + 1, seasons.SEASON_DAYS))
    x[:, :-1] = record.calendar.harmonics[:waves].take(chosen, axis=1).swapaxes(0, 1)
    x[:, -1] = record.toa.take(places)
    x *= seen[:, None]
    y = np.where(seen, values.take(places), 0).astype(float)
    # An hour that is lit for only part of the year cannot tell the harmonics apart.
    allowed = np.arange(waves + 1) <= 2 * (counts // _DAYS_FOR_EACH_HARMONIC)
    least_sd = np.where(allowed, 1e-2, np.inf)
    least_sd[:, -1] = 1  # TOA is nearly collinear with them: it needs 1 W m-2 of its own to count
    beta = quantile_regression(x, y, level, least_sd * np.sqrt(counts))
    coefficients, excess = np.zeros((24, len(TERMS)), np.float32), np.full(days.shape, np.nan)
    coefficients[:, 0] = empty
    coefficients[hours, :waves], coefficients[hours, TOA_TERM] = beta[:, :-1], beta[:, -1]
    residual = y - (beta[:, None] @ x)[:, 0]
    excess[hours] = np.where(seen, residual, np.nan)
    loss = (residual * (level - (residual < 0))).sum(axis=1, keepdims=True) / counts
    bic = (2 * counts * np.log(loss + 1e-9)).sum() + ((beta != 0) * np.log(counts)).sum()
    return _Threshold(coefficients, excess, order), bic


def _threshold(
    values: Hours, ranking: Hours, record: Record, order: Order, level: float, empty: float
) -> _Threshold:
    days = np.full((24, seasons.SEASON_DAYS), -1)
    _find_maxima(ranking, record.calendar.season_day, days)
    orders = range(seasons.MOST_HARMONICS + 1) if order == "bic" else [order]
    fits = [_regress_maxima(values, days, record, each, level, empty) for each in orders]
    return min(fits, key=lambda fit: fit[1])[0]


def _quantile_from_top(values: NDArray, share: float) -> float:
    place = len(values) - 1 - int(share * len(values))
    return float(np.partition(values, place)[place])


def _hourly_scale(excess: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean excess of each hour, smoothed by two harmonics of the day."""
    over = excess > 1e-3
    counts = np.sqrt(over.sum(axis=1))
    means = np.where(over, excess, 0).sum(axis=1) / np.maximum(counts**2, 1)
    beta = np.linalg.lstsq(_HOUR_HARMONICS * counts[:, None], means * counts, rcond=None)[0]
    return np.clip(_HOUR_HARMONICS @ beta, 0.05 * means.max() + 1e-6, means.max() + 1e-6)


def _endpoint(excess: NDArray[np.float64]) -> tuple[float, float]:
    """The Pareto shape of the positive excesses, and its endpoint (infinite if there is none)."""
    sample = excess[excess > 1e-3]
    if len(sample) < 50:
        return np.nan, np.inf
    # The endpoint always lies beyond the largest excess, so a single spike would set it.
    shape, scale = fit_pareto(sample[sample <= 2 * _quantile_from_top(sample, 0.01)])
    return shape, -scale / shape if shape < 0 else np.inf


def _shifted(coefficients: NDArray[np.float32], term: int, shift: NDArray | float) -> Hours:
    moved = coefficients.copy()
    moved[:, term] += shift
    return moved


def _upper_threshold(
    ghi: Hours, record: Record, order: Order, level: float
) -> tuple[_Threshold, float, NDArray[np.bool_]]:
    """The threshold curve, the guarded bound's margin above it, and the spikes far beyond that."""
    toa = record.toa
    # Where the regression cannot use TOA, the curve still follows it as a clear sky does.
    fit = _threshold(ghi - np.float32(_CLEAR_SHARE_OF_TOA) * toa, ghi, record, order, level, 0.0)
    fit = fit._replace(coefficients=_shifted(fit.coefficients, TOA_TERM, _CLEAR_SHARE_OF_TOA))
    curve = _curves.regression_curve(fit.coefficients, record)
    over = (ghi - curve) / (np.sqrt(toa) + 2)
    margin = max(_quantile_from_top(over[~np.isnan(over)], _SHARE_ABOVE), 1e-3)
    return fit, margin, over > 2 * margin + 1


def _fit_upper(record: Record, order: Order, level: float) -> Fields:
    ghi = np.where(record.toa > 0, record.values, np.float32(np.nan))
    seen = np.count_nonzero(~np.isnan(ghi))
    fit, margin, spikes = _upper_threshold(ghi, record, order, level)
    if spikes.any():  # even a quantile regression bends a little toward one
        fit, margin, _ = _upper_threshold(np.where(spikes, np.nan, ghi), record, order, level)
    threshold = fit.coefficients
    chosen = _shifted(_shifted(threshold, ROOT_TERM, margin), 0, 2 * margin)
    chosen = _shifted(chosen, TOA_TERM, _DRIFT)
    upper = _curves.upper_curve(chosen, record)

    scale = _hourly_scale(fit.excess)
    excess = fit.excess / scale[:, None]
    shape, endpoint = _endpoint(excess)
    guarded = True
    if np.isfinite(endpoint):
        paper = _shifted(threshold, 0, scale * endpoint)
        curve = _curves.upper_curve(paper, record)
        holds = (
            np.count_nonzero(ghi > curve) <= np.count_nonzero(ghi > upper) + _SHARE_ABOVE / 2 * seen
        )
        if holds and curve.sum() <= _LOOSEST_UPPER * upper.sum():
            chosen, upper, guarded = paper, curve, False
    return _describe("upper", chosen, upper, excess.T, shape, guarded, fit.order) | {
        "share_above": np.array(np.count_nonzero(ghi > upper) / seen)
    }


def _fit_lower(record: Record, upper: Hours, order: Order, level: float) -> Fields:
    ghi = np.where(record.sun_stays_up & (upper > 0), record.values, np.float32(np.nan))
    share = np.clip(ghi / np.maximum(upper, 1e-6), 1e-4, 0.999)
    cloud = np.log((1 - share) / share)
    fit = _threshold(cloud, -ghi, record, order, level, _NO_LOWER_BOUND)

    def curve_at(shift: float) -> tuple[Hours, Hours]:
        moved = _shifted(fit.coefficients, 0, shift)
        return moved, _curves.lower_curve(moved, record, upper)

    over = (cloud - _curves.regression_curve(fit.coefficients, record))[~np.isnan(cloud)]
    chosen, lower = curve_at(_quantile_from_top(over, _SHARE_BELOW) if len(over) else 0.0)
    shape, endpoint = _endpoint(fit.excess)
    guarded = True
    if np.isfinite(endpoint):
        paper, curve = curve_at(endpoint)
        holds = np.count_nonzero(ghi < curve) <= _SHARE_BELOW * len(over)
        if holds and curve.sum() >= _LOOSEST_LOWER * lower.sum():
            chosen, lower, guarded = paper, curve, False
    daylight = np.count_nonzero((record.toa > 0) & ~np.isnan(record.values))
    return _describe("lower", chosen, lower, fit.excess.T, shape, guarded, fit.order) | {
        "share_below": np.array(np.count_nonzero(ghi < lower) / daylight)
    }


def _describe(side: str, *values: object) -> Fields:
    names = ("_coefficient", "", "_excess", "_pareto_shape", "_guarded", "_harmonics")
    return {side + name: np.asarray(value) for name, value in zip(names, values, strict=True)}


def fit_site(record: Record, order: Order = 2, level: float = 0.75) -> Fields:
    """The parameters of both bounds, with the curves `lower` and `upper` and the excesses."""
    upper = _fit_upper(record, order, level)
    return upper | _fit_lower(record, upper["upper"], order, level)
