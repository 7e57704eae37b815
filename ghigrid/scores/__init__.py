"""Proper scoring rules for scenarios, and the Diebold-Mariano test. Lower scores are better.

A score takes an ensemble with a `realization` dimension and the observations under the same
labels. It returns one value for each case, lazily on Dask input. A missing observation is left
out of both sides, and a case with no observation scores NaN, which `.mean()` skips.
"""

from ghigrid.scores._irradiation import crps_hourly, crps_regional, crps_upper, crps_weekly, midday
from ghigrid.scores._rules import (
    correlation_weights,
    crps,
    energy_score,
    quantile_weighted_crps,
    variogram_score,
)
from ghigrid.scores._significance import diebold_mariano

__all__ = [
    "correlation_weights",
    "crps",
    "crps_hourly",
    "crps_regional",
    "crps_upper",
    "crps_weekly",
    "diebold_mariano",
    "energy_score",
    "midday",
    "quantile_weighted_crps",
    "variogram_score",
]
