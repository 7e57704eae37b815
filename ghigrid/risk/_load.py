"""A load profile, laid over the days of a scenario."""

import datetime
import os
import warnings
import zoneinfo
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import clocks, cubes
from ghigrid._core.errors import DataWarning, InputError, name_some
from ghigrid._core.read_options import Options
from ghigrid._tables import (
    find_column,
    numbers,
    plain_name,
    read_table,
    read_time,
    split_unit,
    where,
    without_footer,
)
from ghigrid.pv._door import MEGAWATTS
from ghigrid.risk._periods import hourly

_HOUR, _QUARTER = 3600, 900
_ZONE_OPTION = "timezone= (in a study, load_timezone= or --load-timezone)"
_UNITS = [*MEGAWATTS, *(f"{unit}h" for unit in MEGAWATTS)]
_LOAD_NAMES = {name + u: u for name in ("load", "demand", "consumption") for u in ("", *_UNITS)}
_LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31")
_LEAP_DAY = 59


def read_load(
    source: str | os.PathLike[str] | pd.DataFrame | pd.Series,
    power: xr.DataArray,
    *,
    timezone: str | float | None = None,
) -> xr.DataArray:
    """A load in MW for every hour of `power`, repeated from one year or from typical days.

    The table has either one year of time stamps, which mark the start of steps of an hour or less,
    or the column `hour` (0 to 23) and perhaps `month`. Beside them stands one column `load`, or one
    for each region. Values are MW unless the header says otherwise, as in "load (kWh)".

    `timezone` is the table's clock, if its stamps name none: "UTC", "+01:00" or "Europe/Berlin".
    Days are matched by month and day, and 29 February repeats the 28th if the table lacks it.
    """
    power = hourly(power)
    if "utc_offset" not in power.coords:
        raise InputError("The output lacks the coordinate utc_offset. Make it with ghigrid.pv.")
    table = _as_table(source)
    regions = power["region"].values.tolist() if "region" in power.dims else []
    columns = _load_columns(table, regions)
    rest = table.drop(columns=list(columns.values()))
    if find_column(rest, "hour") is not None and len(table) <= 12 * 24:
        starts, rows, step = *_typical_days(rest, timezone), _HOUR
    else:
        starts, rows, step = _measured_year(rest, timezone)
    # A region's own name may end in brackets, which then hold no unit.
    units = ["" if str(region) == str(c) else _unit_of(c) for region, c in columns.items()]
    pairs = zip(columns.values(), units, strict=True)
    values = np.stack([_megawatts(table, column, unit or "mw", step) for column, unit in pairs])
    year = _calendar(starts + _HOUR * cubes.utc_offset(power), values[:, rows], where(table))
    profile = xr.DataArray(year, {"region": list(columns)}, ("region", "day", "hour"))
    if None in columns:
        profile = profile.squeeze("region", drop=True)
    if power.chunks is not None:
        profile = profile.chunk()
    load = profile.isel(day=_calendar_days(power.get_index("day")))
    coords = {name: power[name].variable for name in ("day", "hour", "utc_offset")}
    return load.assign_coords(coords).rename("load").assign_attrs(long_name="load", units="MW")


def _as_table(source: object) -> pd.DataFrame:
    if isinstance(source, str | os.PathLike):
        return without_footer(read_table(source))
    if isinstance(source, pd.Series):
        source = source.to_frame("load" if source.name is None else source.name)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"The load is a {type(source).__name__}. Give a path or a DataFrame.")
    labelled = isinstance(source.index, pd.DatetimeIndex) or any(source.index.names)
    table = source.reset_index(drop=not labelled)
    table.attrs = {"origin": "The load"}
    return table


def _load_columns(table: pd.DataFrame, regions: list) -> dict[Hashable, Hashable]:
    """The column of each region that has one, or the one column under the key None."""
    names = {split_unit(c)[0]: c for c in table.columns} | {str(c): c for c in table.columns}
    regional = {region: names[str(region)] for region in regions if str(region) in names}
    whole = find_column(table.drop(columns=list(regional.values())), *_LOAD_NAMES)
    if (whole is None) == (not regional):
        raise InputError(
            f"{where(table)} needs either a column named load, or one for each region "
            f"({name_some(regions)}). It has {name_some(map(repr, table.columns), 12)}."
        )
    if regional and len(regional) < len(regions):
        absent = name_some(region for region in regions if region not in regional)
        warnings.warn(f"{where(table)} has no column for {absent}.", DataWarning, stacklevel=3)
    return regional or {None: whole}


def _unit_of(column: Hashable) -> str:
    return _LOAD_NAMES.get(plain_name(column), plain_name(split_unit(column)[1]))


