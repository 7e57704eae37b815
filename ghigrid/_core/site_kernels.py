"""The thin layer that maps array kernels over blocks of sites."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Literal, NamedTuple

import dask.array as da
import numpy as np
import xarray as xr
from numpy.typing import DTypeLike

from ghigrid._core import cubes, site_record
from ghigrid._core.errors import InputError
from ghigrid._core.site_record import Fields, Record

_MOST_VALUES = 2**24


class Output(NamedTuple):
    """A variable that a kernel returns for each site. A series has the dims (day, hour).

    In a model, a size of 0 stands for any size. A block of sites needs its own rows of a parameter
    whose scope is "site", also its ancestors' for "network", and all of one that is "shared",
    which has no dimension site.
    """

    long_name: str
    dims: Mapping[str, int] = {}
    units: str = "1"
    dtype: DTypeLike = np.float32
    scope: Literal["site", "network", "shared"] = "site"


Schema = Mapping[str, Output]
SiteKernel = Callable[[Record, Fields], Fields]
HOURS = {"hour": 24}


def series(cube: xr.DataArray, long_name: str, units: str = "1") -> Output:
    return Output(long_name, {"day": cube.sizes["day"], "hour": 24}, units)


def matching_parameters(parameters: xr.Dataset, cube: xr.DataArray) -> xr.Dataset:
    """The parameters of the cube's sites, in the cube's order."""
    if cubes.utc_offset(parameters) != cubes.utc_offset(cube):
        raise InputError(
            f"The parameters keep the clock UTC{cubes.utc_offset(parameters):+d} and the cube "
            f"UTC{cubes.utc_offset(cube):+d}. Open the data with the parameters' utc_offset."
        )
    known = parameters.get_index("site")
    places = known.get_indexer(cube.get_index("site"))
    if (places < 0).any():
        raise InputError(
            f"There are no parameters for site {cube['site'].values[places.argmin()]}. "
            "Select only sites that were fitted."
        )
    chosen = (
        parameters.isel(site=places) if not known.equals(cube.get_index("site")) else parameters
    )
    east = (chosen["lon"].values - cube["lon"].values + 180) % 360 - 180
    moved = np.hypot(chosen["lat"].values - cube["lat"].values, east) > 0.02
    if moved.any():
        raise InputError(
            f"Site {cube['site'].values[moved.argmax()]} was fitted at another place. "
            "Use the parameters that were fitted to these sites."
        )
    return chosen


def map_sites(
    kernel: SiteKernel, schema: Schema, cube: xr.DataArray, parameters: xr.Dataset | None = None
) -> xr.Dataset:
    """Apply `kernel` to each site's whole record, with one task for each block of sites."""
    cubes.check_plain(cube)
    cube = cube.transpose(*cubes.DIMS)
    essential = {name: cube[name].variable for name in ("site", "day", "lat", "lon", "utc_offset")}
    inputs = xr.Dataset({"values": cube.variable}, coords=essential)
    if parameters is not None:
        chosen = matching_parameters(parameters, cube)
        inputs = inputs.assign({name: chosen[name].variable for name in chosen.data_vars})
    if any(variable.chunks for variable in inputs.variables.values()):
        sizes = site_chunks(cube)
        inputs = inputs.chunk(dict.fromkeys(inputs.dims, -1) | {"site": sizes})
        template = _template(schema, sizes)
        result = xr.map_blocks(_run_block, inputs, (kernel, schema), template=template)
    else:
        result = _run_block(inputs, kernel, schema)
    for name, output in schema.items():
        result[name].attrs = {"long_name": output.long_name, "units": output.units}
    clock = {name: cube[name].variable for name in ("day", "hour") if name in result.dims}
    return result.assign_coords(cubes.site_coords(cube) | clock)


def site_chunks(cube: xr.DataArray, most: float = np.inf) -> tuple[int, ...]:
    """Keep the cube's site chunks, but split those that are too large once they hold all days."""
    most = int(min(most, max(1, _MOST_VALUES // (24 * cube.sizes["day"]))))
    sizes = cube.chunksizes["site"] if cube.chunks else (cube.sizes["site"],)
    pieces = (np.array_split(np.arange(size), -(-size // most)) for size in sizes if size)
    return tuple(len(piece) for split in pieces for piece in split)


def _template(schema: Schema, sizes: tuple[int, ...]) -> xr.Dataset:
    def empty(output: Output) -> Any:
        shape = tuple(output.dims.values())
        return da.empty((sum(sizes), *shape), chunks=(sizes, *shape), dtype=output.dtype)

    return xr.Dataset({name: (("site", *out.dims), empty(out)) for name, out in schema.items()})


def _records(block: xr.Dataset) -> Iterator[Record]:
    calendar = site_record.calendar(cubes.days_of(block), cubes.utc_offset(block))
    columns = (block[name].values for name in ("site", "lat", "lon", "values"))
    for name, lat, lon, values in zip(*columns, strict=True):
        hours = np.array(values.T, np.float32, order="C")
        yield site_record.make_record(str(name), lat, lon, hours, calendar)


def _run_block(block: xr.Dataset, kernel: SiteKernel, schema: Schema) -> xr.Dataset:
    given = arrays_of(block.drop_vars("values"))
    sites = block.sizes["site"]
    results = {
        name: np.empty((sites, *output.dims.values()), output.dtype)
        for name, output in schema.items()
    }
    for site, record in enumerate(_records(block)):
        found = kernel(record, {name: values[site] for name, values in given.items()})
        for name, values in results.items():
            values[site] = found[name]
    return xr.Dataset({name: (("site", *schema[name].dims), results[name]) for name in schema})


def arrays_of(parameters: xr.Dataset) -> Fields:
    """The variables on `site` as writable C arrays, so that each kernel is compiled only once."""
    return {
        str(name): np.require(variable.transpose("site", ...).values, requirements=["C", "W"])
        for name, variable in parameters.data_vars.items()
        if "site" in variable.dims
    }


def require(parameters: Any, names: Mapping[str, Any], maker: str) -> xr.Dataset:
    """The variables `names` of `parameters`, or an error that says where they come from."""
    if not isinstance(parameters, xr.Dataset) or not set(names) <= set(parameters.data_vars):
        raise InputError(f"These are not the parameters that {maker} returns. Pass its result.")
    return parameters[list(names)]
