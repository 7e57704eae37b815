"""What describes a PV system: defaults, limits, and the table that the kernel reads."""

import warnings

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core.errors import DataWarning, InputError, name_some
from ghigrid.pv._kernel import SYSTEM

DEFAULTS = {"losses": 0.14, "dc_ac_ratio": 1.2, "albedo": 0.2, "temp_coefficient": -0.0037}
LIMITS = {
    "tilt": (0, 90, "degrees from the horizontal"),
    "azimuth": (0, 360, "degrees clockwise from north (east is 90, south is 180)"),
    "losses": (0, 0.99, "a fraction (0.14 for 14 %)"),
    "dc_ac_ratio": (0.5, 5, "DC over AC capacity"),
    "albedo": (0, 1, "a fraction"),
    "temp_coefficient": (-0.02, 0, "a fraction per kelvin (-0.0037 for -0.37 %)"),
}


def check_limits(table: pd.DataFrame) -> None:
    """Refuse impossible properties, naming the rows by `name`. NaN asks for the default."""
    for column, (low, high, meaning) in LIMITS.items():
        if column in table and (bad := (table[column] < low) | (table[column] > high)).any():
            raise InputError(
                f"The {column} of {name_some(table['name'][bad].unique())} is "
                f"{table[column][bad].iloc[0]:g}. Give {meaning}, from {low} to {high}."
            )


def with_defaults(table: pd.DataFrame, lat: NDArray) -> pd.DataFrame:
    """Fill in what is not given. Modules face the equator, near the tilt of highest yield."""
    orientation = {
        "tilt": np.clip(0.75 * np.abs(lat), 10, 40),
        "azimuth": np.where(lat < 0, 0.0, 180.0),
    }
    filled = table.copy()
    for column, default in (orientation | DEFAULTS).items():
        given = table[column].to_numpy(float) if column in table else np.nan
        filled[column] = np.where(np.isnan(given), default, given)
    return filled


def warn_if_poleward(table: pd.DataFrame, lat: NDArray, weight: NDArray) -> None:
    """Some tools count azimuth from the south, which turns a whole fleet around."""
    facing = np.cos(np.radians(table["azimuth"].to_numpy())) * np.sign(lat)
    poleward = (facing > 0.7) & (table["tilt"].to_numpy() > 5) & (np.abs(lat) > 20)
    if weight[poleward].sum() > 0.5 * weight.sum():
        warnings.warn(
            "Most modules face away from the equator. Azimuth counts clockwise from north: "
            "east is 90, south is 180.",
            DataWarning,
            stacklevel=3,
        )


def pack(table: pd.DataFrame, cube: xr.DataArray) -> NDArray:
    """The kernel's systems, sorted by site. Rows that differ only in `weight` become one."""
    keys = ["site", "row", *LIMITS]
    table = table[table["weight"] > 0].groupby(keys, as_index=False)["weight"].sum()
    systems = np.zeros(len(table), SYSTEM)
    for column in ("site", "row", "weight", *DEFAULTS):
        systems[column] = table[column]
    for axis in ("lat", "lon"):
        angle = np.radians(cube[axis].values[systems["site"]])
        systems[f"sin_{axis}"], systems[f"cos_{axis}"] = np.sin(angle), np.cos(angle)
    tilt, azimuth = np.radians(table["tilt"]), np.radians(table["azimuth"])
    systems["up"] = np.cos(tilt)
    systems["south"] = -np.sin(tilt) * np.cos(azimuth)
    systems["west"] = -np.sin(tilt) * np.sin(azimuth)
    return systems