def _megawatts(table: pd.DataFrame, column: Hashable, unit: str, step: int) -> NDArray[np.float64]:
    values = numbers(table, column)
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise InputError(
            f"{where(table, table.index[bad.argmax()])}: the load in {column!r} is missing or "
            "negative. Fill it in: a gap never counts as zero."
        )
    if unit not in _UNITS:
        raise InputError(f"Cannot use the unit of {column!r}. Give W, kW, MW or GW, or Wh to GWh.")
    return values * MEGAWATTS[unit.removesuffix("h")] * (_HOUR / step if unit.endswith("h") else 1)


def _zone(timezone: object, origin: str) -> datetime.tzinfo:
    if timezone is None:
        raise InputError(
            f"{origin} does not say which clock it is on. Give {_ZONE_OPTION} as UTC, as an "
            "offset such as +01:00, or as a name such as Europe/Berlin."
        )
    try:
        if (offset := clocks.fixed_offset(timezone)) is not None:
            return datetime.timezone(datetime.timedelta(seconds=offset))
        return zoneinfo.ZoneInfo(str(timezone))
    except (KeyError, ValueError, OSError):
        raise InputError(f"The zone {timezone!r} is unknown. Correct {_ZONE_OPTION}.") from None


def _typical_days(table: pd.DataFrame, timezone: object) -> tuple[NDArray, NDArray]:
    """The UTC start of each quarter hour in a year, and the row that holds then."""
    hours, month = numbers(table, find_column(table, "hour")), find_column(table, "month")
    keys = hours if month is None else hours + 24 * (numbers(table, month) - 1)
    if not np.array_equal(np.sort(keys), np.arange(24 if month is None else 12 * 24)):
        raise InputError(
            f"{where(table)} must hold each hour from 0 to 23 once"
            f"{'' if month is None else ' in each month from 1 to 12'}, or a whole year of stamps."
        )
    quarters = pd.date_range("2024", "2025", freq="15min", tz="UTC", inclusive="left")
    local = quarters.tz_convert(_zone(timezone, where(table)))
    wanted = local.hour + (0 if month is None else 24 * (local.month - 1))
    return clocks.seconds(quarters.tz_convert(None).to_numpy()), np.argsort(keys)[wanted]


def _measured_year(table: pd.DataFrame, timezone: object) -> tuple[NDArray, NDArray, int]:
    """The UTC starts of the steps, their rows, and their length in seconds."""
    time = read_time(table, Options())
    local = clocks.seconds(time.stamps)
    spacing = np.diff(np.unique(local))
    step = int(np.median(spacing.astype(float))) if len(spacing) else 0
    if not (0 < step <= _HOUR and np.ptp(local) < 367 * 24 * _HOUR):
        raise InputError(f"{where(table)} must hold one year, in steps of an hour or less.")
    at_end = time.stamp == "end" and time.ends is None
    if (
        time.stamp is None
        and not time.is_zone_final
        and local.min() % 86400 == step
        and local.max() % 86400 == 0
    ):
        at_end = True
        warnings.warn(
            f"{where(table)} starts one step after midnight and stops at midnight, so its stamps "
            "are taken as the ends of the steps.", DataWarning, stacklevel=3,
        )  # fmt: skip
    zone = time.timezone if time.is_zone_final or timezone is None else timezone
    _zone(zone, where(table))
    starts = clocks.to_utc(local, zone, np.zeros(1), where(table), at_end=at_end) - step * at_end
    # Quarters share an hour out correctly where the zone is no whole hour.
    parts = np.arange(0, step, _QUARTER)
    return (starts[:, None] + parts).ravel(), np.repeat(np.arange(len(starts)), len(parts)), step


def _calendar_days(dates: pd.Index) -> NDArray[np.intp]:
    """Each date's position in a leap year."""
    return np.asarray(dates.day_of_year - 1 + ((dates.month > 2) & ~dates.is_leap_year), np.intp)


def _calendar(starts: NDArray, values: NDArray, origin: str) -> NDArray[np.float32]:
    """The mean of each column in each hour of a leap year."""
    times = pd.DatetimeIndex(starts.astype("datetime64[s]"))
    slots = 24 * _calendar_days(times) + times.hour.to_numpy()
    counts = np.bincount(slots, minlength=366 * 24)
    sums = np.stack([np.bincount(slots, column, 366 * 24) for column in values])
    year = (sums / np.where(counts, counts, np.nan)).reshape(-1, 366, 24)
    year[:, _LEAP_DAY] = np.where(
        np.isnan(year[:, _LEAP_DAY]), year[:, _LEAP_DAY - 1], year[:, _LEAP_DAY]
    )
    if len(gaps := np.argwhere(np.isnan(year[0]))):
        day = _LEAP_YEAR[gaps[0, 0]]
        raise InputError(
            f"{origin} lacks {len(gaps):,} of a year's hours, the first on {day.day} {day:%B}. "
            "Give a whole year, and check its time zone if only the change of clocks is missing."
        )
    return year.astype(np.float32)
