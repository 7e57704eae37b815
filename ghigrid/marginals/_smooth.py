"""Seasonal quantile functions of any shape, from each hour's seasonally weighted distribution."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Calendar, Fields, Hours, Record
from ghigrid._numeric.jit import kernel
from ghigrid._numeric.simd import least, most
from ghigrid.marginals._season import KNOTS, own_cutoff, seasonal_weights, usual_cutoff

Array = NDArray[np.float64]
SCORE_LIMIT, SCORES = 3.25, 27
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


@kernel
def _histograms(
    intensity: Hours, width: Hours, season_day: NDArray[np.int64], weights: Array, counts: Array
) -> None:
    """Weighted by the gap between the bounds, so that the quantiles keep the mean energy."""
    for row in range(len(intensity)):
        for day in range(len(season_day)):
            if intensity[row, day] >= 0:
                place, season = least(int(intensity[row, day] * _BINS), _BINS - 1), season_day[day]
                for knot in range(2 * KNOTS):
                    counts[row, place, knot] += width[row, day] * weights[season, knot]


@kernel
def _invert(counts: Array, columns: NDArray, totals: Array, levels: Array, rises: Array) -> None:
    """Count, as rises from level to level, the bins in which the distribution lies below each.

    That gives quantiles even where negative weights make the distribution function wiggle.
    """
    for row in range(len(counts)):
        for knot in range(KNOTS):
            out, below, level, share = rises[row, knot], 0.0, 0, 1 / totals[row, knot]
            for place in range(_BINS):
                above = below + counts[row, place, columns[row, knot]] * share
                low, high, counted = least(below, above), most(below, above), 0.0
                while level > 0 and levels[level - 1] > low:
                    level -= 1
                while level < SCORES and levels[level] < high:
                    part = most(levels[level] - low, 0.0) / (high - low + 1e-12)
                    out[level] += part - counted
                    level, counted = level + 1, part
                out[level] += 1 - counted
                below = above


def fit_table(
    calendar: Calendar, intensity: Hours, width: Hours, cutoff: float | None = None
) -> NDArray[np.float32]:
    """(row, season, score) from any (row, day) values between 0 and 1, weighted by `width`."""
    weights = seasonal_weights(cutoff or usual_cutoff(intensity, width))
    rows = ~np.isnan(intensity).all(axis=1)
    counts = np.zeros((rows.sum(), _BINS, 2 * KNOTS))
    _histograms(intensity[rows], width[rows], calendar.season_day, weights, counts)
    sharp, plain = np.split(np.ones(_BINS) @ counts, 2, axis=1)
    # The sharp kernel's negative lobes are unsafe where the hour is dark on one side.
    is_safe, rises = sharp > 4 * plain, np.zeros((len(counts), KNOTS, SCORES + 1))
    columns = np.arange(KNOTS) + KNOTS * ~is_safe
    _invert(counts, columns, np.where(is_safe, sharp, plain), ndtr(LEVELS), rises)
    table = np.full((len(intensity), KNOTS, SCORES), 0.5, np.float32)
    table[rows] = rises[..., :-1].cumsum(axis=-1) / _BINS
    # Straight lines between exact quantiles cut the curve's corners and would lose variance.
    table[..., 1:-1] -= np.diff(table, 2) / 12
    return np.sort(table).clip(0, 1)


def fit_site(record: Record, intensity: Hours, width: Hours) -> Fields:
    table = fit_table(record.calendar, intensity, width, own_cutoff(intensity, width))
    return {"intensity_quantile": table}


@kernel
def _find_places(table: NDArray[np.float32], phase: Array, values: Hours) -> None:
    """Replace each value with its place among the quantiles."""
    for hour in range(len(values)):
        for day in range(len(phase)):
            value, knot = values[hour, day], int(phase[day] * KNOTS)
            if value == value:
                now, after = table[hour, knot], table[hour, (knot + 1) % KNOTS]
                weight, level, count = np.float32(phase[day] * KNOTS - knot), 0, SCORES - 1
                while count > 1:
                    at = level + count // 2
                    level = at if now[at] + weight * (after[at] - now[at]) < value else level
                    count -= count // 2
                low = now[level] + weight * (after[level] - now[level])
                high = now[level + 1] + weight * (after[level + 1] - now[level + 1])
                values[hour, day] = level + least(
                    most((value - low) / (high - low + 1e-7), 0.0), 1.0
                )


def table_scores(table: NDArray[np.float32], phase: Array, intensity: Hours) -> Hours:
    _find_places(table, phase, places := intensity.copy())
    return places * (2 * SCORE_LIMIT / (SCORES - 1)) - SCORE_LIMIT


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
    return at_knots.take(knot, axis=1) * (1 - weight) + at_knots.take(after, axis=1) * weight
