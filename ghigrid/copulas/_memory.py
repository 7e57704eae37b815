"""The day factor's memory: a sum of independent processes that last from a day to a year.

Each process is white noise on a lattice of days, smoothed by a window of four lattice steps. It
has no state, so any span of days can be drawn alone.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.seasons import TROPICAL_YEAR
from ghigrid._numeric.jit import kernel

Array = NDArray[np.float64]
SPACINGS = (0.0, 0.625, 1.5, 4.0, 16.0, 96.0)  # days; 0 is white noise
# A weak prior on the shares of the variance. It decides only what a short record cannot.
_PRIOR_SHARES = np.array([0.4, 0.4, 0.15, 0.02, 0.005, 0.004])
_PRIOR_WEIGHT = 0.35
_HARMONICS_IN_THE_SEASON = 3
_MOST_VOTES = 16


def window(
    spacing: float, days: NDArray[np.int64]
) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
    """For each day, the first of its four lattice points, and their weights (4, day)."""
    point, fraction = np.divmod(days + 0.5, spacing)
    distance = fraction / spacing + 1 - np.arange(4)[:, None]
    weights = np.cos(np.pi / 4 * distance) / np.sqrt(2)
    return point.astype(np.int64) - 1, weights.astype(np.float32)


def autocorrelation(spacing: float) -> Array:
    """From lag 0 to the last lag that has any."""
    if spacing == 0:
        return np.ones(1)
    angle = np.pi * np.arange(4 * spacing) / (4 * spacing)
    return (1 - angle / np.pi) * np.cos(angle) + np.sin(angle) / np.pi


@functools.lru_cache(maxsize=4)
def _spectra(days: int) -> tuple[Array, Array]:
    """The matrix that sums a periodogram into bands, and each process's mean power in them."""
    frequency = np.fft.rfftfreq(days)
    harmonic = np.arange(_HARMONICS_IN_THE_SEASON + 1)[:, None] / TROPICAL_YEAR
    free = (np.abs(frequency - harmonic) * days > 0.5).all(axis=0)  # the marginals took the others
    band = np.floor(4 * np.log2(np.maximum(frequency * days, 1)))
    summing = ((band == np.unique(band[free])[:, None]) & free).astype(np.float64)
    lags = [autocorrelation(spacing) for spacing in SPACINGS]
    power = np.array([2 * np.fft.rfft(lag, days).real - 1 for lag in lags])
    return summing, power @ summing.T / summing.sum(axis=1)


@kernel
def _whittle(observed: Array, count: Array, power: Array) -> Array:
    shares = _PRIOR_SHARES.copy()
    model = np.empty_like(observed)
    for _ in range(400):
        for band in range(len(model)):
            model[band] = 0
            for j in range(len(shares)):
                model[band] += shares[j] * power[j, band]
        for j in range(len(shares)):
            # The prior is symmetric in the logarithm of the share.
            odds = np.sqrt(shares[j] / _PRIOR_SHARES[j])
            up, down = _PRIOR_WEIGHT / (shares[j] * odds), _PRIOR_WEIGHT * odds / shares[j]
            for band in range(len(model)):
                up += power[j, band] * observed[band] / model[band] ** 2
                down += power[j, band] * count[band] / model[band]
            shares[j] *= up / down
    return shares


def fit_shares(anomaly: NDArray) -> Array:
    """Each process's share of the variance of a daily series, by Whittle's likelihood."""
    series = np.nan_to_num(anomaly - np.nanmean(anomaly)).astype(np.float64)
    summing, power = _spectra(len(series))
    periodogram = np.abs(np.fft.rfft(series)) ** 2 / (series @ series + 1e-12)
    count = summing.sum(axis=1)
    # The many short periods would outvote the few long ones, which decide weeks and months.
    weight = np.minimum(1, _MOST_VOTES / count)
    shares = _whittle(weight * (summing @ periodogram), weight * count, power)
    return shares / shares.sum()


@kernel
def add_process(
    noise: NDArray[np.float32], point: NDArray[np.int64], weights: NDArray[np.float32],
    scale: NDArray[np.float32], factor: NDArray[np.float32],
) -> None:  # fmt: skip
    """Add smoothed (realization, site, 1, lattice) noise to `factor`(realization, site, day)."""
    for member in range(factor.shape[0]):
        for site in range(factor.shape[1]):
            row = noise[member, site, 0]
            for day in range(factor.shape[2]):
                at, total = np.uint64(point[day]), np.float32(0)
                for k in range(4):
                    total += weights[k, day] * row[at + np.uint64(k)]
                factor[member, site, day] += scale[site] * total
