"""Settle the last few numbers by simulation, since the walk has no closed form.

It wears coherence down and blurs leads, and its small errors add to the steps. Each number is
corrected by the one statistic that it governs, in a few rounds on the same noise.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import seasons, site_record
from ghigrid._core.generator import Generator
from ghigrid._core.site_record import Fields, by_solar_day
from ghigrid._core.stages import Extent, RegionFit, Request, Stage
from ghigrid._core.workers import map_here
from ghigrid._sky import _days, _hours
from ghigrid._sky._contrast import contrast_moments
from ghigrid._sky._course import course
from ghigrid._sky._day_gains import day_gains
from ghigrid._spatial import Coherence, ancestry, coherence_of, regress_waves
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
# How strongly the statistics follow their numbers.
_LONGEST = 1
_TEMPER_POWER, _ARCH_RESPONSE, _CONTRAST_RESPONSE = 3.0, 0.045, np.array([0.75, 0.55])


class _Trial:
    """A model of the probed sites alone."""

    def __init__(self, region: RegionFit) -> None:
        shared = Generator.of(_STAGES, {}, 0).shared
        self.sites = {
            k: v if k in shared else v[region.probed] for k, v in region.parameters.items()
        }
        self.sites |= ancestry(self.sites["lat"], self.sites["lon"])
        self.count, self.utc_offset = len(region.probed), region.utc_offset
        self.years = min(-(-_SITE_YEARS // self.count), _MOST_YEARS)
        self._suns = list(map(self._sun, range(self.count)))

    def _sun(self, index: int) -> tuple[NDArray, site_record.Record]:
        own = {name: self.sites[name][index] for name in _hours.OWN}
        year = site_record.any_year(own["lat"], own["lon"], self.utc_offset)
        law = {"intensity_quantile": by_clock(own["packed_quantile"], year.noon)}
        calendar = site_record.calendar(np.tile(site_record.YEAR, self.years), self.utc_offset)
        years = year._replace(toa=np.tile(year.toa, self.years), calendar=calendar)
        return expected_ghi(year, law, *site_bounds(year, own)).T, years

    def run(self, days: Coherence, hours: Coherence) -> Fields:
        for field, coherence in ((_days.FIELD, days), (_hours.FIELD, hours)):
            tuned = coherence.tuned(self.sites[f"{field.name}_gain"])
            self.sites[field.weight] = regress_waves(tuned, self.count)
        _days.find_the_mean(self.sites)
        generator = Generator.of(_STAGES, self.sites, self.utc_offset)
        parts = np.array_split(np.arange(self.count), min(self.count, 2))
        found = [
            site for part in map_here(partial(self._measure, generator), parts) for site in part
        ]
        return {name: np.stack([site[name] for site in found]) for name in found[0]}

    def _measure(self, generator: Generator, sites: NDArray) -> list[Fields]:
        ghi = generator.draw(Request(), np.arange(self.years), sites, site_record.YEAR)["ghi"]
        found = []
        for site, years in zip(sites, ghi.swapaxes(0, 1), strict=True):
            expected, record = self._suns[site]
            anomaly = by_solar_day((years - expected).reshape(-1, 24).T, record.noon)
            daily, front, bands, midday = course(anomaly, record)
            extent = Extent(self.count, record.calendar.days)
            samples = _hours.FIELD.sample(extent, record.calendar.phase, bands)
            found.append(
                samples | {"daily": daily, "front": front, "rise": front.imag, "midday": midday}
            )
        return found


def _mean(values: NDArray) -> float:
    return float(np.nansum(values) / max(np.isfinite(values).sum(), 1))


def _steps(sites: Fields) -> float:
    return _mean(np.diff(sites["midday"], axis=1) ** 2) + 1e-7


def _between_sites(values: NDArray) -> float:
    """The mean product of two sites' values."""
    count, known = np.isfinite(values).sum(axis=0), np.nan_to_num(values)
    return (known.sum(axis=0) ** 2 - (known**2).sum(axis=0)).sum() / ((count**2 - count).sum() + 1)


def _shared_steps(sites: Fields) -> float:
    return max(_between_sites(np.diff(sites["midday"], axis=1)) / _steps(sites), 0) + 0.005


def _midday_excess(sites: Fields) -> float:
    """The midday hours' covariance between sites, against what their days alone would give.

    Unlike their correlation, it hardly depends on the luck of the days.
    """
    daily, hours = sites["daily"][:, None], sites["midday"]
    along = _mean(hours * daily) / (_mean(daily**2) + 1e-12) * daily
    return (_between_sites(hours + 0 * along) - _between_sites(along + 0 * hours)) / (
        _mean(hours**2) + 1e-12
    )


