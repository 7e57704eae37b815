"""Anomalies of the clearness index, from (hour, day) anomalies of GHI.

Small constants in the denominators keep a sun that barely rises from dominating.
"""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_record import Hours

DAILY_FLOOR, _HOURLY_FLOOR = 50, 10  # W m-2


def midday_hours(noon: int) -> NDArray[np.int64]:
    """From two hours before the noon hour to three after it."""
    return (noon + np.arange(-2, 4)) % 24


def hourly_anomaly(anomaly: Hours, toa: Hours) -> Hours:
    """Dark hours count as 0, and gaps stay NaN."""
    return np.where(toa > 0, anomaly / (toa + _HOURLY_FLOOR), 0)


def daily_anomaly(anomaly: Hours, toa: Hours) -> NDArray[np.float32]:
    """NaN in polar night, and where much of the day is missing."""
    seen = ~np.isnan(anomaly)
    covered, whole = (toa * seen).sum(axis=0), toa.sum(axis=0)
    total = np.where(seen, anomaly, 0).sum(axis=0)
    return np.where(covered > 0.6 * whole, total / (covered + DAILY_FLOOR), np.float32(np.nan))
