"""How a day of the year is weighted at each knot: as finely as the record can afford."""

import functools

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.seasons import SEASON_DAYS, TROPICAL_YEAR
from ghigrid._core.site_record import Hours

Array = NDArray[np.float64]
KNOTS = 12
_HARMONICS = np.arange(1, 7)
_BETWEEN = np.arange(2, 10) + 0.5  # cycles a year that only the weather makes
_FINER, _CAUTION = np.array([1, 1.3, 1.7]), np.array([0, 2.0, 4.0])


def cutoff(years: float) -> float:
    """The yearly harmonic that the smoother halves. Longer records afford a finer season."""
    return 2.8 * (years / 7) ** 0.15


def usual_cutoff(values: Hours, width: Hours) -> float:
    share = np.count_nonzero(~np.isnan(values)) / np.count_nonzero(width > 0)
    return cutoff(max(share * values.shape[1] / 365, 1))


def _gains(halved: Array | float) -> Array:
    return 1 / (1 + np.divide.outer(_HARMONICS, halved).T ** 4)


@functools.lru_cache(maxsize=4)
def _cycles(days: int) -> NDArray[np.complex64]:
    turns = np.outer([*_HARMONICS, *_BETWEEN], np.arange(days) / TROPICAL_YEAR)
    return np.exp(2j * np.pi * turns).astype(np.complex64)


def own_cutoff(intensity: Hours, width: Hours) -> float:
    """Above the usual one where quick harmonics stand out from the weather, as in a monsoon."""
    seen = ~np.isnan(intensity)
    light, weight = np.where(seen, intensity * width, 0).sum(axis=0), (width * seen).sum(axis=0)
    daily = (light - weight * (light.sum() / weight.sum())) / (weight + 1)
    season, weather = np.split(np.abs(_cycles(len(daily)) @ daily) ** 2, [len(_HARMONICS)])
    choices = usual_cutoff(intensity, width) * _FINER
    # Stein's estimate of each choice's error, in units of the weather's power.
    gains = _gains(choices)
    error = ((1 - gains) ** 2 * season / (weather.mean() + 1e-6) + 2 * gains).sum(axis=1) + _CAUTION
    return float(np.average(choices, weights=np.exp(error.min() - error)))


@functools.cache
def _waves() -> tuple[Array, Array]:
    lag = (np.arange(SEASON_DAYS)[:, None] + 0.5) / SEASON_DAYS - np.arange(KNOTS) / KNOTS
    waves = np.cos(2 * np.pi * _HARMONICS * lag[..., None])
    return waves.reshape(-1, len(_HARMONICS)), np.exp(8 * (waves[..., 0] - 1))


def seasonal_weights(halved: float) -> Array:
    """(day of the year, knot): a sharp kernel, then a positive one."""
    waves, positive = _waves()
    # Dividing by sinc squared makes up for the linear interpolation between the knots.
    gain = _gains(halved) / np.sinc(_HARMONICS / KNOTS) ** 2
    return np.concatenate([1 + (waves @ (2 * gain)).reshape(positive.shape), positive], axis=1)