def _across_days(sites: Fields) -> float:
    """How a day's rise goes with the change from the day before to the day after."""
    return _mean(sites["rise"][:, 1:-1] * (sites["daily"][:, 2:] - sites["daily"][:, :-2]))


def _lead(sites: Fields, phases: NDArray) -> float:
    """By how much more a site's hours foretell those of a site downwind than the other way."""
    hours = np.nan_to_num(sites["midday"])
    early, late = (part.reshape(len(hours), -1) for part in (hours[:, :-2], hours[:, 2:]))
    lagged = early @ late.T / (np.mean(early**2) * early.shape[1] + 1e-12)
    return max(float(np.mean(lagged * np.tanh(3 * phases))), 0) + 0.001


def _corrected(gains: NDArray, target: Coherence, made: NDArray) -> NDArray:
    """Near pairs count most: those without coherence say nothing about a gain."""
    size = np.triu(np.abs(target.matrices), 1)
    weight = np.triu(size + size.mean(axis=(1, 2), keepdims=True), 1) + 1e-9
    lean = size * np.sin(target.phases)

    def odds_and_lead(matrices: NDArray) -> NDArray:
        mean = (weight * matrices.real).sum(axis=(1, 2)) / weight.sum(axis=(1, 2))
        lead = (lean * matrices.imag).sum(axis=(1, 2)) / (np.abs(lean).sum(axis=(1, 2)) + 1e-9)
        return np.column_stack([(mean.clip(0) + 0.005) / (1.001 - mean), lead.clip(0) + 0.01])

    ratio = (odds_and_lead(target.matrices) / odds_and_lead(made)).clip(0.4, 2.5)
    return (gains * ratio).clip([0.1, 0.5], [20, 5])


class Calibration(Stage):
    def fit_region(self, region: RegionFit) -> None:
        sites, seen, length = region.parameters, region.probes, len(region.days)
        days, hours = (
            f.fit_decay(sites, region.probed, length) for f in (_days.FIELD, _hours.FIELD)
        )
        sites |= {name: np.array(value, np.float32) for name, value in _FIRST_GUESS.items()}
        trial, phase, front = (
            _Trial(region),
            seasons.phase(region.days),
            slice(_days.FRONT_LINK, None),
        )
        knobs, contrast = trial.sites, contrast_moments(seen["daily"])
        fronts = Coherence(days.matrices[front], days.smooth[front], days.terms[front], days.points)
        for left in reversed(range(_ROUNDS + 1)):
            if trial.count > 1:
                knobs["days_gain"] = day_gains(knobs, seen["daily"], phase, days)
            if not left:
                break
            made = trial.run(days, hours)
            too_calm = (_steps(seen) / _steps(made)) ** (1 / _TEMPER_POWER)
            knobs["step_temper"][...] = (knobs["step_temper"] * too_calm).clip(0.6, 1.2)
            memory = knobs["trend_memory"] * _across_days(seen) / max(_across_days(made), 1e-9)
            knobs["trend_memory"][...] = memory.clip(0.05, 0.8)
            if trial.count > 1:
                change = (contrast - contrast_moments(made["daily"])) / _CONTRAST_RESPONSE
                slope, square = knobs["contrast_law"] ** [1, 2] + change
                knobs["contrast_law"][:] = np.clip(slope, -0.4, 0.4), np.clip(square, 0, 0.3) ** 0.5
                excess = _midday_excess(made) - _midday_excess(seen)
                knobs["midday_arch"][...] = (knobs["midday_arch"] + excess / _ARCH_RESPONSE).clip(
                    0, 2
                )
                samples = _hours.FIELD.samples(made, np.arange(trial.count))
                found = _hours.FIELD.measure(samples, 365 * trial.years)[0]
                knobs["hours_gain"] = _corrected(knobs["hours_gain"], hours, found)
                found = coherence_of(made["front"])
                drift = knobs["days_gain"][-1, 1]
                odds = _corrected(knobs["days_gain"][front], fronts, found)[0, 0]
                drift *= _lead(seen, -fronts.phases[0]) / _lead(made, -fronts.phases[0])
                knobs["days_gain"][front] = odds, np.clip(drift, 0.5, 8)
                # The fronts and the longest waves also answer for the region's ramps.
                shared = np.clip(_shared_steps(seen) / _shared_steps(made), 0.7, 1.4)
                knobs["days_gain"][front, 0] *= shared
                knobs["hours_gain"][_LONGEST, 0] *= shared
        sites |= {name: knobs[name] for name in ("days_gain", "hours_gain", *_FIRST_GUESS)}
        for field in (_days.FIELD, _hours.FIELD):
            field.link_sites(sites, length)
        _days.find_the_mean(sites)
