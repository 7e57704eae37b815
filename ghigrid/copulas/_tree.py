"""The paper's Markov tree: hours hang on their neighbour nearer noon, noon on yesterday's noon."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.site_kernels import HOURS, Output
from ghigrid._core.site_record import Fields, Hours
from ghigrid._numeric.jit import kernel
from ghigrid._numeric.linear import matrix_root
from ghigrid._spatial import aligned_rows, led_by, mix
from ghigrid.copulas._fast import BB1, GAUSSIAN, GUMBEL, next_scores
from ghigrid.copulas._pairs import fit_pair

_LINK = "of the copula with the hour nearer noon, or at noon with the day before"
SCHEMA = {"theta": Output(f"theta {_LINK}", HOURS), "delta": Output(f"delta {_LINK}", HOURS)}
_INDEPENDENT = {GAUSSIAN: (0.0, 1.0), GUMBEL: (1.0, 1.0), BB1: (0.01, 1.0)}

# The noon chain restarts at fixed dates, each time from a warm-up on the same innovations. So any
# span can be drawn without the years before it, and still joins its neighbours.
EPOCH, WARM_UP = 48, 32
_LANES = 128


@kernel
def _parent(hour: int, noon: int) -> int:
    return (hour + 23) % 24 if (hour - noon) % 24 < 12 else (hour + 1) % 24


@kernel
def _outward(step: int, noon: int) -> int:
    """The hour at `step` 1 to 23 of a walk that meets every parent before its child."""
    return (noon + step) % 24 if step < 12 else (noon + 35 - step) % 24


def fit_site(scores: Hours, noon: int, family: int) -> Fields:
    """Fit each link from values by solar day. A link with too few days copies its parent's."""
    order = np.argsort(np.where(np.isnan(scores), np.inf, scores), axis=1)
    links = np.tile(_INDEPENDENT[family], (24, 1))
    days = order[noon]
    today, yesterday = days[days > 0] - 1, days[days < len(days) - 1]
    daily = fit_pair(family, scores[noon, 1:], today, scores[noon, :-1], yesterday)
    for step in range(1, 24):
        hour = _outward(step, noon)
        parent = _parent(hour, noon)
        found = fit_pair(family, scores[hour], order[hour], scores[parent], order[parent])
        links[hour] = found or links[parent]
    links[noon] = daily or links[noon]
    return {"theta": links[:, 0], "delta": links[:, 1]}


def mixing_matrix(links: Fields, family: int, noon: int, energy: NDArray) -> NDArray:
    """The rotation from modes to the tree's innovations. Being orthogonal, it keeps the site's law.

    In the Gaussian tree nearest to the site's, the first mode alone decides the day's energy.
    """
    theta, delta = links["theta"], links["delta"]
    if family == GAUSSIAN:
        rho = theta
    else:
        rho = np.sin(
            np.pi / 2 * (1 - 1 / theta if family == GUMBEL else 1 - 2 / (delta * (theta + 2)))
        )
    factor = np.zeros((24, 24))
    factor[noon, noon] = 1
    for step in range(1, 24):
        hour = _outward(step, noon)
        factor[hour] = rho[hour] * factor[_parent(hour, noon)]
        factor[hour, hour] = np.sqrt(1 - rho[hour] ** 2)
    root = matrix_root(factor @ factor.T)
    return np.linalg.solve(factor, root @ led_by(root @ energy))


def first_noise_day(first: int, link_days: bool) -> int:
    """The earliest day whose innovations reach the day `first`."""
    return first // EPOCH * EPOCH - WARM_UP if link_days else first


@kernel
def _link_noons(family: int, theta: Hours, delta: Hours, noon: NDArray, noise: NDArray) -> None:
    """Run the noon chains of all realizations, sites and epochs side by side."""
    realizations, sites, _, days = noise.shape
    epochs = -((WARM_UP - days) // EPOCH)
    chains = realizations * sites * epochs
    values = np.zeros((WARM_UP + EPOCH, _LANES), np.float32)
    thetas, deltas = np.ones(_LANES, np.float32), np.ones(_LANES, np.float32)
    # A chain's warm-up overlaps the chain before it, which must not have been written yet.
    for last in range(chains - 1, -1, -_LANES):
        for done in (False, True):
            for lane in range(min(_LANES, last + 1)):
                pair, epoch = divmod(last - lane, epochs)
                member, site = divmod(pair, sites)
                hour, start = noon[site], epoch * EPOCH
                thetas[lane], deltas[lane] = theta[site, hour], delta[site, hour]
                for step in range(WARM_UP * done, min(len(values), days - start)):
                    if done:
                        noise[member, site, hour, start + step] = values[step, lane]
                    else:
                        values[step, lane] = noise[member, site, hour, start + step]
            if not done:
                for step in range(1, len(values)):
                    next_scores(family, thetas, deltas, values[step - 1], values[step])


class Trees(NamedTuple):
    """The parameters of a block of sites."""

    theta: Hours
    delta: Hours
    mixing: NDArray
    noon_hour: NDArray
    ever_lit: NDArray[np.bool_]


@kernel
def draw_scores(family: int, link_days: bool, trees: Trees, skip: int, noise: NDArray) -> None:
    """Turn (realization, site, mode, day) noise into each hour's normal score, in place.

    The first `skip` days only warm up the noon chain.
    """
    theta, delta, mixing, noon, lit = trees
    realizations, sites, _, days = noise.shape
    scratch = aligned_rows(24, days)
    for site in range(sites):
        for member in range(realizations):
            mix(mixing[site], lit[site], noise[member, site], scratch)
    if link_days:
        _link_noons(family, theta, delta, noon, noise)
    thetas, deltas = np.empty(days - skip, np.float32), np.empty(days - skip, np.float32)
    for site in range(sites):
        for step in range(1, 24):
            hour = _outward(step, noon[site])
            if lit[site, hour]:
                for day in range(days - skip):
                    thetas[day], deltas[day] = theta[site, hour], delta[site, hour]
                for member in range(realizations):
                    given = noise[member, site, _parent(hour, noon[site]), skip:]
                    next_scores(family, thetas, deltas, given, noise[member, site, hour, skip:])
