"""Run the kernel on each block of the weather."""

from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid.aggregate._door import PartialSum, map_site_blocks, reduce_sites, site_slices
from ghigrid.pv import _kernel
from ghigrid.pv._weather import Conditions, check_block


def by_site(weather: Conditions, systems: NDArray) -> Any:
    """The output of systems whose rows are their sites."""
    ghi, (parts, fields, options) = weather.ghi, _arguments(weather, systems)
    convert = partial(_site_block, **options)
    if ghi.chunks is None:
        return convert(ghi.data, parts[0], *fields)
    return map_site_blocks(convert, ghi.data, ghi.ndim - 3, parts, *fields, dtype=np.float32)


def by_row(weather: Conditions, systems: NDArray, rows: int) -> Any:
    """The output summed into `rows`, which take the place of the sites."""
    ghi, (parts, fields, options) = weather.ghi, _arguments(weather, systems)
    convert = partial(_block, **options)
    return reduce_sites(
        convert, ghi.data, ghi.ndim - 3, parts, *fields, regions=rows, dtype=np.float32
    )


def _arguments(weather: Conditions, systems: NDArray) -> tuple[list, list, dict[str, Any]]:
    """The systems in each chunk of sites, the fields that go with each block, and the rest."""
    cube, parts = weather.ghi, []
    for sites in site_slices(cube.data, cube.ndim - 3):
        first, end = np.searchsorted(systems["site"], [sites.start, sites.stop])
        part = systems[first:end].copy()
        part["site"] -= sites.start
        parts.append(part if len(part) else None)
    shape = (*(1,) * (cube.ndim - 2), -1, 1)
    days = cubes.days_of(cube).reshape(shape)
    if cube.chunks is not None:
        days = da.from_array(days, (*shape[:-2], cube.chunksizes["day"], 1))
    options = {"utc_offset": cubes.utc_offset(cube), "to_modules": weather.to_modules}
    return parts, [days, weather.temp_air.data, weather.wind_speed.data], options


def _block(
    ghi: NDArray, systems: NDArray, days: NDArray, temp_air: NDArray, wind_speed: NDArray, *,
    utc_offset: int, to_modules: float,
) -> PartialSum:  # fmt: skip
    check_block(temp_air, wind_speed)
    systems = systems.copy()
    rows, systems["row"] = np.unique(systems["row"], return_inverse=True)
    out = np.zeros((*ghi.shape[:-3], len(rows), *ghi.shape[-2:]), np.float32)
    light, air, wind = (
        _flat(field, ghi.shape) for field in (ghi, temp_air, wind_speed * to_modules)
    )
    path = _kernel.sun_path(days.ravel(), utc_offset)
    _kernel.add_power(light, air, wind, path, systems, out.reshape(-1, len(rows), path.shape[1]))
    return PartialSum(rows, out)


def _site_block(*blocks: NDArray, **options: Any) -> NDArray[np.float32]:
    return _block(*blocks, **options).values


def _flat(field: NDArray, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """As (realization, site, hour), in one memory layout, so that the kernel compiles only once."""
    members = field.shape[:-3] if set(field.shape[:-3]) <= {1} else shape[:-3]
    full = (*members, field.shape[-3], *shape[-2:])
    field = field if field.shape == full else np.broadcast_to(field, full)
    plain = np.require(field, np.float32, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
    return plain.reshape(-1, full[-3], shape[-2] * shape[-1])
