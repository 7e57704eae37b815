"""Connect to the cluster of `--scheduler`, and never wait for it in silence."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from distributed import Client, Security
from distributed.comm import connect

from ghigrid._core.errors import InputError

_CONNECT_SECONDS = 10
_REMINDER_SECONDS = 60


@contextmanager
def connected(address: str, say: Callable[[str], None]) -> Iterator[None]:
    say(f"Waiting up to {_CONNECT_SECONDS} s for the Dask scheduler at {address}")
    try:
        with ThreadPoolExecutor(1) as thread:  # this one may have an event loop already
            thread.submit(asyncio.run, _greet(address)).result()
        client = Client(address, timeout=_CONNECT_SECONDS)
    except Exception as error:  # another program's answer can fail in any way
        reason = f" ({error})" if isinstance(error, ValueError) else ""
        raise InputError(
            f"No Dask scheduler answers at {address}{reason}. Check the address, which looks like "
            "tcp://HOST:8786. The dashboard's port, usually 8787, is not the scheduler's."
        ) from None

    def report_no_workers() -> None:
        if not client.nthreads():
            say(f"Waiting for workers: the cluster has none. Start some: dask worker {address}")

    def keep_watch() -> None:
        with suppress(Exception):  # the work itself says more if the cluster goes away
            while not done.wait(_REMINDER_SECONDS):
                report_no_workers()

    done = threading.Event()
    with client:
        # The work goes ahead all the same, since an adaptive cluster grows only for tasks.
        report_no_workers()
        threading.Thread(target=keep_watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()


async def _greet(address: str) -> None:
    """A Client waits for ever for the handshake of a port that accepts and stays silent."""
    options = Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        channel = await connect(address, timeout=_CONNECT_SECONDS, **options)
        try:
            await channel.write({"op": "identity", "reply": True})
            if (kind := (await channel.read())["type"]) != "Scheduler":
                raise ValueError(f"that is a {kind}")
        finally:
            channel.abort()
