"""Draw any block of (realization, site, day): noise between sites, then copula, then marginals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ghigrid import _record, _season
from ghigrid._model._render import render
from ghigrid._record import Fields
from ghigrid._spatial._bands import DAY, MODE_BAND, SLOW
from ghigrid._spatial._network import Network, NoiseField
from ghigrid.copulas import _factor, _memory, _tree
from ghigrid.copulas._families import family_code

_MODES = np.arange(24)


@dataclass(frozen=True)
class Design:
    """The choice of stages."""

    model: str
    copula: str | None


@dataclass(frozen=True)
class Generator:
    design: Design
    sites: Fields  # every parameter, with lat and lon
    network: Network
    utc_offset: int

    def ghi(
        self, seed: int, members: NDArray, sites: NDArray, days: NDArray
    ) -> NDArray[np.float32]:
        """(realization, site, day, hour) for consecutive `days`."""
        run = slice(sites[0], sites[-1] + 1) if (np.diff(sites) == 1).all() else sites  # no copy
        block = {name: values[run] for name, values in self.sites.items()}
        skip, scores = self.scores(seed, members, sites, days, block)
        return render(block, _record.calendar(days, self.utc_offset), skip, scores)

    def scores(
        self, seed: int, members: NDArray, sites: NDArray, days: NDArray, block: Fields
    ) -> tuple[int, NDArray[np.float32]]:
        """Normal scores (realization, site, hour, solar day), and where `days` start in them."""
        field = NoiseField(self.network, seed, members, sites)
        # A site's solar day can begin the day before, or end the day after, the cube's.
        first, stop = int(days[0].astype(int)) - 1, int(days[-1].astype(int)) + 2
        if self.design.copula is None:
            return 1, _factor_scores(field, block, first, stop)
        link_days = self.design.model == "c2"
        start = _tree.first_noise_day(first, link_days)
        noise = field.draw(_MODES, MODE_BAND, start, stop - start)
        _tree.draw_scores(
            family_code(self.design.copula), link_days, block["theta"], block["delta"],
            block["mixing"], block["noon_hour"], block["ever_lit"], first - start, noise,
        )  # fmt: skip
        return first - start + 1, noise


def _factor_scores(field: NoiseField, block: Fields, first: int, stop: int) -> NDArray[np.float32]:
    scales = np.ascontiguousarray(np.sqrt(block["memory_share"]).T)
    white = field.draw(np.array([24]), np.array([DAY]), first, stop - first)
    factor = white[:, :, 0] * scales[0][:, None]
    for process, spacing in enumerate(_memory.SPACINGS[1:], 1):
        point, weights = _memory.window(spacing, np.arange(first, stop))
        band = np.array([SLOW])
        lattice = field.draw(np.array([24 + process]), band, point[0], point[-1] - point[0] + 4)
        _memory.add_process(lattice, point - point[0], weights, scales[process], factor)
    # The factor has taken the day's band, so the residual's constant mode joins the next.
    noise = field.draw(_MODES, np.maximum(MODE_BAND, DAY + 1), first, stop - first)
    knots = _factor.season_knots(_season.phase(np.arange(first, stop).astype("datetime64[D]")))
    _factor.draw_scores(
        block["spread"], block["residual_sd"], block["normal_score"], block["mixing"],
        block["ever_lit"], knots, factor, noise,
    )  # fmt: skip
    return noise
