"""Settle the last few numbers by simulation, since the walk has no closed form.

It wears coherence down and blurs leads, and its small errors add to the steps. Each number is
corrected by the one statistic that it governs, in a few rounds on the same noise.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ghigrid._core import seasons, site_record
from ghigrid._core.generator import Generator
from ghigrid._core.side_processes import spread
from ghigrid._core.site_record import Fields, by_solar_day
from ghigrid._core.stages import Extent, RegionFit, Request, Stage
from ghigrid._core.workers import map_here
from ghigrid._sky import _days, _hours
from ghigrid._sky import _statistics as stats
from ghigrid._sky._contrast import contrast_moments
from ghigrid._sky._course import course
from ghigrid._sky._day_gains import day_gains
from ghigrid._spatial import Coherence, all_pairs, ancestry, coherence_of, whole_network
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import by_clock, expected_ghi

_SITE_YEARS, _MOST_YEARS, _ROUNDS = 100, 30, 3
_STAGES = _days.DailyLevel(), _hours.DayCourse()
_FIRST_GUESS = {
    "step_temper": 0.96,
    "midday_arch": 0.5,
    "trend_memory": 0.25,
    "contrast_law": [-0.05, 0.25],
}
_DRIFTS = np.linspace(1, 8, 29)
_WAVES = slice(1, None)  # the hours' bands, without the unrest
_RAMP_POWER = 2.5  # the region's ramps follow the gains only weakly
# How strongly the statistics follow their numbers.
_TEMPER_POWER, _ARCH_RESPONSE, _CONTRAST_RESPONSE = 3.0, 0.045, np.array([0.75, 0.55])


def _sun(own: Fields, utc_offset: int, years: int) -> tuple[NDArray, site_record.Record]:
    """A year's expected GHI, and the sun of that year repeated."""
    year = site_record.any_year(own["lat"], own["lon"], utc_offset)
    law = {"intensity_quantile": by_clock(own["packed_quantile"], year.noon)}
    calendar: dict = {
        name: np.tile(getattr(year.calendar, name), years)
        for name in ("days", "phase", "harmonics")
    }
    record = year._replace(
        toa=np.tile(year.toa, years), calendar=year.calendar._replace(**calendar)
    )
    return expected_ghi(year, law, *site_bounds(year, own)).T, record


