"""NASA POWER's hourly files: stamped at the start, in UTC or the zone of the longitude."""

import re

import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._table import noted_position, read_series
from ghigrid._tables import find_column, notes


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    if (column := find_column(table, "allsky_sfc_sw_dwn")) is None:
        return None
    records, position = read_series(table, options, column), noted_position(table)
    units = re.search(r"(?im)^allsky_sfc_sw_dwn\s.*\((.*)\)", notes(table))
    clock = re.search(r"\bin (UTC|LST)\b", notes(table))
    for record in records:
        record.sites = record.sites.assign(**position)
        record.units, record.stamp = units[1] if units else None, "start"
        if clock and position:
            record.timezone = 0 if clock[1] == "UTC" else round(position["lon"] / 15)
    return records
