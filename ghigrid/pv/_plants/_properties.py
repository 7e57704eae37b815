"""How the modules are mounted, and their other properties, from numbers or from words."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core.errors import warn
from ghigrid._tables import numbers, split_unit, where
from ghigrid.pv import _systems
from ghigrid.pv._notes import share_of
from ghigrid.pv._plants._cells import (
    as_words,
    each,
    examples,
    is_plain_numbers,
    numbers_of,
    says,
    text,
    words,
)
from ghigrid.pv._plants._columns import Found

_FRACTIONS = ("losses", "albedo", "temp_coefficient", "low_light_loss", "degradation")
_POINTS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw",
           "nw", "nnw"]  # fmt: skip
_INITIALS = {
    "north|noord|nord": "n",
    "south|zuid|sued|sud|z": "s",
    "west": "w",
    "east|o?ost|o": "e",
}
_RANGE = re.compile(r"(\d+)\s*°?\s*(?:-|\N{EN DASH}|to|bis)\s*(\d+)\D*")
_OPEN_RANGE = re.compile(r"(<|unter|under|below|bis|up to|>|über|over|above)=?\s*(\d+)\D*")
_DEGREES = re.compile(r"\s*(°|º|deg|grad).*", re.IGNORECASE)

_DUAL = r"(dual|two|double|\b2|\bbi) ?ax|zweiachs|^dual$"
_SINGLE = r"(single|one|\b1|uni|mono) ?ax|einachs|\bh?sat\b|^single$"
_FIXED = r"fix|fest|starr|static|\b(no|not|non|without) ?track|untracked"
_MOVING = r"track|nachgef"
_EAST_WEST = r"\b(east (and )?west|eastwest|o?ost ?west|west east|[eo] ?w)\b"
_ROOF = r"roof|dach|\bdak|gebaude|building|balkon|stecker|residential"
_MIXED = r"^(mixed|mix|various|roof mix)$"
_GROUND = r"ground|freiflach|field|land|float|carport|canopy|utility|sonstige|^plane$"
# In a column of tracking, other tools count the axes, or say yes or no.
_ANSWERS = {"0": "fixed", "no": "fixed", "n": "fixed", "false": "fixed", "none": "fixed",
            "1": "single", "2": "dual", "yes": "track", "y": "track", "true": "track"}  # fmt: skip


def read_numbers(table: pd.DataFrame, found: Found) -> dict[str, NDArray[np.float64]]:
    roles = [role for role in ("lat", "lon", *_systems.LIMITS) if role in found]
    return {role: _values(table, found[role], role) for role in roles}


def _values(table: pd.DataFrame, column: Hashable, role: str) -> NDArray[np.float64]:
    percent = np.full(len(table), role in _FRACTIONS and "%" in split_unit(column)[1])
    if is_plain_numbers(table[column]):
        return numbers(table, column) / np.where(percent, 100, 1)
    cells = text(table[column])
    if role in _FRACTIONS:
        percent |= says(cells, "%$")
        values = numbers_of(table, column, each(cells, lambda cell: cell.rstrip("% ")))
        return values / np.where(percent, 100, 1)
    if role in ("tilt", "azimuth"):
        named = each(cells, _tilt_class if role == "tilt" else _compass, float)
        wordy = ~np.isnan(named) | says(words(table, column), f"^$|{_MOVING}|{_EAST_WEST}|{_MIXED}")
        bare = each(np.where(wordy, "", cells), lambda cell: _DEGREES.sub("", cell))
        return np.where(wordy, named, numbers_of(table, column, bare))
    values = numbers_of(table, column, each(cells, lambda cell: cell.rstrip("°ºNSEW ")))
    return np.where(says(cells, r"[\d°º ][SW]$"), -np.abs(values), values)


def _compass(cell: str) -> float:
    point = as_words(cell).removesuffix("facing").replace(" ", "")
    for names, initial in _INITIALS.items():
        point = re.sub(names, initial, point)
    return 22.5 * _POINTS.index(point) if point in _POINTS else np.nan


def _tilt_class(cell: str) -> float:
    """The middle of a class such as "20 - 40 Grad"."""
    if bounds := _RANGE.fullmatch(cell):
        return (int(bounds[1]) + int(bounds[2])) / 2
    if bound := _OPEN_RANGE.fullmatch(cell.casefold()):
        return (int(bound[2]) + 90 * (bound[1] in (">", "über", "over", "above"))) / 2
    if re.search(r"fa[cs]+ade|verti[ck]al|wall", as_words(cell)):
        return 90.0
    return 0.0 if as_words(cell) in ("flat", "horizontal", "flach") else np.nan


def with_mounts(
    plants: pd.DataFrame, table: pd.DataFrame, found: Found, roofs_below: float
) -> pd.DataFrame:
    """Add `tracking` and `layout`. Any column on the mounting may speak of either.

    A plant under `roofs_below` MW stands on a roof, unless the table says otherwise.
    """
    roles = ("tracking", "mounting", "layout", "technology", "azimuth", "tilt")
    angles_only = [
        r for r in ("tilt", "azimuth") if r in found and is_plain_numbers(table[found[r]])
    ]
    said = {role: words(table, None if role in angles_only else found.get(role)) for role in roles}
    said["tracking"] = each(said["tracking"], lambda cell: _ANSWERS.get(cell, cell))
    stated = [cells for cells in said.values() if (cells != "").any()]

    def anywhere(pattern: str) -> NDArray[np.bool_]:
        return np.logical_or.reduce(
            [np.zeros(len(table), bool), *(says(x, pattern) for x in stated)]
        )

    dual, single, fixed = anywhere(_DUAL), anywhere(_SINGLE), anywhere(_FIXED)
    vague = anywhere(_MOVING) & ~(dual | single | fixed)
    tracking = np.select([single | vague, dual], ["single_axis", "dual_axis"], "fixed")
    still, ground = tracking == "fixed", anywhere(_GROUND)
    roof = anywhere(f"{_ROOF}|{_MIXED}") | (plants["capacity"].to_numpy() < roofs_below)
    angles = plants.reindex(columns=["tilt", "azimuth"])
    layouts = {
        "east_west": still & anywhere(_EAST_WEST),
        "roof_mix": still & roof & ~ground & angles["azimuth"].isna().to_numpy(),
    }
    known = "|".join([_DUAL, _SINGLE, _FIXED, _MOVING, _EAST_WEST, _ROOF, _MIXED, _GROUND, "^$"])
    for role in roles[:3]:
        if (odd := ~says(said[role], known)).any():
            shown = examples(table, found[role], odd)
            warn(f"{where(table)}: {shown} in {found[role]!r} is not understood, and is not used.")
    unstated = said["tracking" if "tracking" in found else "mounting"] == ""
    remarks = {
        "no tracking is stated for {}, which are taken as fixed": (
            unstated & still & ~fixed & ~roof & ("tracking" in found or not still.all())
        ),
        "trackers of no stated kind, or of several, are taken as single-axis for {}": (
            vague | (single & (dual | fixed))
        ),
        "the tilt and azimuth of trackers are not used, for {}": (
            ~still & angles.notna().any(axis=1).to_numpy()
        ),
    }
    for remark, rows in remarks.items():
        if rows.any():
            warn(f"{where(table)}: {remark.format(share_of(plants, rows))}.")
    layout = np.select(list(layouts.values()), list(layouts), _systems.ONE_PLANE)
    unused = {angle: plants[angle].where(still) for angle in angles if angle in plants}
    return plants.assign(**unused, tracking=tracking, layout=layout)
