"""A table of stamps and values: one site, a column for each site, or a row for each."""

import re
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.errors import InputError, name_some
from ghigrid._core.read_options import Options, option
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._sites import LAT_COLUMNS, LON_COLUMNS, NAME_COLUMNS, rows_named
from ghigrid._sources._reading._units import parse_unit
from ghigrid._sources._reading._values import Values
from ghigrid._tables import (
    TableTime,
    find_column,
    notes,
    numbers,
    plain_name,
    read_time,
    split_unit,
    where,
)

_NAMES = (
    "ghi", "global horizontal irradiance", "global horizontal irradiation", "global horizontal",
    "global radiation", "global irradiance", "globalstrahlung", "ssrd", "sis", "rsds", "swgdn",
    "shortwave radiation", "solar radiation", "irradiance",
)  # fmt: skip


def read_series(
    table: pd.DataFrame, options: Options, column: Hashable | None = None
) -> list[Record]:
    """`column` is where a provider keeps GHI."""
    time = read_time(table, options)
    name, lat, lon = _site_columns(table, time)
    unit = find_column(table, "units", "unit")
    taken = [*time.columns, name, lat, lon, unit]
    rest = [c for c in table.columns if c not in taken and not str(c).startswith("Unnamed: ")]
    if options.variable or column is None:
        column = _ghi_column(table, rest, options, may_be_wide=name is None and lat is None)
    columns = _wide_columns(table, rest, options) if column is None else [column]
    units = {_unit_in(c) for c in columns} if unit is None else set(table[unit]) - {""}
    if len({parse_unit(one) for one in units if one}) > 1 and not options.units:
        raise InputError(f"{where(table)} mixes the units {name_some(units)}. Convert it to one.")
    values = np.array([numbers(table, c, decimal=options.decimal) for c in columns])
    record = Record(
        origin=where(table),
        values=Values.of(values),
        stamps=time.stamps,
        ends=time.ends,
        sites=pd.DataFrame(
            {"site": _site_names(columns, options)} if column is None else None, range(len(columns))
        ),
        units=next(filter(None, units), None),
        stamp=time.stamp,
        timezone=time.timezone,
        is_zone_final=time.is_zone_final,
    )
    keys = pd.DataFrame(index=range(len(table)))
    if name is not None:
        keys["site"] = [str(cell).strip() for cell in table[name].fillna("")]
        if (blank := keys["site"] == "").any():
            raise InputError(f"{where(table, table.index[blank.argmax()])} names no site. Add it.")
    if lat is not None:
        keys["lat"], keys["lon"] = (numbers(table, c, decimal=options.decimal) for c in (lat, lon))
    return _by_site(record, values, keys, options) if len(keys.columns) else [record]


def _site_columns(table: pd.DataFrame, time: TableTime) -> tuple[Hashable | None, ...]:
    lat, lon = find_column(table, *LAT_COLUMNS), find_column(table, *LON_COLUMNS)
    found = [find_column(table, name) for name in NAME_COLUMNS]
    # An id that differs from row to row counts rows.
    names = [
        column
        for column in found
        if column not in (None, *time.columns) and 2 * table[column].nunique() <= len(table) + 1
    ]
    return (names[0] if names else None), *((None, None) if None in (lat, lon) else (lat, lon))


def _unit_in(column: Hashable) -> str | None:
    """The unit of "GHI (W/m2)", "GHI in W/m2" or "ghi_wm2"."""
    text = str(column)
    endings = [text[cut.end() :] for cut in re.finditer(r"[\s_,]+", text)]
    return next(filter(parse_unit, [split_unit(text)[1], *endings]), None)


def _bare(column: Hashable) -> str:
    """A column's name without its unit."""
    text, unit = str(column), _unit_in(column)
    if unit is None:
        return text
    return (
        split_unit(text)[0]
        if split_unit(text)[1]
        else re.sub(r"( in)?[\s_,]+$", "", text[: -len(unit)])
    )


def _site_names(columns: list[Hashable], options: Options) -> list[str]:
    names = [_bare(column) for column in columns]
    if options.sites is None:
        return names
    shorter = [re.sub(r"(?i)^ghi[\W_]+|[\W_]+ghi$", "", name) for name in names]
    return np.where(rows_named(options.sites, names) >= 0, names, shorter).tolist()


