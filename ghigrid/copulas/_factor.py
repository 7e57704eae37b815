"""The default copula: each hour is the day's factor plus a residual whose spread depends on it.

    Y(d, h) = D(d) + s(D(d)) e(d, h)

D is standard normal, and e a Gaussian vector over the hours. A table maps Y back to a normal
score, so the marginals hold whatever s is.
"""

import numpy as np
from numpy.typing import NDArray

from ghigrid._blocks import HOURS, Output
from ghigrid._jit import kernel, scalar
from ghigrid._linear import matrix_root
from ghigrid._record import Fields, Hours
from ghigrid._simd import HALF, ONE, ZERO, Real, clip, f32, normal_cdf, normal_quantile
from ghigrid.copulas import _memory, _modes
from ghigrid.copulas._fast import Row

FACTOR_LIMIT, FACTOR_KNOTS = 2.25, 7
LATENT_LIMIT, LATENT_KNOTS = 6.0, 49
FACTOR_LEVELS = np.linspace(-FACTOR_LIMIT, FACTOR_LIMIT, FACTOR_KNOTS)
SCHEMA = {
    "spread": Output(
        "scale of the hourly residual against the day factor", {"factor": FACTOR_KNOTS}
    ),
    "memory_share": Output(
        "share of the day factor's variance on each time scale", {"spacing": len(_memory.SPACINGS)}
    ),
}
NORMAL_SCORE = Output("normal score of each hour's latent value", HOURS | {"latent": LATENT_KNOTS})
COORDS = {
    "factor": FACTOR_LEVELS,
    "spacing": list(_memory.SPACINGS),
    "latent": np.linspace(-LATENT_LIMIT, LATENT_LIMIT, LATENT_KNOTS),
}
_GRID = np.linspace(-5.55, 5.55, 112).astype(f32)
_DENSITY = (np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()).astype(f32)
_BLUR = f32(0.04**2)  # keeps the sum over the grid smooth where the residual vanishes


@scalar
def look_up(table: Row, limit: Real, x: Real) -> Real:
    """Interpolate a table that runs evenly from -limit to limit, and is flat beyond."""
    last = f32(len(table) - 1)
    place = clip((x / limit + ONE) * (HALF * last), ZERO, last - f32(1e-3))
    at = np.uint32(np.int32(place))
    low = table[at]
    return low + (place - f32(at)) * (table[at + np.uint32(1)] - low)


@kernel
def normal_score_table(spread: Row, residual_sd: Row) -> Hours:
    """For each hour, the normal score of Y at the latent knots, by integrating over D."""
    table = np.empty((len(residual_sd), LATENT_KNOTS), f32)
    sharpness = np.empty_like(_GRID)
    for hour in range(len(residual_sd)):
        for i in range(len(_GRID)):
            sd = look_up(spread, f32(FACTOR_LIMIT), _GRID[i]) * residual_sd[hour]
            sharpness[i] = ONE / np.sqrt(sd * sd + _BLUR)
        for knot in range(LATENT_KNOTS):
            y = f32(LATENT_LIMIT * (2 * knot / (LATENT_KNOTS - 1) - 1))
            side, tail = ONE if y < 0 else -ONE, f32(1e-12)
            for i in range(len(_GRID)):
                tail += _DENSITY[i] * normal_cdf(side * (y - _GRID[i]) * sharpness[i])
            table[hour, knot] = side * normal_quantile(tail)
    return table


def finish_site(spread: Row, covariance: NDArray) -> Fields:
    """What simulation needs of the residual's covariance."""
    mixing = (matrix_root(covariance) @ _modes.FOURIER).astype(f32)
    table = normal_score_table(spread, np.linalg.norm(mixing, axis=1))
    return {"mixing": mixing, "normal_score": table}


@kernel
def spread_at(spread: Row, factor: Row) -> Row:
    scale = np.empty_like(factor)
    for day in range(len(factor)):
        scale[day] = look_up(spread, f32(FACTOR_LIMIT), factor[day])
    return scale


@kernel
def hour_scores(normal_score: Row, factor: Row, scale: Row, residual: Row) -> None:
    """Replace one hour's residuals with its normal scores."""
    for day in range(len(factor)):
        latent = factor[day] + scale[day] * residual[day]
        residual[day] = look_up(normal_score, f32(LATENT_LIMIT), latent)


@kernel
def draw_scores(
    spread: Hours, normal_score: NDArray, mixing: NDArray, lit: NDArray[np.bool_],
    factor: NDArray[np.float32], noise: NDArray[np.float32],
) -> None:  # fmt: skip
    """Turn (realization, site, mode, day) noise into each hour's normal score, in place."""
    scratch = np.empty((24, noise.shape[3]), f32)
    for site in range(noise.shape[1]):
        for member in range(noise.shape[0]):
            hours, daily = noise[member, site], factor[member, site]
            _modes.mix(mixing[site], lit[site], hours, scratch)
            scale = spread_at(spread[site], daily)
            for hour in range(24):
                if lit[site, hour]:
                    hour_scores(normal_score[site, hour], daily, scale, hours[hour])
