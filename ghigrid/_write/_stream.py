"""Compute arrays in one pass, and hand over each block as soon as it is ready."""

import uuid
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from itertools import accumulate, pairwise, product, starmap
from typing import Any, NamedTuple

import dask
import dask.array as da
import dask.threaded
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.typing import Key
from tqdm import tqdm

from ghigrid._core import unpromised


class Place(NamedTuple):
    """Where a block belongs."""

    variable: str
    region: tuple[slice, ...]


def stream(
    arrays: Mapping[str, da.Array],
    *,
    on_worker: Callable[[Place, Any], Any],
    on_caller: Callable[[Place, Any], None] | None = None,
    locally: bool,
    progress: bool,
) -> None:
    """Run `on_worker` on every block, then `on_caller` on its result in the calling thread.

    Every task runs once, and a block is forgotten as soon as it has been handed over.
    """
    graph, places = _graph(arrays, on_worker)
    get = dask.threaded.get if locally else unpromised.get_scheduler(cls=da.Array)
    itemsize = {name: array.itemsize for name, array in arrays.items()}
    total = sum(array.nbytes for array in arrays.values())
    with tqdm(total=total, desc="writing", unit="B", unit_scale=True, disable=not progress) as bar:

        def deliver(key: Key, box: list[Any]) -> None:
            place = places.pop(key)
            if on_caller:
                on_caller(place, box[0])
            size = itemsize[place.variable]
            for part in place.region:
                size *= part.stop - part.start
            bar.update(size)

        if client := unpromised.client_of(get):
            from ghigrid._write._cluster import run_on_cluster

            run_on_cluster(client, graph, list(places), deliver, drain=on_caller is None)
        else:
            _run_locally(get, graph, list(places), deliver)


def _graph(
    arrays: Mapping[str, da.Array], on_worker: Callable[[Place, Any], Any]
) -> tuple[dict[Key, Any], dict[Key, Place]]:
    """One optimised graph for all arrays, so that they share their work, and its last tasks."""
    blocks = [block for name, array in arrays.items() for block in _blocks(name, array)]
    merged = HighLevelGraph.merge(*(array.__dask_graph__() for array in arrays.values()))
    graph = dict(da.Array.__dask_optimize__(merged, [block for block, _ in blocks]))
    places: dict[Key, Place] = {}
    label = f"write-{uuid.uuid4().hex}"
    for block, place in blocks:
        key = (label, len(places))
        places[key] = place
        graph[key] = (partial(_boxed, on_worker, place), block)
    return graph, places


def _blocks(name: str, array: da.Array) -> Iterator[tuple[Key, Place]]:
    spans = [list(starmap(slice, pairwise([0, *accumulate(sizes)]))) for sizes in array.chunks]
    for index, region in zip(np.ndindex(array.numblocks), product(*spans), strict=True):
        yield (array.name, *index), Place(name, region)


def _boxed(on_worker: Callable[[Place, Any], Any], place: Place, block: Any) -> list[Any]:
    """A local scheduler keeps every result to the end, so it gets a box that we can empty."""
    return [on_worker(place, block)]


def _run_locally(
    get: Any, graph: dict[Key, Any], keys: list[Key], deliver: Callable[[Key, Any], None]
) -> None:
    waiting = set(keys)

    def after_task(key: Key, box: Any) -> None:
        if key in waiting:
            waiting.remove(key)
            deliver(key, box)
            box.clear()

    options: dict[str, Any] = {"callbacks": unpromised.callbacks_with(after_task)}
    with ExitStack() as stack:
        if get is dask.threaded.get and not dask.config.get("pool", None):
            # Leaving a pool of our own waits for its tasks, so none writes after the clean-up.
            threads = dask.config.get("num_workers", None) or unpromised.CPU_COUNT
            options["pool"] = stack.enter_context(ThreadPoolExecutor(threads))
        boxes = get(graph, keys, **options)
    for key, box in zip(keys, boxes, strict=True):
        after_task(key, box)  # a scheduler from elsewhere may know no callbacks
