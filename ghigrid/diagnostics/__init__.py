"""What a record or a simulation looks like, as labelled arrays that stay lazy on Dask input."""

from ghigrid.diagnostics._calibration import mean_residual_life, pit_histogram
from ghigrid.diagnostics._distance import correlation_by_distance
from ghigrid.diagnostics._tails import quantile_dependence, seasonal_ranks, tail_dependence

__all__ = [
    "correlation_by_distance",
    "mean_residual_life",
    "pit_histogram",
    "quantile_dependence",
    "seasonal_ranks",
    "tail_dependence",
]
