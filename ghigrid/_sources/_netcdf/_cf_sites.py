"""The sites of a Dataset: stations, a grid or a single point."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core.cubes import GRID_AXIS
from ghigrid._core.errors import InputError
from ghigrid._sources._netcdf._cf_time import small_values
from ghigrid._sources._reading._sites import LAT_COLUMNS, LON_COLUMNS, NAME_COLUMNS, RESERVED

_AXES = {
    "lat": ("latitude", LAT_COLUMNS, ("degreesnorth", "degreenorth", "degreesn", "degreen")),
    "lon": ("longitude", LON_COLUMNS, ("degreeseast", "degreeeast", "degreese", "degreee")),
}
_OF_THE_FILE = {"cf_role", "axis", "bounds", "coordinates", "dtype", "stored_direction"}


class Sites(NamedTuple):
    dims: tuple[Hashable, ...]
    table: pd.DataFrame
    attrs: dict[Hashable, dict[str, Any]]
    is_grid: bool


def find_sites(dataset: xr.Dataset, dims: list[Hashable], origin: str) -> Sites:
    """`dims` are those of the variable, apart from time, realization and version."""
    names = {axis: _position(dataset, axis, dims) for axis in _AXES}
    found = {axis: dataset.variables[name] for axis, name in names.items() if name is not None}
    if len(found) < 2:
        found = _positions_in_attrs(dataset)
    spanned = list(dict.fromkeys(dim for variable in found.values() for dim in variable.dims))
    others = [dim for dim in dims if dim not in spanned and dataset.sizes[dim] > 1]
    if len(others) > (0 if found else 1):
        raise InputError(
            f"{origin} has the dimension {others[-1]!r}, which is neither time nor a place with "
            "latitude and longitude. Select one entry of it, or add the coordinates lat and lon."
        )
    order = (*(dim for dim in dims if dim not in spanned), *spanned)
    sizes = {dim: dataset.sizes[dim] for dim in order}
    count = int(np.prod(list(sizes.values())))

    def column(variable: xr.Variable) -> NDArray:
        plain = xr.Variable(variable.dims, _plain(variable))
        return plain.set_dims(sizes).transpose(*order).values.ravel()

    columns: dict[Hashable, NDArray] = {axis: _degrees(column(v)) for axis, v in found.items()}
    attrs = {axis: _own_attrs(variable) for axis, variable in found.items()}
    is_grid = len(spanned) > 1 and count > 1
    if is_grid and all(variable.ndim == 1 for variable in found.values()):
        for axis, variable in found.items():
            attrs[axis][GRID_AXIS] = _degrees(small_values(variable))
    labels = {
        name: variable
        for name, variable in dataset.variables.items()
        if name not in names.values() and name not in RESERVED and _is_label(dataset, name, sizes)
    }
    label = _identifier(labels, order, is_grid)
    if label is not None and not isinstance(dataset.indexes.get(label), pd.MultiIndex):
        values = column(labels.pop(label))
        if values.dtype.kind not in "iuf":
            columns["site"] = np.char.strip(values.astype(str))
        elif is_grid or not np.array_equal(values, np.arange(count)):
            columns["site"] = values
    kept = {n: v for n, v in labels.items() if v.ndim and n not in ("site", "lat", "lon", *order)}
    columns |= {name: column(variable) for name, variable in kept.items()}
    own = attrs | {name: _own_attrs(variable) for name, variable in kept.items()}
    return Sites(order, pd.DataFrame(columns, index=range(count)), dict(own), is_grid)


def _position(dataset: xr.Dataset, axis: str, dims: list[Hashable]) -> Hashable | None:
    standard, spellings, units = _AXES[axis]

    def marks(name: Hashable) -> tuple[bool, bool, bool]:
        attrs = dataset.variables[name].attrs
        unit = str(attrs.get("units")).lower().replace("_", "")
        return str(name).lower() in spellings, attrs.get("standard_name") == standard, unit in units

    fitting = [
        n for n, v in dataset.variables.items() if set(v.dims) <= set(dims) and any(marks(n))
    ]
    return max(fitting, key=marks, default=None)


def _positions_in_attrs(dataset: xr.Dataset) -> dict[Any, xr.Variable]:
    stated = {str(key).lower(): value for key, value in dataset.attrs.items()}
    found = {
        axis: xr.Variable((), stated[name])
        for axis, (_, spellings, _) in _AXES.items()
        for name in spellings
        if isinstance(stated.get(name), int | float | np.number)
    }
    return found if len(found) == 2 else {}


def _is_label(dataset: xr.Dataset, name: Hashable, sizes: dict[Hashable, int]) -> bool:
    variable = dataset.variables[name]
    is_at_hand = name in dataset.coords or (variable.ndim <= 1 and variable.chunks is None)
    is_stack = name != "site" and isinstance(dataset.indexes.get(name), pd.MultiIndex)
    return is_at_hand and not is_stack and set(variable.dims) <= set(sizes)


def _identifier(
    labels: dict[Hashable, xr.Variable], dims: tuple[Hashable, ...], is_grid: bool
) -> Hashable | None:
    """The variable that names the sites."""
    marked = [name for name, v in labels.items() if v.attrs.get("cf_role") == "timeseries_id"]
    if is_grid:
        return next((name for name in ("site_id", "site_name") if name in labels), None)
    own_axis = [dim for dim in dims if len(dims) == 1]
    ranked = [*marked, "site", *own_axis, "site_id", *NAME_COLUMNS]
    usable = [
        n for n in ranked if n in labels and (labels[n].ndim or labels[n].dtype.kind in "OSU")
    ]

    def is_counter(name: Hashable) -> bool:
        return np.array_equal(small_values(labels[name]), np.arange(labels[name].size))

    # A dimension that only counts gives way to real names, unless it is the cube's own.
    return next((n for n in usable if n in ("site", "site_id", *marked) or not is_counter(n)), None)


def _plain(variable: xr.Variable) -> NDArray:
    """The values, with the encodings of flags, text and dates undone."""
    values = small_values(variable)
    if variable.attrs.get("dtype") == "bool":
        return values.astype(bool)
    if values.dtype.kind == "S":
        return np.char.decode(values, "utf-8", "replace")
    if " since " in str(variable.attrs.get("units")):
        with suppress(ValueError, OverflowError):  # such as months, which stay numbers
            return xr.coders.CFDatetimeCoder().decode(variable).values
    return values.astype(object) if values.dtype.kind == "T" else values


def _degrees(values: NDArray) -> NDArray[np.float64]:
    if values.dtype == np.float32:
        # By way of text, 13.1 stays 13.1 and does not become 13.100000381.
        distinct, index = np.unique(values, return_inverse=True)
        return distinct.astype(str).astype(np.float64)[index]
    return pd.to_numeric(values, errors="coerce").astype(np.float64)


def _own_attrs(variable: xr.Variable) -> dict[str, Any]:
    dropped = set(_OF_THE_FILE)
    if " since " in str(variable.attrs.get("units")):
        dropped |= {"units", "calendar", "units_metadata"}
    if np.asarray(variable.attrs.get(GRID_AXIS, 0)).dtype.kind not in "iuf":
        dropped.add(GRID_AXIS)
    return {k: v for k, v in variable.attrs.items() if k not in dropped and not k.startswith("_")}
