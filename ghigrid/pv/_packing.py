"""The table of systems that the kernel reads, with similar ones merged if there are many."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid.pv import _systems
from ghigrid.pv._kernel import SYSTEM, TRACKING, decimal_years

MOST_SYSTEMS = 5000
_KEYS = ["site", "row", "tracking"]
# The narrowest bins. A merged system has its members' weighted means, so that only curvature
# leaves an error, and a property that acts almost linearly can have wide bins.
_WIDTHS = {
    "south": 0.1, "west": 0.1, "rating": 0.05, "losses": 0.1, "albedo": 0.2,
    "temp_coefficient": 0.002, "low_light_loss": 0.1, "decay": 0.005, "aged": 0.1,
}  # fmt: skip
_WIDENINGS = (1, 1.5, 2, 3, 4)


def pack(table: pd.DataFrame, cube: xr.DataArray, most: float = np.inf) -> tuple[NDArray, bool]:
    """The kernel's systems, sorted by site. `table` has defaults, `site`, `row` and `weight`.

    Equal systems become one. If over `most` remain, so do similar ones, in bins that widen until
    they are few enough or reach their limit. The second result says whether that happened.
    With `most` 0 there is one bin, for a rough result.
    """
    first_year = float(decimal_years(cubes.days_of(cube)).min())
    table = table[table["weight"] > 0].drop(columns=["name", "region"], errors="ignore")
    terms = _terms(_systems.planes(table, cube["lat"].values[table["site"]]), first_year)
    merged = terms.groupby([*_KEYS, *_WIDTHS, "up", "commissioned"], as_index=False)["weight"].sum()
    distinct = merged
    for widening in _WIDENINGS if most else [np.inf]:
        if len(merged) > most:
            merged = _binned(distinct, widening)
    systems = np.zeros(len(merged), SYSTEM)
    for column in merged.columns.drop("aged"):
        systems[column] = merged[column]
    systems["losses"] = 1 - (1 - merged["losses"]) * (1 - merged["aged"])
    for axis in ("lat", "lon"):
        angle = np.radians(cube[axis].values[systems["site"]])
        systems[f"sin_{axis}"], systems[f"cos_{axis}"] = np.sin(angle), np.cos(angle)
    return systems, len(merged) < len(distinct)


def _terms(table: pd.DataFrame, first_year: float) -> pd.DataFrame:
    """The properties in the form in which output is most nearly linear in them."""
    tilt, azimuth = (np.radians(table[angle].fillna(0)) for angle in ("tilt", "azimuth"))
    decay = -np.log1p(-table["degradation"])
    commissioned = table.reindex(columns=["commissioned"])["commissioned"].fillna(first_year)
    plain = ["site", "row", "weight", "losses", "albedo", "temp_coefficient", "low_light_loss"]
    return table[plain].assign(
        tracking=pd.Index(TRACKING).get_indexer(table["tracking"]),
        up=np.cos(tilt),
        south=-np.sin(tilt) * np.cos(azimuth),
        west=-np.sin(tilt) * np.sin(azimuth),
        rating=1 / table["dc_ac_ratio"],
        decay=decay,
        aged=-np.expm1(-decay * (first_year - commissioned).clip(lower=0)),
        commissioned=commissioned.clip(lower=first_year).where(decay > 0, first_year),
    )


def _binned(terms: pd.DataFrame, widening: float) -> pd.DataFrame:
    weight, values = terms["weight"], terms.drop(columns=[*_KEYS, "weight"])
    # Bins are centred on the means, so that a narrow spread falls into one.
    centred = values - values.mul(weight, axis=0).sum() / weight.sum()
    bins = [(centred[name] / (width * widening)).round() for name, width in _WIDTHS.items()]
    weighted = values.mul(weight, axis=0).assign(weight=weight)
    sums = weighted.groupby([terms[key] for key in _KEYS] + bins).sum()
    means = sums.div(sums["weight"], axis=0).assign(weight=sums["weight"])
    return means.reset_index(_KEYS).reset_index(drop=True)
