"""The marginals as a stage."""

from dataclasses import dataclass

import numpy as np

from ghigrid._core.site_kernels import HOURS, Output, Schema
from ghigrid._core.site_record import Fields, Hours, Record, by_solar_day
from ghigrid._core.stages import Block, SiteFit, Stage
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
        block.ghi = render(block.parameters, block.calendar, block.skip, block.scores)
