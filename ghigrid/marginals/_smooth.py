"""Seasonal quantile functions of any shape, from each hour's seasonally weighted distribution."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ghigrid._core.seasons import SEASON_DAYS
from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Calendar, Fields, Hours, Record
from ghigrid._numeric.jit import kernel

Array = NDArray[np.float64]
KNOTS, SCORE_LIMIT, SCORES = 12, 3.25, 27
LEVELS = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, SCORES)
SCHEMA = {
    "intensity_quantile": Output(
        "quantiles of the intensity at twelve evenly spaced times of the year",
        HOURS | {"season": KNOTS, "score": SCORES},
    )
}
COORDS = {"season": np.arange(KNOTS) / KNOTS, "score": LEVELS}
_BINS = 400


def _mean_weights() -> Array:
    """The weights that integrate a piecewise linear function of a normal score."""
    z = np.linspace(-6, 6, 4801)
    density = np.exp(-z * z / 2) / np.exp(-z * z / 2).sum()
    return np.array([np.interp(z, LEVELS, hat) @ density for hat in np.eye(SCORES)])


MEAN_WEIGHTS = _mean_weights()


def cutoff(years: float) -> float:
    """The yearly harmonic that the smoother halves. Longer records afford a finer season."""
    return 2.8 * (years / 7) ** 0.15


def _seasonal_weights(years: float) -> Array:
    """The weight of each day of the year at each knot: a sharp kernel, then a positive one."""
    lag = (np.arange(SEASON_DAYS)[:, None] + 0.5) / SEASON_DAYS - np.arange(KNOTS) / KNOTS
    k = np.arange(1, 7)
    # Dividing by sinc squared makes up for the linear interpolation between the knots.
    gain = 1 / (1 + (k / cutoff(years)) ** 4) / np.sinc(k / KNOTS) ** 2
    sharp = 1 + 2 * np.cos(2 * np.pi * k * lag[..., None]) @ gain
    positive = np.exp(8 * (np.cos(2 * np.pi * lag) - 1))
    return np.concatenate([sharp, positive], axis=1)


@kernel
def _histogram(
    intensity: NDArray[np.float32], width: NDArray[np.float32], season_day: NDArray[np.int64],
    weights: Array,
) -> Array:  # fmt: skip
    """Weighted by the gap between the bounds, so that the quantiles keep the mean energy."""
    counts = np.zeros((_BINS, weights.shape[1]))
    for day, season in enumerate(season_day):
        if not np.isnan(intensity[day]):
            place, energy = min(int(intensity[day] * _BINS), _BINS - 1), width[day]
            for knot in range(weights.shape[1]):
                counts[place, knot] += energy * weights[season, knot]
    return counts


@kernel
def _invert(counts: Array, probabilities: Array, out: Hours) -> None:
    for knot in range(KNOTS):
        total = plain_total = 0.0
        for place in range(_BINS):
            total += counts[place, knot]
            plain_total += counts[place, knot + KNOTS]
        # The sharp kernel's negative lobes are unsafe where the hour is dark on one side.
        sharp = total > 4 * plain_total
        column, total = (knot, total) if sharp else (knot + KNOTS, plain_total)
        for level in range(SCORES):
            out[knot, level] = 0
        # A quantile is the length over which the distribution function lies below its level,
        # which also holds where negative weights make that function wiggle.
        below = 0.0
        for place in range(_BINS):
            above = below + counts[place, column] / total
            low, steepness = min(below, above), 1 / (abs(above - below) + 1e-12)
            for level in range(SCORES):
                out[knot, level] += min(max((probabilities[level] - low) * steepness, 0), 1) / _BINS
            below = above


def fit_table(calendar: Calendar, intensity: Hours, width: Hours) -> NDArray[np.float32]:
    """(row, season, score) from any (row, day) values between 0 and 1, weighted by `width`."""
    seen = ~np.isnan(intensity)
    weights = _seasonal_weights(max(seen.sum() / (width > 0).sum() * seen.shape[1] / 365, 1))
    table = np.full((len(intensity), KNOTS, SCORES), 0.5, np.float32)
    for hour in np.flatnonzero(seen.any(axis=1)):
        counts = _histogram(intensity[hour], width[hour], calendar.season_day, weights)
        _invert(counts, ndtr(LEVELS), table[hour])
    # Straight lines between exact quantiles cut the curve's corners and would lose variance.
    table[..., 1:-1] -= np.diff(table, 2) / 12
    return np.sort(table).clip(0, 1)


def fit_site(record: Record, intensity: Hours, width: Hours) -> Fields:
    return {"intensity_quantile": fit_table(record.calendar, intensity, width)}


@kernel
def table_scores(table: NDArray[np.float32], phase: Array, intensity: Hours) -> Hours:
    found = np.empty_like(intensity)
    for hour in range(len(intensity)):
        for day in range(len(phase)):
            m = intensity[hour, day]
            if np.isnan(m):
                found[hour, day] = np.nan
                continue
            knot = int(phase[day] * KNOTS)
            after, weight = (knot + 1) % KNOTS, np.float32(phase[day] * KNOTS - knot)
            place = np.float32(0)
            for level in range(SCORES - 1):
                low = table[hour, knot, level] * (1 - weight) + table[hour, after, level] * weight
                high = table[hour, knot, level + 1] * (1 - weight)
                high += table[hour, after, level + 1] * weight
                place += np.float32(min(max((m - low) / (high - low + 1e-7), 0), 1))
            found[hour, day] = place * (2 * SCORE_LIMIT / (SCORES - 1)) - SCORE_LIMIT
    return found


def scores(record: Record, parameters: Fields, intensity: Hours, width: Hours) -> Hours:
    # Zeros tie, and the lowest bin spreads them: read them from its middle.
    inside = np.maximum(intensity, np.float32(0.5 / _BINS))
    return table_scores(parameters["intensity_quantile"], record.calendar.phase, inside)


def _between_knots(record: Record) -> tuple[NDArray, NDArray, Array]:
    knot, weight = np.divmod(record.calendar.phase * KNOTS, 1)
    return knot.astype(int), (knot.astype(int) + 1) % KNOTS, weight


def quantiles(record: Record, parameters: Fields, normal_scores: NDArray) -> Array:
    table, hour = parameters["intensity_quantile"], np.arange(24)[:, None]
    place = np.interp(np.nan_to_num(normal_scores), LEVELS, np.arange(SCORES))
    level = np.minimum(place.astype(int), SCORES - 2)
    knot, after, weight = _between_knots(record)
    low, high = (
        table[hour, knot, at] * (1 - weight) + table[hour, after, at] * weight
        for at in (level, level + 1)
    )
    return np.where(np.isnan(normal_scores), np.nan, low + (high - low) * (place - level))


def means(record: Record, parameters: Fields) -> Array:
    at_knots = parameters["intensity_quantile"] @ MEAN_WEIGHTS
    knot, after, weight = _between_knots(record)
    return at_knots[:, knot] * (1 - weight) + at_knots[:, after] * weight
