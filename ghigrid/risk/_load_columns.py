"""Which columns of a table hold a load, and in what unit."""

import re
from collections.abc import Hashable, Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.errors import InputError, name_some, warn
from ghigrid._core.read_options import load_option
from ghigrid._tables import (
    find_column,
    holds_numbers,
    notes,
    numbers,
    plain_name,
    split_unit,
    where,
)
from ghigrid.pv._door import MEGAWATTS

UNITS = (*MEGAWATTS, *(f"{unit}h" for unit in MEGAWATTS))
_COLUMN_OPTION, _UNIT_OPTION = load_option("column"), load_option("unit")
_NAMES = {name + unit: unit for name in ("load", "demand", "consumption") for unit in ("", *UNITS)}
_LOAD = re.compile(
    r"load|demand|consum|consomm|usage|netzlast|\blast\b|lastgang|verbrauch|verbruik|bezug|import"
)
_NOT_MEASURED = re.compile(r"forecast|prognos|pr[ée]vis|ahead|residual|pump|cost|price|reactive")
_NO_VALUES = re.compile(r"^unnamed|^(id|index|nr|no)$|(status|quality|flag|code|[ _]id)$")
_UNIT = re.compile(
    r"(?<![a-z])([kmg]wh?|wh|(?<=[\[(])w(?=[\])])|(?:(?<=_)|(?<=in ))w$)(/h\b)?(?![a-z])"
)
# SMARD's headers, by their decimal mark. It writes whole numbers as 10.857 or 10,857.
_SMARD = {
    ",": re.compile(r"^Datum\b.*(Gesamt|Netzlast).*\[MWh\]"),
    ".": re.compile(r"^(Start )?[Dd]ate\b.*(Total|[Gg]rid load).*\[MWh\]"),
}
_KNOWN_MEGAWATTS = re.compile(r"_load_(actual_|forecast_)?(entsoe|tso)")  # Open Power System Data


def value_columns(table: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    rest = table.columns.difference([c for c in taken if c is not None], sort=False)
    return [column for column in rest if holds_numbers(table[column])]


def regional_columns(columns: list[Hashable], regions: list) -> dict[Hashable, Hashable]:
    names = {split_unit(c)[0]: c for c in columns} | {str(c): c for c in columns}
    return {region: names[str(region)] for region in regions if str(region) in names}


def load_columns(
    columns: list[Hashable], regions: list, wanted: str | Mapping | None, origin: str
) -> dict[Hashable, Hashable]:
    """The column of each region that has one, or the one column under the key None."""
    if wanted is not None and not isinstance(wanted, Mapping):
        return {None: named_column(columns, str(wanted), origin)}
    if wanted is None:
        regional = regional_columns(columns, regions)
    elif unknown := [region for region in wanted if region not in regions]:
        raise InputError(
            f"column= names {name_some(unknown)}; the regions are {name_some(regions)}."
        )
    else:
        regional = {key: named_column(columns, str(name), origin) for key, name in wanted.items()}
    if not regional:
        return {None: likely_column(columns, origin, regions)}
    whole = [c for c in columns if c not in regional.values() and _is_plain_load(c)]
    if whole and wanted is None:
        raise InputError(
            f"{origin} has {whole[0]!r} beside columns for regions. Remove one or the other, or "
            f"choose with {_COLUMN_OPTION}."
        )
    if absent := [region for region in regions if region not in regional]:
        warn(f"{origin} has no column for {name_some(absent)}.")
    return regional


def named_column(columns: list[Hashable], name: str, origin: str) -> Hashable:
    """The column of that name, or else the only one whose name contains it."""
    found = find_column(pd.DataFrame(columns=columns), name)
    if found is not None:
        return found
    as_word = re.compile(rf"(?i)(?<![^\W_]){re.escape(name)}(?![^\W_])")
    similar = [column for column in columns if as_word.search(str(column))]
    similar = similar or [column for column in columns if plain_name(name) in plain_name(column)]
    if len(similar) != 1:
        raise InputError(
            f"{origin} has {'several columns' if similar else 'no column of numbers'} like "
            f"{name!r}. Give {_COLUMN_OPTION} as one of "
            f"{name_some(map(repr, similar or columns), 12)}."
        )
    return similar[0]


def likely_column(columns: list[Hashable], origin: str, regions: list) -> Hashable:
    """The column named load, or the only one that speaks of a measured load, or the only one."""
    values = [c for c in columns if not _NO_VALUES.search(str(c).lower())] or columns
    measured = [c for c in values if not _NOT_MEASURED.search(str(c).lower())]
    loads = [c for c in measured if _LOAD.search(str(c).lower())]
    with_unit = [c for c in measured if _UNIT.search(str(c).lower())]
    unnamed = [c for c in values if plain_name(c) in ("value", "wert")]
    found = list(filter(_is_plain_load, values)) or loads or with_unit or unnamed or values
    if len(found) != 1:
        regional = f", or name a column after each region ({name_some(regions)})" * bool(regions)
        raise InputError(
            f"{origin} has no single column of loads. It has numbers in "
            f"{name_some(map(repr, found), 12) or 'no column'}. "
            f"Choose one with {_COLUMN_OPTION}{regional}."
        )
    if found[0] not in measured:
        message = f"{origin} has numbers only in {found[0]!r}, which seems to be no measured load."
        warn(message)
    return found[0]


def loads(table: pd.DataFrame, column: Hashable) -> NDArray[np.float64]:
    values = _numbers(table, column)
    if (bad := (values < 0) | np.isinf(values)).any():
        raise InputError(
            f"{where(table, table.index[bad.argmax()])}: the load in {column!r} is "
            f"{values[bad][0]:g}. Give the consumption itself, and leave a missing one blank."
        )
    return values


def _numbers(table: pd.DataFrame, column: Hashable) -> NDArray[np.float64]:
    """No sun can show that a load is a thousand times too small."""
    if table.attrs.get("delimiter") != ";":
        return numbers(table, column)
    for mark, header in _SMARD.items():
        if header.search(";".join(map(str, table.columns))):
            with suppress(InputError):  # it may have been saved again with the other mark
                return numbers(table, column, decimal=mark)
    values = numbers(table, column)
    if table[column].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}|\D*").all() and np.nanmax(values) < 1000:
        warn(
            f"{where(table)}: the points in {column!r} are taken as decimal marks. If they "
            "separate thousands, save the table without them."
        )
    return values


