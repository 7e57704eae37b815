"""Lower and upper bounds of hourly GHI (paper, section 3.1)."""

from ghigrid.bounds._labelled import evaluate, excesses, fit

__all__ = ["evaluate", "excesses", "fit"]
