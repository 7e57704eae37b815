"""KNMI's hourly files: Q in J cm-2 over the hour that ends at HH, from 1 to 24 UTC."""

import re

import pandas as pd

from ghigrid._core.errors import InputError
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import find_column, holds_numbers, notes, where

_STATION = re.compile(r"^[# ]*(\d+):?\s+(-?\d+\.\d+)\s+(-?\d+\.\d+)\s", re.MULTILINE)
_COLUMNS = (
    Column(GHI, "Q", "J/cm2", "end"),
    Column(TEMP_AIR, "T", "0.1 degC", "instant"),
    Column(WIND_SPEED, "FH", "0.1 m/s", "end", 10),
    Column(WIND_SPEED, "FF", "0.1 m/s", "instant", 10),
)


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    station, date, hour, ghi = (
        find_column(table, *names) for names in (["stn"], ["yyyymmdd"], ["hh", "h"], ["q"])
    )
    if station is None or date is None:
        return None
    if hour is None:
        raise InputError(f"{where(table)} is too coarse: it has daily values. Get the hourly file.")
    if not options.variable and (ghi is None or not holds_numbers(table[ghi])):
        raise NoIrradiance(
            f"{where(table)} has no global radiation (Q). Choose a station that measures it."
        )
    # Only files from KNMI's script service list their stations.
    places = {
        number: (float(lat), float(lon)) for number, lon, lat in _STATION.findall(notes(table))
    }
    records = read_series(table, options, Layout(_COLUMNS, "UTC"))
    for record in records:
        if "site" in record.sites and (place := places.get(record.sites["site"][0])):
            record.sites = record.sites.assign(lat=place[0], lon=place[1])
    return records
