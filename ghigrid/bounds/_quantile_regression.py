"""Linear quantile regression by a primal-dual interior-point method."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel
from ghigrid._numeric.linear import solve_positive

Array = NDArray[np.float64]


@kernel
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel
def _orthonormalize(terms: Array, least_sd: Array, basis: Array, mix: Array) -> int:
    """Make basis = mix @ terms, without terms that add less than `least_sd`. Count those kept."""
    (count, n), kept = terms.shape, 0
    for term in range(count):
        row, weights = basis[kept], mix[kept]
        for i in range(n):
            row[i] = terms[term, i]
        for j in range(count):
            weights[j] = 1.0 if j == term else 0.0
        for earlier in range(kept):
            overlap = _dot(row, basis[earlier])
            for i in range(n):
                row[i] -= overlap * basis[earlier, i]
            for j in range(count):
                weights[j] -= overlap * mix[earlier, j]
        norm = np.sqrt(_dot(row, row))
        if norm > least_sd[term] * np.sqrt(n):
            for i in range(n):
                row[i] /= norm
            for j in range(count):
                weights[j] /= norm
            kept += 1
    return kept


@kernel
def _interior_point(basis: Array, y: Array, level: float, gram: Array, rows: Array) -> None:
    """Maximize y'a subject to basis (a - 1 + level) = 0 and 0 <= a <= 1.

    The multipliers end in the first of `rows`. The rest is scratch. All start at 0.
    """
    count, n = basis.shape
    beta, move, a, s, below, above = rows[0], rows[1, :count], rows[2], rows[3], rows[4], rows[5]
    weight, pull, scratch, d_a, d_below, d_above = (
        rows[6],
        rows[7],
        rows[8],
        rows[9],
        rows[10],
        rows[11],
    )
    for i in range(n):
        scratch[i] = y[i]
    for j in range(count):
        beta[j] = _dot(basis[j], y)
        for i in range(n):
            scratch[i] -= beta[j] * basis[j, i]
    spread = np.sqrt(_dot(scratch, scratch) / n) + 1e-9
    for i in range(n):
        a[i], s[i] = 1 - level, level
        above[i] = max(scratch[i], 0.0) + 0.3 * spread
        below[i] = max(-scratch[i], 0.0) + 0.3 * spread
    for _ in range(60):
        gap = _dot(a, below) + _dot(s, above)
        if not gap > 1e-7 * spread * n:
            break
        centre = 0.1 * gap / (2 * n)
        for i in range(n):
            weight[i] = 1 / (below[i] / a[i] + above[i] / s[i])
            pull[i] = above[i] - below[i] + centre / a[i] - centre / s[i]
        for j in range(count):
            for i in range(n):
                scratch[i] = weight[i] * basis[j, i]
            move[j] = _dot(scratch, pull)
            for k in range(j + 1):
                gram[j, k] = _dot(scratch, basis[k])
        solve_positive(gram, move)
        for j in range(count):
            for i in range(n):
                pull[i] -= move[j] * basis[j, i]
        for i in range(n):
            d_a[i] = weight[i] * pull[i]
            d_below[i] = (centre - below[i] * d_a[i]) / a[i] - below[i]
            d_above[i] = (centre + above[i] * d_a[i]) / s[i] - above[i]
        primal = dual = 0.99
        for i in range(n):
            primal = max(primal, -d_a[i] / a[i], d_a[i] / s[i])
            dual = max(dual, -d_below[i] / below[i], -d_above[i] / above[i])
        primal, dual = 0.99 / primal, 0.99 / dual
        for i in range(n):
            a[i] += primal * d_a[i]
            s[i] -= primal * d_a[i]
            below[i] += dual * d_below[i]
            above[i] += dual * d_above[i]
        for j in range(count):
            beta[j] += dual * move[j]


def quantile_regression(terms: Array, y: Array, level: float, least_sd: Array) -> Array:
    """Coefficients of the rows of `terms`. A term that the earlier ones explain gets 0."""
    basis, mix = np.zeros(terms.shape), np.zeros((len(terms), len(terms)))
    kept = _orthonormalize(np.ascontiguousarray(terms), least_sd, basis, mix)
    rows = np.zeros((12, len(y)))
    _interior_point(basis[:kept], y, level, np.zeros((kept, kept)), rows)
    return rows[0, :kept] @ mix[:kept]
