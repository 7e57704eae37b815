"""Simulate the probed sites alone, and measure them as the record's were measured."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import site_record
from ghigrid._core.generator import Generator
from ghigrid._core.side_processes import spread
from ghigrid._core.site_record import Fields, by_solar_day
from ghigrid._core.stages import Extent, RegionFit, Request
from ghigrid._core.workers import map_here
from ghigrid._sky import _days, _hours
from ghigrid._sky import _statistics as stats
from ghigrid._sky._course import course
from ghigrid._spatial import Coherence, ancestry
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import by_clock, expected_ghi

_SITE_YEARS, _MOST_YEARS = 100, 30
_STAGES = _days.DailyLevel(), _hours.DayCourse()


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


class Trial:
    def __init__(self, region: RegionFit) -> None:
        shared = Generator.of(_STAGES, {}, 0).shared
        samples = _days.FIELD.sample_names + _hours.FIELD.sample_names
        self.sites = {
            name: values if name in shared else values[region.probed]
            for name, values in region.parameters.items()
            if name not in samples
        }
        self.sites |= ancestry(self.sites["lat"], self.sites["lon"])
        self.count, self.utc_offset = len(region.probed), region.utc_offset
        self._measure = spread(_measure, len(region.names) * len(region.days))

    def run(self, days: Coherence, hours: Coherence) -> Fields:
        for field, coherence in ((_days.FIELD, days), (_hours.FIELD, hours)):
            gains = self.sites[f"{field.name}_gain"]
            self.sites[field.weight] = coherence.weights(gains, self.count)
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
