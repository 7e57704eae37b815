"""The variances and covariances of the noise that a network of complex weights draws."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.disk_arrays import slabs
from ghigrid._core.stages import Source
from ghigrid._core.workers import map_parts
from ghigrid._numeric import lanes
from ghigrid._numeric.lanes import WIDTH, Matrix, fill, load, store
from ghigrid._spatial._geometry import PARENTS
from ghigrid._spatial._vecchia import ancestors

_SITES_FOR_EACH_TASK = 2048


@lanes.kernel
def _follow_back(
    line: NDArray, parents: NDArray, weights: NDArray, response: Matrix, out: Matrix
) -> None:
    """Sum the squares of how far each source of noise reaches each lane's site.

    `weights` is (node, parents and itself, part). `response` holds two rows for each node.
    """
    total = fill(0)
    for place in range(len(line) - 1, -1, -1):
        node = line[place]
        x, y, own = (
            load(response, 2 * node, 0),
            load(response, 2 * node + 1, 0),
            weights[node, PARENTS, 0],
        )
        total += (x * x + y * y) * (own * own)
        store(response, 2 * node, 0, store(response, 2 * node + 1, 0, fill(0)))
        for k in range(PARENTS):
            at, a, b = 2 * parents[node, k], weights[node, k, 0], weights[node, k, 1]
            if at >= 0:
                store(response, at, 0, load(response, at, 0) + x * a - y * b)
                store(response, at + 1, 0, load(response, at + 1, 0) + x * b + y * a)
    store(out, 0, 0, total)


def _variances(source: Source, sites: NDArray) -> NDArray[np.float32]:
    """(site, link). Neighbours have nearly the same ancestors, so they share the lanes."""
    parents = source.whole("parents")
    needed, row_of = ancestors(parents, sites), np.full(len(parents) + 1, -1, np.int32)
    row_of[needed] = np.arange(len(needed))
    parents, sites = row_of[parents[needed]], row_of[sites].astype(np.int64)
    by_link = np.moveaxis(source.rows("weights", needed), -1, 0).copy()
    response = lanes.aligned_zeros(2 * len(parents))
    groups = np.split(sites, range(WIDTH, len(sites), WIDTH))
    lines = [ancestors(parents, group) for group in groups]
    out = np.empty((len(by_link), len(groups), 1, WIDTH), np.float32)
    for link, found in zip(by_link, out, strict=True):
        for group, line, total in zip(groups, lines, found, strict=True):
            response[2 * group, np.arange(len(group))] = 1
            _follow_back(line, parents, link, response, total)
    return out.reshape(len(by_link), -1)[:, : len(sites)].T


def standardize(parents: NDArray, weights: NDArray, order: NDArray, here: bool = False) -> None:
    """Give each site unit variance, so that its own marginal stays intact. No coherence changes.

    The `order` of the sites affects only the speed and the rounding.
    """
    count = max(-(-len(parents) // _SITES_FOR_EACH_TASK), 2)
    parts = np.array_split(order, count)
    found = map_parts(_variances, {"parents": parents, "weights": weights}, parts, here=here)
    sd = np.sqrt(np.concatenate([*found]))[np.argsort(order)]
    for rows in slabs(weights):
        scaled = weights[rows]
        scaled[:, :PARENTS] *= (sd[parents[rows]] / sd[rows, None])[:, :, None]
        scaled[:, PARENTS] /= sd[rows, None]
        weights[rows] = scaled


def with_the_mean(
    parents: NDArray, rank: NDArray, weights: NDArray, hubs: int
) -> tuple[NDArray, NDArray]:
    """For each link, the SD of the sum over the first `hubs` sites, and each site's part in it."""
    order = np.argsort(rank)
    response = np.zeros((len(rank), weights.shape[3]), np.complex64)
    response[order[:hubs]] = 1
    for site in order[:hubs][::-1]:
        count = np.count_nonzero(parents[site] >= 0)
        own = weights[site, :count]
        response[parents[site, :count]] += response[site] * (own[:, 0] - 1j * own[:, 1])
    covariance = response
    for rows in slabs(weights):
        some = weights[order[rows]]
        covariance[order[rows]] *= some[:, PARENTS, 0] ** 2
        links = some[:, :PARENTS, 0] + 1j * some[:, :PARENTS, 1]  # an absent parent has no weight
        for site, own in zip(order[rows].tolist(), links, strict=True):
            covariance[site] += (own * covariance[parents[site]]).sum(axis=0)
    sd = np.sqrt(covariance[order[:hubs]].real.sum(axis=0))
    return sd, covariance.real / sd
