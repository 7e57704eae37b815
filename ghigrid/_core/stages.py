"""What a stage of a model is, and what stages hand to each other.

A fit runs a model's stages from first to last, and a simulation from last to first.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ghigrid._core.site_kernels import Schema
from ghigrid._core.site_record import Calendar, Fields, Hours, Record


@dataclass
class SiteFit:
    """One site. Each stage adds its parameters, and what later stages read."""

    record: Record
    most_samples: int  # of each kind that the site may hand to the regional half
    parameters: Fields = field(default_factory=dict)
    lower: Hours = field(init=False)
    upper: Hours = field(init=False)
    intensity: Hours = field(init=False)
    scores: Hours = field(init=False)  # normal, by solar day
    anomaly: Hours = field(init=False)  # GHI less its expectation, by solar day


@dataclass
class RegionFit:
    """All the sites' parameters and interim results, with `lat` and `lon`."""

    stages: "tuple[Stage, ...]"
    parameters: Fields
    utc_offset: int


@dataclass
class Block:
    """Some realizations, sites and consecutive days, on their way from noise to GHI."""

    seed: int
    members: NDArray[np.int64]
    sites: NDArray[np.int64]
    calendar: Calendar
    everywhere: Fields  # the parameters of all sites
    parameters: Fields  # those of `sites`
    scores: NDArray[np.float32] = field(init=False)  # (realization, site, hour, solar day)
    skip: int = field(init=False)  # the days of `scores` before the calendar's first
    ghi: NDArray[np.float32] = field(init=False)  # (realization, site, day, hour)

    @property
    def solar_days(self) -> range:
        """Since 1970. A site's solar day can begin the day before, or end the day after."""
        first, last = self.calendar.days[[0, -1]].astype(int)
        return range(first - 1, last + 2)


class Stage:
    def schema(self) -> Schema:
        """The parameters that the model keeps."""
        return {}

    def site_results(self, most_samples: int) -> Schema:
        """What `fit_site` hands to `fit_region`."""
        return self.schema()

    def coords(self) -> dict[str, ArrayLike]:
        """Labels for the parameters' dimensions."""
        return {}

    def fit_site(self, site: SiteFit) -> None:
        """Learn what one site can alone. Runs on the workers."""

    def fit_region(self, region: RegionFit) -> None:
        """Learn what the sites tell each other."""

    def draw(self, block: Block) -> None:
        """Take the block one step nearer to GHI."""
