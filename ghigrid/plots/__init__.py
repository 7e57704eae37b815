"""Pictures of models and diagnostics. Each function returns a new matplotlib Figure.

No display is needed: call `figure.savefig(path)`. Where a function takes a dictionary, its keys
label the lines or panels, and the first entry, usually the observations, is drawn in black.
"""

from ghigrid.plots._dependence import correlation_by_distance, quantile_dependence, tail_dependence
from ghigrid.plots._map import parameter_map
from ghigrid.plots._marginals import mean_residual_life, pit_histograms
from ghigrid.plots._over_time import bounds, paths

__all__ = [
    "bounds",
    "correlation_by_distance",
    "mean_residual_life",
    "parameter_map",
    "paths",
    "pit_histograms",
    "quantile_dependence",
    "tail_dependence",
]
