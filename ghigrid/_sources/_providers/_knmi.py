"""KNMI's hourly files: Q in J cm-2 over the hour that ends at HH, from 1 to 24 UTC."""

import re

import pandas as pd

from ghigrid._core.errors import InputError
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._table import read_series
from ghigrid._tables import find_column, notes, where

_STATION = re.compile(r"^[# ]*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s", re.MULTILINE)


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    station, date, hour, ghi = (
        find_column(table, *names) for names in (["stn"], ["yyyymmdd"], ["hh", "h"], ["q"])
    )
    if station is None or date is None:
        return None
    if hour is None:
        raise InputError(f"{where(table)} is too coarse: it has daily values. Get the hourly file.")
    if not options.variable and (ghi is None or (table[ghi] == "").all()):
        raise NoIrradiance(
            f"{where(table)} has no global radiation (Q). Choose a station that measures it."
        )
    # Only files from KNMI's script service list their stations.
    places = {
        number: (float(lat), float(lon)) for number, lon, lat in _STATION.findall(notes(table))
    }
    records = read_series(table, options, ghi)
    for record in records:
        record.units, record.stamp, record.timezone = "J/cm2", "end", "UTC"
        if "site" in record.sites and (place := places.get(record.sites["site"][0])):
            record.sites = record.sites.assign(lat=place[0], lon=place[1])
    return records