def _wide_columns(table: pd.DataFrame, rest: list[Hashable], options: Options) -> list[Hashable]:
    """The sites in the order of their table. An unlisted column may only hold remarks."""
    rows = rows_named(options.sites, _site_names(rest, options))
    return [
        rest[i]
        for i in np.argsort(rows, kind="stable")
        if rows[i] >= 0 or table[rest[i]].astype(str).str.fullmatch(r"-?[\d.,]+").mean() > 0.1
    ]


def _ghi_column(
    table: pd.DataFrame, rest: list[Hashable], options: Options, may_be_wide: bool
) -> Hashable | None:
    """None if every column is a site."""
    listed = f"It has {name_some(rest, 12) or 'only stamps'}"
    if options.variable:
        if (chosen := find_column(table, options.variable)) is None:
            raise NoIrradiance(f"{where(table)} has no column {options.variable!r}. {listed}.")
        return chosen
    for spelling in _NAMES:
        found = [column for column in rest if plain_name(_bare(column)) == plain_name(spelling)]
        if len(found) > 1:
            raise InputError(
                f"{where(table)} has {name_some(found)}. Choose one with {option('variable')}."
            )
        if found:
            return found[0]
    if may_be_wide and options.sites is not None:
        if (rows_named(options.sites, _site_names(rest, options)) >= 0).any():
            return None
        listed += f", and the table of sites has {name_some(options.sites['site'])}"
    if len(rest) == 1:
        return rest[0]
    wide = f", or if each column is a site, list them in {option('sites')}" if may_be_wide else ""
    raise NoIrradiance(
        f"{where(table)} has no column named GHI. {listed}. "
        f"Name the column in {option('variable')}{wide}."
    )


def _by_site(record: Record, values: NDArray, keys: pd.DataFrame, options: Options) -> list[Record]:
    """One record for each site, in an order that does not depend on the order of the rows."""
    groups = keys.groupby(["site"] if "site" in keys else ["lat", "lon"], dropna=False)
    records = []
    for _, rows in groups:
        steps = rows.index.to_numpy()
        if "lat" in rows and (np.nan_to_num(rows[["lat", "lon"]].std()) > 0.1).any():
            raise InputError(
                f"{record.origin}: the site {rows['site'].iloc[0]} lies at different places in "
                "different rows. Give each place a name of its own."
            )
        site = rows.bfill().iloc[:1].reset_index(drop=True)
        ends = None if record.ends is None else record.ends[steps]
        own = Values.of(values[:, steps])
        records.append(
            replace(record, values=own, stamps=record.stamps[steps], ends=ends, sites=site)
        )
    if options.sites is not None and "site" in keys:
        order = rows_named(options.sites, [one.sites["site"][0] for one in records])
        records = [records[i] for i in np.argsort(order, kind="stable")]
    return records


def from_pandas(source: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """A DataFrame as `read_series` takes it, with its index as columns."""
    table = source.to_frame("ghi") if isinstance(source, pd.Series) else source.copy(deep=False)
    table.columns = [
        " ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table.columns
    ]
    if table.columns.has_duplicates or table.empty:
        problem = "is empty" if table.empty else "has two columns of one name"
        raise InputError(f"The {type(source).__name__} {problem}. Check how it was made.")
    if isinstance(table.index, pd.PeriodIndex):
        bounds = {"start": table.index.start_time, "end": (table.index + 1).start_time}
        table = table.reset_index(drop=True).assign(**bounds)
    elif isinstance(table.index, pd.MultiIndex) or table.index.dtype.kind != "i":
        levels = [table.index.get_level_values(i) for i in range(table.index.nlevels)]
        names = [
            level.name or ("site" if len(levels) > 1 and level.dtype.kind != "M" else "time")
            for level in levels
        ]
        table = table.drop(columns=names, errors="ignore").reset_index(names=names)
    table.attrs = {"origin": f"The {type(source).__name__}"}
    return table


def noted_position(table: pd.DataFrame) -> dict[str, float]:
    """`lat` and `lon` from notes such as "Latitude (degrees): 52.1"; empty unless both stand."""
    found = {
        axis: re.search(rf"(?i){word}\s*(?:\([^)]*\))?[\s:=,]*([-+]?\d+(?:[.,]\d+)?)", notes(table))
        for axis, word in (("lat", "latitude"), ("lon", "longitude"))
    }
    position = {axis: float(match[1].replace(",", ".")) for axis, match in found.items() if match}
    return position if len(position) == 2 else {}
