"""ERA5 and ERA5-Land: energy up to the stamp, over one hour or since 00 UTC."""

from collections.abc import Hashable

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from ghigrid._core.clocks import HOUR, seconds
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._table import read_series
from ghigrid._sources._reading._units import parse_unit
from ghigrid._sources._reading._values import PIECE
from ghigrid._tables import find_column, where

_MEAN_RATES = ("avg_sdswrf", "msdwswrf")
NAMES = ("ssrd", *_MEAN_RATES)
_CURE = "From ERA5, order the variable surface_solar_radiation_downwards (ssrd)."
_NOISE = 5000.0  # J m-2; well above the error of packing
_WHOLE_DAY = 1e6  # J m-2; an hourly value of this size falls before the day is out
_BRIGHTEST_HOUR = 5.2e6  # J m-2
_LAND_SPACING = 0.1  # degrees


def read_table(table: pd.DataFrame, options: Options) -> list[Record] | None:
    """The point time series as CSV."""
    if any(find_column(table, name) is None for name in ("valid_time", "latitude", "longitude")):
        return None
    if (column := find_column(table, "ssrd")) is None:
        if not options.variable and {"t2m", "u10", "sp", "tp", "fdir", "strd"} & set(table.columns):
            raise NoIrradiance(f"{where(table)} has no global horizontal irradiance. {_CURE}")
        return None
    records = read_series(table, options, column)
    for record in records:
        record.units, record.timezone = record.units or "J/m2", record.timezone or "UTC"
        _describe_sums(record)
    return records


def amend(record: Record, dataset: xr.Dataset, name: Hashable) -> None:
    short = str(dataset[name].attrs.get("GRIB_shortName", name)).lower()
    unit = parse_unit(record.units)
    if short in _MEAN_RATES:
        record.stamp, record.is_packed_sum = "end", True
    elif short == "ssrd" and unit and unit.is_energy:
        _describe_sums(record, dataset[name].attrs.get("GRIB_iDirectionIncrementInDegrees"))


def _describe_sums(record: Record, spacing: float | None = None) -> None:
    """Both products use the same names and attributes, so the values must tell them apart."""
    accumulates = _accumulates(record)
    if accumulates is None:
        if spacing is None and record.is_grid:
            spacing = np.ptp(record.sites[["lat", "lon"]].to_numpy()[:2], axis=0).max()
        accumulates = spacing is not None and abs(spacing - _LAND_SPACING) < 1e-3
    record.stamp, record.is_packed_sum = "accumulated" if accumulates else "end", True


def _accumulates(record: Record) -> bool | None:
    """Totals never fall within a day and stay level at night. None if the sample cannot tell."""
    if isinstance(getattr(record.values.store, "array", None), da.Array) or not len(record.sites):
        return None
    times = seconds(record.stamps)
    order, cells = np.argsort(times), np.arange(min(len(record.sites), PIECE // 32))
    for start in np.unique(np.linspace(0, max(len(times) - 27, 0), 5).astype(int)):
        steps = order[start : start + 27]
        within = (np.diff(times[steps]) == HOUR) & (times[steps][:-1] % (24 * HOUR) > 0)
        if not within.any():
            continue
        totals = record.values.read(cells, steps)
        change, level = np.diff(totals)[:, within], totals[:, 1:][:, within]
        if ((change < -_NOISE) & (level > -50)).any():
            return False
        flat = (np.abs(change) < _NOISE / 5) & (level > 10 * _NOISE)
        is_large = level > (_WHOLE_DAY if within.sum() >= 22 else _BRIGHTEST_HOUR)
        if (flat[:, 1:] & flat[:, :-1]).any() or is_large.any():
            return True
    return None


def cure(dataset: xr.Dataset) -> str | None:
    """What to do about a download without irradiance."""
    if "valid_time" in dataset.variables or "grib" in str(dataset.attrs).lower():
        return _CURE
    return None