def _measure(parameters: Fields, utc_offset: int, sites: NDArray) -> list[Fields]:
    count, generator = len(parameters["lat"]), Generator.of(_STAGES, parameters, utc_offset)
    members = np.arange(min(-(-_SITE_YEARS // count), _MOST_YEARS))
    ghi, found = generator.draw(Request(), members, sites, site_record.YEAR)["ghi"], []
    for site, years in zip(sites, ghi.swapaxes(0, 1), strict=True):
        own = {name: parameters[name][site] for name in _hours.OWN}
        expected, record = _sun(own, utc_offset, len(years))
        anomaly = by_solar_day((years - expected).reshape(-1, 24).T, record.noon)
        daily, front, bands, midday = course(anomaly, record)
        extent = Extent(count, record.calendar.days)
        samples = _hours.FIELD.sample(extent, record.calendar.phase, bands)
        found.append(
            samples | {"daily": daily, "front": front, "rise": front.imag, "midday": midday}
        )
    return found


class _Trial:
    """A model of the probed sites alone."""

    def __init__(self, region: RegionFit) -> None:
        shared = Generator.of(_STAGES, {}, 0).shared
        self.sites = {
            name: values if name in shared else values[region.probed]
            for name, values in region.parameters.items()
            if "_samples_" not in name
        }
        self.sites |= ancestry(self.sites["lat"], self.sites["lon"])
        self.count, self.utc_offset = len(region.probed), region.utc_offset
        self._measure = spread(_measure, len(region.names) * len(region.days))

    def run(self, days: Coherence, hours: Coherence) -> Fields:
        for field, coherence in ((_days.FIELD, days), (_hours.FIELD, hours)):
            factors = coherence.factors(self.sites[f"{field.name}_gain"], self.count)
            self.sites[field.weight] = whole_network(factors)
        _days.find_the_mean(self.sites)
        parts = np.array_split(np.arange(self.count), min(self.count, 2))
        measure = partial(self._measure, self.sites, self.utc_offset)
        found = [site for part in map_here(measure, parts) for site in part]
        return {name: np.stack([site[name] for site in found]) for name in found[0]}

    def added_by_contrast(self, made: Fields, days: Coherence, hours: Coherence) -> float:
        law, self.sites["contrast_law"] = self.sites["contrast_law"], np.zeros(2, np.float32)
        without = self.run(days, hours)
        self.sites["contrast_law"] = law
        return stats.daily_correlation(made) - stats.daily_correlation(without)


def _corrected(gains: NDArray, target: Coherence, made: NDArray) -> NDArray:
    """Near pairs count most: those without coherence say nothing about a gain."""
    size = np.abs(target.values)
    weight, lean = size + size.mean(axis=1, keepdims=True) / 2 + 1e-9, size * np.sin(target.phases)

    def odds_and_lead(values: NDArray) -> NDArray:
        mean = (weight * values.real).sum(axis=1) / weight.sum(axis=1)
        lead = (lean * values.imag).sum(axis=1) / (np.abs(lean).sum(axis=1) + 1e-9)
        return np.column_stack([(mean.clip(0) + 0.005) / (1.001 - mean), lead.clip(0) + 0.01])

    ratio = (odds_and_lead(target.values) / odds_and_lead(made)).clip(0.4, 2.5)
    found = (gains * ratio).clip([0.1, 0.5], 20)
    found[:, 1] = np.minimum(found[:, 1], _most_drift(target, lean))
    return found


def _most_drift(target: Coherence, lean: NDArray) -> NDArray:
    """For each link, the gain past which the phases wrap around and the lead fades again."""
    turned = np.sin(_DRIFTS[:, None, None] * target.phases) * np.abs(target.smooth)
    falls = np.diff((turned * lean).sum(axis=2), axis=0, append=-np.inf) < 0
    return _DRIFTS[falls.argmax(axis=0)]


def _move(knobs: Fields, name: str, value: ArrayLike, low: ArrayLike, high: ArrayLike) -> None:
    knobs[name][...] = np.clip(value, low, high)


def _correct_days(knobs: Fields, seen: Fields, made: Fields) -> None:
    too_calm = (stats.mean_square_step(seen) / stats.mean_square_step(made)) ** (1 / _TEMPER_POWER)
    _move(knobs, "step_temper", knobs["step_temper"] * too_calm, 0.6, 1.2)
    too_loose = stats.across_days(seen) / max(stats.across_days(made), 1e-9)
    _move(knobs, "trend_memory", knobs["trend_memory"] * too_loose, 0.05, 0.8)


def _correct_contrasts(knobs: Fields, seen: Fields, made: Fields) -> None:
    change = seen["contrast"] - contrast_moments(made["daily"])
    slope, square = knobs["contrast_law"] ** [1, 2] + change / _CONTRAST_RESPONSE
    _move(knobs, "contrast_law", [slope, max(square, 0) ** 0.5], [-0.4, 0], [0.4, 0.55])
    excess = stats.midday_excess(made) - stats.midday_excess(seen)
    _move(knobs, "midday_arch", knobs["midday_arch"] + excess / _ARCH_RESPONSE, 0, 2)


def _correct_gains(
    knobs: Fields, seen: Fields, made: Fields, days: Coherence, hours: Coherence
) -> None:
    count, length = made["daily"].shape
    samples = _hours.FIELD.samples(made, np.arange(count))
    found = _hours.FIELD.measure(samples, all_pairs(count), length)[0]
    knobs["hours_gain"] = _corrected(knobs["hours_gain"], hours, found)

    link = [_days.FRONT_LINK]
    fronts = Coherence(days.values[link], days.smooth[link], days.terms[link], days.offsets)
    gains, downwind = knobs["days_gain"][link], -fronts.phases[0]
    odds = _corrected(gains, fronts, coherence_of(made["front"]))[0, 0]
    drift = gains[0, 1] * stats.lead(seen, downwind) / stats.lead(made, downwind)
    # The fronts and the hours' waves also answer for the region's ramps.
    shared = np.clip(stats.shared_steps(seen) / stats.shared_steps(made), 0.7, 1.4)
    knobs["hours_gain"][_WAVES, 0] *= shared**_RAMP_POWER
    # The lead that no more drift can give needs more coherence.
    most = _most_drift(fronts, np.tanh(3 * fronts.phases))[0]
    lacking = np.clip(drift / most, 1, 1.5)
    knobs["days_gain"][link] = odds * shared * lacking, np.clip(drift, 0.5, most)


class Calibration(Stage):
    def fit_region(self, region: RegionFit) -> None:
        sites, seen, length = region.parameters, region.probes, len(region.days)
        days = _days.FIELD.fit_decay(sites, region.probed, length)
        hours = _hours.FIELD.fit_decay(sites, region.probed, length)
        sites |= {name: np.array(value, np.float32) for name, value in _FIRST_GUESS.items()}
        trial, phase = _Trial(region), seasons.phase(region.days)
        knobs, together = trial.sites, len(region.probed) > 1
        seen["contrast"] = contrast_moments(seen["daily"])
        for done in range(1, _ROUNDS + 1):
            if together:
                knobs["days_gain"] = day_gains(knobs, seen["daily"], phase, days)
            made = trial.run(days, hours)
            # Varying contrasts add correlation that the days' gains cannot foresee.
            added = (
                trial.added_by_contrast(made, days, hours) if together and done == _ROUNDS else 0
            )
            _correct_days(knobs, seen, made)
            if together:
                _correct_contrasts(knobs, seen, made)
                _correct_gains(knobs, seen, made, days, hours)
        if together:
            knobs["days_gain"] = day_gains(knobs, seen["daily"], phase, days, added)
        sites |= {name: knobs[name] for name in ("days_gain", "hours_gain", *_FIRST_GUESS)}
        for field in (_days.FIELD, _hours.FIELD):
            field.link_sites(sites, length)
        _days.find_the_mean(sites)
