"""Cubes, scenarios and regional series to CF NetCDF or Zarr."""

from ghigrid._write._api import check_path, write
