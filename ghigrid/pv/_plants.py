"""A table of plants: read it, check it, and give each plant a site."""

import os
import re
import warnings
from collections.abc import Hashable
from difflib import get_close_matches
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid._core.errors import DataWarning, InputError, name_some
from ghigrid._core.sphere import distances
from ghigrid._tables import find_column, numbers, plain_name, read_table, split_unit, where
from ghigrid.aggregate._door import (
    ONE_REGION,
    grid_axes,
    grid_places,
    nearest_positions,
    site_positions,
)
from ghigrid.pv import _systems

Plants: TypeAlias = str | os.PathLike[str] | pd.DataFrame | xr.DataArray

MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3}
_SPELLINGS = {
    "name": ("name", "plant", "plant_name"),
    "region": ("region",),
    "site": ("site",),
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "tilt": ("tilt", "surface_tilt", "slope", "inclination"),
    "azimuth": ("azimuth", "surface_azimuth", "orientation"),
} | {name: (name,) for name in _systems.DEFAULTS}
_TEXT = ("name", "region", "site")
_COMPASS = {
    spelling: 45 * position
    for position, (short, word) in enumerate(
        [("n", "north"), ("ne", "northeast"), ("e", "east"), ("se", "southeast"),
         ("s", "south"), ("sw", "southwest"), ("w", "west"), ("nw", "northwest")]
    )
    for spelling in (short, word)
}  # fmt: skip


def read_plants(source: Plants) -> pd.DataFrame:
    """A checked table of plants, from a CSV file, a DataFrame or a capacity grid.

    Each plant needs a `capacity`, which is DC and in MW unless the header says otherwise, as in
    "capacity (kW)", and either `lat` and `lon` or the name of its `site`. It may have a `name`, a
    `region`, and the `tilt`, `azimuth`, `losses`, `dc_ac_ratio`, `albedo` and `temp_coefficient` of
    `power`, whose defaults fill blank cells. Other columns are left out.

    A capacity grid is a DataArray on (lat, lon), or a NetCDF file with one, named `capacity` if
    there are several. Regions come from its dimension or coordinate `region`.
    """
    table = _as_table(source)
    found = {name: find_column(table, *spellings) for name, spellings in _SPELLINGS.items()}
    capacity, factor = power_column(table, "capacity")
    if capacity is None or (found["site"] is None and None in (found["lat"], found["lon"])):
        raise InputError(
            f"{where(table)} needs the columns capacity, lat and lon (or capacity and site). "
            f"It has {name_some(map(repr, table.columns), 12)}."
        )
    _warn_of_near_misses(table, found, capacity)
    columns: dict[str, object] = {"name": "", "region": ONE_REGION}
    for name, column in found.items():
        if column is not None:
            columns[name] = _text(table[column]) if name in _TEXT else _values(table, column, name)
    plants = pd.DataFrame(columns | {"capacity": numbers(table, capacity) * factor})
    unnamed = (plants["name"] == "").to_numpy()
    kind = "line" if table.index.name == "line" else "row"
    plants["name"] = plants["name"].astype(object)
    plants.loc[unnamed, "name"] = [f"{kind} {label}" for label in table.index[unnamed]]
    _check(plants, where(table))
    return plants


def power_column(table: pd.DataFrame, name: str) -> tuple[Hashable | None, float]:
    """The column `name`, perhaps with a unit in its header, and its factor to MW."""
    spellings = [f"{name}_{unit}{end}" for unit in MEGAWATTS for end in ("", "p", "dc")]
    found = {find_column(table, each) for each in (name, *spellings)} - {None}
    if len(found) > 1:
        raise InputError(f"{where(table)} has {name_some(sorted(map(repr, found)))}. Keep one.")
    if not found:
        return None, 1.0
    column = found.pop()
    return column, megawatts(plain_name(column).removeprefix(name), f"the column {column!r}")


def megawatts(unit: str, what: str) -> float:
    """So many MW make one `unit`. No unit means MW."""
    plain = re.sub(r"(p|peak|dc)$", "", plain_name(unit)) or "mw"
    if plain not in MEGAWATTS:
        raise InputError(f"Cannot use the unit of {what}. Give W, kW, MW or GW; capacity is DC.")
    return MEGAWATTS[plain]


def place_plants(plants: pd.DataFrame, sites: cubes.Labelled, max_distance: float) -> pd.DataFrame:
    """Add each plant's `site`, its `position` and its `distance` in km, and fill in defaults."""
    placed = plants.reindex(columns=list(dict.fromkeys([*plants, "lat", "lon"])))
    named = (plants["site"] != "").to_numpy() if "site" in plants else np.zeros(len(plants), bool)
    position = np.zeros(len(plants), np.intp)
    if named.any():
        as_text = sites.assign_coords(site=sites["site"].values.astype(str))
        try:
            position[named] = site_positions(as_text, plants["site"][named])
        except InputError as error:
            raise InputError(
                f"{error} Correct the plants' column site, or remove it to use lat and lon."
            ) from None
    if not named.all():
        position[~named] = nearest_positions(sites, placed[~named], max_distance)[0]
    lat, lon = sites["lat"].values[position], sites["lon"].values[position]
    lost = placed["lat"].isna() | placed["lon"].isna()
    placed["lat"], placed["lon"] = placed["lat"].mask(lost, lat), placed["lon"].mask(lost, lon)
    placed = _systems.with_defaults(placed, lat)
    _systems.warn_if_poleward(placed, lat, placed["capacity"].to_numpy())
    distance = distances(placed["lat"], placed["lon"], lat, lon)
    return placed.assign(site=sites["site"].values[position], position=position, distance=distance)


