"""Let a task reuse the memory that it frees, on a worker that was told to give all of it back.

Dask starts its workers with MALLOC_TRIM_THRESHOLD_. Then glibc maps every array of over 128 kB
anew, and a fit spends over a quarter of its time in page faults.
"""

import ctypes
import functools
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # mallopt's names for them
_LEAST_MAPPED, _MOST_UNMAPPED = 2**17, 2**25  # bytes: where glibc's own tuning starts and ends
_lock, _tasks = threading.Lock(), 0


@functools.cache
def _imposed_threshold() -> int | None:
    """From the environment at the start: a client's gets the variable later, to no effect."""
    try:
        os.confstr("CS_GNU_LIBC_VERSION")
        start = Path("/proc/self/environ").read_bytes()
    except (AttributeError, OSError, ValueError):  # not glibc on Linux
        return None
    found = re.search(rb"(?:^|\0)MALLOC_TRIM_THRESHOLD_=(\d{1,7})\0", start)
    is_tuned = b"MALLOC_MMAP_" in start or b"glibc.malloc" in start
    return int(found[1]) if found and not is_tuned else None


def _set_thresholds(mapping: int, trimming: int) -> None:
    libc = ctypes.CDLL(None)
    libc.mallopt(_MMAP_THRESHOLD, mapping)
    libc.mallopt(_TRIM_THRESHOLD, trimming)
    libc.malloc_trim(0)


@contextmanager
def reusing_memory() -> Iterator[None]:
    """The last task to leave puts the settings back, and returns what is free."""
    global _tasks
    if (imposed := _imposed_threshold()) is None:
        yield
        return
    with _lock:
        _tasks += 1
        if _tasks == 1:
            _set_thresholds(_MOST_UNMAPPED, 2 * _MOST_UNMAPPED)
    try:
        yield
    finally:
        with _lock:
            _tasks -= 1
            if not _tasks:
                _set_thresholds(_LEAST_MAPPED, imposed)
