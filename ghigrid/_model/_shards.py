"""A model's parameters, in pieces that travel to a cluster once and to a worker only if needed.

In this process a graph simply holds the arrays. When a client sends the graph off, the pieces are
published on the scheduler, and the graph carries their name alone. So a worker needs no file, a
worker that dies or joins later loses nothing, and the same graph still runs without the cluster.
"""

import atexit
import collections
import pickle
import threading
import weakref
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import dask.array as da
import numpy as np
from dask.tokenize import tokenize
from numpy.typing import NDArray

from ghigrid._core.generator import InMemory
from ghigrid._core.site_kernels import Schema
from ghigrid._core.site_record import Fields
from ghigrid._core.stages import Source
from ghigrid._core.unpromised import connected_clients, sending_client

_SITES_IN_A_PIECE = 256
_SMALL_BYTES = 2**20  # a model that is not worth the round trips
_KEPT_BYTES = 2**29  # on each worker
_INDEX = "index"
_published: "weakref.WeakKeyDictionary[Any, dict[str, list[str]]]" = weakref.WeakKeyDictionary()
_publishing = threading.Lock()


class Shards(InMemory):
    def __init__(self, arrays: Fields, schema: Schema, identity: tuple) -> None:
        super().__init__(arrays)
        self._schema, self._identity = schema, identity

    @cached_property
    def token(self) -> str:
        return tokenize(self._identity, self.arrays)

    def __dask_tokenize__(self) -> str:
        return self.token

    def __reduce__(self) -> tuple:
        client = sending_client()
        if client is None or sum(x.nbytes for x in self.arrays.values()) < _SMALL_BYTES:
            return Shards, (self.arrays, self._schema, self._identity)
        # Each client has its own copy, so that none withdraws what another still uses.
        name = f"ghigrid/{client.id}/{self.token}"
        with _publishing:
            if name not in _published.setdefault(client, {}):
                _sweep(client)
                keys = []
                for key, piece in self._pieces():
                    keys.append(f"{name}-{key}")
                    client.publish_dataset(pickle.dumps(piece), name=keys[-1], override=True)
                _published[client][name] = keys
        return _Published, (name,)

    def lazy(self, name: str) -> da.Array:
        """A parameter on `site`, in blocks that fetch their own rows."""
        values = self.arrays[name]
        sites, inner = da.arange(len(values), chunks=_SITES_IN_A_PIECE), values.shape[1:]
        return sites.map_blocks(
            partial(_rows, self, name), name=f"{name}-{self.token}", meta=values[:0].copy(),
            chunks=(*sites.chunks, *inner), new_axis=list(range(1, values.ndim)),
        )  # fmt: skip

    def _pieces(self) -> Iterator[tuple[str, Any]]:
        scope = {name: output.scope for name, output in self._schema.items()}
        scope |= {"lat": "site", "lon": "site", "parent_site": "shared"}
        sites = np.arange(len(self.arrays["lat"]))
        # A block's ancestors are a few coarse sites from anywhere, and fine ones nearby.
        tier = np.log2(self.arrays["draw_rank"] // _SITES_IN_A_PIECE + 1).astype(int) // 2
        orders = {"site": sites, "network": np.lexsort([sites, tier])}
        groups: dict[str, list[str]] = collections.defaultdict(list)
        for name in self.arrays:
            # Each network on its own, since GHI alone needs only two of them.
            groups[name if scope[name] == "network" else scope[name]].append(name)
        whole = {name: self.arrays[name] for name in groups.pop("shared")}
        homes = {name: (group, scope[name]) for group, names in groups.items() for name in names}
        places = {kind: np.divmod(np.argsort(o), _SITES_IN_A_PIECE) for kind, o in orders.items()}
        yield _INDEX, (whole, homes, places)
        for group, names in groups.items():
            order = orders[scope[names[0]]]
            for piece, start in enumerate(range(0, len(sites), _SITES_IN_A_PIECE)):
                rows = order[start : start + _SITES_IN_A_PIECE]
                yield f"{group}-{piece}", {name: self.arrays[name][rows] for name in names}


def _rows(source: Source, name: str, sites: NDArray) -> NDArray:
    return source.rows(name, sites)


class _Published:
    """The same parameters, as a worker sees them."""

    def __init__(self, name: str) -> None:
        self._name = name

    def whole(self, name: str) -> NDArray:
        return _FETCHED.get(f"{self._name}-{_INDEX}")[0][name]

    def rows(self, name: str, sites: NDArray) -> NDArray:
        _, homes, places = _FETCHED.get(f"{self._name}-{_INDEX}")
        group, kind = homes[name]
        pieces, rows = (index[sites] for index in places[kind])
        found = [
            _FETCHED.get(f"{self._name}-{group}-{piece}")[name][rows[pieces == piece]]
            for piece in np.unique(pieces)
        ]
        return np.concatenate(found)[np.argsort(np.argsort(pieces, kind="stable"))]


class _Fetched:
    """The pieces that this process used last."""

    def __init__(self) -> None:
        self._pieces: collections.OrderedDict[str, tuple[Any, int]] = collections.OrderedDict()
        self._lock, self._bytes = threading.Lock(), 0

    def get(self, key: str) -> Any:
        from distributed import get_client

        with self._lock:
            if key not in self._pieces:
                packed = get_client().get_dataset(key)
                self._pieces[key] = pickle.loads(packed), len(packed)
                self._bytes += len(packed)
            self._pieces.move_to_end(key)
            while self._bytes > _KEPT_BYTES and len(self._pieces) > 1:
                self._bytes -= self._pieces.popitem(last=False)[1][1]
            return self._pieces[key][0]


_FETCHED = _Fetched()


def _sweep(client: Any) -> None:
    """Withdraw the pieces of clients that closed before they could."""
    connected = connected_clients(client)
    for key in map(str, client.list_datasets()):
        if key.startswith("ghigrid/") and key.split("/")[1] not in connected:
            client.unpublish_dataset(key)


@atexit.register
def withdraw() -> None:
    """Free the scheduler of what this process published."""
    for client, models in list(_published.items()):
        with suppress(Exception):  # the cluster may be gone
            for key in (key for keys in models.values() for key in keys):
                client.unpublish_dataset(key)
    _published.clear()
