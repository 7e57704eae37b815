"""NASA POWER's hourly files: stamped at the start, in UTC or the zone of the longitude."""

import re

import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._headers import noted_position
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import find_column, notes


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    if find_column(table, "allsky_sfc_sw_dwn") is None:
        return None
    position, zone = noted_position(table), None
    if (clock := re.search(r"\bin (UTC|LST)\b", notes(table))) and position:
        zone = 0 if clock[1] == "UTC" else round(position["lon"] / 15)
    # Files for agriculture leave the square metre out.
    units = "MJ/m2" if "(MJ/hr)" in notes(table) else None
    columns = (
        Column(GHI, "ALLSKY_SFC_SW_DWN", units, "start"),
        Column(TEMP_AIR, "T2M", "degC", "start"),
        *(Column(WIND_SPEED, f"WS{height}M", "m/s", "start", height) for height in (10, 2, 50)),
    )
    return read_series(table, options, Layout(columns, zone, {**position}))
