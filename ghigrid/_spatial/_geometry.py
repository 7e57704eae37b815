"""Which sites each site is conditioned on, and which it takes after.

The order is a randomized maximum-minimum distance order (Guinness 2018). The counts are chosen.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ghigrid._core.sphere import EARTH_RADIUS, unit_vectors
from ghigrid._numeric.linear import sum_in_order

ANCHORS = 10
# A site's other parents: (n, k) takes the k nearest among the first n-th of the earlier sites.
# Near parents alone would lose the correlation at middling distances.
LAYERS = np.array([(1, 10), (4, 5), (16, 4), (64, 3)])
PARENTS = ANCHORS + int(LAYERS[:, 1].sum())
_POOLING_KM, _DONORS = 50.0, 6
_CANDIDATES, _SITES_IN_A_LEAF = 56, 50


def points_km(lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
    return EARTH_RADIUS * unit_vectors(lat, lon)


def coarse_to_fine(points: NDArray[np.float64], spread_out: int = 1000) -> NDArray[np.int32]:
    """Start at the centre, then take sites that are far from all taken so far, then any."""
    rng, axes = np.random.default_rng(0), np.ascontiguousarray(points.T)
    # Strictly the farthest would sweep across a grid, and chain each site to the whole sweep.
    handicap, gap = rng.uniform(0.3, 1, len(points)), np.full(len(points), np.inf)
    order = [np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()]
    while True:
        offset = axes - axes[:, order[-1], None]
        np.minimum(gap, np.einsum("as,as->s", offset, offset), out=gap)
        gap[order[-1]] = -1
        if len(order) == min(len(points), spread_out):
            return np.append(order, rng.permutation(np.flatnonzero(gap >= 0))).astype(np.int32)
        order.append((gap * handicap).argmax())


def neighbours_first(points: NDArray[np.float64]) -> NDArray[np.intp]:
    """An order in which any run of sites is a compact area, whose sites share most parents."""
    from scipy.spatial import KDTree  # slow to import

    return KDTree(points, leafsize=_SITES_IN_A_LEAF).indices


def choose_parents(points: NDArray[np.float64], order: NDArray[np.int32]) -> NDArray[np.int32]:
    """For each site the anchors, which are first in `order`, and earlier sites near and less near.

    Unused places hold -1. Up to PARENTS + 1 sites, every site has all earlier ones.
    """
    ranked, ranks = points[order], np.arange(len(order))
    parents = np.where(np.arange(PARENTS) < ranks[:, None], np.arange(PARENTS), -1)
    start = PARENTS + 1
    while start < len(order):
        rows = ranks[start : start + min(start // 4, 4096)]
        filled = ANCHORS
        for divisor, count in LAYERS:
            known = np.maximum(rows // divisor, filled + count)
            near = _nearest(ranked[: known[-1]], ranked[rows], _CANDIDATES)[1]
            taken = (near[..., None] == parents[rows, None, :filled]).any(axis=-1)
            free = (near < known[:, None]) & ~taken
            best = np.argsort(~free, axis=1, kind="stable")[:, :count]
            chosen = np.take_along_axis(np.where(free, near, -1), best, axis=1)
            parents[rows, filled : filled + count] = chosen
            filled += count
        start += len(rows)
    parents = np.take_along_axis(parents, np.argsort(parents < 0, axis=1, kind="stable"), axis=1)
    return np.where(parents < 0, -1, order[parents]).astype(np.int32)[np.argsort(order)]


def _nearest(points: NDArray, places: NDArray, most: int) -> tuple[NDArray, NDArray]:
    """(place, neighbour): the distances and indices of the nearest `points`."""
    count = min(most, len(points))
    if len(points) * len(places) > 10**5:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(points).query(places, list(range(1, count + 1)))
    distance = np.linalg.norm(places[:, None] - points, axis=-1)
    near = np.argsort(distance, axis=1, kind="stable")[:, :count]
    return np.take_along_axis(distance, near, axis=1), near


def donors(points: NDArray, places: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """Each place's distance from the nearest of `points`, and indices and weights of a few.

    The weights are Shepard's: the inverse square of the distance, tapered so that no point enters
    with a jump.
    """
    distance, near = _nearest(points, places, _DONORS + 1)
    inverse = 1 / np.maximum(distance, 1e-6)
    if len(points) > _DONORS:
        inverse, near = inverse[:, :-1] - inverse[:, -1:] * 0.999, near[:, :-1]
    weights = inverse**2 / (inverse**2).sum(axis=1, keepdims=True)
    return distance[:, 0], near, np.where(weights < 1e-7, 0, weights)


def pooled(points: NDArray[np.float64], values: NDArray) -> NDArray:
    """Average each site's `values` with its nearest neighbours', by exp(-distance / 50 km)."""
    distance, near = _nearest(points, points, 9)
    weights = np.exp(-distance / _POOLING_KM)
    weights /= weights.sum(axis=1, keepdims=True)
    parts = zip(weights.T, near.T, strict=True)
    return sum_in_order(np.einsum("s,s...->s...", weight, values[site]) for weight, site in parts)


def probe_sites(points: NDArray[np.float64], order: NDArray[np.int32], most: int) -> NDArray:
    """A few sites whose pairs span all distances: anchors, each with a near and a middling site."""
    if len(order) <= most:
        return np.arange(len(order))
    anchors = order[: most // 3]
    return np.unique(_nearest(points, points[anchors], 3 + len(order) // 40)[1][:, [0, 1, -1]])
