"""DWD's hourly solar files: J cm-2 over the hour of true solar time that ends at a UTC stamp."""

import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._table import read_series
from ghigrid._tables import find_column


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    found = [find_column(table, name) for name in ("stations_id", "mess_datum", "fg_lberg")]
    if None in found:
        return None
    records = read_series(table[found].set_axis(["site", "time", "ghi"], axis=1), options)
    for record in records:
        record.units, record.stamp, record.timezone = "J/cm2", "end", "UTC"
    return records
