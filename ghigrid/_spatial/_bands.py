"""Split a site's anomalies into the time scales that each get their own spatial correlation."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._record import Hours
from ghigrid.copulas._factor_fit import daily_anomaly
from ghigrid.copulas._modes import FOURIER, FREQUENCY

BANDS = ("slow", "day", "24 h", "12 h", "6-8 h", "3-5 h", "2-3 h")
SLOW, DAY = 0, 1
MODE_BAND = (DAY + np.searchsorted([0, 1, 2, 4, 7, 12], FREQUENCY)).astype(np.int64)
MISSING = -128
_STEPS_FOR_ONE_SD = 24
_SLOW_PERIOD_DAYS = 25


def band_samples(anomaly: Hours, toa: Hours, split_days: bool, most: int) -> NDArray[np.int8]:
    """(band, sample): at most `most` standardized values of each band, in one byte each.

    `split_days` moves the slow part of the daily anomaly from the band "day" to the band "slow".
    """
    daily = daily_anomaly(anomaly, toa)
    seen = ~np.isnan(daily)
    daily = np.where(seen, daily - daily[seen].mean(), 0)
    within = np.where(np.isnan(anomaly), 0, anomaly - daily * toa) / (toa.max(axis=0) + 20)
    modes = FOURIER.T.astype(np.float32) @ within
    series = [daily[None], daily[None]]
    if split_days:
        share = 1 / (1 + (np.fft.rfftfreq(len(daily)) * _SLOW_PERIOD_DAYS) ** 2)
        spectrum = np.fft.rfft(daily)
        series = [np.fft.irfft(spectrum * np.sqrt(s), len(daily))[None] for s in (share, 1 - share)]
    series += [modes[band == MODE_BAND] for band in range(DAY + 1, len(BANDS))]
    samples = np.full((len(BANDS), most), MISSING, np.int8)
    for band, values in enumerate(series):
        # Every site picks the same places, spread over all days and modes.
        places = np.linspace(0, values.size, min(most, values.size), endpoint=False).astype(int)
        picked, known = values.ravel()[places], seen[places % len(daily)]
        steps = np.rint(picked * (_STEPS_FOR_ONE_SD / (picked[known].std() + 1e-9)))
        samples[band, : len(places)] = np.where(known, steps.clip(-127, 127), MISSING)
    return samples


def correlations(samples: NDArray[np.int8]) -> NDArray[np.float64]:
    """(band, site, site) from (site, band, sample), each pair over the samples that both have."""
    by_band = samples.swapaxes(0, 1)
    known = by_band != MISSING
    values = (by_band * known).astype(np.float32)
    products = (values @ values.swapaxes(1, 2)).astype(np.float64)
    if (known == known[:, :1]).all():
        squares = np.diagonal(products, axis1=1, axis2=2)[:, :, None]
    else:
        squares = values**2 @ known.astype(np.float32).swapaxes(1, 2)
    found = products / (np.sqrt(squares * squares.swapaxes(1, 2)) + 1e-9)
    found[:, np.arange(len(samples)), np.arange(len(samples))] = 1
    return found
