"""Arrays that many tasks read, and that no graph for a cluster should carry.

In this process a graph simply holds them. While a client is active they are published on its
scheduler, and the graph carries their name alone. So a worker needs no file, a worker that dies or
joins later loses nothing, and the same graph still runs without the cluster.
"""

import threading
import uuid
import weakref
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, SupportsIndex

from dask.tokenize import tokenize

from ghigrid._core.generator import InMemory
from ghigrid._core.site_record import Fields
from ghigrid._core.unpromised import active_client

if TYPE_CHECKING:
    from distributed import Client

_SMALL_BYTES = 2**20  # not worth the round trips
_DASK_PROTOCOL = 5  # a user's own pickle has an older one by default, and stays whole


class SharedArrays(InMemory):
    def __init__(self, arrays: Fields, identity: tuple = (), is_copy: bool = False) -> None:
        """Equal arrays in memory are published once, if they have an equal `identity`."""
        super().__init__(arrays)
        self._identity, self._claim, self._clients = identity, uuid.uuid4().hex, set[str]()
        # A copy may be inside a scheduler, which must not publish to itself.
        self._stays_whole = is_copy or sum(x.nbytes for x in arrays.values()) < _SMALL_BYTES

    @cached_property
    def token(self) -> str:
        return tokenize(self._identity, self.arrays) if self._identity else self._claim

    def __dask_tokenize__(self) -> str:
        return self.token

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple:
        if self._stays_whole or int(protocol) < _DASK_PROTOCOL or not (client := active_client()):
            return SharedArrays, (self.arrays, self._identity, True)
        from ghigrid._core.published import Published

        if client.id not in self._clients:
            # The graph is older than the client, which cannot be waited for while it pickles.
            threading.Thread(target=self._sender(client, is_late=True), daemon=True).start()
        return Published, (self.token, client.id, client.scheduler.address)

    def publish(self) -> None:
        """To the active client, if there is one."""
        if not self._stays_whole and (client := active_client()):
            self._sender(client)()

    def _sender(self, client: "Client", is_late: bool = False) -> Callable[[], None]:
        """It refers to `self`, so that the claim is not given up before it is made."""
        from ghigrid._core import published

        claim = f"release-{self._claim}"
        if client.id not in self._clients:
            self._clients.add(client.id)
            weakref.finalize(self, published.give_up, weakref.ref(client), claim).atexit = False
        return lambda: published.publish(client, claim, self.token, self.arrays, is_late)
