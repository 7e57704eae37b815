"""What a site's days did, in the terms in which a simulation is compared with the record."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from ghigrid._core import seasons
from ghigrid._core.clearness import daily_anomaly, hourly_anomaly, midday_hours
from ghigrid._core.site_record import Hours, Record, by_solar_day
from ghigrid._core.stages import Course
from ghigrid._numeric.simd import f32
from ghigrid._spatial import flicker

_LEVEL_CLASSES = 12


def normal_scores(values: NDArray) -> NDArray[np.float32]:
    known, scores = np.flatnonzero(~np.isnan(values)), np.full(len(values), np.nan, f32)
    scores[known[np.argsort(values[known])]] = ndtri((np.arange(len(known)) + 0.5) / len(known))
    return scores


def unrest_scores(level: NDArray, roughness: NDArray, phase: NDArray) -> NDArray[np.float32]:
    """The normal score of each day's roughness among the days of its level and season."""
    known, scores = np.flatnonzero(~np.isnan(level + roughness)), np.full(len(level), np.nan, f32)
    waves, size = seasons.harmonics(phase, 2), np.log(roughness + 0.002)
    for days in np.array_split(known[np.argsort(level[known])], _LEVEL_CLASSES):
        terms = np.vstack([waves[:, days], level[days] - level[days].sum() / max(len(days), 1)])
        slopes = np.linalg.solve(
            terms @ terms.T + np.diag([1e-6, 3, 3, 6, 6, 1e-3]), terms @ size[days]
        )
        scores[days] = normal_scores(size[days] - slopes @ terms)
    return scores


def _standard(values: NDArray) -> NDArray:
    known = values[~np.isnan(values)]
    return (values - known.mean()) / (known.std() + f32(1e-9)) if len(known) else values


def course(anomaly: Hours, record: Record) -> Course:
    """From GHI less its expectation, by solar day."""
    toa, noon = by_solar_day(record.toa, record.noon, 0), record.noon
    daily, midday = daily_anomaly(anomaly, toa), midday_hours(noon)
    within = np.nan_to_num(anomaly - daily * toa) / (toa.max(axis=0) + 20) + 0 * daily
    rise = np.sin(np.pi / 12 * (np.arange(24) - noon), dtype=f32) @ within
    hourly = hourly_anomaly(anomaly[midday], toa[midday])
    roughness = np.abs(np.diff(within, 2, axis=0)).sum(axis=0) / 12
    unrest = unrest_scores(daily, roughness, record.calendar.phase)
    return Course(
        daily, _standard(daily) + 1j * _standard(rise), [unrest, *flicker(within)], hourly
    )
