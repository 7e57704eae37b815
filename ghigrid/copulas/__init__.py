"""Dependence from hour to hour and from day to day (paper, section 3.3)."""

from ghigrid.copulas._labelled import conditional_cdf, conditional_quantile, fit

__all__ = ["conditional_cdf", "conditional_quantile", "fit"]
