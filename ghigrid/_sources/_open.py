"""open_ghi."""

import os
from collections.abc import Iterable
from typing import Any, TypeAlias

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid._core.errors import InputError
from ghigrid._core.read_options import Options
from ghigrid._sources._assemble import _lazy_cube, _sun_check
from ghigrid._sources._assemble._collection import Labels, join
from ghigrid._sources._reading._sites import SiteTable, site_table
from ghigrid._sources._recognise import records_of

Source: TypeAlias = str | os.PathLike[str] | xr.DataArray | xr.Dataset | pd.DataFrame | pd.Series


def open_ghi(
    source: Source | Iterable[Source],
    *,
    variable: str | None = None,
    units: str | None = None,
    timezone: str | float | None = None,
    stamp: str | None = None,
    shift: float = 0,
    lat: float | None = None,
    lon: float | None = None,
    sites: SiteTable | None = None,
    missing: float | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    utc_offset: int | None = None,
    check: bool = True,
) -> xr.DataArray:
    """Open irradiance records as the cube `ghi(site, day, hour)`: hourly means in W m-2.

    Files are recognised by their content: CF NetCDF, Zarr, CAMS, ERA5, ERA5-Land, SARAH, NSRDB,
    KNMI and tables, also zipped. Where a source does not say its units, zone, stamp convention
    or location, the error names the argument to give. An argument overrules the source.

    Parameters
    ----------
    source
        A file, a pattern such as "era5/*.nc", an xarray or pandas object, or a list of them.
        Several are joined along time and sites.
    variable
        The variable or column that holds GHI.
    units
        Such as "W/m2", or for sums over each step "Wh/m2", "J/m2" or "J/cm2".
    timezone
        The clock of the stamps: "UTC", a fixed offset ("+01:00", or hours), a name such as
        "Europe/Berlin" (with daylight saving), or "solar" for true solar time.
    stamp
        Whether a stamp marks the "start", "middle" or "end" of a step, or the "instant" of a
        sample. "accumulated" is for totals since 00 UTC.
    shift
        Minutes to add to every stamp.
    lat, lon
        The position of a single site, in degrees north and east.
    sites
        A file or DataFrame with the columns name, lat and lon, or {name: (lat, lon)}. Further
        columns become coordinates.
    missing
        A number that marks missing values, besides the usual ones such as -999.
    date_order, decimal, encoding
        For a table that is ambiguous: "dmy", "mdy" or "ymd"; "." or ","; a codec's name.
    utc_offset
        The cube's clock, in whole hours east of UTC. By default, that of the mean longitude.
    check
        Compare units and stamps with the sun. A fault is an InputError, and a shift of less
        than an hour a DataWarning. A Dask array is not checked, since that would compute it.

    Returns
    -------
    A float32 cube with NaN for gaps, and with a leading `realization` if the source has one.
    From files or a Dask array it is lazy, in blocks of sites with their whole records.
    """
    options = Options(
        variable=variable, units=units, timezone=timezone, stamp=stamp, shift=shift, lat=lat,
        lon=lon, sites=None if sites is None else site_table(sites, decimal, encoding),
        missing=missing, date_order=date_order, decimal=decimal, encoding=encoding,
        utc_offset=utc_offset,
    )  # fmt: skip
    is_one = isinstance(source, str | bytes | np.ndarray | xr.DataArray | xr.Dataset)
    is_one |= isinstance(source, pd.DataFrame | pd.Series) or not isinstance(source, Iterable)
    sources: list[Any] = [source] if is_one else list(source)  # type: ignore[arg-type]
    records = records_of(sources, options)
    collection, labels = join(records, options)
    is_assumed = stamp is None and any(record.is_assumed for record in records)
    kept = np.arange(collection.site_count)

    if (lazy := _lazy_cube.dask_source(collection)) is not None:
        if labels.is_grid:
            kept = _some(_lazy_cube.dask_sites_with_values(lazy), records[0].origin)
        cube = _label(_lazy_cube.convert_dask(lazy, collection, kept), labels, kept)
    else:
        reader = _lazy_cube.Reader(collection)
        if labels.is_grid:
            kept = _some(reader.sites_with_values(), records[0].origin)
        values = reader.array(kept)
        if not collection.on_disk and any(record.file_name for record in records):
            shape = _lazy_cube.block_shape(len(values), len(kept), len(collection.hours))
            values = da.from_array(values, (*shape, -1, -1))
        cube = _label(values, labels, kept)
        if check:
            is_grid = cubes.GRID_AXIS in cube["lat"].attrs or labels.is_grid
            some = _sun_check.sample_sites(len(kept), is_grid)
            is_assumed &= not _sun_check.check_against_sun(cube, some, reader.sample(kept[some]))
    if is_assumed:
        _sun_check.warn_of_assumption()
    return cube


def _some(kept: NDArray, origin: str) -> NDArray:
    if not len(kept):
        raise InputError(f"{origin} has no value in any cell. Check the area and the variable.")
    return kept


def _label(values: Any, labels: Labels, kept: NDArray) -> xr.DataArray:
    sites = labels.sites.iloc[kept]
    coords: dict[Any, Any] = {"site": _site_labels(sites)}
    for name in ["lat", "lon", *sites.columns.difference(["site", "lat", "lon"], sort=False)]:
        column = sites[name].to_numpy(np.float64 if name in ("lat", "lon") else None, copy=True)
        if pd.api.types.infer_dtype(column) == "string":
            column = sites[name].fillna("").to_numpy(str)
        coords[name] = ("site", column, labels.site_attrs.get(name))
    coords |= cubes.time_coords(labels.days) | {"utc_offset": labels.utc_offset}
    dims: tuple[str, ...] = cubes.DIMS
    if labels.members is None:
        values = values[0]
    else:
        dims, coords["realization"] = ("realization", *dims), labels.members
    return xr.DataArray(values, coords, dims, name="ghi", attrs=dict(cubes.GHI_ATTRS))


def _site_labels(sites: pd.DataFrame) -> NDArray:
    if "site" not in sites:
        return np.arange(len(sites))
    names = sites["site"]
    if pd.api.types.is_numeric_dtype(names):
        is_whole = names.is_unique and (names % 1 == 0).all()
        return names.to_numpy(np.int64) if is_whole else np.arange(len(sites))
    places = [f"{lat:g},{lon:g}" for lat, lon in zip(sites["lat"], sites["lon"], strict=True)]
    texts = names.where(names.notna() & (names != ""), places).to_numpy(str)
    return texts if len(set(texts)) == len(texts) else np.arange(len(sites))
