"""Mend a record so that it can be replayed, on plain (site, day, hour) arrays."""

import numpy as np
from numpy.typing import NDArray

from ghigrid.benchmarks._calendar import SEASON_DAYS, Days, season_day, season_distance

Values = NDArray[np.float32]
# Next to the polar night the ratio of TOA has no limit, and would blow twilight up.
_MOST_RATIO = 4


def usable_days(ghi: Values, toa: Values) -> NDArray[np.bool_]:
    """Whether the observed hours of a day hold at least half of its TOA."""
    return 2 * np.where(np.isnan(ghi), 0, toa).sum(-1) >= toa.sum(-1)


def fill_gaps(ghi: Values, toa: Values, days: Days) -> Values:
    """Missing hours take their day's clearness; missing days, the nearest day in the season."""
    missing = np.isnan(ghi)
    seen = np.where(missing, 0, toa).sum(-1, keepdims=True)
    clearness = np.nansum(ghi, -1, keepdims=True) / np.where(seen > 0, seen, np.inf)
    filled = np.where(missing, np.minimum(clearness, 1) * toa, ghi).astype(np.float32)
    usable = usable_days(ghi, toa)
    distance = season_distance(np.arange(SEASON_DAYS), days)
    for site in np.flatnonzero(~usable.all(1)):
        gaps, donors = np.flatnonzero(~usable[site]), np.flatnonzero(usable[site])
        seasons, season = np.unique(season_day(days[gaps]), return_inverse=True)
        donor = donors[distance[np.ix_(seasons, donors)].argmin(1)][season]
        filled[site, gaps] = rescale(filled[site, donor], toa[site, donor].sum(-1), toa[site, gaps])
    return filled


def rescale(ghi: Values, daily_toa: Values, toa: Values) -> Values:
    """Move days of `ghi`, which had `daily_toa`, to days with the hourly `toa`."""
    ratio = toa.sum(-1) / np.where(daily_toa > 0, daily_toa, np.inf)
    scaled = ghi * np.minimum(ratio, _MOST_RATIO)[..., None]
    scaled *= toa > 0
    return scaled
