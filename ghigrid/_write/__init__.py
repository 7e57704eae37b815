"""Cubes, scenarios and regional series to CF NetCDF or Zarr."""

from ghigrid._write._api import write

__all__ = ["write"]
