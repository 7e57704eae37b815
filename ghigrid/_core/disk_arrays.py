"""Arrays over very many sites, kept in temporary files so that a continent fits into memory."""

import math
import tempfile
import threading
import uuid
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any, cast

import dask
import numpy as np
from numpy.typing import DTypeLike, NDArray

# Chosen. Narrower arrays stay in memory at any size: together they take under 1 kB a site.
_MOST_BYTES_IN_MEMORY, _LEAST_BYTES_IN_A_ROW = 2**24, 512
_BYTES_IN_A_SLAB = 2**22


def room(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray:
    """Like `numpy.empty`. Use a large one only by selecting or assigning rows, or by `slabs`."""
    row = math.prod(shape[1:]) * np.dtype(dtype).itemsize
    if len(shape) > 1 and row >= _LEAST_BYTES_IN_A_ROW and row * shape[0] > _MOST_BYTES_IN_MEMORY:
        return cast(NDArray, DiskArray(shape, dtype))
    return np.empty(shape, dtype)


def slabs(values: Any, multiple: int = 1) -> Iterator[slice]:
    """Runs of rows that are small enough to work on, each a `multiple` of rows long."""
    row = max(math.prod(values.shape[1:]) * values.dtype.itemsize, 1)
    step = multiple * max(_BYTES_IN_A_SLAB // row // multiple, 1)
    return (slice(start, start + step) for start in range(0, values.shape[0], step))


def by_slabs(function: Callable[..., NDArray], *arrays: NDArray) -> NDArray:
    """The result of a `function` that treats each row of `arrays` alone."""
    return np.concatenate([function(*(x[rows] for x in arrays)) for rows in slabs(arrays[0])])


def runs_of(numbers: NDArray, stride: int = 1) -> list[slice]:
    """The stretches in which each number is `stride` more than the one before."""
    edges = [0, *(np.flatnonzero(np.diff(numbers) != stride) + 1).tolist(), len(numbers)]
    return [slice(start, stop) for start, stop in pairwise(edges)]


class NoRoomError(OSError):
    """A fault of the temporary folder, and not of the file that is being read or written."""


class DiskArray:
    """Its file has no name, so the system removes it however the program ends.

    The file is read and not mapped: a full disk is then an error, where a map would crash.
    """

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype, self.ndim = tuple(shape), np.dtype(dtype), len(shape)
        self.nbytes = math.prod(shape) * self.dtype.itemsize
        self._folder = dask.config.get("temporary-directory", None) or tempfile.gettempdir()
        with self._writing():
            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
        self._lock, self._token = threading.Lock(), uuid.uuid4().hex
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __dask_tokenize__(self) -> str:
        return self._token

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray:
        return np.asarray(self[:], dtype)

    def __reduce__(self) -> tuple:
        return np.asarray, (self[:],)

    def __deepcopy__(self, _: object) -> "DiskArray":
        return self  # nothing is assigned to one that has been handed out

    def __getitem__(self, key: Any) -> NDArray:
        first, *rest = key if isinstance(key, tuple) else (key,)
        rows = self._rows(first)
        found = np.empty((rows.size, *self.shape[1:]), self.dtype)
        self._transfer(rows.ravel(), found, reading=True)
        if isinstance(first, slice):
            return found[:, *rest]
        if not rest:
            return found.reshape(*rows.shape, *self.shape[1:])
        return found[np.arange(rows.size).reshape(rows.shape), *rest]

    def __setitem__(self, key: Any, values: NDArray) -> None:
        rows = self._rows(key)
        whole = np.broadcast_to(values, (len(rows), *self.shape[1:]))
        with self._writing():
            self._transfer(rows, np.ascontiguousarray(whole, self.dtype), reading=False)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise NoRoomError(
                f"Cannot keep a large model in {self._folder} ({error}). Make room there, or name "
                "another folder in DASK_TEMPORARY_DIRECTORY."
            ) from error

    def _rows(self, key: Any) -> NDArray:
        if isinstance(key, slice):
            return np.arange(*key.indices(len(self)))
        rows = np.asarray(key)
        return np.flatnonzero(rows) if rows.dtype == bool else rows % len(self)

    def _transfer(self, rows: NDArray, values: NDArray, reading: bool) -> None:
        """One call of the system for each run of consecutive rows."""
        size, memory = self.nbytes // len(self), values.reshape(-1).view(np.uint8).data
        move: Callable = self._file.readinto if reading else self._file.write
        with self._lock:
            for run in runs_of(rows) if len(rows) else ():
                self._file.seek(int(rows[run.start]) * size)
                part = memory[run.start * size : run.stop * size]
                while part and (moved := move(part)):
                    part = part[moved:]
