"""PVGIS's hourly files: samples in W m-2, in UTC, on a plane that must be horizontal."""

import re

import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._table import noted_position, read_series
from ghigrid._tables import notes, numbers, where


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    parts = [name for name in table.columns if name in ("G(i)", "Gb(i)", "Gd(i)", "Gr(i)")]
    if not parts or "radiation database" not in notes(table).lower():
        return None
    if not re.search(r"(?i)slope\W*0(\.0*)? deg", notes(table)):
        raise NoIrradiance(f"{where(table)} is not for a horizontal plane. Order it with slope 0.")
    total = sum(numbers(table, name) for name in (["G(i)"] if "G(i)" in parts else parts))
    (record,) = read_series(table.assign(ghi=total), options, "ghi")
    record.sites = record.sites.assign(**noted_position(table))
    record.units, record.stamp, record.timezone = "W/m2", "instant", "UTC"
    return [record]
