"""The sites or the area that the user asks for."""

import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype

from ghigrid._core.errors import InputError
from ghigrid._sources import NAME_COLUMNS, SiteTable
from ghigrid._sources import site_table as checked_table
from ghigrid._tables import find_column, numbers, read_table, split_unit

ERA5_STEP = 0.25
_METRES = ("", "m", "metres", "meters", "masl")


class Place(NamedTuple):
    label: str  # for messages
    position: tuple[float, ...]  # what the service is told


def site_table(sites: SiteTable) -> pd.DataFrame:
    """The columns site, lat and lon, and the user's own. Sites without names are numbered."""
    if isinstance(sites, str | os.PathLike):
        sites = read_table(sites)
    if not isinstance(sites, pd.DataFrame | Mapping) or not len(sites):
        raise InputError("No sites. Give a CSV file or a DataFrame with name, lat and lon.")
    if isinstance(sites, pd.DataFrame) and is_integer_dtype(sites.index):
        names = find_column(sites, *NAME_COLUMNS)
        if names is None and sites.index.name in (None, "line"):
            sites = sites.assign(site=range(len(sites)))
    return checked_table(sites, None, None)


def cams_points(table: pd.DataFrame) -> list[Place]:
    column = find_column(table, "altitude", "elevation")
    if column is not None and split_unit(column)[1].casefold() not in _METRES:
        raise InputError(f"Give the column {column!r} in metres, or leave it out.")
    altitudes = np.full(len(table), np.nan) if column is None else numbers(table, column)
    rows = zip(table["site"], table["lat"], table["lon"], altitudes, strict=True)
    return [
        Place(
            f"the site {name}",
            (round(lat, 4), round(_wrap(lon), 4), *([round(height)] if height > -999 else [])),
        )
        for name, lat, lon, height in rows
    ]


def era5_points(table: pd.DataFrame) -> list[Place]:
    """The centres of the cells, so that sites in one cell share one download."""
    lats, lons = (np.round(table[name] / ERA5_STEP) * ERA5_STEP for name in ("lat", "lon"))
    rows = zip(table["site"], lats, lons, strict=True)
    return [Place(f"the site {name}", (lat + 0.0, _wrap(lon))) for name, lat, lon in rows]


def area(edges: Sequence[float]) -> Place:
    """North, west, south and east, moved outward to the centres of ERA5's cells."""
    order = "Give north, west, south, east in degrees, such as 54, 3, 50.5, 7.5."
    try:
        north, west, south, east = np.asarray(edges, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"The area must be four numbers. {order}") from None
    if not (-90 <= south <= north <= 90 and -180 <= west <= 360 and -180 <= east <= 360):
        raise InputError(f"The area {north:g}, {west:g}, {south:g}, {east:g} is no box. {order}")
    if east - west >= 360:
        west, east = -180, 180 - ERA5_STEP
    west, east = _wrap(west), (east if east <= 180 else _wrap(east))
    if west > east:
        raise InputError(
            f"The area's west edge lies east of its east edge. {order} "
            "Fetch an area across the date line in two parts."
        )
    high = np.ceil(np.array([north, east]) / ERA5_STEP) * ERA5_STEP + 0.0
    low = np.floor(np.array([west, south]) / ERA5_STEP) * ERA5_STEP + 0.0
    return Place("the area", (float(high[0]), *low.tolist(), float(high[1])))


def _wrap(lon: float) -> float:
    return (float(lon) + 180) % 360 - 180
