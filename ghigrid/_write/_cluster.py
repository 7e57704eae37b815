"""Feed a graph to a cluster no faster than its results can be taken.

Submitted whole, a graph would fill the workers with blocks that wait for the one writer.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from dask.order import order
from dask.typing import Key
from distributed import Client, Future, as_completed, wait
from distributed.comm import CommClosedError

from ghigrid._core.unpromised import get_deps

_BLOCKS_PER_THREAD = 2
_RECOUNT_SECONDS = 2  # a cluster may grow while it works
_DRAIN_SECONDS = 30


def run_on_cluster(
    client: Client,
    graph: dict[Key, Any],
    keys: list[Key],
    deliver: Callable[[Key, Any], None],
    *,
    drain: bool,
) -> None:
    """Deliver every key. With `drain`, a failure first lets the tasks under way finish."""
    submissions = _submit_in_turn(client, graph, keys)
    running: set[Future] = set()
    finished = as_completed(loop=client.loop)
    window, counted = 0, -float("inf")
    try:
        while True:
            if time.monotonic() - counted > _RECOUNT_SECONDS:
                window = _BLOCKS_PER_THREAD * max(sum(client.nthreads().values()), 1) + 1
                counted = time.monotonic()
            while len(running) < window and (future := next(submissions, None)) is not None:
                running.add(future)
                finished.add(future)
            if not running:
                return
            future = next(finished)
            deliver(future.key, future.result())
            running.remove(future)
            future.release()
    except (CancelledError, CommClosedError) as error:
        raise ConnectionError(
            "The cluster went away during the write. Any previous file is unchanged."
        ) from error
    finally:
        with suppress(Exception):  # the cluster may be gone, and the first error says more
            if drain and running:
                wait(list(running), timeout=_DRAIN_SECONDS)
        for future in running:
            future.release()


def _submit_in_turn(client: Client, graph: dict[Key, Any], keys: list[Key]) -> Iterator[Future]:
    """Submit each key with the tasks that it is the first to need.

    Results that later keys need too are held until the last of their users is submitted.
    """
    needs, users = get_deps(graph)
    held: dict[Key, Future] = {}
    for key in sorted(keys, key=order(graph).__getitem__):
        part, inputs, stack = {}, set(), [key]
        while stack:
            task = stack.pop()
            if task in held:
                inputs.add(task)
            elif task not in part:
                part[task] = graph[task]
                stack.extend(needs[task])
        for task in part:
            for need in needs[task]:
                users[need].remove(task)
        shared = [task for task in part if users[task]]
        future, *others = client.get(
            part | {task: held[task] for task in inputs}, [key, *shared], sync=False
        )
        held.update(zip(shared, others, strict=True))
        for task in inputs:
            if not users[task]:
                del held[task]
        del others
        yield future
