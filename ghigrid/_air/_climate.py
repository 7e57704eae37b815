"""A variable's mean and spread by hour and season, and the shape of its law around those."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import seasons
from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Calendar, Fields, Hours
from ghigrid._numeric.simd import f32
from ghigrid._spatial import rhythm
from ghigrid.marginals._door import KNOTS, SCORE_LIMIT, SCORES, fit_table, table_scores

YEARLY = {"year_wave": 2 * seasons.MOST_HARMONICS + 1}
SCHEMA = {
    "mean": Output("yearly harmonics of the mean (of the square root, for wind)", HOURS | YEARLY),
    "variance": Output("yearly harmonics of the variance", HOURS | YEARLY),
    "quantile": Output("quantiles of the standardized value", {"season": KNOTS, "score": SCORES}),
}
_TAIL_SLOPE = 0.6  # beyond the table, whose own last slope rests on a handful of hours
_RANGE = 7.0  # standard deviations
_ROUGHNESS = np.diag(np.repeat(np.arange(seasons.MOST_HARMONICS + 1), 2)[1:] ** 4 + 1e-6)


def fit_harmonics(values: Hours, waves: NDArray, stiffness: float) -> NDArray[np.float32]:
    """(hour, harmonic). An hour that is never seen takes after those that are."""
    seen = ~np.isnan(values)
    grams = np.array([(waves * row) @ waves.T for row in seen]) + stiffness * _ROUGHNESS
    found = np.linalg.solve(grams, (np.nan_to_num(values) @ waves.T)[..., None])[..., 0]
    hours = np.flatnonzero(seen.sum(axis=1) >= 0.3 * seen.sum(axis=1).max())
    return np.array([np.interp(range(24), hours, x[hours], period=24) for x in found.T], f32).T


def sd(variance: NDArray, waves: NDArray) -> NDArray[np.float32]:
    return np.sqrt(np.maximum(variance @ waves, 0.1 * variance[..., :1]) + f32(1e-6))


def fit(values: Hours, calendar: Calendar) -> tuple[Fields, Hours]:
    """The parameters, and each hour's normal score."""
    waves = calendar.harmonics
    mean = fit_harmonics(values, waves, 0.05)
    variance = fit_harmonics((values - mean @ waves) ** 2, waves, 3.0)
    spread = sd(variance, waves)
    unit = (((values - mean @ waves) / spread / _RANGE + 1) / 2).clip(0, 1)
    some = unit[::5].reshape(1, -1)
    tiled = calendar._replace(season_day=np.tile(calendar.season_day, len(unit[::5])))
    table = fit_table(tiled, some, np.ones_like(some))
    scores = table_scores(np.repeat(table, 24, axis=0), calendar.phase, unit)
    quantile = (2 * table[0] - 1) * f32(_RANGE)
    return {"mean": mean, "variance": variance, "quantile": quantile}, scores


def values_of(
    scores: NDArray, parameters: Fields, calendar: Calendar, power: int
) -> NDArray[np.float32]:
    """For (site, hour, realization, day)."""
    tables = rhythm.at_phase(parameters["quantile"].swapaxes(1, 2), calendar.phase)
    sites, _, days = tables.shape
    inside = scores.clip(-SCORE_LIMIT, SCORE_LIMIT)
    place = inside * f32((SCORES - 1) / (2 * SCORE_LIMIT)) + f32(SCORES // 2)
    row = np.floor(place).clip(0, SCORES - 2)
    place -= row
    at = row.astype(np.intp) * days + np.arange(days)
    at += np.arange(sites)[:, None, None, None] * SCORES * days
    low, high = tables.take(at), tables.ravel()[days:].take(at)
    low += place * (high - low)
    low += _TAIL_SLOPE * (scores - inside)
    low *= sd(parameters["variance"], calendar.harmonics)[:, :, None]
    low += (parameters["mean"] @ calendar.harmonics)[:, :, None]
    return low if power == 1 else np.maximum(low, 0) ** power
