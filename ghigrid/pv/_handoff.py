"""One realization as the tables that PyPSA and pvlib take."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from ghigrid._core import cubes, solar
from ghigrid._core.errors import InputError, name_some
from ghigrid.aggregate._door import aligned
from ghigrid.pv._power import celsius


def to_pypsa(power: xr.DataArray, *, realization: int | None = None) -> pd.DataFrame:
    """One realization as a time-by-region table of output per unit, for `p_max_pu`.

    `power` comes from `fleet`, from `power`, or from an aggregate of that. The index, `snapshot`,
    holds the start of each hour in UTC, without a zone. The matching `p_nom` is the DC capacity.
    """
    places = [dim for dim in ("region", "site") if dim in getattr(power, "dims", ())]
    if len(places) != 1 or not {"day", "hour", "utc_offset"} <= set(power.coords):
        raise InputError(
            "Give the result of ghigrid.pv.fleet or ghigrid.pv.power, with its regions."
        )
    units = power.attrs.get("units", "")
    if units != "1" and ("capacity" not in power.coords or "m-2" in units):
        raise InputError(
            "This is neither output per unit nor output with a coordinate capacity. "
            "Convert GHI with ghigrid.pv.fleet or ghigrid.pv.power first."
        )
    one = _pick(power, "realization", realization)
    if units != "1":
        one = one / one["capacity"].where(one["capacity"] > 0, 1)
    values = one.transpose("day", "hour", places[0]).values.astype(float)
    starts = solar.hour_starts(cubes.days_of(one), cubes.utc_offset(one))[:, one["hour"].values]
    return pd.DataFrame(
        values.reshape(starts.size, -1),
        pd.DatetimeIndex(starts.ravel(), name="snapshot"),
        pd.Index(one[places[0]].values.astype(str)),
    )


def to_pvlib(
    ghi: xr.DataArray,
    *,
    site: Hashable | None = None,
    realization: int | None = None,
    temp_air: float | xr.DataArray | None = None,
) -> pd.DataFrame:
    """One site and realization as pvlib's weather: `ghi`, `dni`, `dhi`, and `temp_air` if given.

    The stamps are the middle of each hour in UTC, since pvlib places the sun at the stamp. The
    split is `pvlib.irradiance.erbs`. `attrs` holds the site's `latitude` and `longitude`.
    """
    from pvlib import irradiance, solarposition

    cubes.check_cube(ghi, "ghi")
    columns = {"ghi": ghi}
    if temp_air is not None:
        air = aligned(celsius(temp_air), ghi, "temp_air")
        columns["temp_air"] = ghi.copy(data=np.broadcast_to(air.data, ghi.shape))
    picked = {
        name: _pick(_pick(cube, "realization", realization), "site", site).transpose("day", "hour")
        for name, cube in columns.items()
    }
    lat, lon = float(picked["ghi"]["lat"]), float(picked["ghi"]["lon"])
    middles = solar.hour_starts(cubes.days_of(ghi), cubes.utc_offset(ghi)).ravel() + np.timedelta64(
        30, "m"
    )
    times = pd.DatetimeIndex(middles, name="time", tz="UTC")
    weather = pd.DataFrame(
        {name: one.values.ravel() for name, one in picked.items()}, times, dtype=float
    )
    sun = solar.ephemeris(middles)
    zenith = solarposition.solar_zenith_analytical(
        np.radians(lat), sun.greenwich_hour_angle + np.radians(lon), sun.declination
    )
    split = irradiance.erbs(
        weather["ghi"].to_numpy(), np.degrees(zenith), times.day_of_year.to_numpy()
    )
    weather.insert(1, "dni", np.where(weather["ghi"].isna(), np.nan, split["dni"]))
    weather.insert(2, "dhi", split["dhi"])
    weather.attrs = {"latitude": lat, "longitude": lon}
    return weather


def _pick(array: xr.DataArray, dim: str, label: Hashable | None) -> xr.DataArray:
    if dim not in array.dims and label is None:
        return array
    if dim not in array.dims:
        raise InputError(f"There is no dimension {dim}. Leave that argument out.")
    labels = array.get_index(dim)
    if label is None and len(labels) == 1:
        return array.isel({dim: 0})
    if label not in labels:
        raise InputError(f"Choose a {dim} with {dim}=..., from {name_some(map(repr, labels))}.")
    return array.isel({dim: labels.get_loc(label)})
