"""The three Copernicus data sets: what they hold, and how to ask for it."""

import re
import zipfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import pandas as pd

from ghigrid._core.cubes import DAY
from ghigrid._files.netcdf_lock import NETCDF_LOCK
from ghigrid._files.netcdf_open import open_netcdf
from ghigrid.fetch import _places
from ghigrid.fetch._places import Place

ADS = "https://ads.atmosphere.copernicus.eu/api"
CDS = "https://cds.climate.copernicus.eu/api"
_SSRD = ["surface_solar_radiation_downwards"]
_LARGEST_POINT_FILE = 2**28


class Span(NamedTuple):
    """UTC days, both ends included."""

    first: np.datetime64
    last: np.datetime64

    def days(self) -> np.ndarray:
        return np.arange(self.first, self.last + DAY, DAY)


@dataclass(frozen=True)
class Product:
    name: str
    credit: str
    url: str
    dataset: str
    suffix: str
    first_day: str
    days_behind: int
    stamp_hours: int  # from the start of an hour to the stamp that files it under a day
    most_days: int | None  # in one request; None for a calendar month
    request: Callable[[Place, Span], dict[str, Any]]
    last_day: Callable[[Path], np.datetime64]  # ValueError if the file is something else
    places: Callable[[pd.DataFrame], list[Place]] = _places.era5_points

    def available(self) -> Span:
        return Span(
            np.datetime64(self.first_day), np.datetime64("now", "D") - self.days_behind * DAY
        )


def _point_request(place: Place, span: Span) -> dict[str, Any]:
    return {
        "location": {"latitude": float(place.position[0]), "longitude": float(place.position[1])},
        "date": [f"{span.first}/{span.last}"],
    }


def _cams_request(place: Place, span: Span) -> dict[str, Any]:
    # CSV, since the NetCDF files carry neither CF attributes nor a usable reliability.
    return _point_request(place, span) | {
        "sky_type": "observed_cloud",
        "altitude": [str(place.position[2]) if place.position[2:] else "-999."],
        "time_step": "1hour",
        "time_reference": "universal_time",
        "data_format": "csv",
    }


def _era5_point_request(place: Place, span: Span) -> dict[str, Any]:
    return _point_request(place, span) | {"variable": _SSRD, "data_format": "netcdf"}


def _era5_area_request(place: Place, span: Span) -> dict[str, Any]:
    year, month, _ = str(span.first).split("-")
    return {
        "product_type": ["reanalysis"],
        "variable": _SSRD,
        "year": [year],
        "month": [month],
        "day": [str(day)[-2:] for day in span.days()],
        "time": [f"{hour:02}:00" for hour in range(24)],
        "area": list(place.position),
        "data_format": "netcdf",
        "download_format": "unarchived",
    }


def _cams_last_day(path: Path) -> np.datetime64:
    if not (days := re.findall(rb"^(\d{4}-\d\d-\d\d)T23:.*;", path.read_bytes(), re.MULTILINE)):
        raise ValueError("it holds no whole day of CAMS data")
    return np.datetime64(days[-1].decode())


def _era5_last_day(path: Path) -> np.datetime64:
    try:
        memory = _unzipped(path) if zipfile.is_zipfile(path) else None
        with NETCDF_LOCK, open_netcdf(path, memory=memory) as file:
            time = file["valid_time" if "valid_time" in file["ssrd"].dimensions else "time"]
            last = netCDF4.num2date(time[-1], time.units)
    except (OSError, IndexError, AttributeError, zipfile.BadZipFile) as error:
        raise ValueError("it is not a NetCDF file with ERA5's ssrd") from error
    return np.datetime64(str(last)[:10])


def _unzipped(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive, archive.open(archive.infolist()[0]) as member:
        return member.read(_LARGEST_POINT_FILE)


CAMS = Product(
    name="CAMS",
    credit="CAMS Radiation Service, Copernicus Atmosphere Monitoring Service",
    url=ADS,
    dataset="cams-solar-radiation-timeseries",
    suffix=".csv",
    first_day="2004-02-01",
    days_behind=2,
    stamp_hours=0,
    most_days=366,
    request=_cams_request,
    last_day=_cams_last_day,
    places=_places.cams_points,
)
ERA5_POINT = Product(
    name="ERA5",
    credit="ERA5, Copernicus Climate Change Service",
    url=CDS,
    dataset="reanalysis-era5-single-levels-timeseries",
    suffix=".zip",
    first_day="1940-01-01",
    days_behind=6,
    stamp_hours=1,
    most_days=3660,
    request=_era5_point_request,
    last_day=_era5_last_day,
)
ERA5_AREA = replace(
    ERA5_POINT,
    dataset="reanalysis-era5-single-levels",
    suffix=".nc",
    most_days=None,
    request=_era5_area_request,
)
