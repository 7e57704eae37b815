"""Compute arrays in one pass, and hand over each block as soon as it is ready."""

import uuid
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import dask.threaded
from dask.array.core import slices_from_chunks
from dask.base import get_scheduler
from dask.callbacks import Callback
from dask.core import flatten
from dask.highlevelgraph import HighLevelGraph
from dask.system import CPU_COUNT
from dask.typing import Key
from tqdm import tqdm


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
    get = dask.threaded.get if locally else get_scheduler(collections=list(arrays.values()))
    itemsize = {name: array.itemsize for name, array in arrays.items()}
    total = sum(array.nbytes for array in arrays.values())
    with tqdm(total=total, desc="writing", unit="B", unit_scale=True, disable=not progress) as bar:

        def deliver(key: Key, result: Any) -> None:
            place = places.pop(key)
            if on_caller:
                on_caller(place, result)
            size = itemsize[place.variable]
            for part in place.region:
                size *= part.stop - part.start
            bar.update(size)

        client: Any = getattr(get, "__self__", None)
        if hasattr(client, "nthreads"):
            from ghigrid._write._cluster import run_on_cluster

            run_on_cluster(client, graph, list(places), deliver, drain=on_caller is None)
        else:
            _run_locally(get, graph, list(places), deliver)


def _graph(
    arrays: Mapping[str, da.Array], on_worker: Callable[[Place, Any], Any]
) -> tuple[dict[Key, Any], dict[Key, Place]]:
    """One optimised graph for all arrays, so that they share their work, and its last tasks."""
    blocks = {name: list(flatten(array.__dask_keys__())) for name, array in arrays.items()}
    merged = HighLevelGraph.merge(*(array.__dask_graph__() for array in arrays.values()))
    graph = dict(da.optimize(merged, list(blocks.values())))
    places: dict[Key, Place] = {}
    label = f"write-{uuid.uuid4().hex}"
    for name, array in arrays.items():
        for block, region in zip(blocks[name], slices_from_chunks(array.chunks), strict=True):
            key = (label, len(places))
            places[key] = Place(name, region)
            graph[key] = (partial(on_worker, places[key]), block)
    return graph, places


def _run_locally(
    get: Any, graph: dict[Key, Any], keys: list[Key], deliver: Callable[[Key, Any], None]
) -> None:
    waiting = set(keys)

    def after_task(key: Key, result: Any, _graph: Any, state: dict, _worker: Any) -> None:
        if key in waiting:
            waiting.remove(key)
            deliver(key, result)
            state["cache"][key] = None  # the scheduler would keep it to the end

    options: dict[str, Any] = {
        "callbacks": [*Callback.active, (None, None, None, after_task, None)]
    }
    with ExitStack() as stack:
        if get is dask.threaded.get and not dask.config.get("pool", None):
            # Leaving a pool of our own waits for its tasks, so none writes after the clean-up.
            threads = dask.config.get("num_workers", None) or CPU_COUNT
            options["pool"] = stack.enter_context(
                dask.threaded.ContextAwareThreadPoolExecutor(threads)
            )
        results = get(graph, keys, **options)
    for key, result in zip(keys, results, strict=True):
        if key in waiting:  # a scheduler from elsewhere may know no callbacks
            deliver(key, result)
