"""Download CAMS and ERA5 irradiation from Copernicus, with your own key."""

from ghigrid.fetch._api import cams, era5, era5_grid
from ghigrid.fetch._failures import ServiceError

__all__ = ["ServiceError", "cams", "era5", "era5_grid"]
