"""NSRDB (PSM3 and PSM4): samples in W m-2, on the fixed clock named above the header."""

import pandas as pd

from ghigrid._core.clocks import fixed_offset
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._headers import noted_position, noted_row
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series

WIND_HEIGHT = 2.0  # m; the wind is that of MERRA-2 near the ground
_COLUMNS = (
    Column(GHI, "GHI", "W/m2", "instant"),
    Column(TEMP_AIR, "Temperature", "degC", "instant"),
    Column(WIND_SPEED, "Wind Speed", "m/s", "instant", WIND_HEIGHT),
)


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    about = noted_row(table)
    if not {"locationid", "latitude", "longitude", "timezone"} <= set(about):
        return None
    # "Local Time Zone" describes the place; "Time Zone" is that of the stamps, and may be UTC.
    offset = fixed_offset(about["timezone"].replace(",", "."))
    zone = None if offset is None else offset / 3600
    return read_series(table, options, Layout(_COLUMNS, zone, {**noted_position(table)}))
