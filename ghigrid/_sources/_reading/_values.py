"""Read any cells and steps of an n-dimensional array, in pieces of bounded size."""

import math
from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import reduce
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

PIECE = 16_000_000  # values


@dataclass(frozen=True)
class Store:
    """Where an array lies."""

    array: Any  # something that can be sliced, or a function that opens it for a while
    chunks: tuple[int, ...] | None = None  # None for memory, and () for an unchunked file
    is_archived: bool = False  # so it must be unpacked as a whole

    def open(self) -> AbstractContextManager[Any]:
        return self.array() if callable(self.array) else nullcontext(self.array)


Stores = Callable[[Hashable], Store]  # by the name of a variable


@dataclass(frozen=True)
class Values:
    """An array seen as (cell, step). Each of the two may span several axes."""

    store: Store
    shape: tuple[int, ...]
    cell_axes: tuple[int, ...]
    time_axes: tuple[int, ...]
    version_axes: tuple[int, ...] = ()  # alternatives, of which the first with a value counts

    @classmethod
    def of(cls, array: NDArray) -> "Values":
        """A (cell, step) array in memory."""
        return cls(Store(array), array.shape, (0,), (1,))

    @property
    def on_disk(self) -> bool:
        return self.store.chunks is not None

    @property
    def is_dask(self) -> bool:
        return isinstance(self.store.array, da.Array)

    @property
    def axes(self) -> tuple[int, ...]:
        return (*self.version_axes, *self.cell_axes, *self.time_axes)

    @property
    def chunks(self) -> tuple[int, ...]:
        if self.store.chunks:
            return self.store.chunks
        # A file without chunks is cheap to read in long runs only.
        first = min(self.time_axes, default=0)
        is_series = math.prod(self.shape[max(self.time_axes, default=0) + 1 :]) == 1
        whole_from = first if is_series else first + 1
        return tuple(size if axis >= whole_from else 1 for axis, size in enumerate(self.shape))

    @property
    def steps_per_chunk(self) -> int:
        return self.chunks[self.time_axes[0]] * self._stride if self.time_axes else 1

    @property
    def _stride(self) -> int:
        return math.prod(self.shape[axis] for axis in self.time_axes[1:])

    def merged(self, array: Any) -> Any:
        """An array on `axes`, in NumPy or Dask, without those of its versions."""
        for _ in self.version_axes:
            array = reduce(lambda one, other: np.where(np.isnan(one), other, one), array)
        return array

    def _places(self, cells: NDArray) -> tuple[NDArray, ...]:
        sizes = [self.shape[axis] for axis in self.cell_axes]
        return np.unravel_index(cells, sizes) if sizes else ()

    def chunk_of(self, cells: NDArray) -> NDArray:
        """A number for each cell, shared by the cells that are stored together."""
        number = np.zeros(len(cells), np.int64)
        for axis, place in zip(self.cell_axes, self._places(cells), strict=True):
            number = number * self.shape[axis] + place // self.chunks[axis]
        return number

    def read(self, cells: NDArray, steps: NDArray, dtype: type = np.float32) -> NDArray:
        with self.store.open() as array:
            return self._read(array, cells, steps, dtype)

    def _read(self, array: Any, cells: NDArray, steps: NDArray, dtype: type) -> NDArray:
        box = [slice(0, size) for size in self.shape]
        places = dict(zip(self.cell_axes, self._places(cells), strict=True))
        rows = {axis: steps // self._stride for axis in self.time_axes[:1]}
        for axis, place in (places | rows).items():
            box[axis] = slice(int(place.min()), int(place.max()) + 1)
        if math.prod(part.stop - part.start for part in box) > PIECE:
            # Halve between chunks, the outermost axis first, so that none is unpacked twice.
            for axis, place in sorted((places | rows).items()):
                chunk = place // (self.chunks[axis] if self.on_disk else 1)
                low = chunk <= (chunk.min() + chunk.max()) // 2
                if low.all():
                    continue
                values: NDArray = np.empty((len(cells), len(steps)), dtype)
                for half in (_span(np.flatnonzero(low)), _span(np.flatnonzero(~low))):
                    if axis in places:
                        values[half] = self._read(array, cells[half], steps, dtype)
                    else:
                        values[:, half] = self._read(array, cells, steps[half], dtype)
                return values
        piece = _filled(array[tuple(box)], dtype)
        piece = self.merged(piece.transpose(self.axes))
        inside = np.zeros(len(cells), np.int64)
        for axis, place in places.items():
            inside = inside * (box[axis].stop - box[axis].start) + place - box[axis].start
        first_step = sum(box[axis].start for axis in rows) * self._stride
        piece = piece.reshape(math.prod(piece.shape[: len(places)]), -1)
        return np.array(piece[_span(inside)][:, _span(steps - first_step)], order="C")


def cheap_cells(count: int, length: int) -> NDArray:
    """As many of `count` cells as are cheap to read for `length` steps."""
    return np.arange(0, count, -(-count * length // (PIECE // 4)))


def _span(indices: NDArray) -> NDArray | slice:
    """Consecutive indices as a slice, which copies nothing."""
    consecutive = (np.diff(indices) == 1).all()
    return slice(int(indices[0]), int(indices[-1]) + 1) if consecutive else indices


def load_small(array: da.Array) -> NDArray:
    """What is needed on opening is too small to send to a cluster, unless it lies there."""
    is_persisted = any(hasattr(task, "client") for task in array.dask.values())
    return array.compute(scheduler=None if is_persisted else "synchronous")


def _filled(piece: Any, dtype: type) -> NDArray:
    if isinstance(piece, da.Array):
        piece = load_small(piece)
    if not np.ma.isMaskedArray(piece):
        return np.asarray(piece, dtype)
    values: NDArray = np.require(piece.data, dtype, "W")
    if piece.mask.any():
        np.copyto(values, np.nan, where=piece.mask)
    return values
