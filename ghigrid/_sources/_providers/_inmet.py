"""INMET's automatic stations: kJ m-2 over the hour that ends at a UTC stamp, blank when dark."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ghigrid._core import solar
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._headers import noted_position
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._sites import locate
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._sources._reading._values import Values
from ghigrid._tables import notes

_DUSK = 20.0  # W m-2 above the atmosphere
# By the patterns of their names, which differ between the yearly files and the two web portals.
_COLUMNS = (
    Column(GHI, r"radia.{2,4}o( global)? ?\(kj", "kJ/m2", "end"),
    Column(TEMP_AIR, r"temperatura do ar - bulbo seco|temp\. ins", "degC", "instant"),
    Column(WIND_SPEED, r"vento, velocidade|vel\. vento", "m/s", "instant", 10),
)


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    def column(pattern: str) -> Hashable | None:
        return next((name for name in table.columns if re.match(pattern, str(name).lower())), None)

    date, clock = column("data"), column("hora")
    if None in (date, clock, column(_COLUMNS[0].name)):
        return None
    columns = [known._replace(name=str(name)) for known in _COLUMNS if (name := column(known.name))]
    site: dict[str, object] = {**noted_position(table)}
    if code := re.search(r"(?i)c.digo[^:\n]*:\W*(\w+)", notes(table)):
        site["site"] = code[1]
    table = table.rename(columns={date: "date", clock: "time"})
    records = read_series(table, options, Layout(columns, "UTC", site))
    _darken(records[0], options)
    return records


def _darken(record: Record, options: Options) -> None:
    sites = locate(record, options).sites if options.sites is None else record.sites
    if "lat" not in sites or not np.isfinite(sites[["lat", "lon"]].to_numpy(float)).all():
        return
    toa = solar.hourly_toa(sites["lat"], sites["lon"], record.stamps - np.timedelta64(1, "h"))
    values = record.values.read(np.arange(1), np.arange(len(record.stamps)))
    record.values = Values.of(np.where((toa < _DUSK) & ~(values >= 0), 0, values))


def encoding_of(content: bytes) -> str | None:
    """The yearly files are known to be in Latin-1, unless someone has saved them again."""
    return "cp1252" if content.startswith(b"REGI") and b"(\xb0C)" in content[:2000] else None
