"""The steps from a raw table to checked plants."""

import datetime
import os
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ghigrid._core.errors import InputError, name_some, warn
from ghigrid.aggregate._door import ONE_REGION
from ghigrid.pv import _systems
from ghigrid.pv._notes import leave_out, listing, noting
from ghigrid.pv._plants import _capacity, _checks, _columns, _properties, _selection
from ghigrid.pv._plants._cells import text
from ghigrid.pv._plants._columns import Found
from ghigrid.pv._plants._regions import regions_of
from ghigrid.pv._plants._registers import Register, recognise
from ghigrid.pv._plants._sources import Plants, as_table

_ORDER = ["name", "region", "site", "lat", "lon", "capacity", "tracking", "layout",
          *_systems.LIMITS, "commissioned", "decommissioned", "calibrated"]  # fmt: skip
_LABELS = ("name", "region", "site", "calibrated")
_SMALL_PLANT = 0.1  # MW; in a register, one below this is taken to be on a roof
_NO_REGION = "no region"


def read_plants(
    source: Plants,
    *,
    columns: Mapping[str, Hashable] | None = None,
    unit: str | None = None,
    where: Mapping[Hashable, Any] | None = None,
    year: int | None = None,
    regions: str | os.PathLike[str] | None = None,
    drop_unplaced: bool = False,
) -> pd.DataFrame:
    """The PV plants in operation, with `capacity` in MW DC, from a table or a capacity grid.

    The tables of powerplantmatching, WRI, USPVDB, EIA-860, the Marktstammdatenregister, OPSD and
    Global Energy Monitor need no option. Any other needs a `capacity`, and either `lat` and `lon`
    or a `site`. It may have a `name`, a `region`, the properties of `power`, and columns on fuel,
    status, unit, AC or DC, mounting and dates. A warning counts the rows that are left out, and
    names each such column that is not used.

    Parameters
    ----------
    source
        A DataFrame, or a file: text, xlsx or Parquet, also in gzip or zip. Or a DataArray on
        (lat, lon), or a NetCDF file with one; its regions come from a coordinate `region`.
    columns
        The table's own names, as in ``{"capacity": "size"}``.
    unit
        Of the capacities, such as "kW" or "MWac". By default what the table says, or else MW.
    where
        Keeps the rows with a value, or one of several: ``{"Country": ["Belgium", "France"]}``.
        A filter on the fuel or the status takes the place of the rule for that column.
    year
        In which the plants must be in operation. By default this year.
    regions
        A GeoJSON file of polygons. ``columns={"region": ...}`` then names their property.
    drop_unplaced
        Leave out plants that have no position or lie in no polygon, instead of refusing them.
        A known register's plants without a position are always left out.
    """
    for name, option in (("columns", columns), ("where", where)):
        if not isinstance(option, Mapping | None):
            raise InputError(f"{name} is {option!r}. Give a dict, as in {{'name': 'value'}}.")
    if not isinstance(year, int | np.integer | None):
        raise InputError(f"year is {year!r}. Give a whole number, such as 2030.")
    # Plants that were read before bring along what was found then.
    history = dict(source.attrs) if isinstance(source, pd.DataFrame) else {}
    history = history if "notes" in history else {}
    notes = list(history.get("notes", []))
    chosen = dict(columns or {})
    key = chosen.pop("region", None) if regions is not None else None
    in_year = year or history.get("year") or datetime.date.today().year
    with noting(notes):
        table = as_table(source)
        register = recognise(table)
        found = _columns.find_columns(table, register, chosen)
        plants = _describe(table, register, found, unit, where or {}, int(in_year), history)
        plants = _locate(plants, register, regions, key, drop_unplaced)
        _checks.check(plants)
        if not history and not table.attrs.get("is_grid"):
            _checks.warn_of_sizes(plants)
    plants = plants[[name for name in _ORDER if name in plants]].reset_index(drop=True)
    plants.attrs["notes"] = notes
    if year is not None:
        plants.attrs["year"] = int(year)
    return plants


