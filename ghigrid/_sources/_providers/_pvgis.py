"""PVGIS's hourly files: samples in W m-2, in UTC, on a plane that must be horizontal."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._headers import noted_position
from ghigrid._sources._reading._quantities import GHI, TEMP_AIR, WIND_SPEED
from ghigrid._sources._reading._table import Column, Layout, read_series
from ghigrid._tables import notes, numbers, where

# The whole or its parts on the plane, in today's files and in those of version 5.0.
_ON_THE_PLANE = (("G(i)",), ("Gb(i)", "Gd(i)", "Gr(i)"), ("G_i",), ("Gi",), ("Bi", "Di", "Ri"))
_COLUMNS = (
    *(Column(GHI, name, "W/m2", "instant") for name in ("ghi", "G(h)")),
    *(Column(TEMP_AIR, name, "degC", "instant") for name in ("T2m", "Tamb")),
    *(Column(WIND_SPEED, name, "m/s", "instant", 10) for name in ("WS10m", "W10")),
)


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    about = notes(table).lower()
    parts = next((names for names in _ON_THE_PLANE if {*names[:2]} <= {*table.columns}), None)
    if parts and "radiation database" in about:
        if not re.search(r"slope\W*0(\.0*)?( deg|[ ,]*$)", about, re.MULTILINE):
            plane = "is tilted" if re.search(r"slope\W*\d", about) else "tracks the sun"
            raise NoIrradiance(
                f"{where(table)} is not for a horizontal plane: its plane {plane}. Order it for "
                "a fixed plane with slope 0."
            )
        table = table.assign(ghi=sum(numbers(table, name) for name in parts if name in table))
        if options.variable == parts:
            options = replace(options, variable=None)
    elif not {"G(h)", "Gb(n)", "time(UTC)"} <= set(table.columns):  # a typical year
        return None
    records = read_series(table, options, Layout(_COLUMNS, "UTC", {**noted_position(table)}))
    if (offset := time_offset(about)) is not None and "G(h)" in table:
        records[0].stamps = records[0].stamps + offset
    return records


def time_offset(about: str) -> np.timedelta64 | None:
    """In a typical year, the time from each stamp to the satellite's image."""
    found = re.search(r"(?i)irradiance time offset \(h\)[:,\s]*(-?\d(\.\d+)?)", about)
    return np.timedelta64(round(3600 * float(found[1])), "s") if found else None


def table_from_json(text: str, origin: str) -> pd.DataFrame | None:
    """The table that the same order gives as CSV; None if this is other JSON."""
    try:
        document = json.loads(text)
        inputs, outputs = document["inputs"], document["outputs"]
        table = pd.DataFrame(outputs.get("hourly") or outputs["tmy_hourly"])
        place = inputs["location"]
        slope = inputs.get("mounting_system", {}).get("fixed", {}).get("slope", {}).get("value")
        about = {
            "latitude": place["latitude"],
            "longitude": place["longitude"],
            "irradiance time offset (h)": place.get("irradiance_time_offset"),
            "radiation database": "",
            "slope": slope,
        }
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    table.attrs = {"origin": origin, "preamble": [(f"{k}: {v}",) for k, v in about.items()]}
    return None if table.empty else table
