"""The marginals as a stage."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import solar
from ghigrid._core.site_kernels import HOURS, Output, Schema
from ghigrid._core.site_record import Fields, Hours, Record, by_solar_day
from ghigrid._core.stages import Block, Extent, Places, RegionFit, SiteFit, Stage
from ghigrid.marginals import _packing
from ghigrid.marginals._labelled import KINDS, kind_of
from ghigrid.marginals._render import render

_SUMMARY = {
    "noon_hour": Output("hour of the clock that holds the mean solar noon", dtype=np.int32),
    "ever_lit": Output("whether the sun is ever up in the hour", HOURS, dtype=np.bool_),
    "share_unused": Output("share of daylight hours that were missing or suspect"),
    "mean_ghi": Output("mean GHI that the model expects", units="W m-2"),
}


def expected_ghi(record: Record, parameters: Fields, lower: Hours, upper: Hours) -> Hours:
    means = kind_of(parameters).means(record, parameters).astype(np.float32)
    return lower + (upper - lower) * means


@dataclass(frozen=True)
class Marginals(Stage):
    kind: str

    def schema(self) -> Schema:
        return _SUMMARY | KINDS[self.kind].SCHEMA

    def coords(self) -> dict:
        return {"hour": np.arange(24)} | KINDS[self.kind].COORDS

    def fit_site(self, site: SiteFit) -> None:
        law, record, found = KINDS[self.kind], site.record, site.parameters
        width = site.upper - site.lower
        found |= law.fit_site(record, site.intensity, width)
        expected = expected_ghi(record, found, site.lower, site.upper)
        site.scores = by_solar_day(law.scores(record, found, site.intensity, width), record.noon)
        site.anomaly = by_solar_day(site.lower + width * site.intensity - expected, record.noon)
        found |= {
            "noon_hour": np.array(record.noon),
            "ever_lit": record.toa.max(axis=1) > 0,
            "share_unused": np.isnan(record.values[record.toa > 0]).mean(),
            "mean_ghi": expected.mean(),
        }

    def draw(self, block: Block) -> None:
        block.weather["ghi"] = render(
            self.kind, block.parameters, block.calendar, block.skip, block.scores
        )


@dataclass(frozen=True)
class PackedMarginals(Marginals):
    """For a later stage to draw from."""

    kind: str = "smooth"

    def schema(self) -> Schema:
        return _SUMMARY | {_packing.NAME: _packing.OUTPUT}

    def site_results(self, extent: Extent) -> Schema:
        every_hour = {**_packing.OUTPUT.dims, "daylight_hour": 24}
        return _SUMMARY | {_packing.NAME: _packing.OUTPUT._replace(dims=every_hour)}

    def fit_site(self, site: SiteFit) -> None:
        super().fit_site(site)
        table = site.parameters["intensity_quantile"]
        site.parameters[_packing.NAME] = _packing.pack(table, site.record.noon)

    def fit_region(self, region: RegionFit) -> None:
        _drop_the_night(region.parameters)

    def place(self, places: Places) -> None:
        """Average the donors' quantiles at the same solar time."""
        fitted, found = places.fitted, places.parameters
        found["noon_hour"] = solar.noon_hours(places.lon, places.utc_offset).astype(np.int32)
        found |= {name: places.blend(name) for name in ("share_unused", "mean_ghi")}

        @functools.lru_cache(maxsize=256)
        def table_of(donor: int) -> NDArray:
            table = _packing.by_clock(fitted[_packing.NAME][donor], fitted["noon_hour"][donor])
            lit = np.flatnonzero(fitted["ever_lit"][donor])
            return table[lit[np.abs((np.arange(24)[:, None] - lit + 12) % 24 - 12).argmin(axis=1)]]

        packed, lit = [], []
        for place, record in enumerate(places.years()):
            parts = zip(*places.donors_hours(place), strict=True)
            table = np.sum([w * table_of(donor[0])[hours] for donor, hours, w in parts], axis=0)
            packed.append(_packing.pack(table, record.noon))
            lit.append(record.toa.max(axis=1) > 0)
        found |= {_packing.NAME: np.array(packed), "ever_lit": np.array(lit)}
        _drop_the_night(found)


def _drop_the_night(sites: Fields) -> None:
    packed = sites[_packing.NAME]
    sites[_packing.NAME] = _packing.without_night(packed, sites["ever_lit"], sites["noon_hour"])
