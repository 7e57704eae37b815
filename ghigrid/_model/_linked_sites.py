"""The stage that links the sites' noise, so that they are as correlated as the record's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import dask.base
import dask.local
import dask.threaded
import numpy as np
from numpy.typing import NDArray

from ghigrid._core import cubes, site_record
from ghigrid._core.site_kernels import Output, Schema
from ghigrid._core.site_record import by_solar_day
from ghigrid._core.stages import RegionFit, SiteFit, Stage
from ghigrid._model._generator import Generator
from ghigrid._numeric.moments import match_moments
from ghigrid._spatial import (
    BANDS,
    CHECKS,
    PARENTS,
    SCHEMA,
    Network,
    band_samples,
    check_samples,
    choose_parents,
    coarse_to_fine,
    correlations,
    from_correlations,
    independent,
    points_km,
    probe_sites,
    regress,
    standardize,
)
from ghigrid.bounds._door import site_bounds
from ghigrid.marginals._door import expected_ghi

_PROBE_SITES = 24
_PROBE_SITE_YEARS, _MOST_PROBE_YEARS, _PROBE_ROUNDS = 200, 40, 4
# Which of the four gains each band takes: slow, day, the two longest waves, the shorter ones.
_GAIN_OF_BAND = np.array([0, 1, 2, 2, 3, 3, 3])
# The miss in each check's correlation that costs as much as a gain of e.
_TOLERANCE = np.array([0.02, 0.004, 0.005, 0.006])
_SITES_FOR_EACH_TASK = 50


def _map_here(function: Callable[[NDArray], Iterable], count: int, most: int) -> list:
    """Apply `function` to the numbers up to `count`, `most` at a time, on this process's cores.

    A cluster would gain nothing: the inputs are here, and each task reads from all over them.
    """
    parts = np.array_split(np.arange(count), -(-count // most))
    graph = {f"part-{i}": (partial(function, part),) for i, part in enumerate(parts)}
    serial = dask.base.get_scheduler() is dask.local.get_sync
    results = (dask.local.get_sync if serial else dask.threaded.get)(graph, list(graph))
    return [item for part in results for item in part]


class _Probe:
    """Simulates a few sites, and measures their correlations just as the record's were."""

    def __init__(self, region: RegionFit) -> None:
        sites, utc_offset = region.parameters, region.utc_offset
        self.stages, self.sites, self.utc_offset = region.stages, sites, utc_offset
        self.years = min(_PROBE_SITE_YEARS // len(sites["lat"]), _MOST_PROBE_YEARS)
        self.days = cubes.day_range(2001, 2001)
        calendar = site_record.calendar(self.days, utc_offset)
        unobserved = np.empty((24, 0), np.float32)
        self.expected, self.toa = [], []
        for index in range(len(sites["lat"])):
            site = {name: values[index] for name, values in sites.items()}
            record = site_record.make_record("", site["lat"], site["lon"], unobserved, calendar)
            self.expected.append(expected_ghi(record, site, *site_bounds(record, site)).T)
            self.toa.append(by_solar_day(np.tile(record.toa, self.years), record.noon, 0))

    def correlations(self, network: Network) -> NDArray[np.float64]:
        generator = Generator(self.stages, self.sites | network._asdict(), self.utc_offset)
        checks = _map_here(partial(self._checks, generator), len(self.toa), _PROBE_SITES // 2)
        return correlations(np.stack(checks))

    def _checks(self, generator: Generator, sites: NDArray) -> list[NDArray]:
        ghi, found = generator.ghi(0, np.arange(self.years), sites, self.days), []
        for site, years in zip(sites, ghi.swapaxes(0, 1), strict=True):
            noon = self.sites["noon_hour"][site]
            anomaly = by_solar_day((years - self.expected[site]).reshape(-1, 24).T, noon)
            found.append(check_samples(anomaly, self.toa[site], noon, 6 * anomaly.shape[1]))
        return found


def _calibrate(region: RegionFit, slow_band: bool) -> NDArray:
    """Each band's gain: copula and marginals wear correlation down, so the noise needs more."""
    bands, target = (correlations(region.parameters[name]) for name in ("samples", "checks"))
    # Pairs count by their daily correlation: those without any say nothing about a gain.
    weight = np.triu(target[1].clip(0), 1)
    weight /= weight.sum() + 0.01
    # Without a slow band there is no hold on the weekly correlation.
    used = slice(0 if slow_band else 1, None)
    probe = _Probe(region)

    def gain_at(change: NDArray) -> NDArray:
        log_gain = np.zeros(len(_TOLERANCE))
        log_gain[used] = change
        return np.exp(log_gain)[_GAIN_OF_BAND]

    def miss_at(change: NDArray) -> NDArray:
        simulated = probe.correlations(from_correlations(bands, gain_at(change)))
        return ((weight * (simulated - target)).sum(axis=(1, 2)) / _TOLERANCE)[used]

    return gain_at(match_moments(miss_at, len(_TOLERANCE[used]), _PROBE_ROUNDS))


def _fit_network(region: RegionFit, slow_band: bool) -> Network:
    sites, samples = region.parameters, region.parameters["samples"]
    if len(samples) == 1:
        return independent(1)
    points = points_km(sites["lat"], sites["lon"])
    order = coarse_to_fine(points)
    probed = probe_sites(points, order, _PROBE_SITES)
    few = {name: values[probed] for name, values in sites.items()}
    gain = _calibrate(RegionFit(region.stages, few, region.utc_offset), slow_band)
    if len(samples) <= PARENTS:
        return from_correlations(correlations(samples), gain)

    parents = choose_parents(points, order)
    families = np.column_stack([parents, np.arange(len(parents))])
    weights = np.stack(
        _map_here(
            lambda part: regress(samples, families[part], gain), len(families), _SITES_FOR_EACH_TASK
        )
    )
    network = Network(
        np.argsort(order).astype(np.int32),
        parents,
        weights[..., :-1].copy(),
        weights[..., -1].copy(),
    )
    standardize(network)
    return network


@dataclass(frozen=True)
class LinkedSites(Stage):
    slow_band: bool

    def schema(self) -> Schema:
        return SCHEMA

    def site_results(self, most_samples: int) -> Schema:
        return {
            name: Output("", {f"{name}_kind": len(kinds), "sample": most_samples}, dtype=np.int8)
            for name, kinds in (("samples", BANDS), ("checks", CHECKS))
        }

    def coords(self) -> dict:
        return {"band": list(BANDS)}

    def fit_site(self, site: SiteFit) -> None:
        noon, most = site.record.noon, site.most_samples
        toa = by_solar_day(site.record.toa, noon, 0)
        site.parameters["samples"] = band_samples(site.anomaly, toa, self.slow_band, most)
        site.parameters["checks"] = check_samples(site.anomaly, toa, noon, most)

    def fit_region(self, region: RegionFit) -> None:
        region.parameters |= _fit_network(region, self.slow_band)._asdict()
