"""From samples of a band at several sites to the weights that make noise as coherent as they."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel
from ghigrid._numeric.simd import clip
from ghigrid._spatial._geometry import PARENTS

Matrices = NDArray[np.complexfloating]  # (link, site, site)
_STEPS_FOR_ONE_SD = 30
_LEAST_EIGENVALUE = 1e-6


def pack(values: NDArray[np.complexfloating], places: NDArray[np.intp]) -> NDArray[np.int8]:
    """The flat `places` (link, sample) as (link, sample, part), standardized, in a byte each.

    A gap becomes 0, and so does the place -1.
    """
    packed = np.empty((*places.shape, 2), np.int8)
    parts = values.take(places).astype(np.complex64, copy=False).view(np.float32)
    _fill_packed(parts, places, packed.reshape(parts.shape))
    return packed


@kernel
def _fill_packed(parts: NDArray, places: NDArray, out: NDArray) -> None:
    for link in range(len(parts)):
        row, squares, count = parts[link], 0.0, 1e-9
        for i in range(len(row)):
            row[i] = value = row[i] if row[i] == row[i] and places[link, i >> 1] >= 0 else 0
            squares, count = squares + value * value, count + (value != 0)
        scale = _STEPS_FOR_ONE_SD / (np.sqrt(squares / count) + 1e-12)
        for i in range(len(row)):
            out[link, i] = clip(np.rint(row[i] * scale), -127.0, 127.0)


@kernel
def _fill_dots(left: NDArray, right: NDArray, pairs: NDArray, out: NDArray) -> None:
    for link in range(len(out)):
        for pair in range(pairs.shape[1]):
            x, y, total = left[pairs[0, pair], link], right[pairs[1, pair], link], np.int32(0)
            for i in range(len(x)):
                total = np.int32(total + np.int32(np.int32(x[i]) * np.int32(y[i])))
            out[link, pair] = total


def _dots(left: NDArray, right: NDArray, pairs: NDArray) -> NDArray[np.float32]:
    """(link, pair), from (site, link, ...) small integers."""
    out = np.empty((left.shape[1], pairs.shape[1]), np.float32)
    if out.size:  # so that one site needs no compiling
        rows, columns = (
            np.ascontiguousarray(x, np.int16).reshape(*x.shape[:2], -1) for x in (left, right)
        )
        _fill_dots(rows, columns, np.ascontiguousarray(pairs), out)
    return out


def coherence(samples: NDArray[np.int8], pairs: NDArray) -> tuple[NDArray, NDArray]:
    """Of (2, pair) sites in (site, link, sample, part); and how many samples both have."""
    values = samples.astype(np.int16)
    x, y = values[..., 0], values[..., 1]
    products = _dots(values, values, pairs) + 1j * _dots(values, np.stack([-y, x], -1), pairs)
    power = x * x + y * y
    known = power > 0
    each = np.count_nonzero(known, axis=2)
    if (each >= 0.99 * known.any(axis=0).sum(axis=1)).all():
        first, second = power.sum(axis=2, dtype=np.float32).T[:, pairs].swapaxes(0, 1)
        counts = each.T[:, pairs].min(axis=1).astype(np.float32)
    else:
        first, second = _dots(power, known, pairs), _dots(known, power, pairs)
        counts = _dots(known, known, pairs)
    return products / (np.sqrt(first * second) + 1e-9), counts


def all_pairs(sites: int) -> NDArray:
    return np.array(np.tril_indices(sites, -1))


def as_matrices(values: NDArray, sites: int) -> Matrices:
    """(..., site, site) from (..., `all_pairs`)."""
    matrices, (i, j) = np.ones((*values.shape[:-1], sites, sites), values.dtype), all_pairs(sites)
    matrices[..., i, j], matrices[..., j, i] = values, values.conj()
    return matrices


def coherence_of(series: NDArray) -> NDArray:
    """(1, `all_pairs`), from complex (site, sample)."""
    samples = pack(series, np.arange(series.size).reshape(series.shape))
    return coherence(samples[:, None], all_pairs(len(series)))[0]


@kernel
def _factorize(values: NDArray, out: NDArray) -> None:
    """Cholesky's factors, from (matrix, `all_pairs`). One that fails ends in NaN."""
    for matrix in range(len(out)):
        factor, pair = out[matrix], 0
        for i in range(len(factor)):
            rest = 1 + _LEAST_EIGENVALUE
            for j in range(i):
                total = values[matrix, pair] + 0j
                for k in range(j):
                    total -= factor[i, k] * factor[j, k].conjugate()
                scale = 1 / factor[j, j].real
                factor[i, j] = total = complex(total.real * scale, total.imag * scale)
                rest, pair = rest - total.real**2 - total.imag**2, pair + 1
            factor[i, i] = np.sqrt(rest)


def cholesky(values: NDArray, sites: int) -> tuple[Matrices, NDArray[np.bool_]]:
    """The factors for (matrix, `all_pairs`), and which of them are not to be used."""
    if sites == 1:
        return np.ones((len(values), 1, 1), complex), np.zeros(len(values), bool)
    factors = np.zeros((len(values), sites, sites), complex)
    _factorize(np.ascontiguousarray(values, np.complex64), factors)
    # A matrix that is only just positive would give wild weights.
    sound = np.einsum("mii->mi", factors).real ** 2 >= 0.05 * _least_gap(values)
    return factors, ~sound.all(axis=1)


def _least_gap(values: NDArray) -> NDArray:
    return 1 - np.abs(values).max(axis=1, keepdims=True)


def root(values: NDArray, sites: int) -> Matrices:
    """Cholesky's factors, after mending what gaps in the record did."""
    factors, bad = cholesky(values, sites)
    if bad.any():
        sizes, vectors = np.linalg.eigh(as_matrices(values[bad].astype(complex), sites))
        # A negative eigenvalue shows how large the errors are, so none smaller is trusted.
        floor = np.maximum(-sizes[:, :1], 0.02 * _least_gap(values[bad])).clip(_LEAST_EIGENVALUE)
        mended = (vectors * np.maximum(sizes, floor)[:, None]) @ vectors.conj().swapaxes(1, 2)
        factors[bad] = with_unit_rows(np.linalg.cholesky(mended))
    return factors


def with_unit_rows(factors: Matrices) -> Matrices:
    return factors / np.linalg.norm(factors, axis=2, keepdims=True)


def regress(factors: Matrices, last: int) -> NDArray[np.float32]:
    """Each of the `last` sites on those before it, as (matrix, site, parents and itself, part)."""
    sites = factors.shape[1]
    weights = np.tril(factors[:, -last:], sites - last - 1)
    for k in reversed(range(sites - 1)):
        weights[..., k] /= factors[:, k, k, None]
        weights[..., :k] -= weights[..., k, None] * factors[:, k, None, :k]
    found = np.zeros((len(factors), last, PARENTS + 1), np.complex64)
    found[..., :sites], found[..., PARENTS] = weights, np.einsum("mii->mi", factors)[:, -last:]
    return found.view(np.float32).reshape(*found.shape, 2)
