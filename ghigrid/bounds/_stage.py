"""The bounds as a stage. The marginals draw between them."""

from dataclasses import dataclass

from ghigrid._core.site_kernels import Schema
from ghigrid._core.stages import Places, SiteFit, Stage
from ghigrid.bounds import _curves, _estimate, _labelled, _moving


@dataclass(frozen=True)
class Bounds(Stage):
    harmonics: _estimate.Order = 2

    def __post_init__(self) -> None:
        _labelled.check_options(self.harmonics)

    def schema(self) -> Schema:
        return _labelled.SCHEMA

    def coords(self) -> dict:
        return _labelled.COORDS

    def fit_site(self, site: SiteFit) -> None:
        site.parameters |= _estimate.fit_site(site.record, self.harmonics)
        site.lower, site.upper = site.parameters["lower"], site.parameters["upper"]
        site.intensity = _curves.to_intensity(site.record.values, site.lower, site.upper)

    def place(self, places: Places) -> None:
        nearest = {name: places.fitted[name][places.donors[:, 0]] for name in self.schema()}
        places.parameters |= nearest | _moving.move_bounds(places)
