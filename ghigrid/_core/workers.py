"""Spread plain function calls over the cluster, or over this machine's cores."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import dask.threaded

from ghigrid._core.unpromised import CPU_COUNT, client_of, get_scheduler

_CALLS_FOR_EACH_THREAD = 4


def map_here(function: Callable[[Any], Any], items: Iterable) -> list:
    """In this process, for work whose input would cost more to send than to use."""
    graph = {f"part-{i}": (partial(function, item),) for i, item in enumerate(items)}
    serial = get_scheduler() is dask.get
    return list((dask.get if serial else dask.threaded.get)(graph, list(graph)))


def map_on_workers(function: Callable[[Any], Any], items: Iterable) -> Iterator:
    """In waves, so that only a few of the `items` exist at a time."""
    client, waiting = client_of(get_scheduler()), iter(items)
    threads = max(sum(client.nthreads().values()), 1) if client else CPU_COUNT
    running: list = []
    while wave := list(itertools.islice(waiting, _CALLS_FOR_EACH_THREAD * threads)):
        if client is None:
            yield from map_here(function, wave)
            continue
        # The next wave is on its way while the workers finish this one.
        earlier, running = running, client.map(function, client.scatter(wave, hash=False))
        yield from client.gather(earlier)
    if running:
        yield from client.gather(running)


def as_computed(tasks: list) -> Iterator:
    """The results of delayed `tasks`, in any order. None is kept once it has been taken."""
    client = client_of(get_scheduler())
    if client is None:
        results = list(dask.compute(*tasks))
        while results:
            yield results.pop()
        return
    from distributed import as_completed

    for future in as_completed(client.compute(tasks), loop=client.loop):
        yield future.result()
        future.release()
