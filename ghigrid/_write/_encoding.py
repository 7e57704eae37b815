"""Names, values and attributes in the forms that CF allows."""

import re
import unicodedata
from collections.abc import Container, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

# These describe the file that the data came from, and would mislead readers of the new one.
_STALE = {
    "CDI_grid_type", "Conventions", "actual_range", "add_offset", "ancillary_variables", "axis",
    "bounds", "cell_measures", "cell_methods", "cf_role", "coordinates", "featureType",
    "grid_mapping", "missing_value", "scale_factor", "standard_name_vocabulary", "valid_max",
    "valid_min", "valid_range",
}  # fmt: skip
LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}


def legal_name(name: Hashable, taken: Container[str] = ()) -> str:
    """Letters, digits and underscores, beginning with a letter, and not yet `taken`."""
    plain = unicodedata.normalize("NFKD", str(name)).encode("ascii", "ignore").decode()
    legal = re.sub(r"\W+", "_", plain).strip("_")[:200]
    if not legal[:1].isalpha():
        legal = f"var_{legal}".rstrip("_")
    while legal in taken:
        legal += "_"
    return legal


def is_ordered(values: np.ndarray) -> bool:
    steps = np.diff(values.astype(np.float64))
    return bool((steps > 0).all() or (steps < 0).all())


def attributes(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Keep text and numbers, and spell out anything else."""
    kept = {}
    for key, value in attrs.items():
        if value is None or key in _STALE or str(key).startswith("_"):
            continue
        numbers = isinstance(value, int | float | np.number | np.ndarray | list | tuple)
        if not (numbers and _is_numeric_vector(value)):
            value = str(value)
        kept[legal_name(key)] = value
    return kept


def _is_numeric_vector(value: Any) -> bool:
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    return array.dtype.kind in "iuf" and array.ndim <= 1 and array.size > 0


def described(name: Hashable, attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return {"long_name": str(name)} | attributes(attrs)


def encode(name: Hashable, variable: xr.Variable) -> xr.Variable:
    """A small variable of any ordinary type as numbers or text that xarray decodes again."""
    values, attrs = np.asarray(variable.values), described(name, variable.attrs)
    if values.dtype.kind == "O":
        values = _from_objects(values)
    kind = values.dtype.kind
    if kind == "b":
        values, attrs = values.astype(np.int8), attrs | {"dtype": "bool"}
    elif kind == "M":
        values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        attrs |= {"units": "seconds since 1970-01-01", "calendar": "proleptic_gregorian"}
        attrs |= LEAP_SECONDS
    elif kind == "m":
        attrs |= {"units": "seconds", "dtype": "timedelta64[ns]"}
        values = values / np.timedelta64(1, "s")
    elif kind == "f":
        values = values.astype(np.float32 if values.itemsize <= 4 else np.float64)
    elif kind == "S":
        values = np.char.decode(values, "utf-8", "replace")
    elif kind not in "iuU":
        values = np.array([str(value) for value in values.flat]).reshape(values.shape)
    return xr.Variable(variable.dims, values, attrs)


def _from_objects(values: np.ndarray) -> np.ndarray:
    """Numbers or dates if all are, with NaN for gaps; else text, with "" for gaps."""
    column = pd.Series(values.ravel(), dtype=object)
    missing = column.isna()
    kind = pd.api.types.infer_dtype(column[~missing])
    if kind in ("integer", "boolean") and not missing.any():
        plain = np.array(column.tolist())
    elif kind in ("integer", "boolean", "floating", "mixed-integer-float", "decimal"):
        plain = column.mask(missing, np.nan).to_numpy(np.float64)
    elif kind in ("date", "datetime", "datetime64"):
        plain = pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy()
    else:
        plain = np.array([str(value) for value in column.mask(missing, "")])
    return plain.reshape(values.shape)
