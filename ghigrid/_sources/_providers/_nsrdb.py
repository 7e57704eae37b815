"""NSRDB (PSM3 and PSM4): samples in W m-2, on the fixed clock named above the header."""

import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._table import read_series
from ghigrid._tables import find_column, numbers

_KEYS = ("latitude", "longitude", "time zone")


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    rows = table.attrs.get("preamble", ())
    keys = [cell.lower() for cell in rows[-2]] if len(rows) >= 2 else []
    if not {"location id", *_KEYS} <= set(keys):
        return None
    about = pd.DataFrame([dict(zip(keys, rows[-1], strict=False))], dtype=object).reindex(
        columns=_KEYS
    )
    about.attrs = table.attrs
    # A position has no thousands, so a comma in it is a decimal mark.
    lat, lon, zone = (
        numbers(about.replace(",", ".", regex=True), key, decimal=".")[0] for key in _KEYS
    )
    (record,) = read_series(table, options, find_column(table, "ghi"))
    record.sites = record.sites.assign(lat=lat, lon=lon)
    # "Local Time Zone" describes the place; "Time Zone" is that of the stamps, and may be UTC.
    record.units, record.stamp, record.timezone = "W/m2", "instant", zone if zone == zone else None
    return [record]
