"""Everything that a study asks of the regional series, in one pass over it."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from ghigrid import risk
from ghigrid._core.errors import InputError, name_some
from ghigrid.aggregate._door import rechunked
from ghigrid.risk._door import numbers

SPELLS = (1, 3, 7, 14)  # days
RAMPS = (1, 3)  # hours
RAMP_PERCENT = (0.01, 0.1, 1, 99, 99.9, 99.99)
BATTERY_HOURS = (0, 1, 2, 4, 8, 12, 16, 24)
YEARS = ("realization", "year")
_CURVE_PERCENT = np.unique([*np.linspace(0, 100, 201), *RAMP_PERCENT])


class Demand(NamedTuple):
    load: xr.DataArray  # MW, on `region` and any of the other dimensions
    sizes: xr.DataArray  # MWh, on (region, battery)
    scale: xr.DataArray  # each region's sizes over the labels of `battery`
    source: str


class Answers(NamedTuple):
    """Small arrays in memory. With several regions, the last is the whole fleet."""

    capacity: xr.DataArray  # MW
    yearly: xr.DataArray  # MWh
    monthly: xr.DataArray  # MWh
    spells: xr.DataArray  # MW
    duration: xr.DataArray  # MW
    ramps: xr.DataArray  # MW
    storage: xr.Dataset | None
    darkest_week: xr.DataArray  # the fleet's hourly MW around its darkest week
    means: Mapping[int, xr.DataArray] = {}  # MWh a year, over so many years
    sources: pd.DataFrame | None = None  # of uncertainty
    observed: xr.Dataset | None = None

    @property
    def years(self) -> int:
        return self.yearly.sizes["realization"] * self.yearly.sizes["year"]


def fleet_label(regions: list[str]) -> str:
    if len(regions) == 1:
        return regions[0]
    label = "All regions"
    while label in regions:
        label += "*"
    return label


def demand(
    load: Any, reading: dict[str, Any], batteries: ArrayLike | None, power: xr.DataArray
) -> Demand | None:
    """Each region's load and batteries. The fleet's load is their sum, if all have one."""
    if load is None:
        return None
    if isinstance(load, Real):
        load = xr.DataArray(float(load), attrs={"source": f"A constant {float(load):,g} MW"})
    elif not isinstance(load, xr.DataArray):
        load = risk.read_load(load, power, **reading)
    source = load.attrs.get("source", "A profile that was given as an array")
    source += ", by region." if "region" in load.dims else ", on the whole fleet."
    regions = power["region"].values.tolist()
    if "region" not in load.dims:
        load = load.expand_dims(region=[fleet_label(regions)])
    elif unknown := set(load["region"].values.tolist()) - set(regions):
        raise InputError(
            f"The load has the unknown region {name_some(sorted(unknown))}. "
            f"The regions are {name_some(regions)}."
        )
    elif load.sizes["region"] == len(regions) > 1:
        load = with_whole_fleet(load)
    mean = load.mean(set(load.dims) - {"region"}, skipna=False).reset_coords(drop=True).compute()
    if not ((mean > 0) & np.isfinite(mean)).all():
        raise InputError("The load is zero, negative or has gaps. Give every hour's load in MW.")
    steps = np.sort(numbers(BATTERY_HOURS if batteries is None else batteries, "batteries", 0))
    scale = (mean if batteries is None else xr.ones_like(mean)).drop_attrs()
    return Demand(
        load, scale * xr.DataArray(steps, {"battery": steps.astype(float)}), scale, source
    )


def answer(padded: xr.DataArray, days: int, demand: Demand | None) -> Answers:
    """`padded` holds the `days` of the study and a few more, for the spells."""
    capacity = padded["capacity"].reset_coords(drop=True)
    padded = padded.drop_vars(["capacity", "lat", "lon"])
    whole = padded.sum("region", skipna=False)
    padded, capacity = with_whole_fleet(padded), with_whole_fleet(capacity)
    power = padded.isel(day=slice(days))
    ramps = [risk.duration_curve(risk.ramps(power, hours=n), percent=_CURVE_PERCENT) for n in RAMPS]
    lazy = xr.Dataset(
        {
            "monthly": risk.yields(power, period="month"),
            "spells": risk.darkest_spells(padded, days=SPELLS),
            "duration": risk.duration_curve(power, percent=_CURVE_PERCENT),
            "ramps": xr.concat(ramps, pd.Index(RAMPS, name="hours")),
        }
    )
    if demand is not None:
        lazy = lazy.assign(_storage(power, demand).rename(region="loaded"))
    found = lazy.compute()
    if found["spells"].isnull().any():
        raise InputError("The output has missing hours. Fill the gaps in temp_air or in the GHI.")
    storage = None
    if demand is not None:
        names = ["unmet_energy", "self_consumption", "self_sufficiency"]
        storage = found[names].rename(loaded="region").assign(size=demand.sizes)
    return Answers(
        capacity, found["monthly"].sum("month", skipna=False), found["monthly"], found["spells"],
        found["duration"], found["ramps"], storage,
        _around_darkest_week(whole, found["spells"].isel(region=-1).sel(days=7)),
    )  # fmt: skip


def with_whole_fleet(array: xr.DataArray) -> xr.DataArray:
    """The regions, and after them their sum if there are several."""
    if array.sizes["region"] == 1:
        return array
    label = fleet_label(array["region"].values.tolist())
    whole = array.sum("region", skipna=False).expand_dims(region=[label])
    joined = xr.concat([array, whole], "region", coords="minimal", compat="override")
    return rechunked(joined.transpose(*array.dims), region=-1)


def _storage(power: xr.DataArray, demand: Demand) -> xr.Dataset:
    """In units of each region's scale, in which all regions have the same batteries."""
    units = demand.load.attrs.get("units", "MW")
    if units != "MW":
        raise InputError(f"The load is in {units}. Give it in MW.")
    loaded = power.sel(region=demand.scale["region"])
    scale = demand.scale.astype(np.float32)
    result = risk.storage(loaded / scale, demand.load / scale, sizes=demand.sizes["battery"].values)
    return result.assign(unmet_energy=result["unmet_energy"] * scale).drop_vars("surplus_energy")


def _around_darkest_week(whole: xr.DataArray, weeks: xr.DataArray) -> xr.DataArray:
    """Only the one year that holds it is computed."""
    worst = weeks.isel(weeks.argmin(...))
    first = int(np.argmax(whole["day"].dt.year.values == int(worst["year"])))
    year = whole.sel(realization=worst["realization"]).isel(day=slice(first, first + 366 + 13))
    daily = (year := year.compute()).mean("hour").values
    means = np.convolve(daily, np.ones(7) / 7, "valid")
    start = int(np.argmin(np.abs(means - float(worst))))
    around = year.isel(day=slice(max(start - 10, 0), start + 17))
    return around.assign_attrs(start=year["day"].values[start])
