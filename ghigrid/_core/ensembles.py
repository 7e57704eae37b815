"""Check that labelled arrays belong together, and map kernels over their blocks."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
import xarray as xr

from ghigrid._core.cubes import load_labels
from ghigrid._core.errors import InputError

MEMBER = "realization"
PLACE_TOLERANCE = 1e-3  # degrees: coordinates may have passed through float32


def rechunk(array: xr.DataArray, chunks: Mapping[Any, Any]) -> xr.DataArray:
    """Chunk the values and leave the coordinates as they are."""
    present = {dim: size for dim, size in chunks.items() if dim in array.dims}
    return array.copy(deep=False, data=array.variable.chunk(present).data)


def check_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, Integral) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def check_same_labels(first: xr.DataArray, second: xr.DataArray) -> None:
    first, second = load_labels(first), load_labels(second)
    try:
        xr.align(first, second, join="exact", copy=False)
    except ValueError:
        dims = [
            str(dim) for dim in first.dims if dim in second.dims and _differ(first, second, dim)
        ]
        raise InputError(
            f"The two arrays have different labels on {', '.join(dims)}. "
            "Select the same ones, in the same order, from both."
        ) from None
    for name in ("utc_offset", "lat", "lon"):
        if name in first.coords and name in second.coords:
            apart = np.abs((first[name].variable - second[name].variable + 180) % 360 - 180)
            if (apart > PLACE_TOLERANCE).any():
                raise InputError(
                    f"The two arrays differ in {name}. Give both the same sites and clock."
                )


def _differ(first: xr.DataArray, second: xr.DataArray, dim: Hashable) -> bool:
    return not np.array_equal(first[dim].values, second[dim].values)


def check_ensemble(ensemble: xr.DataArray, observed: xr.DataArray, fair: bool = False) -> int:
    """Refuse a pair that cannot be scored, and count the members."""
    check_same_labels(ensemble, observed)
    if MEMBER not in ensemble.dims or MEMBER in observed.dims:
        raise InputError(
            f"The ensemble needs the dimension {MEMBER}, and the observations must lack it. "
            "Give the ensemble first."
        )
    if ensemble.sizes[MEMBER] < 1 + fair:
        raise InputError(f"Too few realizations: give at least {1 + fair}.")
    return ensemble.sizes[MEMBER]


def check_dim(dim: Hashable, *arrays: xr.DataArray) -> None:
    for array in arrays:
        if dim not in array.dims:
            raise InputError(f"There is no dimension {dim!r}. Choose dim from {array.dims}.")


def map_cases(
    function: Callable[..., Any],
    *inputs: tuple[xr.DataArray, Sequence[Hashable]],
    new: Mapping[str, int] | None = None,
    one_by_one: bool = False,
) -> xr.DataArray:
    """Apply `function` to (array, core dimensions) pairs. It may append the dimensions `new`."""
    arrays = [load_labels(array) for array, _ in inputs]
    if any(array.chunks for array in arrays):
        # The first array is the largest, so the others follow its chunks.
        first = _whole_cores(*inputs[0])
        arrays = [
            rechunk(array, dict.fromkeys(array.dims, -1) | dict(first.variable.chunksizes))
            for array in arrays[1:]
        ]
        arrays.insert(0, first)
    result = xr.apply_ufunc(
        function,
        *arrays,
        input_core_dims=[list(core) for _, core in inputs],
        output_core_dims=[list(new or {})],
        vectorize=one_by_one,
        dask="parallelized",
        output_dtypes=[np.float64],
        dask_gufunc_kwargs={"output_sizes": dict(new or {})},
        keep_attrs=False,
    )
    # From the inputs themselves, since xarray drops coordinates that differ by rounding.
    for array in reversed(arrays):
        kept = {
            name: coord.variable
            for name, coord in array.coords.items()
            if name not in array.indexes and set(coord.dims) <= set(result.dims)
        }
        result = result.assign_coords(kept)
    return result


def _whole_cores(array: xr.DataArray, core: Sequence[Hashable]) -> xr.DataArray:
    """Join the chunks along `core`, and split the others so that blocks stay small."""
    if array.chunks and all(len(array.variable.chunksizes[dim]) == 1 for dim in core):
        return array
    return rechunk(array, {dim: -1 if dim in core else "auto" for dim in array.dims})
