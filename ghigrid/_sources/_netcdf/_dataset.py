"""A Dataset, from a file or from memory, read by the CF conventions."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ghigrid._core.cubes import GHI_ATTRS
from ghigrid._core.errors import InputError, name_some
from ghigrid._core.read_options import Options, option
from ghigrid._sources._netcdf._cf_sites import find_sites
from ghigrid._sources._netcdf._cf_time import TimeAxis, small_values, time_axis
from ghigrid._sources._netcdf._stores import Stores
from ghigrid._sources._providers import _cams, _era5, _sarah
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._values import Values

_NAMES = ("ghi", *_era5.NAMES, "sis", "rsds", "swgdn")
_STANDARD_NAMES = (
    GHI_ATTRS["standard_name"],
    "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
    "integral_of_surface_downwelling_shortwave_flux_in_air_wrt_time",
    "surface_downwelling_shortwave_flux",
)
_MEMBER_DIMS = ("realization", "number", "member")


def read_dataset(
    dataset: xr.Dataset, stores: Stores, origin: str, options: Options, name: Hashable | None = None
) -> Record:
    time = time_axis(dataset, origin)
    if name is None:
        name = _choose_variable(dataset, time, origin, options)
    variable = dataset.variables[name]
    if not set(time.dims) <= set(variable.dims) or variable.dtype.kind not in "iuf":
        raise InputError(f"{origin}: {name} must hold numbers along time. Choose another variable.")
    versions = [dim for dim in variable.dims if dim == "expver"]
    members = [dim for dim in _MEMBER_DIMS if dim in variable.dims][:1]
    if members and members != ["realization"] and dataset.sizes[members[0]] == 1:
        members = []
    spatial = [dim for dim in variable.dims if dim not in (*time.dims, *versions, *members)]
    sites = find_sites(dataset, spatial, origin)
    axes = (variable.get_axis_num(dims) for dims in ((*members, *sites.dims), time.dims, versions))
    record = Record(
        origin=origin,
        values=Values(stores(name), variable.shape, *axes),
        stamps=time.stamps,
        sites=sites.table,
        site_attrs=sites.attrs,
        is_grid=sites.is_grid,
        units=variable.attrs.get("units") or variable.attrs.get("unit"),
        timezone=time.offset,
        is_zone_final=time.is_aware,
        members=_member_labels(dataset, members[0]) if members else None,
        utc_offset=_stated_offset(dataset),
    )
    _sarah.amend(record, dataset, name, options)
    if record.stamp is None and options.stamp is None:
        _apply_bounds(record, time, str(variable.attrs.get("cell_methods", "")))
    if record.stamp is None and record.ends is None:
        _era5.amend(record, dataset, name)
        _cams.amend(record, dataset, name)
    return record


def _choose_variable(
    dataset: xr.Dataset, time: TimeAxis, origin: str, options: Options
) -> Hashable:
    series = {
        name: variable
        for name, variable in dataset.data_vars.items()
        if set(time.dims) <= set(variable.dims)
        and variable.dtype.kind in "iuf"
        and not re.search("_(bnds|bounds)$", str(name))
    }
    listed = f"It has {name_some(series, 12) or 'no series'}"
    wanted = [options.variable] if options.variable else _NAMES
    for spelling in wanted:
        for name in sorted(series, key=lambda name: name != spelling):
            if str(name).lower() == spelling.lower():
                return name
    if options.variable:
        raise NoIrradiance(f"{origin} has no variable {options.variable!r}. {listed}.")
    found = [n for n, v in series.items() if v.attrs.get("standard_name") in _STANDARD_NAMES]
    if len(found) > 1:
        raise InputError(f"{origin} has {name_some(found)}. Choose one with {option('variable')}.")
    if len(series) == 1 and not found:
        found = [n for n, v in series.items() if not {"standard_name", "long_name"} & set(v.attrs)]
    if found:
        return found[0]
    cure = _era5.cure(dataset) or _cams.cure(list(series))
    cure = cure or f"If one of them is GHI, name it in {option('variable')}."
    raise NoIrradiance(f"{origin} has no global horizontal irradiance. {listed}. {cure}")


def _apply_bounds(record: Record, time: TimeAxis, cell_methods: str) -> None:
    bounds = time.bounds
    is_point = bool(re.search(r"time: *(\w+: *)*point", cell_methods))
    if is_point or (bounds is not None and (bounds[:, 0] == bounds[:, 1]).all()):
        record.stamp = "instant"
    elif bounds is not None:
        record.stamps, record.ends = bounds.T


def _member_labels(dataset: xr.Dataset, dim: Hashable) -> np.ndarray:
    names = [name for name in (dim, f"{dim}_id", f"{dim}_name") if name in dataset.variables]
    if not names:
        return np.arange(dataset.sizes[dim])
    labels = small_values(dataset.variables[names[0]])
    return labels.astype(np.int64) if labels.dtype.kind in "iu" else labels


def _stated_offset(dataset: xr.Dataset) -> int | None:
    stated = dataset.attrs.get("utc_offset")
    if "utc_offset" in dataset.variables and dataset["utc_offset"].ndim == 0:
        stated = small_values(dataset.variables["utc_offset"])[()]
    is_whole = isinstance(stated, int | float | np.number) and stated in range(-24, 25)
    return int(stated) if is_whole else None  # type: ignore[arg-type]
