"""A set of bands whose noise is coherent between sites: its parameters, its fit, new places."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ghigrid._core.allocator import reusing_memory
from ghigrid._core.disk_arrays import room
from ghigrid._core.generator import InMemory
from ghigrid._core.side_processes import spread
from ghigrid._core.site_kernels import Output, Schema
from ghigrid._core.site_record import Fields
from ghigrid._core.stages import Extent, Places, Source
from ghigrid._core.workers import map_parts
from ghigrid._spatial import _coherence, _decay, _moments
from ghigrid._spatial._coherence import all_pairs
from ghigrid._spatial._decay import Coherence
from ghigrid._spatial._geometry import PARENTS, neighbours_first, points_km
from ghigrid._spatial._vecchia import families

_SITES_FOR_EACH_TASK, _OVERSAMPLING = 100, 2
# Memory limits the samples only where there are many sites.
_LEAST_SAMPLES, _SAMPLES_IN_ALL = 768, 2**20
_NO_COUNTS = np.zeros((), np.float32)


class Band(NamedTuple):
    """A band of frequencies. Each of its `seasons` has a "link": a coherence, and its weights."""

    name: str
    samples_a_day: float  # independent ones
    range_km: float  # these three hold until a record says otherwise
    power: float
    gain: float
    seasons: int = 1
    advection_gain: float = 1.0
    power_gain: float = 1.0


def season_of(phase: NDArray) -> NDArray[np.int64]:
    """0 from December to February, and so on to 3."""
    return (phase * 4 + 1 / 3).astype(np.int64) % 4


@dataclass(frozen=True)
class Field:
    name: str
    bands: tuple[Band, ...]

    @property
    def weight(self) -> str:
        return f"{self.name}_weight"

    @property
    def sample_names(self) -> list[str]:
        return [f"{self.name}_samples_{band}" for band in range(len(self.bands))]

    @property
    def band_of_link(self) -> NDArray[np.int64]:
        return np.repeat(np.arange(len(self.bands)), [band.seasons for band in self.bands])

    def links(self, band: int, phase: NDArray) -> NDArray[np.int64]:
        """The link that `band` uses at each time of the year."""
        return (
            np.searchsorted(self.band_of_link, band) + season_of(phase) % self.bands[band].seasons
        )

    def default_gains(self) -> NDArray[np.float64]:
        return np.array([(band.gain, band.advection_gain, band.power_gain) for band in self.bands])[
            self.band_of_link
        ]

    def schema(self) -> Schema:
        links = {f"{self.name}_link": len(self.band_of_link)}
        shared = partial(Output, dtype=np.float64, scope="shared")
        return {
            self.weight: Output(
                "complex weights of the parents' noise, and last that of the site's own",
                {"noise_source": PARENTS + 1, "complex_part": 2} | links,
                scope="network",
            ),
            f"{self.name}_decay": shared(
                "coherence by distance and direction", links | {"decay_term": len(_decay.TERMS)}
            ),
            f"{self.name}_gain": shared(
                "factors on the odds, the wavenumber and the power", links | {"gain_term": 3}
            ),
            "region_frame": shared(
                "east, north and up in the region", {"frame_direction": 3, "frame_axis": 3}
            ),
        }

    def coords(self) -> dict:
        names = [
            band.name + (f" {season}" if band.seasons > 1 else "")
            for band in self.bands
            for season in ("DJF", "MAM", "JJA", "SON")[: band.seasons]
        ]
        return {f"{self.name}_link": names, "decay_term": list(_decay.TERMS)}

    def site_results(self, extent: Extent) -> Schema:
        most = max(_SAMPLES_IN_ALL // extent.sites, _LEAST_SAMPLES)
        results = {}
        for name, band in zip(self.sample_names, self.bands, strict=True):
            wanted = int(_OVERSAMPLING * band.samples_a_day * len(extent.days) / band.seasons) + 8
            count = min(wanted, most // min(band.seasons, 2))
            dims = {f"{name}_season": band.seasons, f"{name}_sample": count, "complex_part": 2}
            results[name] = Output("", dims, dtype=np.int8)
        return results

    def sample(self, extent: Extent, phase: NDArray, series: list[NDArray]) -> Fields:
        """A site's results, from each band's complex (..., day) series with NaN in gaps."""
        found, days = {}, phase.tobytes()
        for (name, output), values in zip(self.site_results(extent).items(), series, strict=True):
            seasons, count, _ = output.dims.values()
            found[name] = _coherence.pack(values, _sampled(days, values.size, seasons, count))
        return found

    def measure(self, samples: list[NDArray], pairs: NDArray, days: int) -> tuple[NDArray, NDArray]:
        """(link, pair): the coherence, and how many independent samples it rests on."""
        found, counts = zip(*(_coherence.coherence(each, pairs) for each in samples), strict=True)
        worth = [
            min(band.samples_a_day * days / band.seasons / each.shape[2], 1) * count
            for band, each, count in zip(self.bands, samples, counts, strict=True)
        ]
        return np.concatenate(found), np.concatenate(worth)

    def fit_decay(self, parameters: Fields, sites: NDArray, days: int) -> Coherence:
        """Add the decay and the default gains, and return the coherence of `sites` before those."""
        points = points_km(parameters["lat"], parameters["lon"])
        parameters["region_frame"] = _decay.frame(points)
        pairs = all_pairs(len(sites))
        offsets = _offsets(points[sites] @ parameters["region_frame"].T, pairs)
        samples = [parameters[name][sites] for name in self.sample_names]
        seen, counts = self.measure(samples, pairs, days)
        prior = np.array([[np.log(band.range_km), band.power, 0, 0, 0, 0] for band in self.bands])
        terms = _decay.fit_decay(seen, counts, offsets, len(sites), prior[self.band_of_link])
        parameters |= {f"{self.name}_decay": terms, f"{self.name}_gain": self.default_gains()}
        return _shrunk(terms, offsets, len(sites), seen, counts, wide=len(points) > PARENTS + 1)

    def link_sites(self, parameters: Fields, days: int = 0) -> None:
        """Add the weights: from the samples of a record of `days`, or else from the decay alone."""
        points = points_km(parameters["lat"], parameters["lon"]) @ parameters["region_frame"].T
        parents, everyone = parameters["parent_site"], np.arange(len(points))
        terms = parameters[f"{self.name}_decay"], parameters[f"{self.name}_gain"]
        arrays = {"parents": parents, "points": points}
        arrays |= {name: parameters[name] for name in self.sample_names if days}
        prepare = partial(_Task.of, self, *terms, days)
        if (count := len(points)) <= PARENTS + 1:
            target = prepare(InMemory(arrays), everyone).target(all_pairs(count), count)
            weights = target.weights(terms[1], count)
        else:
            # The order affects the rounding, which a stored model must keep at new places.
            order = neighbours_first(points) if days else everyone
            parts = np.array_split(order, max(-(-count // _SITES_FOR_EACH_TASK), 2))
            weights = room((count, PARENTS + 1, 2, len(self.band_of_link)), np.float32)
            regress = partial(_regress, prepare, spread(_Task.regress, count * days))
            found = map_parts(regress, arrays, parts, here=not days)
            for part, each in zip(parts, found, strict=True):
                weights[part] = each
            _moments.standardize(parents, weights, order, here=not days)
        parameters[self.weight] = weights

    def place(self, places: Places) -> None:
        shared = {name: places.fitted[name] for name in self.schema() if name != self.weight}
        places.parameters |= shared
        self.link_sites(places.parameters)


@lru_cache(maxsize=32)
def _sampled(phase: bytes, size: int, seasons: int, count: int) -> NDArray[np.intp]:
    """(season, sample): the places that every site picks from a flat (..., day), and then -1."""
    season = np.resize(season_of(np.frombuffer(phase)) % seasons, size)
    places = np.full((seasons, count), -1)
    for each, row in enumerate(places):
        own = np.flatnonzero(season == each)
        row[: len(own)] = own[np.arange(count) * len(own) // count] if len(own) > count else own
    return places


def _offsets(points: NDArray, pairs: NDArray) -> NDArray[np.float32]:
    return (points[pairs[0]] - points[pairs[1]]).astype(np.float32)


def _shrunk(
    terms: NDArray,
    offsets: NDArray,
    sites: int,
    seen: NDArray = _NO_COUNTS,
    counts: NDArray = _NO_COUNTS,
    wide: bool = False,
) -> Coherence:
    """The more sites share few samples, the more the decay decides."""
    smooth = _decay.decay(terms.astype(np.float32), offsets)
    trust = counts / (counts + 1 + sites / 4)
    prior = smooth + _misfit((seen - smooth).real, counts, offsets) if wide else smooth
    return Coherence(prior + (seen - prior) * trust, smooth, terms, offsets)


def _misfit(misses: NDArray, counts: NDArray, offsets: NDArray) -> NDArray[np.float32]:
    """(link, pair): the mean miss of pairs about as far apart. No one curve has every shape."""
    octave = np.log2(np.linalg.norm(offsets, axis=1) + 1)
    hats = np.maximum(1 - np.abs(octave - np.arange(0, 15, dtype=np.float32)[:, None]), 0)
    return ((misses * counts) @ hats.T / (counts @ hats.T + 10)) @ hats


def _regress(prepare: Callable, regress: Callable, source: Source, sites: NDArray) -> NDArray:
    """In two steps, since a side process should get only the rows that it needs."""
    return regress(prepare(source, sites))


@dataclass(frozen=True, eq=False)
class _Task:
    field: Field
    terms: NDArray
    gains: NDArray
    days: int
    points: NDArray
    samples: list[NDArray]
    families: NDArray  # (site, parents and itself), as places in `points`, or -1

    @classmethod
    def of(
        cls, field: Field, terms: NDArray, gains: NDArray, days: int, source: Source, sites: NDArray
    ) -> "_Task":
        needed, places = families(source.whole("parents"), sites)
        samples = [source.rows(name, needed) for name in field.sample_names if days]
        return cls(field, terms, gains, days, source.whole("points")[needed], samples, places)

    def target(self, pairs: NDArray, sites: int) -> Coherence:
        offsets = _offsets(self.points, pairs)
        if not self.samples:
            return _shrunk(self.terms, offsets, sites)
        seen, counts = self.field.measure(self.samples, pairs, self.days)
        # A continent has many climates, so each part of it has its own decay.
        wide = len(self.points) > sites
        terms = _decay.fit_decay(seen, counts, offsets, sites, self.terms) if wide else self.terms
        return _shrunk(terms, offsets, sites, seen, counts, wide)._replace(terms=self.terms)

    @reusing_memory()
    def regress(self) -> NDArray[np.float32]:
        """Neighbours' families overlap, so each pair is measured once."""
        size, count = PARENTS + 1, len(self.points)
        first, second = (self.families[:, members] for members in all_pairs(size))
        codes = np.where((first < 0) | (second < 0), -1, first * count + second)
        codes, places = np.unique(codes, return_inverse=True)
        target = self.target(np.array(np.divmod(codes.clip(0), count)), size)
        values, smooth = (each * (codes >= 0) for each in (target.values, target.smooth))
        at, phases, found = places.reshape(first.shape), target.phases, []
        for k, gains in enumerate(self.gains[:, None]):
            factors = _decay.tuned_factors(values[k][at], smooth[k][at], phases[k][at], gains, size)
            found.append(_coherence.regress(factors, 1))
        return np.stack(found, axis=-1)[:, 0]
