"""The steps of a study."""

import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

import ghigrid
from ghigrid._core import cubes
from ghigrid._core.errors import InputError, warn
from ghigrid._core.progress import progress_bar
from ghigrid._model import offers
from ghigrid._study import _answers, _limits, _places
from ghigrid._study._long_term import long_term
from ghigrid._study._observed import observed_years
from ghigrid._study._result import Study
from ghigrid._study._scenarios import LAST_DAY, Draws, extended
from ghigrid._study._setting import Setting, defaults_used
from ghigrid.pv import _door as pv

# A larger regional series is simulated again for its file rather than kept.
_KEPT_BYTES = 640 * 2**20


def study(
    model: Any,
    plants: pv.Plants,
    start: cubes.DateLike = 2030,
    end: cubes.DateLike | None = None,
    *,
    realizations: int = 1000,
    seed: int = 0,
    uncertainty: bool = True,
    shift: ArrayLike | None = None,
    data_uncertainty: float = 0.0,
    pv_uncertainty: float = 0.0,
    observed: Any = None,
    load: Any = None,
    load_timezone: str | float | None = None,
    load_column: str | Mapping[Hashable, str] | None = None,
    load_stamp: str | None = None,
    load_year: int | None = None,
    load_unit: str | None = None,
    batteries: ArrayLike | None = None,
    temp_air: pv.Temperature = None,
    degradation: float | None = None,
    nearest_site: bool = False,
    max_distance: float | None = None,
    drop_unplaced: bool = False,
    independent_sites: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate a fleet, and find each region's yields, ramps, dark spells and need for storage.

    Parameters
    ----------
    model
        A fitted model, or the path of its file. Its temperature and wind are used if it has them.
    plants
        Anything that `ghigrid.pv.read_plants` takes or gives. Those count that are in operation
        in the first year, unless they were read for another `year`.
    start, end
        The first and last year of each realization. By default `end` is `start`.
    uncertainty, shift
        As in `Model.simulate`.
    data_uncertainty, pv_uncertainty
        Standard deviations in percent of the yield, for errors of the irradiance data and of the
        PV model. Each realization's output is scaled by one draw of each.
    observed
        A record, or its path, whose years are set beside the simulated ones.
    load
        A constant load on the whole fleet in MW, a DataArray as for `ghigrid.risk.storage`, or a
        profile as for `ghigrid.risk.read_load`, which gets the other `load_` options. A load
        without regions lies on the whole fleet.
    batteries
        Sizes in MWh. By default 0 to 24 hours of each region's mean load.
    temp_air, degradation, drop_unplaced
        As in `ghigrid.pv.fleet`.
    nearest_site
        Give each plant the weather of its nearest site, even if the model could give it its own.
    max_distance
        How far, in km, a plant may lie from the nearest site. By default 50, or as far as the
        model can give it weather of its own.
    independent_sites
        Ignore the dependence between sites, to see how far that understates the risk.
    """
    span = (start, start if end is None else end, realizations, seed)
    days = _limits.study_days(*span)
    year = int(days[0].item().year)
    reading = {
        "timezone": load_timezone, "column": load_column, "stamp": load_stamp, "year": load_year,
        "unit": load_unit,
    }  # fmt: skip
    if load is None and any(option is not None for option in (batteries, *reading.values())):
        raise InputError("Batteries and the options of a load need a load. Give one too.")
    errors = (data_uncertainty, pv_uncertainty)
    draws = Draws(realizations, seed, independent_sites, uncertainty, shift, errors)
    fleet = pv.plants_in(plants, year, drop_unplaced)
    notes = list(fleet.attrs["notes"])
    with pv.noting(notes):
        model_file = Path(model).name if isinstance(model, str | os.PathLike) else None
        model = ghigrid.load(model) if model_file else model
        draws.check(model)
        _limits.study_days(*span, fleet["region"].nunique())
        fleet = pv.with_degradation(fleet, degradation)
        sites = pv.cube_of(draws._replace(realizations=1).weather(model, year, year))
        placing = _places.place(
            model, sites, fleet, max_distance=max_distance, drop=drop_unplaced,
            nearest=nearest_site or "site" in getattr(temp_air, "dims", ()),
        )  # fmt: skip
        # Calibrated losses make up for the variables that the calibration lacked.
        wanted = pv.calibrated_with(fleet) or ("ghi", *pv.STILL_AIR)
        wanted = tuple(name for name in wanted if name != "temp_air" or temp_air is None)
        # The extra days let a dark spell run on past the last New Year's Eve.
        last = min(days[-1] + (max(_answers.SPELLS) - 1) * cubes.DAY, LAST_DAY)
        chunks = {"day": -1} if len(days) <= 366 else None  # they do not repay blocks of their own
        scenarios = draws.weather(placing.model, days[0], last, wanted, chunks=chunks)
        simulated = tuple(map(str, getattr(scenarios, "data_vars", ["ghi"])))
        weather = pv.conditions(scenarios, extended(temp_air, days, cubes.days_of(scenarios)))
        pv.warn_if_calibrated_otherwise(fleet, weather.variables)
        power = pv.placed_fleet(weather, placing.plants)
        merging = _merging_error(weather, placing.plants, power)
        if any(errors):
            power = power.copy(data=(power * draws.error_factors()).data)
        demand = _answers.demand(load, reading, batteries, power.isel(day=slice(len(days))))
        past = None
        if observed is not None:
            past = observed_years(observed, placing.plants, simulated, temp_air, year)
    with pv.noting(notes):
        if power.nbytes <= _KEPT_BYTES:
            with progress_bar(progress, "simulating"):
                power = power.persist()
        with progress_bar(progress, "studying"):
            answers = _answers.answer(power, len(days), demand)
        with progress_bar(progress, "20 years"):
            long = long_term(
                placing.model, _table(weather.ghi), placing.plants, draws, answers.yearly
            )
        if answers.years < 100:
            warn(
                f"The simulated years ({answers.years}) are too few for P99, which needs 100. "
                "Figures beyond their reach are left blank. Ask for more realizations."
            )
    setting = Setting(
        model=getattr(getattr(model, "parameters", None), "attrs", {}),
        model_file=model_file,
        has_level=offers(model, "uncertainty"),
        sites=_table(sites),
        draws=draws,
        simulated=simulated,
        temp_air=temp_air,
        rule=placing.rule,
        merging=merging,
        fleet=placing.plants.attrs,
        defaults=defaults_used(fleet, placing.plants),
        load=demand and demand.source,
        warnings=notes,
    )
    answers = answers._replace(means=long.means, sources=long.sources, observed=past)
    series = power.isel(day=slice(len(days))).assign_attrs(title="Simulated PV output by region")
    return Study(series, placing.plants.drop(columns="position"), answers, setting)


def _table(cube: xr.DataArray) -> pd.DataFrame:
    return pd.DataFrame({axis: cube[axis].values for axis in ("lat", "lon")}, cube["site"].values)


def _merging_error(weather: pv.Conditions, placed: pd.DataFrame, power: xr.DataArray) -> str | None:
    """If similar systems were merged: how far that moved a sample of the first year."""
    if "comment" not in power.attrs:
        return None
    year = weather.select(realization=np.arange(1), day=np.arange(0, 365, 5))
    merged = pv.placed_fleet(year, placed).sum("region").values
    exact = pv.placed_fleet(year, placed, np.inf).sum("region").values
    return (
        f"{power.attrs['comment']} On every fifth day of the first simulated year, that moved the "
        f"fleet's yield by {100 * (merged.sum() / exact.sum() - 1):+.2f} %, and no hour by more "
        f"than {100 * np.abs(merged - exact).max() / placed['capacity'].sum():.2f} % of capacity."
    )
