"""PV output of a fleet of plants, by region."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from ghigrid._core import cubes
from ghigrid._core.errors import InputError, warn
from ghigrid.aggregate._door import (
    MAX_DISTANCE,
    Weights,
    label_regions,
    region_codes,
    with_capacity,
)
from ghigrid.pv import _conversion, _systems
from ghigrid.pv._notes import share_of
from ghigrid.pv._packing import MOST_SYSTEMS, pack
from ghigrid.pv._placing import place_plants, within_reach
from ghigrid.pv._plants import Plants, plants_in
from ghigrid.pv._weather import Conditions, Temperature, Weather, conditions, credit


def fleet(
    ghi: Weather,
    plants: Plants,
    *,
    temp_air: Temperature = None,
    max_distance: float = MAX_DISTANCE,
    drop_unplaced: bool = False,
    degradation: float | None = None,
) -> xr.DataArray:
    """Hourly mean AC output in MW of each region's plants: `region` takes the place of `site`.

    The coordinate `capacity` holds each region's DC capacity in MW. Lazy on Dask input, and each
    block is reduced at once. Of over 5,000 different systems, similar ones are merged, which moves
    the yearly yield by less than 0.4 %.

    Parameters
    ----------
    ghi, temp_air
        As in `power`.
    plants
        Anything that `read_plants` takes. Those count that are in operation this year, or in the
        weather's first year if that is later.
    max_distance
        Each plant gets the weather of its nearest site, which must lie within so many km.
    drop_unplaced
        Leave out plants that lie farther or have no position, with a warning that counts them.
    degradation
        The fraction lost in each year since `commissioned`, for plants that state none.
    """
    weather = conditions(ghi, temp_air)
    table = with_degradation(plants_for(weather.ghi, plants, drop_unplaced), degradation)
    if drop_unplaced:
        table = within_reach(table, weather.ghi, max_distance)
    warn_if_calibrated_otherwise(table, weather.variables)
    return placed_fleet(weather, place_plants(table, weather.ghi, max_distance))


def plants_for(cube: xr.DataArray, plants: Plants, drop_unplaced: bool) -> pd.DataFrame:
    """Past weather is there to show what the fleet of today would make of it."""
    first = int(cubes.days_of(cube).min().astype("datetime64[Y]").astype(int)) + 1970
    return plants_in(plants, max(first, datetime.date.today().year), drop_unplaced)


def calibrated_with(plants: pd.DataFrame) -> tuple[str, ...]:
    """The variables that most of the plants were calibrated with, if any were."""
    stated = plants.get("calibrated", pd.Series([""])).replace("", None).mode()
    return tuple(stated[0].split()) if len(stated) else ()


def warn_if_calibrated_otherwise(plants: pd.DataFrame, variables: tuple[str, ...]) -> None:
    if (then := calibrated_with(plants)) and then != variables:
        warn(
            f"The plants were calibrated with {', '.join(then)}, but now get "
            f"{', '.join(variables)}. That may move their yield by several percent."
        )


def with_degradation(plants: pd.DataFrame, usual: float | None) -> pd.DataFrame:
    own = plants.reindex(columns=["degradation", "commissioned"])
    if usual is not None:
        low, high, meaning = _systems.LIMITS["degradation"]
        if not (isinstance(usual, int | float | np.number) and low <= usual <= high):
            raise InputError(f"degradation is {usual!r}. Give {meaning}, from {low} to {high}.")
        own["degradation"] = own["degradation"].fillna(usual)
        plants = plants.assign(degradation=own["degradation"])
    if (undated := (own["degradation"] > 0) & own["commissioned"].isna()).any():
        warn(
            f"No date of commissioning is known for {share_of(plants, undated)}, which are taken "
            "as new on the first day."
        )
    return plants


def remaining(placed: pd.DataFrame, first: int, year: int) -> pd.Series:
    """What degradation leaves by the middle of `year`, if undated plants are new in `first`."""
    start = placed.reindex(columns=["commissioned"])["commissioned"].fillna(first)
    return (1 - placed["degradation"]) ** (year + 0.5 - start).clip(lower=0)


def placed_fleet(
    weather: Conditions, placed: pd.DataFrame, most_systems: float = MOST_SYSTEMS
) -> xr.DataArray:
    cube = weather.ghi
    site, capacity = placed["position"].to_numpy(), placed["capacity"].to_numpy()
    row, regions = region_codes(placed["region"], capacity)
    matrix = sparse.csc_array((capacity, (row, site)), (len(regions), cube.sizes["site"]))
    weights = Weights(matrix, regions, "MW")
    systems, merged = pack(placed.assign(site=site, row=row, weight=capacity), cube, most_systems)
    values = _conversion.by_row(weather, systems, len(regions))
    result = with_capacity(label_regions(values, cube, weights), weights).rename("power")
    if merged:
        result.attrs["comment"] = f"Similar systems were merged into {len(systems):,}."
    return result.assign_attrs(credit(cube), long_name="PV output", units="MW")
