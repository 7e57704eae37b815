"""Processes beside Dask's threads, for long work that Python's lock would hold to one core."""

import multiprocessing
import queue
from collections.abc import Callable
from typing import Any

import dask.threaded

from ghigrid._core.start import load_libraries
from ghigrid._core.unpromised import CPU_COUNT, get_scheduler

_SITE_DAYS_FOR_A_PROCESS = 250_000  # several seconds of work, which repay its start
_IDLE_SECONDS = 120  # after which a process ends; until then the next fit need not start one
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def spread(function: Callable[..., Any], site_days: int) -> Callable[..., Any]:
    """`function` for the tasks of a fit. One thread runs it here, and others in side processes.

    Any scheduler but the local threads gets `function` itself.
    """
    threads = dask.config.get("num_workers", None) or CPU_COUNT
    count = min(threads - 1, site_days // _SITE_DAYS_FOR_A_PROCESS)
    local = get_scheduler() in (None, dask.threaded.get)
    if count < 1 or not local or multiprocessing.current_process().daemon:
        return function
    try:
        # Unlike the standard library's pools, this one does not run the user's script again.
        from loky import get_reusable_executor

        pool = get_reusable_executor(
            count, timeout=_IDLE_SECONDS, initializer=load_libraries, env=_ONE_THREAD
        )
    except (ImportError, NotImplementedError, OSError):  # a system without semaphores
        return function
    free: queue.SimpleQueue = queue.SimpleQueue()
    for place in (None, *[pool] * count):
        free.put(place)

    def run(*arguments: Any) -> Any:
        place = free.get()
        try:
            return place.submit(function, *arguments).result() if place else function(*arguments)
        finally:
            free.put(place)

    return run