def _as_table(source: Plants) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        table = source.reset_index() if source.index.name in _TEXT else source.copy()
        table.attrs = {"origin": "The table of plants"}
        return table
    if isinstance(source, xr.DataArray):
        unit = str(source.attrs.get("units", ""))
        table = grid_places(source * megawatts(unit, f"the capacity grid, {unit!r}"))
        table.attrs = {"origin": "The capacity grid"}
        return table.assign(
            name=[f"the cell {a:g}, {b:g}" for a, b in table[["lat", "lon"]].values]
        )
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"The plants are a {type(source).__name__}. Give a path or a DataFrame.")
    if Path(source).suffix.lower() == ".nc":
        return _as_table(_open_grid(Path(source).expanduser()))
    return read_table(source)


def _open_grid(path: Path) -> xr.DataArray:
    try:
        dataset = xr.load_dataset(path, engine="netcdf4", decode_times=False)
    except OSError as error:
        raise InputError(f"Cannot read the capacity grid {path}: {error.strerror}.") from None
    if "region" in dataset.data_vars:
        dataset = dataset.set_coords("region")
    grids = [name for name, array in dataset.data_vars.items() if grid_axes(array)]
    if "capacity" not in grids and len(grids) != 1:
        raise InputError(f"{path} needs a variable named capacity on (lat, lon).")
    return dataset["capacity" if "capacity" in grids else grids[0]]


def _text(column: pd.Series) -> NDArray[np.object_]:
    # pandas holds whole numbers as floats if one of them is missing.
    return np.array(
        [
            ""
            if pd.isna(cell)
            else f"{cell:.15g}"
            if isinstance(cell, float)
            else str(cell).strip()
            for cell in column
        ],
        object,
    )


def _values(table: pd.DataFrame, column: Hashable, name: str) -> NDArray[np.float64]:
    """A column of numbers. Angles may have a degree sign, and fractions may be percentages."""
    cells = table[column]
    fraction = name in ("losses", "albedo", "temp_coefficient")
    percent = np.full(len(cells), fraction and "%" in split_unit(column)[1])
    if not pd.api.types.is_numeric_dtype(cells):
        text = pd.Series(_text(cells), cells.index, object)
        percent |= fraction & text.str.endswith("%").to_numpy(bool)
        text = text.str.rstrip("% " if fraction else "° ")
        if name == "azimuth":
            text = text.map(lambda cell: str(_COMPASS.get(plain_name(cell), cell)))
        table = table.copy()
        table[column] = text
    return numbers(table, column) / np.where(percent, 100, 1)


def _warn_of_near_misses(
    table: pd.DataFrame, found: dict[str, Hashable | None], capacity: Hashable
) -> None:
    """A misspelt optional column would otherwise pass for an unknown one."""
    absent = [
        name for name, column in found.items() if column is None and name not in ("name", "site")
    ]
    for column in table.columns:
        plain = plain_name(column)
        close = get_close_matches(plain, absent, 1, 0.75) or [
            n for n in absent if plain.startswith(n)
        ]
        if close and column != capacity and column not in found.values():
            warnings.warn(
                f"{where(table)}: the column {column!r} is not used. If it is the {close[0]}, "
                f"name it {close[0]}.",
                DataWarning,
                stacklevel=3,
            )


def _check(plants: pd.DataFrame, origin: str) -> None:
    capacity = plants["capacity"]
    sited = plants["site"] != "" if "site" in plants else False
    placed = plants.reindex(columns=["lat", "lon"]).notna().all(axis=1)
    faults = {
        "has no lat and lon. Give both, or remove the row": ~(placed | sited),
        "has no capacity. Give one, or remove the row": ~np.isfinite(capacity),
        "has a negative capacity. Give 0 or more": capacity < 0,
        "has no region. Give every plant one, or remove the column": plants["region"] == "",
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"{origin}: {name_some(plants['name'][rows])} {fault}.")
    if not capacity.any():
        raise InputError(f"{origin} has no capacity. Give at least one plant some.")
    _systems.check_limits(plants)
    regions = pd.Series(plants["region"].unique())
    plain = regions.str.normalize("NFKC").str.casefold().str.replace(r"[\s._-]+", " ", regex=True)
    if (alike := plain.str.strip().duplicated(keep=False)).any():
        warnings.warn(
            f"{origin}: the regions {name_some(map(repr, regions[alike]))} differ only in case "
            "or punctuation, and are kept apart. Spell them alike to join them.",
            DataWarning,
            stacklevel=3,
        )
