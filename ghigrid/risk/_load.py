"""A load profile, laid over the days of a scenario."""

import os
import re
from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid._core.clocks import HOUR
from ghigrid._core.errors import InputError, name_some, warn
from ghigrid._core.read_options import Options
from ghigrid._tables import (
    TableTime,
    by_steps,
    find_column,
    read_table,
    read_time,
    where,
    without_footer,
)
from ghigrid.pv._door import MEGAWATTS
from ghigrid.risk import _load_columns, _load_steps, _load_year
from ghigrid.risk._load_steps import Steps
from ghigrid.risk._periods import hourly

_READINGS = re.compile(r"reading|register|cumul|counter|stand\b|index")
_AREAS = (
    "region",
    "load_area",
    "area",
    "area name",
    "zone",
    "country",
    "country code",
    "name",
    "balancing authority",
)


def read_load(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series,
    power: xr.DataArray,
    *,
    timezone: str | float | None = None,
    column: str | Mapping[Hashable, str] | None = None,
    stamp: str | None = None,
    year: int | None = None,
    unit: str | None = None,
) -> xr.DataArray:
    """A load in MW for every hour of `power`, repeated from one year or from typical days.

    Parameters
    ----------
    source
        A table with a year or more of time stamps, in steps of an hour or less, or with the
        column `hour` (0 to 23) and perhaps `month`. It holds one load, or one for each region.
    timezone
        The table's clock, if it names none: "UTC", "+01:00" or "Europe/Berlin".
    column
        The column to read, or a part of its name; for regions, {region: column}. In a table
        with a row for each area and step, the area.
    stamp
        Whether a stamp marks the "start" (the default), "middle" or "end" of its step.
    year
        The year to take from a longer table. By default its last whole one, with a warning.
    unit
        W, kW, MW or GW, or Wh to GWh for the energy of each step. By default what the table
        says, and else MW.

    Returns
    -------
    `load(day, hour)`, with `region` if there is one for each. Days are matched by month and day,
    and 29 February repeats the 28th if the table lacks it. Gaps of up to a day are filled, with
    a warning. `attrs["source"]` says in one line what was read.
    """
    power = hourly(power)
    if "utc_offset" not in power.coords:
        raise InputError("The output lacks the coordinate utc_offset. Make it with ghigrid.pv.")
    if stamp not in (None, "start", "middle", "end"):
        raise InputError(f"stamp= must be 'start', 'middle' or 'end', not {stamp!r}.")
    if not isinstance(year, Integral | None):
        raise InputError(f"year= must be a whole number such as 2023, not {year!r}.")
    table = by_steps(_as_table(source))
    origin, offset = where(table), cubes.utc_offset(power)
    regions = power["region"].values.tolist() if "region" in power.dims else []
    time, taken = None, [find_column(table, "hour"), find_column(table, "month")]
    if taken[0] is None or len(table) > 12 * 24:
        own = _load_columns.regional_columns(list(table.columns), regions).values()
        time = read_time(table.drop(columns=list(own)), Options())
        table, time = _by_area(table, time, column, unit)
        column = None if column in time.columns else column
        taken = time.columns
    candidates = _load_columns.value_columns(table, taken)
    columns = _load_columns.load_columns(candidates, regions, column, origin)
    values = np.stack([_load_columns.loads(table, name) for name in columns.values()])
    if time is None:
        steps = _load_steps.typical_days(table, timezone, stamp)
        values = values[:, steps.rows]
    else:
        rows = np.flatnonzero(np.isfinite(values).any(axis=0))
        zone = _load_steps.zone_of(table, time, timezone)
        steps = _load_steps.measured_steps(time, rows, zone, stamp, origin)
        steps, values = _load_steps.without_repeats(steps, values[:, steps.rows], origin)
    for number, (region, name) in enumerate(columns.items()):
        units = _load_columns.units_of(table, name, unit, is_region=str(region) == str(name))
        if time and units[0].endswith("h"):
            values[number] = _consumed(values[number], steps, name, origin)
        values[number] = _megawatts(
            values[number], units[steps.rows], steps.lengths if time else HOUR
        )
    span = _load_year.chosen_span(steps, values, year if time else None, offset, origin)
    years, means = zip(
        *(_load_year.leap_year(steps, one, span, offset, origin) for one in values), strict=True
    )
    load = _repeated(np.array(years, np.float32), list(columns), power)
    name = PurePath(source).name if isinstance(source, str | os.PathLike) else "A table"
    mean = f"{sum(means):,.1f}" if sum(means) >= 100 else f"{sum(means):.4g}"
    when = _load_year.year_name(span, steps.zone) if time else "typical days"
    load.attrs["source"] = (
        f"{name}, column{'s' * (len(columns) > 1)} {name_some(map(repr, columns.values()))}, "
        f"{when} on the clock {steps.zone}, mean {mean} MW"
    )
    return load


