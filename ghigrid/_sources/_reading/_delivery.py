"""What an adapter hands over."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.errors import InputError
from ghigrid._sources._reading._values import Values


class NoIrradiance(InputError):
    """A readable file without GHI. Inside an archive, another file may have it."""


@dataclass(kw_only=True)
class Record:
    """One array of (cell, step), as its source describes it. None means "does not say"."""

    origin: str  # for messages
    values: Values
    stamps: NDArray[np.datetime64]  # on the source's clock, in the source's order
    sites: pd.DataFrame  # one row for each site: any of `site`, `lat`, `lon` and further columns
    ends: NDArray[np.datetime64] | None = None  # if given, the stamps are the starts
    units: str | None = None
    stamp: str | None = None
    timezone: object = None
    is_zone_final: bool = False  # each stamp came with its offset, so no option overrules it
    is_assumed: bool = False  # `stamp` is only the cube's convention, so the sun must confirm it
    is_packed_sum: bool = False  # nights carry rounding noise
    is_grid: bool = False  # cells without any value are dropped
    members: NDArray | None = None  # realization labels; cell = member * sites + site
    utc_offset: int | None = None
    file_name: str | None = None  # may name the site
    site_attrs: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
