"""From samples of a band at several sites to the weights that make noise as coherent as they."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel
from ghigrid._spatial._ancestry import trace
from ghigrid._spatial._geometry import PARENTS

Matrices = NDArray[np.complexfloating]  # (link, site, site)
_STEPS_FOR_ONE_SD = 30
_LEAST_EIGENVALUE = 1e-6


def pack(values: NDArray[np.complex64], count: int) -> NDArray[np.int8]:
    """`count` of the values as (sample, part), standardized, in a byte each. A gap becomes 0."""
    samples = np.zeros((count, 2), np.int8)
    if values.size > count:  # every site picks the same places
        values = values.ravel()[np.arange(count) * values.size // count]
    parts = values.astype(np.complex64, order="C").reshape(-1, 1).view(np.float32)
    parts[np.isnan(parts)] = 0
    sd = np.sqrt(np.vdot(parts, parts) / (np.count_nonzero(parts) + 1e-9))
    samples[: values.size] = np.rint(parts * (_STEPS_FOR_ONE_SD / (sd + 1e-12))).clip(-127, 127)
    return samples


def coherence(samples: NDArray[np.int8]) -> tuple[Matrices, NDArray]:
    """From (site, link, sample, part): each pair's coherence, and the samples that both have."""
    values = np.ascontiguousarray(samples.swapaxes(0, 1), np.float32).view(np.complex64)[..., 0]
    products = values @ values.conj().swapaxes(1, 2)
    known = np.ascontiguousarray(samples).view(np.int16)[..., 0].swapaxes(0, 1) != 0
    each = known.sum(axis=2, keepdims=True)
    if (each >= 0.99 * known.any(axis=1).sum(axis=1)[:, None, None]).all():
        squares, counts = np.diagonal(products, axis1=1, axis2=2).real[..., None], each
    else:
        mask = known.astype(np.float32)
        squares, counts = (x @ mask.swapaxes(1, 2) for x in (np.abs(values) ** 2, mask))
    found = products / (np.sqrt(squares * squares.swapaxes(1, 2)) + 1e-9)
    found[:, np.arange(len(samples)), np.arange(len(samples))] = 1
    return found, np.minimum(counts, counts.swapaxes(1, 2), dtype=np.float32)


def coherence_of(series: NDArray) -> Matrices:
    """Of one link, from complex (site, sample)."""
    return coherence(np.array([[pack(values, len(values))] for values in series]))[0]


def root(matrices: Matrices) -> Matrices:
    """Cholesky's factor, after mending what gaps, twin sites or gains did to the eigenvalues."""
    from scipy.linalg.lapack import zpotrf

    unit = np.eye(matrices.shape[1], dtype=np.float32)
    factors, gaps = (
        matrices + _LEAST_EIGENVALUE * unit.astype(float),
        1 - np.abs(matrices - unit).max(axis=(1, 2)),
    )
    for factor, matrix, nearest in zip(factors, matrices, gaps, strict=True):
        factor[:], failed = zpotrf(factor, lower=True)
        # A matrix that is only just positive would give wild weights.
        if failed or factor.diagonal().real.min() ** 2 < 0.05 * nearest:
            values, vectors = np.linalg.eigh(matrix.astype(complex))
            # A negative eigenvalue shows how large the errors are, so none smaller is trusted.
            floor = max(_LEAST_EIGENVALUE, -values[0], 0.02 * nearest)
            factor[:] = np.linalg.cholesky((vectors * values.clip(floor)) @ vectors.conj().T)
    return factors / np.linalg.norm(factors, axis=2, keepdims=True)


def regress(matrices: Matrices, last: int) -> NDArray[np.float32]:
    """Each of the `last` sites on those before it, as (site, parents and itself, part, link)."""
    from scipy.linalg.lapack import ztrtri

    factors = root(matrices)
    links, sites, _ = factors.shape
    own = np.diagonal(factors, axis1=1, axis2=2)[:, -last:].real
    rows = np.array([ztrtri(factor, lower=True)[0][-last:] for factor in factors])
    weights = np.zeros((links, last, PARENTS + 1), np.complex64)
    weights[..., :sites] = np.tril(-own[..., None] * rows, sites - last - 1)
    weights[..., PARENTS] = own
    return np.stack([weights.real, weights.imag]).transpose(2, 3, 0, 1).copy()


@kernel
def _variances(parents: NDArray, weights: NDArray, sites: NDArray, out: NDArray) -> None:
    """Of each site's real part, by following its noise back to all its sources."""
    links = weights.shape[3]
    line, seen = np.empty(len(parents) + 1, np.int64), np.zeros(len(parents), np.int8)
    row_of, reach = np.empty(len(parents), np.int32), np.empty((len(parents), 2, links), np.float32)
    for index in range(len(sites)):
        count = trace(parents, sites[index : index + 1], line, seen)
        for row in range(count):
            row_of[line[row]] = row
            for link in range(links):
                reach[row, 0, link], reach[row, 1, link] = row == count - 1, 0
        for row in range(count - 1, -1, -1):
            node, x, y = line[row], reach[row, 0], reach[row, 1]
            for link in range(links):
                own = weights[node, PARENTS, 0, link]
                out[index, link] += (x[link] * x[link] + y[link] * y[link]) * own * own
            for k in range(PARENTS):
                if parents[node, k] >= 0:
                    at = row_of[parents[node, k]]
                    for link in range(links):
                        a, b = weights[node, k, 0, link], weights[node, k, 1, link]
                        reach[at, 0, link] += x[link] * a - y[link] * b
                        reach[at, 1, link] += x[link] * b + y[link] * a


def variances(parents: NDArray, weights: NDArray, sites: NDArray) -> NDArray[np.float32]:
    out = np.zeros((len(sites), weights.shape[3]), np.float32)
    _variances(parents, weights, sites, out)
    return out


def with_the_mean(
    parents: NDArray, rank: NDArray, weights: NDArray, hubs: int
) -> tuple[NDArray, NDArray]:
    """For each link, the SD of the sum over the first `hubs` sites, and each site's part in it."""
    order = np.argsort(rank)
    reach = np.zeros((len(rank), weights.shape[3]), np.complex64)
    reach[order[:hubs]] = 1
    for site in order[:hubs][::-1]:
        count = np.count_nonzero(parents[site] >= 0)
        own = weights[site, :count]
        reach[parents[site, :count]] += reach[site] * (own[:, 0] - 1j * own[:, 1])
    covariance = reach * weights[:, PARENTS, 0] ** 2
    for site in order:  # an absent parent has no weight
        own = weights[site, :PARENTS]
        covariance[site] += ((own[:, 0] + 1j * own[:, 1]) * covariance[parents[site]]).sum(axis=0)
    sd = np.sqrt(covariance[order[:hubs]].real.sum(axis=0))
    return sd, covariance.real / sd


def standardize(parents: NDArray, weights: NDArray, variance: NDArray) -> None:
    """Give each site unit variance, so that its own law stays intact. No coherence changes."""
    sd = np.sqrt(variance)
    for k in range(PARENTS):
        weights[:, k] *= (sd[parents[:, k]] / sd)[:, None]
    weights[:, PARENTS] /= sd[:, None]
