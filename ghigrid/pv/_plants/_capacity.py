"""Capacities in MW DC, whatever their unit and whichever side of the inverter they are for."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.errors import InputError, name_some, warn
from ghigrid._tables import numbers, plain_name, split_unit, where
from ghigrid.pv import _systems
from ghigrid.pv._notes import share_of
from ghigrid.pv._plants._cells import (
    each,
    examples,
    is_plain_numbers,
    numbers_of,
    says,
    text,
    words,
)

MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_SIDE = "ac|dc|peak|p"
_UNIT = re.compile(rf"(?P<before>ac|dc)?(?:in)?(?P<unit>[kmg]?w)?(?P<side>(?:{_SIDE})*)")
_HEADER = re.compile(
    r"(?P<kind>(?:installed|nameplate|nominal|rated|peak|system|plant|pv|total|installierte)*)"
    r"(?P<side>ac|dc)?(?P<noun>capacity|cap|power|size|rating|leistung|nennleistung|pnom)?"
    rf"(?P<unit>(?:ac|dc)?(?:in)?(?:[kmg]?w)?(?:{_SIDE})*)"
)
_SUFFIX = re.compile(rf"(.*\d)\s*([kmg]?w[ _]?(?:{_SIDE})?)", re.IGNORECASE)


def megawatts(unit: str, what: str) -> float:
    """So many MW make one `unit` of DC capacity. No unit means MW."""
    factor, side = _read_unit(unit)
    if side not in ("", "dc"):
        raise InputError(f"Cannot use the unit of {what}. Give W, kW, MW or GW; capacity is DC.")
    return 1.0 if np.isnan(factor) else factor


def _read_unit(unit: object) -> tuple[float, str]:
    """The factor to MW, or NaN; and "ac", "dc", nothing, or "?" if this is no unit of power."""
    parts = _UNIT.fullmatch(plain_name(unit))
    if parts is None:
        return np.nan, "?"
    side = f"{parts['before'] or ''}{parts['side']}"
    return MEGAWATTS.get(parts["unit"], np.nan), side and ("ac" if "ac" in side else "dc")


def _header_unit(column: Hashable) -> tuple[float, str]:
    name, bracket = split_unit(column)
    parts = _HEADER.fullmatch(plain_name(name))
    ending = re.search(rf"[ _]([kmg]?w[ _]?(?:{_SIDE})?|ac|dc)$", name, re.IGNORECASE)
    inline = f"{parts['side'] or ''}{parts['unit']}" if parts else ending[1] if ending else ""
    (factor, side), (inner, inner_side) = _read_unit(inline), _read_unit(bracket)
    return factor if np.isnan(inner) else inner, inner_side or side


def capacity_columns(table: pd.DataFrame) -> dict[str, Hashable]:
    """The columns of DC and AC capacity. A vague word, such as size, counts only with a unit."""
    ranked: dict[str, dict[int, list[Hashable]]] = {"capacity": {}, "capacity_ac": {}}
    for column in table.columns:
        parts = _HEADER.fullmatch(plain_name(split_unit(column)[0]))
        factor, side = _header_unit(column)
        if parts and (parts["noun"] in ("capacity", "pnom") or not np.isnan(factor)):
            rank = 2 * (parts["noun"] != "capacity") + bool(parts["kind"])
            role = "capacity_ac" if side == "ac" else "capacity"
            ranked[role].setdefault(rank, []).append(column)
    best = {role: ranks[min(ranks)] for role, ranks in ranked.items() if ranks}
    for columns in best.values():
        if len(columns) > 1:
            raise InputError(
                f"{where(table)} has {name_some(sorted(map(repr, columns)))}. Keep one, or "
                "choose it with columns= (--column capacity=NAME)."
            )
    return {role: columns[0] for role, columns in best.items()}


def stated_capacities(
    table: pd.DataFrame, found: Mapping[str, Hashable], unit: str | None, usual: str
) -> pd.DataFrame:
    """`dc` and `ac` in MW, NaN where not given. `unit` is the user's, and wins over the table's."""
    given = np.nan, ""
    if unit is not None and np.isnan((given := _read_unit(unit))[0]):
        raise InputError(f"unit is {unit!r}. Give W, kW, MW or GW, perhaps with AC or DC.")
    row_factor, row_side = _row_units(table, found.get("unit"))
    kinds = words(table, found.get("capacity_type"))
    kind = np.select(
        [says(kinds, r"\b([kmg]?w)?ac\b"), says(kinds, r"dc\b|wp\b|peak")], ["ac", "dc"], ""
    )
    if (odd := (kinds != "") & (kind == "")).any():
        column = found["capacity_type"]
        warn(f"{where(table)}: {examples(table, column, odd)} in {column!r} is taken to mean DC.")
    columns = {role: found[role] for role in ("capacity", "capacity_ac") if role in found}
    headers = {role: _header_unit(column) for role, column in columns.items()}
    # An AC column that names no unit has that of the DC column.
    shared = _first(*(factor for factor, _ in headers.values()), MEGAWATTS[usual.lower()])
    stated = pd.DataFrame(np.nan, table.index, ["dc", "ac"])
    for role, column in columns.items():
        factor, side = headers[role]
        if side == "?" and unit is None:
            raise InputError(
                f"Cannot use the unit of the column {column!r}. Give W, kW, MW or GW in its "
                "header, or with unit= (--unit)."
            )
        values, cell_factor, cell_side = _values(table, column)
        own = _first(cell_factor, row_factor, factor)
        if unit is not None and (~np.isnan(own) & (own != given[0])).any():
            warn(f"{where(table)} states another unit for {column!r}, but it is read as {unit}.")
        values = values * _first(given[0], own, shared)
        is_ac = np.full(len(table), side == "ac")
        for said in (kind, row_side, cell_side, np.array(given[1])):
            is_ac = np.where(np.isin(said, ["ac", "dc"]), said == "ac", is_ac)
        is_ac |= role == "capacity_ac"
        stated["ac"] = _first(np.where(is_ac, values, np.nan), stated["ac"])
        stated["dc"] = _first(np.where(is_ac, np.nan, values), stated["dc"])
    return stated


def _first(*choices: object) -> NDArray[np.float64]:
    """The first that is not NaN, element by element."""
    result = np.array(np.nan)
    for choice in choices:
        result = np.where(np.isnan(result), np.asarray(choice, float), result)
    return result


def _units(cells: NDArray) -> tuple[NDArray, NDArray]:
    return each(cells, lambda c: _read_unit(c)[0], float), each(cells, lambda c: _read_unit(c)[1])


def _row_units(table: pd.DataFrame, column: Hashable | None) -> tuple[NDArray, NDArray]:
    """A column named unit may as well number the units of a plant."""
    cells = words(table, column)
    factor, side = _units(cells)
    if column is not None and (odd := side == "?").any():
        shown = examples(table, column, odd)
        if not np.isnan(factor).all() or says(cells, r"^[kmg]?(wh|va)$|watt").any():
            raise InputError(
                f"{where(table, table.index[odd.argmax()])}: cannot use the unit {shown}. "
                "Give W, kW, MW or GW."
            )
        warn(f"{where(table)}: the column {column!r} is not used, as {shown} is no unit of power.")
    return factor, side


def _values(table: pd.DataFrame, column: Hashable) -> tuple[NDArray, NDArray, NDArray]:
    """The numbers, and the units that stand in their cells, as in "85 kWp"."""
    if is_plain_numbers(table[column]):
        return numbers(table, column), np.array(np.nan), np.array("")
    cells = text(table[column])
    bare = each(cells, lambda cell: m[1] if (m := _SUFFIX.fullmatch(cell)) else cell)
    units = each(cells, lambda cell: m[2] if (m := _SUFFIX.fullmatch(cell)) else "")
    return numbers_of(table, column, bare), *_units(units)


def with_dc_capacity(plants: pd.DataFrame) -> pd.DataFrame:
    """Replace `dc` and `ac` by `capacity` and `dc_ac_ratio`."""
    origin, (low, high, _) = plants.attrs["origin"], _systems.LIMITS["dc_ac_ratio"]
    ac, usual = plants["ac"], _systems.DEFAULTS["dc_ac_ratio"]
    dc = plants["dc"].mask((plants["dc"] <= 0) & (ac > 0))
    given = plants.reindex(columns=["dc_ac_ratio"])["dc_ac_ratio"]
    plants = plants.drop(columns=["dc", "ac"]).assign(capacity=dc.fillna(ac * given.fillna(usual)))
    if (assumed := dc.isna() & ac.notna() & given.isna()).any():
        warn(
            f"{origin}: only the AC rating is known for {share_of(plants, assumed)}, so the DC "
            f"capacity is taken as {usual:g} times that."
        )
    ratio = dc / ac.where(ac > 0)
    if (odd := (ratio < low) | (ratio > high)).any():
        warn(
            f"{origin}: the AC rating of {share_of(plants, odd)} is not used, as the DC capacity "
            f"is not {low:g} to {high:g} times that."
        )
    ratio = ratio.mask(odd).fillna(given)
    return plants.assign(dc_ac_ratio=ratio) if ratio.notna().any() else plants
