"""DWD's station files: J cm-2 over the ten minutes, or the solar hour, that end at the stamp."""

import numpy as np
import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import find_column, read_time

_COLUMNS = (
    Column(GHI, "FG_LBERG", "J/cm2", "end"),
    Column(GHI, "GS_10", "J/cm2", "end"),
    Column(TEMP_AIR, "TT_10", "degC", "instant"),
    Column(TEMP_AIR, "TT_TU", "degC", "instant"),
    Column(WIND_SPEED, "FF_10", "m/s", "end", 10),
    Column(WIND_SPEED, "F", "m/s", "end", 10),
)
_UTC_SINCE = np.datetime64("2000-01-01")  # earlier ten-minute values are in UTC+1


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    station, time = (find_column(table, name) for name in ("stations_id", "mess_datum"))
    if station is None or time is None:
        return None
    table = table.rename(columns={station: "site"}).drop(columns="MESS_DATUM_WOZ", errors="ignore")
    if options.timezone is None and any(str(name).endswith("_10") for name in table.columns):
        stamps = read_time(table[[time]], options).stamps
        table[time] = stamps - (stamps < _UTC_SINCE) * np.timedelta64(1, "h")
    cure = "Get the station's files of the kind 'solar'."
    return read_series(table, options, Layout(_COLUMNS, "UTC", cure=cure))
