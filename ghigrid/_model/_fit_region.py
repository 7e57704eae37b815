"""The second half of a fit: what the sites learn from each other."""

from collections.abc import Callable, Iterable
from functools import partial

import dask.base
import dask.local
import dask.threaded
import numpy as np
from numpy.typing import NDArray

from ghigrid import _cube, _record
from ghigrid._matching import match_moments
from ghigrid._model._fit_sites import expected_ghi
from ghigrid._model._generator import Design, Generator
from ghigrid._record import Fields, by_solar_day
from ghigrid._spatial import _geometry, _network
from ghigrid._spatial._bands import check_samples, correlations
from ghigrid._spatial._network import Network
from ghigrid.bounds._curves import site_bounds
from ghigrid.copulas import _factor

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


def pool_neighbours(sites: Fields) -> Fields:
    """Average the default copula's estimates over nearby sites, and finish them for simulation."""
    weights = _geometry.pooling_weights(_geometry.points_km(sites["lat"], sites["lon"]))

    def pooled(values: NDArray) -> NDArray[np.float32]:
        return (weights @ values.reshape(len(values), -1)).reshape(values.shape).astype(np.float32)

    spread = np.exp(pooled(np.log(sites["spread"])))
    residual = pooled(sites["residual_covariance"]), pooled(sites["residual_amplitude"])
    each = list(map(_factor.finish_site, spread, *residual))
    finished = {name: np.stack([site[name] for site in each]) for name in each[0]}
    return finished | {"spread": spread, "memory_share": pooled(sites["memory_share"])}


class _Probe:
    """Simulates a few sites, and measures their correlations just as the record's were."""

    def __init__(self, design: Design, sites: Fields, utc_offset: int) -> None:
        self.design, self.sites, self.utc_offset = design, sites, utc_offset
        self.years = min(_PROBE_SITE_YEARS // len(sites["lat"]), _MOST_PROBE_YEARS)
        self.days = _cube.day_range(2001, 2001)
        calendar = _record.calendar(self.days, utc_offset)
        unobserved = np.empty((24, 0), np.float32)
        self.expected, self.toa = [], []
        for index in range(len(sites["lat"])):
            site = {name: values[index] for name, values in sites.items()}
            record = _record.make_record("", site["lat"], site["lon"], unobserved, calendar)
            self.expected.append(expected_ghi(record, site, *site_bounds(record, site)).T)
            self.toa.append(by_solar_day(np.tile(record.toa, self.years), record.noon, 0))

    def correlations(self, network: Network) -> NDArray[np.float64]:
        generator = Generator(self.design, self.sites, network, self.utc_offset)
        checks = _map_here(partial(self._checks, generator), len(self.toa), _PROBE_SITES // 2)
        return correlations(np.stack(checks))

    def _checks(self, generator: Generator, sites: NDArray) -> list[NDArray]:
        ghi, found = generator.ghi(0, np.arange(self.years), sites, self.days), []
        for site, years in zip(sites, ghi.swapaxes(0, 1), strict=True):
            noon = self.sites["noon_hour"][site]
            anomaly = by_solar_day((years - self.expected[site]).reshape(-1, 24).T, noon)
            found.append(check_samples(anomaly, self.toa[site], noon, 6 * anomaly.shape[1]))
        return found


def _calibrate(
    design: Design, sites: Fields, samples: NDArray, checks: NDArray, utc_offset: int
) -> NDArray:
    """Each band's gain: copula and marginals wear correlation down, so the noise needs more."""
    bands, target = correlations(samples), correlations(checks)
    # Pairs count by their daily correlation: those without any say nothing about a gain.
    weight = np.triu(target[1].clip(0), 1)
    weight /= weight.sum() + 0.01
    # The paper's models have no slow band, and so no hold on the weekly correlation.
    used = slice(0 if design.copula is None else 1, None)
    probe = _Probe(design, sites, utc_offset)

    def gain_at(change: NDArray) -> NDArray:
        log_gain = np.zeros(len(_TOLERANCE))
        log_gain[used] = change
        return np.exp(log_gain)[_GAIN_OF_BAND]

    def miss_at(change: NDArray) -> NDArray:
        simulated = probe.correlations(_network.from_correlations(bands, gain_at(change)))
        return ((weight * (simulated - target)).sum(axis=(1, 2)) / _TOLERANCE)[used]

    return gain_at(match_moments(miss_at, len(_TOLERANCE[used]), _PROBE_ROUNDS))


def fit_network(
    design: Design, sites: Fields, samples: NDArray, checks: NDArray, utc_offset: int
) -> Network:
    if len(samples) == 1:
        return _network.independent(1)
    points = _geometry.points_km(sites["lat"], sites["lon"])
    order = _geometry.coarse_to_fine(points)
    probed = _geometry.probe_sites(points, order, _PROBE_SITES)
    few = {name: values[probed] for name, values in sites.items()}
    gain = _calibrate(design, few, samples[probed], checks[probed], utc_offset)
    if len(samples) <= _geometry.PARENTS:
        return _network.from_correlations(correlations(samples), gain)

    parents = _geometry.choose_parents(points, order)
    families = np.column_stack([parents, np.arange(len(parents))])
    weights = np.stack(
        _map_here(
            lambda part: _network.regress(samples, families[part], gain),
            len(families),
            _SITES_FOR_EACH_TASK,
        )
    )
    network = Network(
        np.argsort(order).astype(np.int32),
        parents,
        weights[..., :-1].copy(),
        weights[..., -1].copy(),
    )
    _network.standardize(network)
    return network
