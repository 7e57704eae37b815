"""The CAMS radiation service: Wh m-2 over each step, in UTC or true solar time."""

import re
from collections.abc import Hashable, Sequence

import xarray as xr

from ghigrid._sources._clock import SOLAR
from ghigrid._sources._record import Record
from ghigrid._tables import plain_name


def amend(record: Record, dataset: xr.Dataset, name: Hashable) -> None:
    time = dataset["time"].attrs if "time" in dataset.variables else {}
    says_end = re.search(r"corresponds to the end of", str(time.get("comments")))
    if says_end or {"G0", "CLEAR_SKY_GHI", "altitude"} <= set(dataset.variables):
        record.stamp = "end"
        if str(time.get("mode")).lower() in ("tst", "tsv"):
            record.timezone = SOLAR


def cure(names: Sequence[Hashable]) -> str | None:
    """What to do about a download without all-sky irradiance."""
    if "clearskyghi" in map(plain_name, names):
        return "It is clear-sky only, with no all-sky GHI: order it with sky_type observed_cloud."
    return None
