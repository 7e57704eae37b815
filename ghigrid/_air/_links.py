"""How a variable's normal scores follow the sun and the wind: first by the day, then by the hour.

Arrays of hours are (..., hour, realization, day), and have that axis last but two.
"""

import numpy as np
from numpy.typing import NDArray

from ghigrid._numeric.simd import f32

DAY_TERMS, DAY_WAVES, HOUR_TERMS, HOUR_WAVES = 8, 5, 15, 3
DAYS_BACK = 11
_EVENING = 21  # from which on the day's mean is let go, or its last errors would make a step
_DAY_PRIOR = np.repeat([1.0, 10, 10, 40, 40], DAY_TERMS)  # against a day's variance of 1
_HOUR_PRIOR = np.repeat([0.02, 0.3, 0.3], HOUR_TERMS)


def ahead(daily: NDArray, days: int) -> NDArray:
    """The value so many days later. What wraps around falls into the margins."""
    return np.roll(daily, -days, axis=-1)


def day_terms(drivers: list[NDArray]) -> NDArray[np.float32]:
    """(site, term, realization, day), from the drivers' hours."""
    terms = []
    for hours in drivers:
        daily = hours.mean(axis=1)
        week = sum(ahead(daily, -lag) for lag in range(2, 10)) / 4
        terms += [ahead(daily, 1), daily, ahead(daily, -1), week]
    return np.stack(terms + [0 * terms[0]] * (DAY_TERMS - len(terms)), axis=1)


def combine(coefficients: NDArray, terms: NDArray, waves: NDArray) -> NDArray[np.float32]:
    """(site, realization, day), from (site, wave, term) and (site, term, realization, day)."""
    sites, count, members, days = terms.shape
    parts = (coefficients @ terms.reshape(sites, count, -1)).reshape(sites, -1, members, days)
    return np.einsum("swrd,wd->srd", parts, waves[: parts.shape[1]])


def regress(target: NDArray, terms: NDArray, waves: NDArray) -> NDArray:
    """(wave, term) by ridge regression, from one site's (day,) and (term, day)."""
    count, prior = (DAY_WAVES, _DAY_PRIOR) if len(terms) == DAY_TERMS else (HOUR_WAVES, _HOUR_PRIOR)
    known = ~np.isnan(target + terms.sum(axis=0))
    design = (waves[:count, None, known] * terms[:, known]).reshape(len(prior), -1).astype(float)
    found = np.linalg.solve(design @ design.T + np.diag(prior), design @ target[known])
    return found.reshape(count, -1).astype(f32)


class Chain:
    """The terms of each hour's regression, from midnight to the hour before the next.

    Midnight comes first, from the means of the days around it. Every later hour also knows the next
    midnight and what the day's mean still needs, so days join without a step.
    """

    def __init__(self, means: NDArray, drivers: list[NDArray]) -> None:
        sun, wind = [*drivers, np.zeros_like(drivers[0])][:2]
        self._means, self._sun, self._wind = means, sun, wind
        self._terms = np.zeros((len(means), HOUR_TERMS, *means.shape[1:]), f32)
        daily = sun.mean(axis=1)
        fixed: tuple = (
            1,
            means,
            ahead(means, -1),
            ahead(means, 1),
            daily,
            ahead(daily, -1),
            wind.mean(axis=1),
        )
        for row, term in enumerate(fixed):
            self._terms[:, row] = term

    def terms(self, hour: int, scores: NDArray) -> NDArray[np.float32]:
        """Call it for each hour in turn, with the `scores` of the hours before."""
        terms = self._terms
        terms[:, 8], terms[:, 10] = terms[:, 7], terms[:, 9]
        terms[:, 7], terms[:, 9] = self._sun[:, hour], self._wind[:, hour]
        if hour == 0:
            terms[:, 11] = ahead(self._means, -2)
            self._owed = 24 * self._means
            return terms
        if hour == 1:
            terms[:, 11] = ahead(scores[:, 0], 1)
        self._owed -= scores[:, hour - 1]
        terms[:, 12], terms[:, 13] = terms[:, 13], scores[:, hour - 1]
        terms[:, 14] = self._owed / (24 - hour) * (hour < _EVENING)
        return terms


def run_chain(links: NDArray, chain: Chain, noise: NDArray, waves: NDArray) -> NDArray[np.float32]:
    """Scores from (site, hour, wave, term) `links`, and from noise that is already scaled."""
    scores = np.empty(noise.shape, f32)
    for hour in range(24):
        driven = combine(links[:, hour], chain.terms(hour, scores), waves)
        np.add(driven, noise[:, hour], out=scores[:, hour])
    return scores
