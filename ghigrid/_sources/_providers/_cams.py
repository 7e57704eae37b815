"""The CAMS radiation service: Wh m-2 over each step, in UTC or true solar time."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core.clocks import SOLAR, seconds
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._headers import noted_position
from ghigrid._sources._reading._quantities import GHI
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import find_column, notes, numbers, plain_name, where


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    if find_column(table, "observation period") is None or not _is_cams(table.columns):
        return None
    if find_column(table, "ghi") is None and not options.variable:
        raise NoIrradiance(f"{where(table)} cannot be used. {cure(table.columns)}")
    layout = Layout([Column(GHI, "GHI", "Wh/m2")], site={**noted_position(table)})
    records = read_series(table, options, layout)
    record = records[0]
    if clock := re.search(r"(?i)time reference\W*(universal|true solar)", notes(table)):
        record.timezone = "UTC" if clock[1].lower() == "universal" else SOLAR
    elif (toa := find_column(table, "toa")) is not None and record.ends is not None:
        middles = (seconds(record.stamps) + seconds(record.ends)) // 2
        record.timezone = _clock_of(numbers(table, toa, decimal=options.decimal), middles)
    for companion in records[1:]:
        companion.timezone = record.timezone
    return records


def _clock_of(toa: NDArray, middles: NDArray) -> str | None:
    """Without its header a file still shows its clock: in solar time, TOA centres on 12:00."""
    day, time = np.divmod(middles - middles.min() // 86400 * 86400, 86400)
    energy, steps = np.bincount(day, toa), np.bincount(day)
    whole = (energy > 0) & (steps == steps.max()) & (steps >= 24)
    off_noon = np.abs(np.bincount(day, toa * (time - 43200))[whole] / energy[whole])
    if whole.any() and np.median(off_noon) > 150:
        return "UTC"
    return SOLAR if whole.sum() >= 60 and np.median(off_noon) < 30 else None


def amend(record: Record, dataset: xr.Dataset, name: Hashable) -> None:
    time = dataset["time"].attrs if "time" in dataset.variables else {}
    says_end = "corresponds to the end of" in str(time.get("comments"))
    if says_end or {"G0", "CLEAR_SKY_GHI", "altitude"} <= set(dataset.variables):
        record.stamp = "end"
        if str(time.get("mode")).lower() in ("tst", "tsv"):
            record.timezone = SOLAR


def _is_cams(names: Iterable[Hashable]) -> bool:
    return "clearskyghi" in map(plain_name, names)


def cure(names: Iterable[Hashable]) -> str | None:
    """What to do about a download with these variables that lacks GHI; None if it is not CAMS."""
    if _is_cams(names):
        return "It is clear-sky only, with no all-sky GHI: order it with sky_type observed_cloud."
    return None
