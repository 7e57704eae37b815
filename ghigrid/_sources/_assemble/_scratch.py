"""Turn a record that is stored map by map into one that is cheap to read site by site.

Reading one block of sites from such files unpacks nearly all of them, so the time for all blocks
would grow with the square of the cells. Instead, each process that needs many blocks copies the
hourly values, in one pass, to a temporary file. The file has no name, so the system reclaims it
however the process ends.
"""

import shutil
import tempfile
import threading
import weakref
from collections import deque
from contextlib import ExitStack
from itertools import pairwise
from typing import IO, ClassVar

import dask
import numpy as np
from numpy.typing import NDArray

from ghigrid._core.clocks import HOUR
from ghigrid._core.disk_arrays import runs_of
from ghigrid._core.errors import warn
from ghigrid._sources._assemble._collection import Collection
from ghigrid._sources._reading._values import PIECE

_TOLERATED_PASSES = 2.5
_DIRECT_SHARE = 0.2  # of one pass, so that a small selection does not copy everything
_ROOM = 1.25  # leave some of the disk to others


def direct_reads(collection: Collection, block_of: NDArray) -> int | None:
    """How many blocks to read from the files before a copy pays; None if it never does."""
    cells, passes = np.arange(len(block_of)), 1.0
    for number, series in enumerate(collection.series):
        held, own = collection.own_cells(number, cells)
        for values in (series.parts[0].values, series.parts[-1].values):
            if values.on_disk:
                chunks = np.zeros_like(own) if values.store.is_archived else values.chunk_of(own)
                reads = np.unique(chunks * (block_of.max() + 1) + block_of[held])
                passes = max(passes, len(reads) / len(np.unique(chunks)))
    if passes <= _TOLERATED_PASSES:
        return None
    return int(_DIRECT_SHARE * len(np.unique(block_of)) / passes)


class Scratch:
    """Slabs of hours, one after the other; each is a (cell, hour) array."""

    _living: ClassVar[weakref.WeakValueDictionary[str, "Scratch"]] = weakref.WeakValueDictionary()
    # On a worker nothing else outlives a task, so the latest few are kept.
    _borrowed: ClassVar[deque["Scratch"]] = deque(maxlen=4)
    _registry_lock = threading.Lock()

    @classmethod
    def named(cls, token: str, direct_reads: int, borrow: bool = False) -> "Scratch":
        with cls._registry_lock:
            scratch = cls._living.get(token)
            if scratch is None:
                scratch = cls._living[token] = cls(token, direct_reads)
                if borrow:
                    cls._borrowed.append(scratch)
            return scratch

    def __init__(self, token: str, direct_reads: int) -> None:
        self._token, self._direct_reads = token, direct_reads
        self._reads_left: float = direct_reads  # until the copy is made, which is tried once
        self._lock = threading.Lock()
        self._file: IO[bytes] | None = None
        self._edges: list[int] = []

    def __reduce__(self) -> tuple:
        """Only the name travels: each process has a copy of its own."""
        return self.named, (self._token, self._direct_reads, True)

    def read(self, collection: Collection, cells: NDArray) -> NDArray[np.float32] | None:
        """The whole record of `cells`, or None if the files must be read directly."""
        count = collection.site_count * collection.member_count
        with self._lock:
            self._reads_left -= 1
            if self._reads_left < 0:
                self._fill(collection, count)
                self._reads_left = np.inf
            if self._file is None:
                return None
            values = np.empty((len(cells), len(collection.hours)), np.float32)
            runs = runs_of(cells)
            for start, stop in pairwise(self._edges):
                slab = np.empty((len(cells), stop - start), np.float32)
                for run in runs:
                    self._file.seek(4 * (start * count + int(cells[run.start]) * (stop - start)))
                    self._file.readinto(slab[run])  # type: ignore[attr-defined]
                values[:, start:stop] = slab
            return values

    def _fill(self, collection: Collection, count: int) -> None:
        folder = dask.config.get("temporary-directory", None) or tempfile.gettempdir()
        size = 4 * count * len(collection.hours)
        edges = _slab_edges(collection, count)
        try:
            if shutil.disk_usage(folder).free < _ROOM * size:
                raise OSError("too little room")
            with ExitStack() as stack:
                file = stack.enter_context(tempfile.TemporaryFile(dir=folder, prefix="ghigrid-"))
                for start, stop in pairwise(edges):
                    for cells in _batches(collection, count, stop - start):
                        slab = collection.read(cells, collection.hours[start:stop])
                        for run in runs_of(cells):
                            file.seek(4 * (start * count + int(cells[run.start]) * (stop - start)))
                            file.write(np.ascontiguousarray(slab[run]).data)
                file.flush()
                weakref.finalize(self, stack.pop_all().close)
            self._file, self._edges = file, edges
        except OSError as error:
            warn(
                f"Reading will be slow: a temporary copy of {size / 1e9:.1f} GB cannot be kept in "
                f"{folder} ({error}). Set TMPDIR to a folder with more room."
            )


def _slab_edges(collection: Collection, count: int) -> list[int]:
    """Cut the hours where chunks on disk begin, into slabs of about one piece."""
    series = max(collection.series, key=lambda one: len(one.lat) * len(one.starts))
    length = np.array([one.values.steps_per_chunk for one in series.parts])
    opens_chunk = series.step_of % length[series.part_of] == 0
    total = len(collection.hours)
    cuts = np.clip(series.starts[opens_chunk] // HOUR - collection.hours.start, 0, total)
    cuts = np.unique([*cuts, total])
    return _edges(cuts, max(PIECE // (count * series.steps_per_hour), 1), total)


def _edges(cuts: NDArray, size: int, longest: int) -> list[int]:
    """From 0 to the last of `cuts`, stopping at the farthest within `size` or else at the next."""
    edges = [0]
    while (start := edges[-1]) < cuts[-1]:
        following, beyond = np.searchsorted(cuts, [start, start + size], "right")
        edges.append(min(int(cuts[max(beyond - 1, following)]), start + longest))
    return edges


def _batches(collection: Collection, count: int, hours: int) -> list[NDArray]:
    """Split the cells into batches of about one piece, keeping each chunk on disk together."""
    cells = np.arange(count)
    size = max(PIECE // (hours * max(one.steps_per_hour for one in collection.series)), 1)
    owner, chunk = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for number, series in enumerate(collection.series):
        held, own = collection.own_cells(number, cells)
        owner[held], chunk[held] = number, series.parts[0].values.chunk_of(own)
    order = np.lexsort((chunk, owner))
    is_new = (np.diff(owner[order]) != 0) | (np.diff(chunk[order]) != 0)
    cuts = np.append(np.flatnonzero(is_new) + 1, count)
    return [np.sort(order[start:stop]) for start, stop in pairwise(_edges(cuts, size, 4 * size))]
