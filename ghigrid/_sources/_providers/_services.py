"""Tables that need little but their convention: FMI, MIDAS, Open-Meteo, PANGAEA, SolarAnywhere."""

import re

import pandas as pd

from ghigrid._core.clocks import HOUR
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._headers import noted_position, noted_row
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import find_column, notes, numbers, plain_name, where


def read_fmi(table: pd.DataFrame, options: Options) -> list[Record] | None:
    if not {"year", "m", "d", "time", "timezone"} <= set(map(plain_name, table.columns)):
        return None
    columns = [Column(GHI, "Global radiation", stamp="end")]
    return read_series(table, options, Layout(columns, site={**noted_position(table)}))


def read_midas(table: pd.DataFrame, options: Options) -> list[Record] | None:
    """The Met Office's archive, which has each day's total among the hours."""
    if not {"ob_end_time", "ob_hour_count", "glbl_irad_amt"} <= set(table.columns):
        return None
    is_wanted = numbers(table, "ob_hour_count") == 1
    if "version_num" in table:  # 0 is the value before its correction
        is_wanted &= numbers(table, "version_num") != 0
    if not is_wanted.any():
        raise NoIrradiance(f"{where(table)} is too coarse: it has daily totals only.")
    place = re.search(r"(?m)^location,G,(-?\d+\.?\d*),(-?\d+\.?\d*)", notes(table))
    site: dict[str, object] = {"lat": float(place[1]), "lon": float(place[2])} if place else {}
    amounts = [name for name in table.columns if name.endswith("_amt")]
    hours = table.loc[is_wanted, ["ob_end_time", *amounts]]
    columns = [Column(GHI, "glbl_irad_amt", "kJ/m2", "end")]
    return read_series(hours, options, Layout(columns, "UTC", site))


def read_open_meteo(table: pd.DataFrame, options: Options) -> list[Record] | None:
    """Irradiance is the mean up to the stamp, and all else a sample."""
    offset = noted_row(table).get("utcoffsetseconds", "")
    if not re.fullmatch(r"-?\d{1,5}", offset):
        return None
    columns = [
        Column(GHI, "shortwave_radiation", stamp="end"),
        Column(GHI, "shortwave_radiation_instant", stamp="instant"),
        Column(TEMP_AIR, "temperature_2m", stamp="instant"),
        *(Column(WIND_SPEED, f"wind_speed_{h}m", None, "instant", h) for h in (10, 80, 100, 120)),
    ]
    return read_series(
        table, options, Layout(columns, int(offset) / HOUR, {**noted_position(table)})
    )


def read_pangaea(table: pd.DataFrame, options: Options) -> list[Record] | None:
    """BSRN's minutes, as its archive at PANGAEA exports them."""
    if not notes(table).startswith("/* DATA DESCRIPTION") or find_column(table, "swd") is None:
        return None
    columns = [Column(GHI, "SWD", stamp="start"), Column(TEMP_AIR, "T2", stamp="start")]
    return read_series(table, options, Layout(columns, "UTC", {**noted_position(table)}))


def read_solar_anywhere(table: pd.DataFrame, options: Options) -> list[Record] | None:
    """Its first line is that of TMY3: number, name, state, zone, latitude and longitude."""
    about = re.match(r"\d+,.*?,(-?\d+\.?\d*),(-?\d+\.\d+),(-?\d+\.\d+),", notes(table))
    if not about or "ObservationTime(LST)" not in table:
        return None
    zone, lat, lon = map(float, about.groups())
    columns = [Column(GHI, "Global Horizontal Irradiance (GHI) W/m2", stamp="end")]
    return read_series(table, options, Layout(columns, zone, {"lat": lat, "lon": lon}))
