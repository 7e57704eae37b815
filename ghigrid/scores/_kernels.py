"""Scoring rules on plain arrays whose last axis holds the members."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._numeric.jit import kernel

Array = NDArray[np.floating]


def crps_coefficients(members: int, fair: bool) -> tuple[Array, Array]:
    """A and B of CRPS = sum over sorted members of (x - y) (A [x > y] - B)."""
    rank = np.arange(members)
    level = rank / (members - 1) if fair else (rank + 0.5) / members
    return np.full(members, 2 / members), 2 * level / members


def weighted_coefficients(members: int, weight: str) -> tuple[Array, Array]:
    """The same for a weight v: twice the integrals of v and tau v over each member's levels."""
    tau = np.linspace(0, 1, members + 1)
    if weight == "tails":
        mass, moment = (2 * tau - 1) ** 3 / 6, tau**4 - 4 / 3 * tau**3 + tau**2 / 2
    else:
        mass = np.minimum(tau, 0.05) if weight == "lower" else np.maximum(tau, 0.95)
        moment = mass**2 / 2
    return 2 * np.diff(mass), 2 * np.diff(moment)


def quantile_score(ensemble: Array, observed: Array, above: Array, level: Array) -> Array:
    def score(members: Array, values: Array) -> Array:
        members.sort()
        return _pinball(members, values, above, level)

    return _on_observed_cases(score, ensemble, observed, 0)


def energy(ensemble: Array, observed: Array, fair: bool, partners: int | None) -> Array:
    """`ensemble` is (..., component, member)."""
    count = ensemble.shape[-1]
    # Member i meets member i + shift, cyclically. The shifts s and count - s are the same pairs.
    shifts = np.arange(1, count // 2 + 1)
    if partners is not None and partners < len(shifts):
        shifts = np.linspace(1, len(shifts), partners).round().astype(np.int64)
    shares = np.where(2 * shifts == count, 0.5, 1.0)
    shares *= (1 if fair else (count - 1) / count) / shares.sum() if count > 1 else 0
    return _on_observed_cases(lambda x, y: _energy(x, y, shifts, shares), ensemble, observed, 1)


def variogram(ensemble: Array, observed: Array, weights: Array, fair: bool) -> Array:
    """`ensemble` is (..., component, member), and `weights` (..., component, component)."""
    shape = np.broadcast_shapes(ensemble.shape[:-2], observed.shape[:-1], weights.shape[:-2])
    observed = np.broadcast_to(observed, (*shape, observed.shape[-1]))
    tables = np.ascontiguousarray(weights, np.float64).reshape(-1, *weights.shape[-2:])
    table = np.broadcast_to(np.arange(len(tables)).reshape(weights.shape[:-2]), shape)
    table = table[~np.isnan(observed).all(-1)]
    return _on_observed_cases(
        lambda x, y: _variogram(x, y, tables, table, fair), ensemble, observed, 1
    )


def correlations(values: Array) -> Array:
    """Pearson's matrix of (sample, component), each pair on the samples that hold both."""
    return pd.DataFrame(values).corr(min_periods=3).to_numpy()


def _on_observed_cases(
    score: Callable[[Array, Array], Array], ensemble: Array, observed: Array, vector_axes: int
) -> Array:
    """Give `score` a private, contiguous copy of the cases that have an observation."""
    shape = np.broadcast_shapes(ensemble.shape[:-1], observed.shape)
    observed = np.broadcast_to(observed, shape)[None]
    ensemble = np.broadcast_to(ensemble, (*shape, ensemble.shape[-1]))[None]
    known = ~np.isnan(observed).all(-1) if vector_axes else ~np.isnan(observed)
    kind = np.float32 if ensemble.dtype == np.float32 else np.float64
    scores = np.full(known.shape, np.nan)
    scores[known] = score(
        np.ascontiguousarray(ensemble[known], kind),
        np.ascontiguousarray(observed[known], np.float64),
    )
    return scores[0]


@kernel
def _pinball(members: Array, observed: Array, above: Array, level: Array) -> Array:
    scores = np.empty(len(members))
    for case in range(len(members)):
        total = 0.0
        for k in range(members.shape[1]):
            error = members[case, k] - observed[case]
            total += error * (above[k] * (error > 0) - level[k])
        scores[case] = total
    return scores


@kernel
def _mean_root(squares: Array) -> float:
    total = 0.0
    for i in range(len(squares)):
        total += np.sqrt(squares[i])
    return total / len(squares)


@kernel
def _energy(members: Array, observed: Array, shifts: NDArray[np.int64], shares: Array) -> Array:
    cases, components, count = members.shape
    scores = np.empty(cases)
    ring = np.empty((components, 2 * count), members.dtype)
    squares = np.empty(count, members.dtype)
    for case in range(cases):
        known = 0
        squares[:] = 0
        for component in range(components):
            if not math.isnan(observed[case, component]):
                for i in range(count):
                    error = members[case, component, i] - observed[case, component]
                    ring[known, i] = ring[known, count + i] = error
                    squares[i] += error * error
                known += 1
        score = _mean_root(squares)
        for k, shift in enumerate(shifts):
            squares[:] = 0
            for component in range(known):
                for i in range(count):
                    # An unsigned index cannot wrap around, which lets the loop use SIMD.
                    difference = ring[component, i] - ring[component, np.uint64(i + shift)]
                    squares[i] += difference * difference
            score -= shares[k] * _mean_root(squares) / 2
        scores[case] = score
    return scores


@kernel
def _variogram(
    members: Array, observed: Array, tables: Array, table: NDArray[np.int64], fair: bool
) -> Array:
    cases, components, count = members.shape
    scores = np.zeros(cases)
    for case in range(cases):
        weights = tables[table[case]]
        for i in range(components):
            for j in range(i):
                gap = abs(observed[case, i] - observed[case, j])
                if math.isnan(gap):
                    continue
                total = squares = 0.0
                for k in range(count):
                    error = abs(members[case, i, k] - members[case, j, k]) - gap
                    total += error
                    squares += error * error
                # Leaving out each member's product with itself removes the bias.
                square = (total**2 - squares) / (count - 1) if fair else total**2 / count
                scores[case] += (weights[i, j] + weights[j, i]) * square / count
    return scores
