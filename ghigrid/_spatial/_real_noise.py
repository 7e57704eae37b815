"""Real noise, for the paper's models and format 1: each site regressed on its parents.

The weights are fitted as those of `_waves` are, with no imaginary part. Only the drawing is its
own, since stored models depend on how it turns a hash into a normal value.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_kernels import Output
from ghigrid._core.stages import Block
from ghigrid._numeric.jit import kernel
from ghigrid._spatial import _coherence
from ghigrid._spatial._coherence import all_pairs
from ghigrid._spatial._geometry import PARENTS
from ghigrid._spatial._modes import aligned_rows, combine
from ghigrid._spatial._moments import standardize
from ghigrid._spatial._noise import absorb, fill_normal
from ghigrid._spatial._real_bands import BANDS, correlations
from ghigrid._spatial._vecchia import Ancestors

_BANDS = {"band": len(BANDS)}
SCHEMA = {
    "parent_weight": Output(
        "weight of the parent's noise", _BANDS | {"parent": PARENTS}, scope="network"
    ),
    "own_weight": Output("weight of the site's own noise", _BANDS, scope="network"),
}


class Network(NamedTuple):
    draw_rank: NDArray[np.int32]
    parent_site: NDArray[np.int32]
    parent_weight: NDArray[np.float32]
    own_weight: NDArray[np.float32]


def _weights(correlation: NDArray, gain: NDArray, last: int) -> NDArray[np.float32]:
    """(site, band, parents and itself) for the `last` sites, with each band's odds times `gain`."""
    sites, gain = correlation.shape[1], gain[:, None]
    values = correlation[:, *all_pairs(sites)]
    factors = _coherence.root(gain * values / (1 + (gain - 1) * np.abs(values)), sites)
    return _coherence.regress(factors, last)[..., 0].swapaxes(0, 1)


def regress(samples: NDArray[np.int8], families: NDArray, gain: NDArray) -> NDArray[np.float32]:
    """For each row of `families` (parents, then the site): (band, parents and itself)."""
    rows = (correlations(samples[family[family >= 0]]) for family in families)
    return np.concatenate([_weights(row, gain, 1) for row in rows])


def from_correlations(correlation: NDArray[np.float64], gain: NDArray) -> Network:
    """The exact network of a few sites, from their (band, site, site) correlations."""
    rank = np.arange(correlation.shape[1], dtype=np.int32)
    parents = np.where(np.arange(PARENTS) < rank[:, None], np.arange(PARENTS, dtype=np.int32), -1)
    return _network(rank, parents, _weights(correlation, gain, len(rank)))


def from_weights(rank: NDArray, parents: NDArray, weights: NDArray) -> Network:
    """With unit variance at each site, from the results of `regress`."""
    both = np.stack([weights.swapaxes(1, 2), 0 * weights.swapaxes(1, 2)], axis=2)
    standardize(parents, both, np.arange(len(parents)))
    return _network(rank, parents, both[:, :, 0].swapaxes(1, 2))


def _network(rank: NDArray, parents: NDArray, weights: NDArray) -> Network:
    return Network(rank, parents, weights[..., :-1].copy(), weights[..., -1].copy())


class _Plan(NamedTuple):
    seed: np.uint64
    members: NDArray
    line: NDArray  # the sites to draw, ancestors first
    parent_rows: NDArray  # each one's parents, as places in `line`
    rows: NDArray  # the places of the wanted sites
    weight: NDArray
    own: NDArray


@kernel
def _draw(plan: _Plan, channels: NDArray, bands: NDArray, first: int, out: NDArray) -> None:
    seed, members, line, parent_rows, rows, weight, own = plan
    field = aligned_rows(len(line), out.shape[3])
    for m in range(len(members)):
        for c in range(len(channels)):
            key, band = absorb(absorb(seed, members[m]), channels[c]), bands[c]
            for row, site in enumerate(line):
                values = field[row]
                fill_normal(absorb(key, site), first, own[row, band], values)
                combine(weight[row, band], parent_rows[row], field, values)
            for s, row in enumerate(rows):
                for day in range(out.shape[3]):
                    out[m, s, c, day] = field[row, day]


class NoiseField:
    """Standard normal noise at some sites and realizations, the same in whatever company."""

    def __init__(self, block: Block) -> None:
        family = Ancestors(block)
        weight, own = (block.source.rows(name, family.line) for name in SCHEMA)
        if block.request.independent_sites:
            weight, own = np.zeros_like(weight), np.ones_like(own)
        self._shape = (len(block.members), len(block.sites))
        self._plan = _Plan(
            np.uint64(block.request.seed), block.members, family.line, family.parent_rows,
            family.rows, weight, own,
        )  # fmt: skip

    def draw(
        self, channels: NDArray, bands: NDArray, first: int, count: int
    ) -> NDArray[np.float32]:
        """(realization, site, channel, position). Channels are independent of each other."""
        out = np.empty((*self._shape, len(channels), count), np.float32)
        _draw(self._plan, channels, bands, first, out)
        return out
