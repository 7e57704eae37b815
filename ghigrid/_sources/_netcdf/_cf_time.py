"""The time axis of a Dataset."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import cftime
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core.clocks import fixed_offset
from ghigrid._core.errors import InputError

_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_ZONE = re.compile(r"(.*\d:\d\d(?:\.\d*)?)\s*(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?)")


class TimeAxis(NamedTuple):
    dims: tuple[Hashable, ...]
    stamps: NDArray  # flat
    bounds: NDArray | None  # (step, 2)
    offset: float | None  # hours by which the stamps are ahead of UTC
    is_aware: bool = False  # whether they were given with a zone of their own


def small_values(variable: xr.Variable) -> NDArray:
    """Labels are needed now, and are too small to send to a cluster."""
    is_lazy = variable.chunks is not None
    return np.asarray(
        variable.data.compute(scheduler="synchronous") if is_lazy else variable.values
    )


def _is_time(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "O" and variable.size and variable.chunks is None:
        return hasattr(variable.values.flat[0], "timetuple")
    return variable.dtype.kind == "M" or " since " in str(variable.attrs.get("units")).lower()


def time_name(dataset: xr.Dataset) -> Hashable | None:
    names = [name for name, variable in dataset.variables.items() if _is_time(variable)]

    def rank(name: Hashable) -> tuple[bool, ...]:
        variable = dataset.variables[name]
        is_marked = (
            variable.attrs.get("standard_name") == "time" or variable.attrs.get("axis") == "T"
        )
        return (
            variable.ndim > 0,
            name == "valid_time",
            name == "time",
            is_marked,
            name in dataset.dims,
        )

    return max(names, key=rank, default=None)


def is_day_by_hour(dataset: xr.Dataset) -> bool:
    return {"day", "hour"} <= set(dataset.dims)


def time_axis(dataset: xr.Dataset, origin: str) -> TimeAxis:
    name = time_name(dataset)
    if "ghigrid_model_format" in dataset.attrs:
        raise InputError(f"{origin} is a ghigrid model. Give observations here.")
    if name is None:
        raise InputError(
            f"{origin} has no time axis. It needs a coordinate of dates, or of numbers with "
            "units such as 'hours since 2020-01-01'."
        )
    variable = dataset.variables[name]
    stamps, offset = _decode(variable, variable.attrs, origin)
    dims, hour = variable.dims, np.timedelta64(3600, "s")
    if is_day_by_hour(dataset) and dims == ("day",):
        dims = ("day", "hour")
        stamps = stamps[:, None] + dataset["hour"].values * hour
        clock = dataset.variables.get("utc_offset")
        offset = None if clock is None or clock.ndim else float(small_values(clock))
    stamps = stamps.ravel()
    if set(dims) == {"day", "hour"}:
        return TimeAxis(dims, stamps, np.stack([stamps, stamps + hour], axis=1), offset)
    named = variable.attrs.get("bounds") or variable.encoding.get("bounds") or f"{name}_bnds"
    edges, bounds = dataset.variables.get(named), None
    if edges is not None and edges.size == 2 * len(stamps) and set(dims) < set(edges.dims):
        both, _ = _decode(edges.transpose(*dims, ...), variable.attrs | edges.attrs, origin)
        bounds = np.sort(both.reshape(-1, 2), axis=1)
    return TimeAxis(dims, stamps, bounds, offset, _has_zone(variable))


def _has_zone(variable: xr.Variable) -> bool:
    return getattr(variable.dtype, "tz", None) is not None


def _decode(variable: xr.Variable, attrs: dict, origin: str) -> tuple[NDArray, float | None]:
    if _has_zone(variable):
        return variable.to_index().tz_convert(None).to_numpy(), 0.0  # type: ignore[attr-defined]
    values, offset = small_values(variable), 0.0
    if values.dtype.kind in "iuf" and not np.isfinite(values).all():
        values = np.full(values.shape, np.datetime64("NaT", "s"))
    try:
        if values.dtype.kind in "iuf" and values.size:
            units = str(attrs["units"]).strip()
            if zoned := _ZONE.fullmatch(units):
                units, offset = zoned[1], (fixed_offset(zoned[2]) or 0) / 3600
            values = _from_numbers(values, units, str(attrs.get("calendar", "standard")).lower())
        if values.dtype.kind == "O":
            values = np.array([_from_date(date) for date in values.flat]).reshape(values.shape)
    except (ValueError, OverflowError, TypeError) as error:
        raise InputError(
            f"{origin}: its times are not dates of the real calendar ({error}). "
            "Correct their units, or convert them with xarray's convert_calendar."
        ) from None
    values = values.astype("datetime64[ms]")
    if np.isnat(values).any():
        raise InputError(f"{origin} has steps without a time stamp. Remove them.")
    return values, offset


def _from_numbers(values: NDArray, units: str, calendar: str) -> NDArray:
    if calendar not in _REAL_CALENDARS:
        return cftime.num2date(values, units, calendar)
    # Counting on from one date is quick, and unlike pandas does not end in the year 2262.
    anchor = int(values.flat[0])
    first, later = cftime.num2date([anchor, anchor + 1000], units, calendar)
    milliseconds = (values.astype(np.float64) - anchor) * (later - first).total_seconds()
    return _from_date(first) + np.round(milliseconds).astype("timedelta64[ms]")


def _from_date(date: cftime.datetime) -> np.datetime64:
    return np.datetime64(date.isoformat(), "ms")