def plants_in(source: Plants, year: int, drop_unplaced: bool) -> pd.DataFrame:
    """The plants of `year`, unless they were already read for a year of the user's choice."""
    own = source.attrs.get("year") if isinstance(source, pd.DataFrame) else None
    return read_plants(source, year=own or year, drop_unplaced=drop_unplaced)


def _describe(
    table: pd.DataFrame, register: Register | None, found: Found, unit: str | None,
    where: Mapping[Hashable, Any], year: int, history: dict,
) -> pd.DataFrame:  # fmt: skip
    """The rows that count, in our own terms."""
    origin = table.attrs["origin"]
    if table.empty:
        raise InputError(f"{origin} has no capacity. Give at least one plant some.")
    filters = {_columns.named_column(table, name): wanted for name, wanted in where.items()}
    if (spare := _selection.are_no_plants(table, found)).any():
        lines = name_some(_labels(table[spare]))
        warn(f"{origin}: {lines} is taken as a total or a note, and left out.")
        table = table[~spare]
    plants = _capacity.stated_capacities(table, found, unit, register.unit if register else "MW")
    plants = plants.reset_index(drop=True).assign(**_selection.service_years(table, found))
    plants["capacity"] = plants["dc"].where(plants["dc"] > 0, plants["ac"]).clip(lower=0)
    plants.attrs = {"origin": origin, "register": register and register.name} | history
    reasons = _selection.filtered_out(table, filters)
    reasons |= _selection.not_pv(table, found, list(filters))
    open_ = ~np.logical_or.reduce([np.zeros(len(table), bool), *reasons.values()])
    status = None if found.get("status") in filters else found.get("status")
    reasons |= _selection.not_operating(table, status, plants, year, open_)
    if register:
        reasons["without a capacity"] = ~(plants["capacity"] > 0)
    plants = _some_left(leave_out(plants, reasons), "has no PV in operation")
    table = table.iloc[plants.index]
    _columns.warn_of_unused(table, register, found, list(filters))
    labels = {role: text(table[found[role]]) for role in _LABELS if role in found}
    names = labels.get("name", np.full(len(table), "", object))
    names[names == ""] = _labels(table[names == ""])
    labels |= {"name": names, "region": labels.get("region", np.full(len(table), ONE_REGION))}
    plants = _capacity.with_dc_capacity(
        plants.assign(**labels, **_properties.read_numbers(table, found))
    )
    if register:
        plants = _checks.without_impossible(plants)
        plants["region"] = plants["region"].replace("", _NO_REGION)
        if not register.states_side and unit is None:
            warn(
                f"{origin}: {register.name} does not say whether capacities are AC or DC. They "
                "are taken as DC; unit='MWac' (--unit MWac) says otherwise."
            )
    return _properties.with_mounts(plants, table, found, _SMALL_PLANT if register else 0)


def _locate(
    plants: pd.DataFrame, register: Register | None, regions: str | os.PathLike[str] | None,
    key: Hashable | None, drop: bool,
) -> pd.DataFrame:  # fmt: skip
    lost = _checks.unplaced(plants)
    reasons: dict[str, Any] = {"without a position": lost & bool(drop or register)}
    if regions is not None:
        if not {"lat", "lon"} <= set(plants):
            raise InputError("Regions from polygons need the plants' lat and lon.")
        plants = plants.assign(region=regions_of(plants, regions, key))
        reasons["in no polygon"] = outside = (plants["region"] == "") & ~lost
        if outside.any() and not drop:
            raise InputError(
                f"{name_some(plants['name'][outside])} lies in no polygon of {regions}. "
                f"Leave such plants out with {_checks.DROP_OPTION}."
            )
    return _some_left(leave_out(plants, reasons), "has no PV that can be placed")


def _some_left(plants: pd.DataFrame, fault: str) -> pd.DataFrame:
    if plants.empty:
        counts = listing(plants.attrs.get("left_out", [])) or "nothing"
        raise InputError(
            f"{plants.attrs['origin']} {fault}: it holds {counts}. To choose the rows yourself, "
            "filter by the column of the fuel or the status with where= (--where)."
        )
    return plants


def _labels(table: pd.DataFrame) -> list[str]:
    kind = "line" if table.index.name == "line" else "row"
    return [f"{kind} {label}" for label in table.index]
