"""The steps of a study, and what it leaves behind."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

import ghigrid
from ghigrid._core import cubes
from ghigrid._core.errors import DataWarning, InputError
from ghigrid._core.progress import progress_bar
from ghigrid._files.atomic import check_target
from ghigrid._files.spreadsheet import write_csv
from ghigrid._study import _answers, _summary
from ghigrid._study._answers import Answers, Setting
from ghigrid.aggregate._door import MAX_DISTANCE, select
from ghigrid.pv._door import Plants, conditions, place_plants, placed_fleet, plants_in

FILES = ("regional.nc", "summary.csv", "report.html")
# A larger regional series is simulated again for its file rather than kept.
_KEPT_BYTES = 256 * 2**20


class Study:
    """The result of `ghigrid.study`.

    Attributes
    ----------
    summary
        Every figure as a row: region, quantity, case, value, standard_error and unit.
    power
        Hourly output in MW on (realization, region, day, hour), as a Dask array.
    plants
        The plants, each with its defaults filled in, its `site` and its `distance` in km.
    """

    def __init__(
        self, power: xr.DataArray, plants: pd.DataFrame, answers: Answers, setting: Setting
    ) -> None:
        self.power, self.plants = power, plants
        self.summary = _summary.summary(answers)
        self._answers, self._setting = answers, setting

    def save(self, folder: str | os.PathLike[str], *, progress: bool = False) -> list[Path]:
        """Write regional.nc, summary.csv and report.html into `folder`, and return their paths."""
        from ghigrid._study._report import report

        series, summary, page = paths = targets(folder, FILES)
        finished = report(self._answers, self.plants, self._setting)
        series.parent.mkdir(parents=True, exist_ok=True)
        # The series goes first: if it fails, the files of an earlier study still belong together.
        ghigrid.write(self.power, series, progress=progress)
        write_csv(self.summary, summary, index=False)
        finished.save(page)
        return paths

    def __repr__(self) -> str:
        table = _summary.overview(self._answers).drop(columns="Error of P90")
        text = table.to_string(
            max_rows=20, float_format=lambda x: f"{x:,.1f}" if x >= 1 else f"{x:.2g}", na_rep="-"
        )
        return f"Yearly yield over {self._answers.years:,} simulated years\n{text}"


def study(
    model: Any,
    plants: Plants,
    start: cubes.DateLike = 2030,
    end: cubes.DateLike | None = None,
    *,
    realizations: int = 1000,
    seed: int = 0,
    load: Any = None,
    load_timezone: str | float | None = None,
    batteries: ArrayLike | None = None,
    temp_air: float | xr.DataArray = 20.0,
    max_distance: float = MAX_DISTANCE,
    independent_sites: bool = False,
    progress: bool = False,
) -> Study:
    """Simulate a fleet, and find each region's yields, ramps, dark spells and need for storage.

    Parameters
    ----------
    model
        A fitted model, or the path of its file.
    plants
        Anything that `ghigrid.pv.read_plants` takes.
    start, end
        The first and last year of each realization. By default `end` is `start`.
    load
        A constant load on the whole fleet in MW, a DataArray as for `ghigrid.risk.storage`, or a
        profile as for `ghigrid.risk.read_load`, which gets `load_timezone`. A load without
        regions lies on the whole fleet.
    batteries
        Sizes in MWh. By default 0 to 24 hours of each region's mean load.
    temp_air, max_distance
        As in `ghigrid.pv.fleet`.
    independent_sites
        Ignore the dependence between sites, to see how far that understates the risk.
    """
    if isinstance(model, str | os.PathLike):
        model = ghigrid.load(model)
    if not hasattr(model, "simulate"):
        raise InputError(f"The model is a {type(model).__name__}. Make one with ghigrid.fit.")
    if load is None and (batteries is not None or load_timezone is not None):
        raise InputError("Batteries and a time zone need a load. Give one too.")
    days = _whole_years(start, start if end is None else end)
    # The extra days let a dark spell run on past the last New Year's Eve.
    last = min(days[-1] + (max(_answers.SPELLS) - 1) * cubes.DAY, np.datetime64("9999-12-31"))
    options = {"independent_sites": True} if independent_sites else {}
    ghi = model.simulate(days[0], last, realizations=realizations, seed=seed, **options)
    placed = place_plants(plants_in(plants, days[0].item().year, False), ghi, max_distance)
    power = placed_fleet(conditions(ghi, _extended(temp_air, days, cubes.days_of(ghi))), placed)
    demand = _answers.demand(load, load_timezone, batteries, power.isel(day=slice(len(days))))
    if power.nbytes <= _KEPT_BYTES:
        with progress_bar(progress, "simulating"):
            power = power.persist()
    with progress_bar(progress, "studying"):
        answers = _answers.answer(power, len(days), demand)
    if answers.years < 100:
        warnings.warn(
            f"The simulated years ({answers.years}) are too few for P99, which needs 100. Figures "
            "beyond their reach are left blank. Ask for more realizations.",
            DataWarning,
            stacklevel=2,
        )
    facts = getattr(getattr(model, "parameters", None), "attrs", {})
    air = None if isinstance(temp_air, xr.DataArray) else float(temp_air)
    sites = pd.DataFrame({axis: ghi[axis].values for axis in ("lat", "lon")}, ghi["site"].values)
    setting = Setting(facts, sites, seed, air, independent_sites)
    series = power.isel(day=slice(len(days))).assign_attrs(title="Simulated PV output by region")
    return Study(series, placed.drop(columns="position"), answers, setting)


def targets(folder: str | os.PathLike[str], names: tuple[str, ...]) -> list[Path]:
    """The files `names` in `folder`, if nothing stands in their way. It need not exist yet."""
    place = Path(folder).expanduser()
    existing = next(path for path in (place, *place.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give the name of a folder for the results.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not writable. Choose another folder for the results.")
    return [check_target(place / name) if place.exists() else place / name for name in names]


def _whole_years(start: cubes.DateLike, end: cubes.DateLike) -> np.ndarray:
    days = cubes.day_range(start, end)
    edges = np.array([days[0], days[-1] + cubes.DAY])
    if (edges != edges.astype("datetime64[Y]")).any():
        raise InputError(
            f"A study covers whole calendar years, not {days[0]} to {days[-1]}. Give years alone."
        )
    return days


def _extended(temp_air: Any, days: np.ndarray, padded: np.ndarray) -> Any:
    """Give the extra days the temperatures of the first ones, which share their season."""
    if not isinstance(temp_air, xr.DataArray) or "day" not in temp_air.dims:
        return temp_air
    labels = xr.DataArray(np.zeros(len(days)), {"day": days.astype("datetime64[s]")})
    within = select(temp_air, labels, "day", "temp_air")
    repeated = within.isel(day=np.arange(len(padded)) % len(days))
    return repeated.assign_coords(day=padded.astype("datetime64[s]"))
