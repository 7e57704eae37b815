"""Simple rivals of a fitted model, with the same `simulate` method."""

from ghigrid.benchmarks._allocation import deterministic_allocation
from ghigrid.benchmarks._resampling import block_bootstrap, historical_simulation

__all__ = ["block_bootstrap", "deterministic_allocation", "historical_simulation"]
