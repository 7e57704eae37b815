"""Line up the chunks and labels of a cube and of a second quantity, such as temperature."""

from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from ghigrid._core.ensembles import rechunk
from ghigrid._core.errors import InputError, name_some


def rechunked(array: xr.DataArray, **sizes: int) -> xr.DataArray:
    """Rechunk lazy values, and leave an array in memory as it is."""
    return array if array.chunks is None else rechunk(array, sizes)


def aligned(field: Any, cube: xr.DataArray, what: str) -> xr.DataArray:
    """`field` with the dimensions of `cube`, each either with the same labels or of length 1.

    `field` is a number or a DataArray. A dimension `month` (1 to 12) may stand in for `day`.
    The result is chunked like `cube`.
    """
    if not isinstance(field, xr.DataArray):
        if np.ndim(field) or not np.issubdtype(np.asarray(field).dtype, np.number):
            raise InputError(f"{what} must be a number or a DataArray on {name_some(cube.dims)}.")
        field = xr.DataArray(field)
    if "month" in field.dims and "day" not in field.dims:
        months = xr.DataArray(np.arange(1, 13), dims="month")
        field = select(field, months.assign_coords(month=months), "month", what)
        # Lazily, or twelve values for each site would grow into a copy for every day.
        field = field if cube.chunks is None else field.chunk()
        field = field.isel(month=xr.Variable("day", cube["day"].dt.month.values - 1))
    if extra := set(field.dims) - set(cube.dims):
        raise InputError(
            f"{what} has the dimension {name_some(extra)}. Use only {name_some(cube.dims)}, month."
        )
    clocks = [int(array["utc_offset"]) for array in (field, cube) if "utc_offset" in array.coords]
    if len(set(clocks)) > 1 and "hour" in field.dims:
        raise InputError(f"{what} has the utc_offset {clocks[0]}. Put it on the clock {clocks[1]}.")
    for dim in field.dims:
        field = select(field, cube, str(dim), what)
    if cube.chunks is not None:
        field = field.chunk({dim: cube.chunksizes[dim] for dim in field.dims})
    data = field.variable.astype(np.float32).set_dims(cube.dims).transpose(*cube.dims).data
    data = np.asarray(data) if cube.chunks is None else da.asarray(data)
    return xr.DataArray(data, dims=cube.dims)


def select(field: xr.DataArray, cube: xr.DataArray, dim: str, what: str) -> xr.DataArray:
    if dim not in field.coords:
        if field.sizes[dim] != cube.sizes[dim]:
            raise InputError(
                f"{what} has {field.sizes[dim]} values along {dim}. Give {cube.sizes[dim]}."
            )
        return field
    wanted, given = cube.get_index(dim), field.get_index(dim)
    if given.equals(wanted):
        return field
    if not given.is_unique:
        raise InputError(f"{what} repeats a {dim}. Give each once.")
    positions = given.get_indexer(wanted)
    if (positions < 0).any():
        raise InputError(
            f"{what} lacks the {dim} {name_some(wanted[positions < 0], 3)}. Give every {dim}."
        )
    return field.isel({dim: positions})
