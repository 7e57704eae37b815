"""Which sites each site is conditioned on."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ghigrid._core.sphere import EARTH_RADIUS, unit_vectors
from ghigrid._numeric.jit import kernel

ANCHORS = 10
# A site's other parents: (n, k) takes the k nearest among the first n-th of the earlier sites.
# Near parents alone would lose the correlation at middling distances.
LAYERS = np.array([(1, 10), (4, 5), (16, 4), (64, 3)])
PARENTS = ANCHORS + int(LAYERS[:, 1].sum())
_POOLING_KM = 50.0


def points_km(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    return EARTH_RADIUS * unit_vectors(lat, lon)


@kernel
def _farthest_first(axes: NDArray[np.float64], start: int, handicap: NDArray) -> NDArray[np.int32]:
    n = axes.shape[1]
    order, gap = np.empty(n, np.int32), np.empty(n)
    for i in range(n):
        gap[i] = np.inf
    for rank in range(n):
        order[rank], gap[start] = start, -1.0
        x, y, z = axes[0, start], axes[1, start], axes[2, start]
        widest = -1.0
        for i in range(n):
            gap[i] = min(
                gap[i], (axes[0, i] - x) ** 2 + (axes[1, i] - y) ** 2 + (axes[2, i] - z) ** 2
            )
            if gap[i] >= 0 and gap[i] * handicap[i] > widest:
                widest, start = gap[i] * handicap[i], i
    return order


def coarse_to_fine(points: NDArray[np.float64]) -> NDArray[np.int32]:
    """Start at the centre, then always take a site that is far from all taken so far."""
    centre = int(np.linalg.norm(points - points.mean(axis=0), axis=1).argmin())
    # Strictly the farthest would sweep across a grid, and chain each site to the whole sweep.
    handicap = np.random.default_rng(0).uniform(0.3, 1, len(points))
    return _farthest_first(np.ascontiguousarray(points.T), centre, handicap)


@kernel
def _parents_by_rank(points: NDArray[np.float64], anchors: int, layers: NDArray) -> NDArray:
    parents = np.full((len(points), anchors + layers[:, 1].sum()), -1, np.int32)
    taken_by, gaps = np.full(len(points), -1), np.empty(parents.shape[1])
    for rank in range(len(points)):
        row, filled = parents[rank], min(anchors, rank)
        for i in range(filled):
            row[i] = i
        for divisor, count in layers:
            end = min(filled + count, rank)
            for slot in range(filled):
                taken_by[row[slot]] = rank
            for slot in range(filled, end):
                gaps[slot] = np.inf
            for other in range(max(rank // divisor, end)):
                gap = 0.0
                for axis in range(3):
                    gap += (points[other, axis] - points[rank, axis]) ** 2
                slot = end - 1
                if slot >= filled and gap < gaps[slot] and taken_by[other] != rank:
                    while slot > filled and gap < gaps[slot - 1]:
                        gaps[slot], row[slot] = gaps[slot - 1], row[slot - 1]
                        slot -= 1
                    gaps[slot], row[slot] = gap, other
            filled = end
    return parents


def choose_parents(points: NDArray[np.float64], order: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each site the anchors, which are first in `order`, and earlier sites near and less near.

    Unused places hold -1. Up to PARENTS + 1 sites, every site has all earlier ones.
    """
    ranks = _parents_by_rank(points[order], ANCHORS, LAYERS)[np.argsort(order)]
    return np.where(ranks < 0, -1, order[ranks]).astype(np.int32)


def pooling_weights(points: NDArray[np.float64]) -> csr_array:
    """Rows that average each site with its nearest neighbours, by exp(-distance / 50 km)."""
    n, count = len(points), min(len(points), 9)
    distance, near = KDTree(points).query(points, list(range(1, count + 1)))
    weights = np.exp(-distance / _POOLING_KM)
    weights /= weights.sum(axis=1, keepdims=True)
    return csr_array((weights.ravel(), near.ravel(), count * np.arange(n + 1)), shape=(n, n))


def probe_sites(points: NDArray[np.float64], order: NDArray[np.int32], most: int) -> NDArray:
    """A few sites whose pairs span all distances: anchors, each with a near and a middling site."""
    if len(order) <= most:
        return np.arange(len(order))
    anchors = order[: most // 3]
    return np.unique(KDTree(points).query(points[anchors], [1, 2, 3 + len(order) // 40])[1])
