"""The CAMS radiation service: Wh m-2 over each step, in UTC or true solar time."""

import re
from collections.abc import Hashable, Iterable

import pandas as pd
import xarray as xr

from ghigrid._sources._clock import SOLAR
from ghigrid._sources._options import Options
from ghigrid._sources._record import NoIrradiance, Record
from ghigrid._sources._table import noted_position, notes, read_series
from ghigrid._tables import find_column, plain_name, where


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    if find_column(table, "observation period") is None or not cure(table.columns):
        return None
    column = find_column(table, "ghi")
    if column is None and not options.variable:
        raise NoIrradiance(f"{where(table)} cannot be used. {cure(table.columns)}")
    (record,) = read_series(table, options, column)
    record.units = "Wh/m2"
    record.sites = record.sites.assign(**noted_position(table))
    if clock := re.search(r"(?i)time reference\W*(universal|true solar)", notes(table)):
        record.timezone = "UTC" if clock[1].lower() == "universal" else SOLAR
    return [record]


def amend(record: Record, dataset: xr.Dataset, name: Hashable) -> None:
    time = dataset["time"].attrs if "time" in dataset.variables else {}
    says_end = "corresponds to the end of" in str(time.get("comments"))
    if says_end or {"G0", "CLEAR_SKY_GHI", "altitude"} <= set(dataset.variables):
        record.stamp = "end"
        if str(time.get("mode")).lower() in ("tst", "tsv"):
            record.timezone = SOLAR


def cure(names: Iterable[Hashable]) -> str | None:
    """What to do about a download with these variables that lacks GHI; None if it is not CAMS."""
    if "clearskyghi" in map(plain_name, names):
        return "It is clear-sky only, with no all-sky GHI: order it with sky_type observed_cloud."
    return None
