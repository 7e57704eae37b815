"""The three Copernicus data sets: what they hold, and how to ask for it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ghigrid._core.cubes import DAY
from ghigrid.fetch import _places, _whole_days
from ghigrid.fetch._places import Place

ADS = "https://ads.atmosphere.copernicus.eu/api"
CDS = "https://cds.climate.copernicus.eu/api"
_SSRD = ["surface_solar_radiation_downwards"]
_COMPANIONS = {
    "2m_temperature": "t2m",
    "10m_u_component_of_wind": "u10",
    "10m_v_component_of_wind": "v10",
}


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
    stamp_hours: tuple[int, ...]  # from the start of an hour to the stamps that describe it
    most_days: int | None  # in one request; None for a calendar month
    request: Callable[[Place, Span], dict[str, Any]]
    whole_days: Callable[[Path], np.datetime64 | None]
    places: Callable[[pd.DataFrame], list[Place]] = _places.era5_points
    folder_suffix: str = ""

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


CAMS = Product(
    name="CAMS",
    credit="CAMS Radiation Service, Copernicus Atmosphere Monitoring Service",
    url=ADS,
    dataset="cams-solar-radiation-timeseries",
    suffix=".csv",
    first_day="2004-02-01",
    days_behind=2,
    stamp_hours=(0,),
    most_days=366,
    request=_cams_request,
    whole_days=_whole_days.of_cams,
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
    stamp_hours=(1,),
    most_days=3660,
    request=_era5_point_request,
    whole_days=partial(_whole_days.of_era5, names=("ssrd",)),
)
ERA5_AREA = replace(
    ERA5_POINT,
    dataset="reanalysis-era5-single-levels",
    suffix=".nc",
    most_days=None,
    request=_era5_area_request,
)


def companions(product: Product) -> Product:
    """Temperature and wind. They are ordered apart, so that downloads of GHI serve either way."""
    return replace(
        product,
        name="ERA5 temperature and wind",
        folder_suffix="-weather",
        stamp_hours=(0, 1),  # instants, at both ends of an hour
        request=lambda place, span: product.request(place, span) | {"variable": [*_COMPANIONS]},
        whole_days=partial(_whole_days.of_era5, names=tuple(_COMPANIONS.values())),
    )
