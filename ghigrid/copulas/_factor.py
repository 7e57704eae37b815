"""Format 1's default copula: each hour is the day's factor plus a residual that depends on it.

    Y(d, h) = D(d) + s(D(d)) sigma(h, season) e(d, h)

D is standard normal, and e a Gaussian vector over the hours with unit variances. A table maps Y
back to a normal score, so the marginals hold whatever s and sigma are.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Hours
from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import HALF, ZERO, Real, Row, clip, f32
from ghigrid._spatial import aligned_rows, mix
from ghigrid.marginals._door import KNOTS

_FACTOR_LIMIT, _LATENT_LIMIT, _LATENTS = 2.25, 6.0, 49
FACTOR_LEVELS = np.linspace(-_FACTOR_LIMIT, _FACTOR_LIMIT, 7)
SIGMAS = np.geomspace(0.04, 4, 21)
_SIGMA_STEP = math.log(SIGMAS[1] / SIGMAS[0])
SPACINGS = (0.0, 0.625, 1.5, 4.0, 16.0, 96.0)  # days, of the lattices of D; 0 is white noise
SCHEMA = {
    "spread": Output("s: scale of the residual against the factor", {"factor": len(FACTOR_LEVELS)}),
    "memory_share": Output(
        "share of the factor's variance on each time scale", {"spacing": len(SPACINGS)}
    ),
    "residual_sd": Output("sigma: scale of each hour's residual", HOURS | {"season": KNOTS}),
    "normal_score": Output(
        "normal score of the latent value", {"sigma": len(SIGMAS), "latent": _LATENTS}
    ),
}
COORDS = {
    "factor": FACTOR_LEVELS,
    "spacing": list(SPACINGS),
    "sigma": SIGMAS,
    "latent": np.linspace(-_LATENT_LIMIT, _LATENT_LIMIT, _LATENTS),
}


@scalar
def look_up(table: Row, start: int, count: int, limit: Real, x: Real) -> Real:
    """Interpolate `count` entries that run evenly from -limit to limit, and are flat beyond."""
    middle = HALF * f32(count - 1)
    place = clip(x * (middle / limit) + middle, ZERO, f32(count - 1.001))
    at = np.uint32(np.int32(place) + start)
    return table[at] + (place - f32(np.int32(place))) * (table[np.uint32(at + 1)] - table[at])


def season_knots(phase: NDArray[np.float64]) -> NDArray[np.int32]:
    return (np.round(phase * KNOTS) % KNOTS).astype(np.int32)


@kernel
def spread_at(spread: Row, factor: Row) -> Row:
    scale = np.empty_like(factor)
    for day in range(len(factor)):
        scale[day] = look_up(spread, 0, len(spread), f32(_FACTOR_LIMIT), factor[day])
    return scale


@kernel
def add_process(
    noise: NDArray[np.float32], point: NDArray[np.int64], weights: NDArray[np.float32],
    scale: NDArray[np.float32], factor: NDArray[np.float32],
) -> None:  # fmt: skip
    """Add smoothed (realization, site, 1, lattice) noise to `factor`(realization, site, day)."""
    for member in range(factor.shape[0]):
        for site in range(factor.shape[1]):
            row = noise[member, site, 0]
            for day in range(factor.shape[2]):
                at, total = np.uint64(point[day]), np.float32(0)
                for k in range(4):
                    total += weights[k, day] * row[at + np.uint64(k)]
                factor[member, site, day] += scale[site] * total


@kernel
def seasonal_tables(normal_score: Hours, sigma: Hours) -> Hours:
    """For each hour, the table of each season, one after the other."""
    tables = np.empty((len(sigma), KNOTS, _LATENTS), f32)
    for hour in range(len(sigma)):
        for knot in range(KNOTS):
            place = math.log(max(sigma[hour, knot] / SIGMAS[0], 1)) / _SIGMA_STEP
            row = min(int(place), len(SIGMAS) - 2)
            share = f32(place - row)
            for i in range(_LATENTS):
                low = normal_score[row, i]
                tables[hour, knot, i] = low + share * (normal_score[row + 1, i] - low)
    return tables.reshape((len(sigma), -1))


@kernel
def hour_scores(
    tables: Row, sigma: Row, knots: NDArray[np.int32], factor: Row, scale: Row, residual: Row
) -> None:
    """Replace one hour's e with its normal scores."""
    for day in range(len(factor)):
        residual[day] = factor[day] + scale[day] * sigma[np.uint32(knots[day])] * residual[day]
    for day in range(len(factor)):
        start = knots[day] * _LATENTS
        residual[day] = look_up(tables, start, _LATENTS, f32(_LATENT_LIMIT), residual[day])


class Laws(NamedTuple):
    """The parameters of a block of sites."""

    spread: Hours
    residual_sd: NDArray
    normal_score: NDArray
    mixing: NDArray
    ever_lit: NDArray[np.bool_]


@kernel
def draw_scores(laws: Laws, knots: NDArray[np.int32], factor: NDArray, noise: NDArray) -> None:
    """Turn (realization, site, mode, day) noise into each hour's normal score, in place."""
    spread, residual_sd, normal_score, mixing, lit = laws
    scratch = aligned_rows(24, noise.shape[3])
    for site in range(noise.shape[1]):
        sigma = residual_sd[site]
        tables = seasonal_tables(normal_score[site], sigma)
        for member in range(noise.shape[0]):
            hours, daily = noise[member, site], factor[member, site]
            mix(mixing[site], lit[site], hours, scratch)
            scale = spread_at(spread[site], daily)
            for hour in range(24):
                if lit[site, hour]:
                    hour_scores(tables[hour], sigma[hour], knots, daily, scale, hours[hour])
