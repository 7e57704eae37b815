"""Linear quantile regression by a primal-dual interior-point method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel
from ghigrid._numeric.linear import solve_positive
from ghigrid._numeric.simd import most

Array = NDArray[np.float64]
# Fixed sizes in one record let the compiler use SIMD without checks for overlap.
_POINTS, _TERMS = 368, 10
_ROWS = "a s below above by_a by_s weight pull first second"
_WORK = np.dtype(
    [("basis", float, (_TERMS, _POINTS))] + [(name, float, _POINTS) for name in _ROWS.split()]
)


@kernel
def _interior_point(work: Any, gram: Array, move: Array, betas: Array) -> None:
    """Maximize y'a subject to basis (a - 1 + level) = 0 and a + s = 1, with a and s positive.

    y is `above` less `below`, the slacks of s and a. The multipliers are added to `betas`.
    """
    terms = range(len(move))
    for problem in range(len(betas)):
        w, beta = work[problem], betas[problem]
        for _ in range(60):
            gap = 0.0
            for i in range(_POINTS):
                gap += w.a[i] * w.below[i] + w.s[i] * w.above[i]
            if not gap > 1e-5 * _POINTS:
                break
            centre = 0.2 * gap / (2 * _POINTS)
            for i in range(_POINTS):
                both = 1 / (w.a[i] * w.s[i])
                by_a, by_s = both * w.s[i], both * w.a[i]
                w.weight[i], w.by_a[i], w.by_s[i] = (
                    1 / (w.below[i] * by_a + w.above[i] * by_s),
                    by_a,
                    by_s,
                )
                w.pull[i] = w.above[i] - w.below[i] + centre * (by_a - by_s)
            for j in terms:
                row, total = w.basis[j], 0.0
                for i in range(_POINTS):
                    w.first[i] = weighted = w.weight[i] * row[i]
                    total += weighted * w.pull[i]
                move[j] = total
                for k in range(j + 1):
                    row, total = w.basis[k], 0.0
                    for i in range(_POINTS):
                        total += w.first[i] * row[i]
                    gram[j, k] = total
            solve_positive(gram, move)
            for j in terms:
                row, total = w.basis[j], move[j]
                for i in range(_POINTS):
                    w.pull[i] -= total * row[i]
            # Now pull becomes the change of a, and by_a and by_s those of the slacks.
            for i in range(_POINTS):
                change, by_a, by_s = w.weight[i] * w.pull[i], w.by_a[i], w.by_s[i]
                below, above = w.below[i], w.above[i]
                w.pull[i], w.first[i] = change, most(-change * by_a, change * by_s)
                by_a, by_s = (
                    (centre - below * change) * by_a - below,
                    (centre + above * change) * by_s - above,
                )
                w.by_a[i], w.by_s[i] = by_a, by_s
                w.second[i] = most(-by_a * above, -by_s * below) / (above * below)
            primal = dual = 0.99
            for i in range(_POINTS):
                primal, dual = most(primal, w.first[i]), most(dual, w.second[i])
            primal, dual = 0.99 / primal, 0.99 / dual
            for i in range(_POINTS):
                w.a[i] += primal * w.pull[i]
                w.s[i] -= primal * w.pull[i]
                w.below[i] += dual * w.by_a[i]
                w.above[i] += dual * w.by_s[i]
            for j in terms:
                beta[j] += dual * move[j]


def _orthonormalizer(terms: Array, least_norm: Array) -> Array:
    """Gram and Schmidt's mix of the terms, without those that add less than `least_norm`."""
    gram, count = terms @ terms.swapaxes(1, 2), terms.shape[1]
    mix = np.zeros_like(gram)
    for term, unit in enumerate(np.eye(count)):
        row = unit - gram[:, term, None] @ mix.swapaxes(1, 2) @ mix
        square = (row @ gram @ row.swapaxes(1, 2))[:, 0]
        kept = square > least_norm[:, term, None] ** 2
        mix[:, term] = row[:, 0] / np.sqrt(np.where(kept, square, np.inf))
    return mix


def quantile_regression(terms: Array, y: Array, level: float, least_norm: Array) -> Array:
    """(problem, term) from (problem, term, point), for up to a year's days and ten terms.

    A term that the earlier ones explain gets 0. A point whose terms and `y` are 0 does not count.
    """
    problems, count, points = terms.shape
    mix, work = _orthonormalizer(terms, least_norm), np.zeros(problems, _WORK)
    work["basis"][:, :count, :points] = basis = mix @ terms
    start = y[:, None] @ basis.swapaxes(1, 2)
    rest = y - (start @ basis)[:, 0]
    spread = np.sqrt(np.einsum("pi,pi->p", rest, rest) / points)[:, None] + 1e-9
    work["a"], work["s"], work["below"], work["above"] = 1 - level, level, 0.3, 0.3
    work["above"][:, :points] += np.maximum(rest, 0) / spread
    work["below"][:, :points] -= np.minimum(rest, 0) / spread
    _interior_point(
        work, np.zeros((count, count)), np.zeros(count), beta := np.zeros((problems, count))
    )
    return ((start + (beta * spread)[:, None]) @ mix)[:, 0]
