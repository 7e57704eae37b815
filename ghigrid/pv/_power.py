"""PV output of each site, and of fleets, on labelled arrays."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from ghigrid._core import cubes
from ghigrid._core.errors import InputError, name_some
from ghigrid.aggregate._door import (
    MAX_DISTANCE,
    PartialSum,
    Weights,
    aligned,
    label_regions,
    map_site_blocks,
    rechunked,
    reduce_sites,
    region_codes,
    site_slices,
    with_capacity,
)
from ghigrid.pv import _kernel, _systems
from ghigrid.pv._plants import Plants, place_plants, read_plants
from ghigrid.pv._systems import DEFAULTS

TEMP_AIR = 20.0  # degrees Celsius, as pvlib assumes


def power(
    ghi: xr.DataArray,
    *,
    tilt: Any = None,
    azimuth: Any = None,
    share: Any = None,
    temp_air: float | xr.DataArray = TEMP_AIR,
    losses: Any = DEFAULTS["losses"],
    dc_ac_ratio: Any = DEFAULTS["dc_ac_ratio"],
    albedo: Any = DEFAULTS["albedo"],
    temp_coefficient: Any = DEFAULTS["temp_coefficient"],
) -> xr.DataArray:
    """Hourly mean AC output per unit of DC capacity at each site. Lazy on Dask input.

    Each property of the system is a number, a sequence with a value for each site, or a DataArray
    on `site`.

    Parameters
    ----------
    ghi
        A cube of observations or scenarios, in W m-2.
    tilt
        Degrees from the horizontal. By default 3/4 of the latitude, kept between 10 and 40.
    azimuth
        Degrees clockwise from north. By default toward the equator.
    share
        Mixes orientations in these proportions. Sequences then hold a value for each orientation,
        as in ``azimuth=[90, 270], share=[1, 1]``, and DataArrays may lie on `orientation` too.
    temp_air
        Degrees Celsius: a number, or a DataArray on any of the cube's dimensions or on `month`.
    losses
        The fraction lost before the inverter, apart from reflection and heat.
    dc_ac_ratio
        DC capacity over the inverter's AC rating, at which the output is clipped.
    albedo
        The fraction of GHI that the ground reflects.
    temp_coefficient
        The relative change of power for each kelvin of the cells.
    """
    cube = _standard(ghi)
    properties = {
        "tilt": tilt, "azimuth": azimuth, "losses": losses, "dc_ac_ratio": dc_ac_ratio,
        "albedo": albedo, "temp_coefficient": temp_coefficient,
    }  # fmt: skip
    table = _site_table(cube, properties, share)
    _systems.check_limits(table)
    lat = cube["lat"].values[table["site"]]
    table = _systems.with_defaults(table, lat)
    _systems.warn_if_poleward(table, lat, table["weight"].to_numpy())
    data, parts, fields = _arguments(cube, _systems.pack(table, cube), temp_air)
    convert = partial(_site_block, utc_offset=cubes.utc_offset(cube))
    values: Any
    if cube.chunks is None:
        values = convert(data, parts[0], *fields)
    else:
        values = map_site_blocks(convert, data, cube.ndim - 3, parts, *fields, dtype=np.float32)
    attrs = {"long_name": "PV output per unit of DC capacity", "units": "1"} | _source(ghi)
    return xr.DataArray(values, cube.coords, cube.dims, "power", attrs).transpose(*ghi.dims)


def fleet(
    ghi: xr.DataArray,
    plants: Plants,
    *,
    temp_air: float | xr.DataArray = TEMP_AIR,
    max_distance: float = MAX_DISTANCE,
) -> xr.DataArray:
    """Hourly mean AC output in MW of each region's plants: `region` takes the place of `site`.

    `plants` is anything that `read_plants` takes. Each plant gets the weather of its nearest site,
    which must lie within `max_distance` km. `temp_air` is as in `power`. The coordinate `capacity`
    holds each region's DC capacity in MW. Lazy on Dask input, and each block is reduced at once.
    """
    cube = _standard(ghi)
    return placed_fleet(cube, place_plants(read_plants(plants), cube, max_distance), temp_air)


def placed_fleet(
    cube: xr.DataArray, placed: pd.DataFrame, temp_air: float | xr.DataArray
) -> xr.DataArray:
    site, capacity = placed["position"].to_numpy(), placed["capacity"].to_numpy()
    row, regions = region_codes(placed["region"], capacity)
    matrix = sparse.csc_array((capacity, (row, site)), (len(regions), cube.sizes["site"]))
    weights = Weights(matrix, regions, "MW")
    systems = _systems.pack(placed.assign(site=site, row=row, weight=capacity), cube)
    data, parts, fields = _arguments(cube, systems, temp_air)
    values = reduce_sites(
        partial(_block, utc_offset=cubes.utc_offset(cube)), data, cube.ndim - 3, parts, *fields,
        regions=len(regions), dtype=np.float32,
    )  # fmt: skip
    result = with_capacity(label_regions(values, cube, weights), weights)
    return result.rename("power").assign_attrs(_source(cube), long_name="PV output", units="MW")


def _source(ghi: xr.DataArray) -> dict[str, str]:
    """The credit for the weather travels on to the files."""
    return {"source": ghi.attrs["source"]} if "source" in ghi.attrs else {}


def _standard(ghi: xr.DataArray) -> xr.DataArray:
    cubes.check_cube(ghi, "ghi")
    if ghi.attrs.get("units") == "1":
        raise InputError("This cube holds PV output already. Give GHI in W m-2.")
    return rechunked(ghi.transpose(..., *cubes.DIMS), hour=-1)


def _site_table(cube: xr.DataArray, properties: dict[str, Any], share: Any) -> pd.DataFrame:
    """One row for each site and orientation."""
    along = "site" if share is None else "orientation"
    given = {name: value for name, value in properties.items() if value is not None}
    fields = {}
    for name, value in (given | {"share": 1.0 if share is None else share}).items():
        if isinstance(value, pd.Series | dict):
            value = xr.DataArray(pd.Series(value).rename_axis(along))
        elif not isinstance(value, xr.DataArray):
            value = xr.DataArray(value, dims=("site", along)[2 - min(np.ndim(value), 2) :])
        if not np.issubdtype(value.dtype, np.number):
            raise InputError(f"{name} must be a number, or a number for each {along}.")
        fields[name] = value
    count = fields["share"].sizes.get("orientation", 1)
    if share is None and any("orientation" in field.dims for field in fields.values()):
        raise InputError("To mix orientations, give the share of each.")
    shape = (cube.sizes["site"], count)
    frame = xr.DataArray(np.empty(shape), {"site": cube["site"].values}, ("site", "orientation"))
    if "orientation" in fields["share"].coords:
        frame = frame.assign_coords(orientation=fields["share"]["orientation"].values)
    columns = {
        name: np.broadcast_to(aligned(field, frame, name).values, shape).astype(float)
        for name, field in fields.items()
    }
    shares = columns.pop("share")
    if (bad := ~((shares >= 0).all(axis=1) & (shares.sum(axis=1) > 0))).any():
        raise InputError(
            f"The shares at site {name_some(cube['site'].values[bad])} are negative, missing or "
            "all 0. Give proportions, such as [0.7, 0.3]."
        )
    columns["weight"] = shares / shares.sum(axis=1, keepdims=True)
    site = np.repeat(np.arange(shape[0]), count)
    names = np.char.add("site ", cube["site"].values.astype(str))[site]
    table = pd.DataFrame({name: column.ravel() for name, column in columns.items()})
    return table.assign(site=site, row=site, name=names)


def _arguments(
    cube: xr.DataArray, systems: NDArray, temp_air: float | xr.DataArray
) -> tuple[Any, list[Any], list[Any]]:
    """The values, the systems in each chunk of sites, and the fields that go with each block."""
    data, parts = cube.data, []
    for sites in site_slices(data, cube.ndim - 3):
        first, end = np.searchsorted(systems["site"], [sites.start, sites.stop])
        part = systems[first:end].copy()
        part["site"] -= sites.start
        parts.append(part if len(part) else None)
    shape = (*(1,) * (cube.ndim - 2), -1, 1)
    days = cubes.days_of(cube).reshape(shape)
    if cube.chunks is not None:
        days = da.from_array(days, (*shape[:-2], cube.chunksizes["day"], 1))
    return data, parts, [days, aligned(celsius(temp_air), cube, "temp_air").data]


def celsius(temp_air: Any) -> Any:
    """Convert a field that says it is in kelvin, and check one that is in memory."""
    if isinstance(temp_air, xr.DataArray):
        if str(temp_air.attrs.get("units")).lower() in ("k", "kelvin"):
            temp_air = temp_air - 273.15
        if temp_air.chunks is None:
            _check_celsius(temp_air.values)
    elif isinstance(temp_air, int | float) and not abs(temp_air) <= 100:
        raise InputError(f"temp_air is {temp_air:g}. Give degrees Celsius.")
    return temp_air


def _check_celsius(values: NDArray) -> None:
    if (bad := np.abs(values) > 100).any():
        raise InputError(f"temp_air holds {values[bad][0]:g}. Give degrees Celsius.")


def _block(
    ghi: NDArray, systems: NDArray, days: NDArray, temp_air: NDArray, utc_offset: int
) -> PartialSum:
    _check_celsius(temp_air)
    members, (sites, *hours) = ghi.shape[:-3], ghi.shape[-3:]
    shared = all(size == 1 for size in temp_air.shape[:-3])
    shape = (*(temp_air.shape[:-3] if shared else members), temp_air.shape[-3], *hours)
    length = hours[0] * hours[1]
    air = _plain(np.broadcast_to(temp_air, shape)).reshape(-1, shape[-3], length)
    systems = systems.copy()
    rows, systems["row"] = np.unique(systems["row"], return_inverse=True)
    out = np.zeros((*members, len(rows), *hours), np.float32)
    _kernel.add_power(
        _plain(ghi).reshape(-1, sites, length), air, _kernel.sun_path(days.ravel(), utc_offset),
        systems, out.reshape(-1, len(rows), length),
    )  # fmt: skip
    return PartialSum(rows, out)


def _site_block(*blocks: NDArray, utc_offset: int) -> NDArray[np.float32]:
    ghi, systems, days, temp_air = blocks
    return _block(ghi, systems, days, temp_air, utc_offset).values


def _plain(values: NDArray) -> NDArray[np.float32]:
    """One memory layout, so that the kernel is compiled only once."""
    return np.require(values, np.float32, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
