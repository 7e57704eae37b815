"""Draw any block of (realization, site, day) from nothing but the parameters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import site_record
from ghigrid._core.site_record import Fields
from ghigrid._core.stages import Block, Stage


@dataclass(frozen=True)
class Generator:
    stages: tuple[Stage, ...]
    parameters: Fields  # with lat and lon
    utc_offset: int

    def block(self, seed: int, members: NDArray, sites: NDArray, days: NDArray) -> Block:
        run = slice(sites[0], sites[-1] + 1) if (np.diff(sites) == 1).all() else sites  # no copy
        own = {name: values[run] for name, values in self.parameters.items()}
        calendar = site_record.calendar(days, self.utc_offset)
        return Block(seed, members, sites, calendar, self.parameters, own)

    def ghi(self, seed: int, members: NDArray, sites: NDArray, days: NDArray) -> NDArray:
        """(realization, site, day, hour) for consecutive `days`."""
        block = self.block(seed, members, sites, days)
        for stage in reversed(self.stages):
            stage.draw(block)
        return block.ghi
