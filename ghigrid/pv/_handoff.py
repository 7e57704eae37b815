"""One realization as the tables that PyPSA and pvlib take."""

from collections.abc import Hashable

import dask
import numpy as np
import pandas as pd
import xarray as xr

from ghigrid._core import cubes, solar
from ghigrid._core.errors import InputError, name_some
from ghigrid.pv._weather import Temperature, Weather, check_block, conditions


def to_pypsa(power: xr.DataArray, *, realization: int | None = None) -> pd.DataFrame:
    """One realization as a time-by-region table of output per unit, for `p_max_pu`.

    `power` comes from `fleet`, from `power`, or from an aggregate of that. The index, `snapshot`,
    holds the start of each hour in UTC, without a zone. The matching `p_nom` is the DC capacity.

    Whole calendar years come out as those years in UTC: the few hours that the cube's clock puts
    before the first or after the last move to the other end. A missing hour is an error.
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
    days = cubes.days_of(one)
    starts = solar.hour_starts(days, cubes.utc_offset(one))[:, one["hour"].values].ravel()
    values = values.reshape(starts.size, -1)
    if (gaps := np.isnan(values).any(axis=1)).any():
        raise InputError(
            f"The output is missing (NaN) in {gaps.sum():,} of its hours, first at "
            f"{starts[gaps][0]} UTC, and PyPSA would take that as no limit. Fill the gaps first, "
            "as with .fillna(0), or hand over simulated years."
        )
    years = np.datetime_as_string(days[[0, -1]], "Y")
    calendar = solar.hour_starts(cubes.day_range(*sorted(years)), 0).ravel()
    if np.array_equal(starts + np.timedelta64(cubes.utc_offset(one), "h"), calendar):
        starts, values = calendar, np.roll(values, -cubes.utc_offset(one), axis=0)
    labels = pd.Index(one[places[0]].values.astype(str))
    return pd.DataFrame(values, pd.DatetimeIndex(starts, name="snapshot").as_unit("us"), labels)


def to_pvlib(
    ghi: Weather,
    *,
    site: Hashable | None = None,
    realization: int | None = None,
    temp_air: Temperature = None,
) -> pd.DataFrame:
    """One site and realization as pvlib's weather: `ghi`, `dni`, `dhi`, `temp_air`, `wind_speed`.

    The air, and the wind at the modules, are those that `power` would use. The stamps are the
    middle of each hour in UTC, since pvlib places the sun at the stamp. The split is
    `pvlib.irradiance.erbs`. `attrs` holds the site's `latitude` and `longitude`.
    """
    from pvlib import irradiance, solarposition

    given = conditions(ghi, temp_air)
    cube = given.ghi
    fields = {"ghi": cube} | {
        name: cube.copy(data=np.broadcast_to(field.data, cube.shape))
        for name, field in (("temp_air", given.temp_air), ("wind_speed", given.wind_speed))
    }
    picked = {
        name: _pick(_pick(field, "realization", realization), "site", site).transpose("day", "hour")
        for name, field in fields.items()
    }
    one = xr.Dataset(dict(zip(picked, dask.compute(*picked.values()), strict=True)))
    check_block(one["temp_air"].values, one["wind_speed"].values)
    lat, lon = float(one["lat"]), float(one["lon"])
    starts = solar.hour_starts(cubes.days_of(cube), cubes.utc_offset(cube)).ravel()
    middles = starts + np.timedelta64(30, "m")
    times = pd.DatetimeIndex(middles, name="time", tz="UTC")
    weather = pd.DataFrame({name: one[name].values.ravel() for name in fields}, times, dtype=float)
    weather["wind_speed"] *= given.to_modules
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
        unknown = "" if label is None else f"There is no {dim} {label!r}. "
        known = name_some(map(repr, labels))
        raise InputError(f"{unknown}Choose a {dim} with {dim}=..., from {known}.")
    return array.isel({dim: labels.get_loc(label)})
