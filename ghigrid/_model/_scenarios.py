"""Scenarios as a lazy array."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ghigrid._errors import InputError
from ghigrid._model._generator import Generator

DIMS = ("realization", "site", "day", "hour")
_SITE_YEARS_IN_A_BLOCK = 960  # 34 MB
_MOST_SITES_IN_A_BLOCK = 480
_MOST_YEARS_IN_A_BLOCK = 8


@dataclass(frozen=True, repr=False, eq=False)
class _Scenarios:
    """Looks like an array on disk, so that Dask passes slices down and only they are drawn."""

    generator: Generator
    seed: int
    first_day: np.datetime64
    shape: tuple[int, int, int, int]
    dtype = np.dtype(np.float32)
    ndim = 4

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[np.float32]:
        key = (*key, *[slice(None)] * (self.ndim - len(key)))
        picked = [np.array(range(size)[part]) for size, part in zip(self.shape, key, strict=True)]
        shape = [size for axis in picked for size in axis.shape]
        if 0 in shape:
            return np.empty(shape, self.dtype)
        members, sites, days, hours = (np.atleast_1d(axis) for axis in picked)
        span = np.arange(days.min(), days.max() + 1)
        values = self.generator.ghi(self.seed, members, sites, self.first_day + span)
        if not np.array_equal(days, span):
            values = values[:, :, days - span[0]]
        if not np.array_equal(hours, np.arange(24)):
            values = values[..., hours]
        return values.reshape(shape)


def _default_chunks(realizations: int, sites: int, days: NDArray[np.datetime64]) -> dict[str, Any]:
    """Whole calendar years, and enough of them or of realizations to repay each site's set-up."""
    site_chunk = math.ceil(sites / math.ceil(sites / _MOST_SITES_IN_A_BLOCK))
    per_year = np.unique(days.astype("datetime64[Y]"), return_counts=True)[1]
    room = _SITE_YEARS_IN_A_BLOCK * max(1, 365 // len(days)) // site_chunk
    members = math.ceil(realizations / math.ceil(realizations / max(room, 4)))
    years = min(max(room, 4) // members, _MOST_YEARS_IN_A_BLOCK)
    spans = np.add.reduceat(per_year, np.arange(0, len(per_year), years))
    return {"realization": members, "site": site_chunk, "day": tuple(spans.tolist()), "hour": 24}


def lazy_scenarios(
    generator: Generator, token: str, seed: int, realizations: int, days: NDArray[np.datetime64],
    chunks: Mapping[str, int] | None,
) -> da.Array:  # fmt: skip
    sites = len(generator.network.draw_rank)
    if chunks is not None and not (
        isinstance(chunks, Mapping)
        and set(chunks) <= set(DIMS)
        and all(isinstance(n, int | np.integer) and (n > 0 or n == -1) for n in chunks.values())
    ):
        raise InputError(
            f"Cannot use chunks={chunks!r}. Give positive sizes, or -1 for all, for any of "
            "realization, site and day, as in {'realization': 10}."
        )
    sizes = _default_chunks(realizations, sites, days) | dict(chunks or {})
    layout = tuple(sizes[dim] for dim in DIMS)
    source = _Scenarios(generator, seed, days[0], (realizations, sites, len(days), 24))
    name = f"simulate-{da.core.tokenize(token, seed, str(days[0]), source.shape, layout)}"
    meta = np.empty((0,) * 4, np.float32)
    return da.from_array(source, layout, name=name, asarray=False, fancy=False, meta=meta)
