"""Every way to give weights, as one sparse region-by-site matrix."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ghigrid._core.errors import InputError, name_some
from ghigrid._core.sphere import unit_vectors
from ghigrid.aggregate._nearest import grid_axes, grid_places, nearest_positions

ONE_REGION = "all"


class Weights(NamedTuple):
    matrix: sparse.csc_array  # (region, site), with no stored zeros
    regions: NDArray
    units: str | None


def as_weights(cube: xr.DataArray, weights: Any, regions: Any, max_distance: float) -> Weights:
    if isinstance(weights, str):
        weights = _site_coordinate(cube, weights)
    units = weights.attrs.get("units") if isinstance(weights, xr.DataArray) else None
    if isinstance(weights, xr.DataArray) and grid_axes(weights):
        cells = grid_places(weights, regions)
        column = nearest_positions(cube, cells, max_distance)[0]
        values = cells["capacity"].to_numpy()
        row, labels = region_codes(cells.get("region"), values)
    elif sparse.issparse(weights) or np.ndim(weights) == 2:
        row, column, values, labels = _from_matrix(cube, weights, regions)
    else:
        column, values = _per_site(cube, 1.0 if weights is None else weights, "weights")
        values = _numbers(values)
        row, labels = region_codes(_site_regions(cube, regions, column), values)
    if (bad := ~np.isfinite(values) | (values < 0)).any():
        raise InputError(
            f"The weight is negative or missing at site {name_some(_sites(cube)[column[bad]])}. "
            "Give 0 to leave a site out."
        )
    if not values.any():
        raise InputError("All weights are 0. Give at least one site some weight.")
    used = values > 0
    shape = (len(labels), cube.sizes["site"])
    return Weights(
        sparse.csc_array((values[used], (row[used], column[used])), shape), labels, units
    )


def region_codes(labels: ArrayLike | None, weight: NDArray) -> tuple[NDArray[np.intp], NDArray]:
    """Each entry's row, and the sorted labels of the rows."""
    if labels is None:
        return np.zeros(len(weight), np.intp), np.array([ONE_REGION])
    codes, names = pd.factorize(np.asarray(labels, object), sort=True)
    if homeless := np.count_nonzero((codes < 0) & (weight != 0)):
        raise InputError(
            f"{homeless} of the weights have no region. Give them a region, or the weight 0."
        )
    return codes, np.array(names.tolist())


def site_positions(cube: xr.DataArray | xr.Dataset, labels: ArrayLike) -> NDArray[np.intp]:
    sites = _sites(cube)
    positions = pd.Index(sites).get_indexer(pd.Index(np.asarray(labels)))
    if (positions < 0).any():
        unknown = pd.unique(np.asarray(labels, object)[positions < 0])
        raise InputError(
            f"Unknown site {name_some(map(repr, unknown))}. "
            f"The sites are {name_some(map(repr, sites.tolist()))}."
        )
    return positions


def region_coords(cube: xr.DataArray, weights: Weights) -> dict[Hashable, Any]:
    """The labels of the regions, and where the centre of each one's weight lies."""
    coords: dict[Hashable, Any] = {"region": weights.regions}
    if {"lat", "lon"} <= set(cube.coords):
        x, y, z = (weights.matrix @ unit_vectors(cube["lat"].values, cube["lon"].values)).T
        coords["lat"] = ("region", np.degrees(np.arctan2(z, np.hypot(x, y))))
        coords["lon"] = ("region", np.degrees(np.arctan2(y, x)))
    return coords


def _sites(cube: xr.DataArray | xr.Dataset) -> NDArray:
    return cube["site"].values


def _site_coordinate(cube: xr.DataArray, name: str) -> xr.DataArray:
    known = [key for key, coord in cube.coords.items() if coord.dims == ("site",)]
    if name not in known:
        raise InputError(f"The sites have no coordinate {name!r}. They have {name_some(known)}.")
    return cube[name]


def _numbers(values: ArrayLike) -> NDArray[np.float64]:
    try:
        return np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError("The weights must be numbers.") from None


def _per_site(cube: xr.DataArray, given: Any, what: str) -> tuple[NDArray[np.intp], NDArray]:
    """Positions and values: by label if `given` has labels, else in the order of the sites."""
    count = cube.sizes["site"]
    if isinstance(given, Mapping):
        given = pd.Series(given)
    if isinstance(given, xr.DataArray) and given.ndim:
        if given.dims != ("site",):
            raise InputError(f"The {what} lie on {name_some(given.dims)}. Put them on site.")
        given = given.to_series() if "site" in given.coords else given.values
    if isinstance(given, pd.Series):
        return site_positions(cube, given.index), given.to_numpy()
    if np.shape(given) not in ((), (count,)):
        raise InputError(f"There are {np.size(given)} {what} for {count} sites. Give one for each.")
    return np.arange(count), np.broadcast_to(given, count)


def _site_regions(cube: xr.DataArray, regions: Any, columns: NDArray[np.intp]) -> NDArray | None:
    if regions is None:
        return None
    if isinstance(regions, str):
        regions = _site_coordinate(cube, regions)
    positions, values = _per_site(cube, regions, "regions")
    labels = np.full(cube.sizes["site"], None, object)
    labels[positions] = values
    return labels[columns]


def _from_matrix(
    cube: xr.DataArray, weights: Any, regions: Any
) -> tuple[NDArray, NDArray, NDArray, NDArray]:
    columns = np.arange(cube.sizes["site"])
    if isinstance(weights, pd.DataFrame):
        weights = xr.DataArray(weights.rename_axis(index="region", columns="site"))
    if isinstance(weights, xr.DataArray):
        if set(weights.dims) != {"region", "site"}:
            raise InputError(
                f"The weights lie on {name_some(weights.dims)}. Put them on (region, site), or on "
                "(lat, lon) for a capacity grid."
            )
        if "site" in weights.coords:
            columns = site_positions(cube, weights["site"].values)
        regions = weights["region"].values if regions is None else regions
        weights = weights.transpose("region", "site").data
    if hasattr(weights, "to_scipy_sparse"):
        weights = weights.to_scipy_sparse()
    matrix = sparse.coo_array(weights if sparse.issparse(weights) else _numbers(weights))
    if matrix.ndim != 2 or matrix.shape[1] != len(columns):
        raise InputError(
            f"The matrix has the shape {matrix.shape}, but there are {len(columns)} sites. "
            "Give a row for each region and a column for each site."
        )
    labels = np.arange(matrix.shape[0]) if regions is None else np.asarray(regions)
    if labels.shape != matrix.shape[:1] or len(set(labels.tolist())) < len(labels):
        raise InputError(f"regions must hold {matrix.shape[0]} different names, one for each row.")
    return matrix.row, columns[matrix.col], _numbers(matrix.data), labels