def _is_plain_load(column: Hashable) -> bool:
    return plain_name(split_unit(column)[0]) in _NAMES


def _unit_in(text: object) -> str | None:
    found = _UNIT.findall(str(text).lower())
    if not found:
        bracketed = plain_name(split_unit(text)[1])
        return bracketed if bracketed in UNITS else _NAMES.get(plain_name(text)) or None
    unit, per_hour = found[-1]
    return str(unit.removesuffix("h") if per_hour else unit)


def units_of(
    table: pd.DataFrame, column: Hashable, given: str | None, *, is_region: bool
) -> NDArray[np.str_]:
    """Each row's unit: as given, or from a column of units, the header or the notes above it."""
    if given is not None:
        if plain_name(given) not in UNITS:
            raise InputError(f"unit= must be W, kW, MW or GW, or Wh to GWh, not {given!r}.")
        return np.full(len(table), plain_name(given))
    # A region's own name may end in brackets, which then hold no unit.
    own = None if is_region else _unit_in(column)
    if (listed := unit_column(table)) is not None:
        return _listed_units(table, listed, own)
    cure = f"Give {_UNIT_OPTION} as W to GW, or for the energy of each step as Wh to GWh."
    if own is None and not is_region and split_unit(column)[1]:
        raise InputError(f"{where(table)}: cannot use the unit of {column!r}. {cure}")
    noted = {_unit_in(word) for word in notes(table).replace(",", " ").split()} - {None}
    own = own or (noted.pop() if len(noted) == 1 else None)
    if not (own or is_region or _is_plain_load(column) or _KNOWN_MEGAWATTS.search(str(column))):
        message = f"{where(table)} names no unit for {column!r}, so it is taken as MW. {cure}"
        warn(message)
    return np.full(len(table), own or "mw")


def unit_column(table: pd.DataFrame) -> Hashable | None:
    return find_column(table, "unit", "units", "uom", "unit of measure", "einheit", "eenheid")


def _listed_units(table: pd.DataFrame, listed: Hashable, own: str | None) -> NDArray[np.str_]:
    codes, cells = pd.factorize(table[listed].replace("", None))
    units = [_unit_in(f"({cell})") for cell in cells]
    for code, unit in enumerate(units):
        if unit is None or own not in (None, unit):
            problem = "is no unit of power or energy" if unit is None else "differs from the header"
            raise InputError(
                f"{where(table, table.index[np.argmax(codes == code)])}: {cells[code]!r} in the "
                f"column {listed!r} {problem}. Correct it, or give {_UNIT_OPTION}."
            )
    if (codes < 0).any() and len(set(units) or {own} - {None}) != 1:
        row = table.index[codes.argmin()]
        raise InputError(f"{where(table, row)} names no unit. Fill it in, or give {_UNIT_OPTION}.")
    return np.array([*units, own or units[0]])[codes]
