"""Reduce each block of sites at once, then add the partial sums of the blocks."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from numpy.typing import NDArray


class PartialSum(NamedTuple):
    """Only the regions that some sites touch, so that it stays small with many regions."""

    regions: NDArray[np.intp]
    values: NDArray


def site_slices(data: Any, axis: int) -> list[slice]:
    """The sites of each block. An array in memory is one block."""
    sizes = data.chunks[axis] if isinstance(data, da.Array) else (data.shape[axis],)
    ends = np.cumsum(sizes).tolist()
    return [slice(end - size, end) for end, size in zip(ends, sizes, strict=True)]


def map_site_blocks(
    function: Callable[..., Any],
    data: da.Array,
    axis: int,
    parts: Sequence[Any],
    *fields: da.Array,
    dtype: Any,
) -> da.Array:
    """Call `function(block, part, *field blocks)`, with one of `parts` for each chunk of sites.

    A field has the dimensions of `data`, each either chunked alike or of length 1.
    """
    boxes = np.empty(len(parts), object)
    for position, part in enumerate(parts):
        boxes[position] = part
    index = tuple(range(data.ndim))
    arguments = [data, index, da.from_array(boxes, 1), (axis,)]
    for field in fields:
        arguments += [field, index]
    return da.blockwise(
        partial(_unbox, function), index, *arguments, align_arrays=False, token="sites",
        meta=np.empty((0,) * data.ndim, dtype),
    )  # fmt: skip


def _unbox(function: Callable[..., Any], block: NDArray, box: NDArray, *fields: NDArray) -> Any:
    return function(block, box[0], *fields)


def reduce_sites(
    function: Callable[..., PartialSum],
    data: Any,
    axis: int,
    parts: Sequence[Any],
    *fields: Any,
    regions: int,
    dtype: Any,
) -> Any:
    """Turn the site axis into `regions`. A chunk whose part is None is never computed."""
    finish = partial(_finish, regions=regions)
    if not isinstance(data, da.Array):
        return finish(function(data, parts[0], *fields), (axis,))
    needed = [position for position, part in enumerate(parts) if part is not None]
    arrays = [data, *fields]
    if len(needed) < len(parts):
        pick = (slice(None),) * axis + (needed,)
        arrays = [array.blocks[pick] if array.shape[axis] > 1 else array for array in arrays]
    sums = map_site_blocks(
        function, arrays[0], axis, [parts[i] for i in needed], *arrays[1:], dtype=dtype
    )
    return da.reduction(
        sums, _merge, finish, combine=_merge, axis=axis, keepdims=True, output_size=regions,
        concatenate=False, split_every=8, dtype=dtype, name="regions",
        meta=np.empty((0,) * data.ndim, dtype),
    )  # fmt: skip


def _flatten(nested: Any) -> list[PartialSum]:
    if isinstance(nested, list):
        return [part for item in nested for part in _flatten(item)]
    return [nested]


def _add(parts: list[PartialSum], regions: NDArray[np.intp], axis: int) -> NDArray:
    first = parts[0].values
    if len(parts) == 1 and first.shape[axis] == len(regions):
        return first
    total = np.zeros((*first.shape[:axis], len(regions), *first.shape[axis + 1 :]), first.dtype)
    for part in parts:
        total[(slice(None),) * axis + (np.searchsorted(regions, part.regions),)] += part.values
    return total


def _merge(nested: Any, axis: tuple[int], computing_meta: bool = False, **_: Any) -> Any:
    if computing_meta:
        return nested
    parts = _flatten(nested)
    regions = np.unique(np.concatenate([part.regions for part in parts]))
    return PartialSum(regions, _add(parts, regions, axis[0]))


def _finish(
    nested: Any, axis: tuple[int], *, regions: int, computing_meta: bool = False, **_: Any
) -> NDArray:
    return nested if computing_meta else _add(_flatten(nested), np.arange(regions), axis[0])
