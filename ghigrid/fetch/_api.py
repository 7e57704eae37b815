"""From places and dates to a cube."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from ghigrid._core import cubes, solar
from ghigrid._core.errors import DataWarning, InputError
from ghigrid._sources import SiteTable, open_ghi
from ghigrid.fetch import _places, _products
from ghigrid.fetch._cache import Series, Span
from ghigrid.fetch._download import download
from ghigrid.fetch._products import Product
from ghigrid.fetch._service import Service

Folder = str | os.PathLike[str]
_CACHE = "ghigrid-downloads"


def cams(
    sites: SiteTable,
    start: cubes.DateLike,
    end: cubes.DateLike,
    *,
    cache: Folder = _CACHE,
    key: str | None = None,
    url: str | None = None,
    progress: bool = False,
) -> xr.DataArray:
    """Hourly all-sky GHI from the CAMS Radiation Service, as a cube.

    Parameters
    ----------
    sites
        A DataFrame or a CSV file with the columns `lat` and `lon` in degrees, and optionally
        `name` and `altitude` in metres. Other columns become coordinates of the cube.
        Or a dictionary {name: (lat, lon)}.
    start, end
        The first and the last day, month or year, on the cube's clock.
    cache
        The folder of raw downloads. Days that it holds are never asked for again.
    key, url
        By default from CDSAPI_KEY and CDSAPI_URL, or from ~/.cdsapirc.
    progress
        Show a bar on standard error.

    Raises
    ------
    InputError
        For what you can mend: the key, the licence, a site or the dates.
    ServiceError
        For what may pass: no network, a used-up quota or a cut-off download.
    """
    return _points(_products.CAMS, sites, (start, end), Path(cache), key, url, progress)


def era5(
    sites: SiteTable,
    start: cubes.DateLike,
    end: cubes.DateLike,
    *,
    cache: Folder = _CACHE,
    key: str | None = None,
    url: str | None = None,
    progress: bool = False,
) -> xr.DataArray:
    """Hourly GHI of the ERA5 cell nearest to each site, as a cube. Arguments as for `cams`."""
    return _points(_products.ERA5_POINT, sites, (start, end), Path(cache), key, url, progress)


def era5_grid(
    area: Sequence[float],
    start: cubes.DateLike,
    end: cubes.DateLike,
    *,
    cache: Folder = _CACHE,
    key: str | None = None,
    url: str | None = None,
    progress: bool = False,
) -> xr.DataArray:
    """Hourly GHI of every ERA5 cell in an area, as a lazy cube that reads from `cache`.

    `area` is north, west, south and east in degrees. Other arguments as for `cams`.
    """
    product, place = _products.ERA5_AREA, _places.area(area)
    _, west, _, east = place.position
    offset = solar.default_utc_offset([(west + east) / 2])
    days, span = _days(product, start, end, offset)
    series = Series(product, place, Path(cache))
    download([series], span, Service(product, key, url), progress)
    return _open(series, span, days, offset).assign_attrs(source=product.credit)


def _points(
    product: Product,
    sites: SiteTable,
    dates: tuple[cubes.DateLike, cubes.DateLike],
    cache: Path,
    key: str | None,
    url: str | None,
    progress: bool,
) -> xr.DataArray:
    table = _places.site_table(sites)
    offset = solar.default_utc_offset(table["lon"])
    days, span = _days(product, *dates, offset)
    series = [Series(product, place, cache) for place in product.places(table)]
    download(series, span, Service(product, key, url), progress)
    parts = [_open(each, span, days, offset) for each in series]
    bare = [cube.drop_vars(list(cubes.site_coords(cube))) for cube in parts]
    cube = xr.concat(bare, "site", join="exact").load()
    coords = {name: ("site", np.array(column.tolist())) for name, column in table.items()}
    return cube.assign_coords(coords | {"utc_offset": offset}).assign_attrs(source=product.credit)


def _days(
    product: Product, start: cubes.DateLike, end: cubes.DateLike, offset: int
) -> tuple[np.ndarray, Span]:
    """The cube's days, and the UTC days whose time stamps cover them."""
    wanted, there = cubes.day_range(start, end), product.available()
    days = wanted[(wanted >= there.first) & (wanted <= there.last)]
    extent = f"{product.name} runs from {there.first} to about {there.last}."
    if not len(days):
        raise InputError(f"{extent} Ask for dates in between.")
    if len(days) < len(wanted):
        warnings.warn(f"{extent} Fetching {days[0]} to {days[-1]}.", DataWarning, stacklevel=2)
    stamps = solar.hour_starts(days[[0, -1]], offset - product.stamp_hours).astype("M8[D]")
    return days, Span(max(stamps.min(), there.first), min(stamps.max(), there.last))


def _open(series: Series, span: Span, days: np.ndarray, offset: int) -> xr.DataArray:
    cube = open_ghi(series.files(span), utc_offset=offset)
    return cube.reindex(day=cubes.time_coords(days)["day"])