def _as_table(source: object) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        return without_footer(read_table(source))
    if isinstance(source, pd.Series):
        source = source.to_frame("load" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"The load is a {type(source).__name__}. Give a path or a DataFrame.")
    if source.empty or source.columns.has_duplicates:
        raise InputError(
            "The load is empty, or has two columns of one name. Check how it was made."
        )
    labelled = isinstance(source.index, pd.DatetimeIndex) or any(source.index.names)
    twice = [name for name in source.index.names if name in source.columns]
    table = source.drop(columns=twice).reset_index(drop=not labelled)
    table.attrs = {"origin": "The load"}
    return table


def _by_area(
    table: pd.DataFrame, time: TableTime, column: object, unit: str | None
) -> tuple[pd.DataFrame, TableTime]:
    """A table with a row for each area and step, as one with a column for each area."""
    areas = [c for name in _AREAS if (c := find_column(table, name)) and table[c].nunique() > 1]
    if not areas or pd.Index(time.stamps).duplicated().mean() < 0.1:
        return table, time
    candidates = _load_columns.value_columns(table, [*time.columns, *areas])
    name = (
        column
        if column in candidates
        else _load_columns.likely_column(candidates, where(table), [])
    )
    units = _load_columns.units_of(table, name, unit, is_region=False)
    long = pd.DataFrame({"area": table[areas[0]].astype(str), "time": time.stamps, "unit": units})
    long["turn"] = long.groupby(["area", "time"]).cumcount()  # autumn repeats an hour
    long["load"] = _load_columns.loads(table, name)
    wide = long.pivot(index=["time", "turn", "unit"], columns="area", values="load")
    stamps = wide.index.get_level_values("time").to_numpy()
    wide = wide.reset_index("unit").reset_index(drop=True)
    wide.attrs = {"origin": where(table)}
    stamp = time.stamp if time.ends is None else "start"
    return wide, replace(time, stamps=stamps, ends=None, stamp=stamp, columns=[name])


def _megawatts(values: NDArray, units: NDArray, lengths: NDArray | int) -> NDArray[np.float64]:
    distinct, index = np.unique(units, return_inverse=True)
    values = values * np.array([MEGAWATTS[unit.removesuffix("h")] for unit in distinct])[index]
    return np.where(np.char.endswith(units, "h"), values * HOUR / lengths, values)


def _consumed(values: NDArray, steps: Steps, column: Hashable, origin: str) -> NDArray:
    """The energy of each step, if the column holds a meter's rising readings."""
    change = np.diff(values[np.isfinite(values)])
    if not len(change) or (change < 0).any() or (change > 0).mean() < 0.5:
        return values
    if _READINGS.search(str(column).lower()):
        is_next = np.diff(steps.starts) == steps.lengths[:-1]
        return np.append(np.where(is_next, np.diff(values), np.nan), np.nan)
    warn(
        f"{origin}: {column!r} only ever rises. If it holds a meter's readings, put the word "
        "'reading' in its header."
    )
    return values


def _repeated(years: NDArray, regions: list[Hashable], power: xr.DataArray) -> xr.DataArray:
    profile = xr.DataArray(years, {"region": regions}, ("region", "day", "hour"))
    if regions == [None]:
        profile = profile.squeeze("region", drop=True)
    if power.chunks is not None:
        profile = profile.chunk()
    load = profile.isel(day=_load_year.calendar_days(power.get_index("day")))
    coords = {name: power[name].variable for name in ("day", "hour", "utc_offset")}
    return load.assign_coords(coords).rename("load").assign_attrs(long_name="load", units="MW")
