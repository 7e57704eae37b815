"""Where the plants stand, on outlines that ship with the package."""

from importlib.resources import files

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from ghigrid.plots._door import GREY, INK, unwrapped

MOST_PLANTS = 5000
_FEW = 300
_SMALLEST_VIEW = 1.0  # degrees from the centre
_SEA, _LAND = "#e3eef5", "#f7f5ef"


def draw_map(ax: Axes, plants: pd.DataFrame, sites: pd.DataFrame, colours: dict[str, str]) -> None:
    """Plants as discs whose area is their capacity, and the sites that they draw on."""
    plants = plants.nlargest(MOST_PLANTS, "capacity")
    lat, lon = (
        plants["lat"].to_numpy(),
        unwrapped(plants["lon"].to_numpy(), plants["lon"].to_numpy()),
    )
    site_lat, site_lon = sites["lat"].to_numpy(), unwrapped(sites["lon"].to_numpy(), lon)
    own = sites.index.get_indexer(plants["site"])
    west, east, south, north = _view(np.r_[lat, site_lat[own]], np.r_[lon, site_lon[own]])
    rings = (ring + np.array([turn, 0]) for ring in _countries() for turn in (-360, 0, 360))
    land = [r for r in rings if all(r.min(0) < [east, north]) and all(r.max(0) > [west, south])]
    ax.add_collection(PolyCollection(land, facecolors=_LAND, edgecolors=GREY, linewidths=0.6))
    if len(plants) <= _FEW:
        ties = np.stack([np.c_[lon, lat], np.c_[site_lon[own], site_lat[own]]], axis=1)
        ties = ties[plants["place"] == plants["site"].astype(str)]
        ax.add_collection(LineCollection(list(ties), colors=GREY, linewidths=0.6))
    capacity = plants["capacity"].to_numpy()
    area = np.maximum(capacity * min(320 / capacity.max(), 9000 / capacity.sum()), 2)
    shade = [colours.get(region, GREY) for region in plants["region"]]
    ax.scatter(
        lon,
        lat,
        area,
        shade,
        alpha=0.75,
        edgecolors="white",
        linewidths=0.5 * (area > 15),
        zorder=3,
    )
    few = len(sites) <= _FEW
    ax.scatter(
        site_lon,
        site_lat,
        14 if few else 0.6,
        INK if few else GREY,
        marker="+" if few else ".",
        linewidths=0.7 * few,
        zorder=4 if few else 2,
    )
    ax.set(xlim=(west, east), ylim=(south, north), facecolor=_SEA)
    ax.set_aspect(1 / _shrinkage((south + north) / 2))
    ax.spines[:].set(visible=True, color=GREY)
    for axis, ends in ((ax.xaxis, "WE"), (ax.yaxis, "SN")):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda angle, _, ends=ends: _degrees(angle, ends)))


def _countries() -> list[NDArray[np.float64]]:
    with (
        (files(__package__) / "data" / "countries.npz").open("rb") as file,
        np.load(file) as packed,
    ):
        return np.split(packed["steps"].cumsum(axis=1).T / 100, packed["ends"][:-1])


def _shrinkage(lat: float) -> float:
    return max(np.cos(np.radians(lat)), 0.2)


def _view(lat: NDArray, lon: NDArray) -> tuple[float, float, float, float]:
    """A square on the ground around the points."""
    y, x = (lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2
    reach = max(0.6 * np.ptp(lat), 0.6 * np.ptp(lon) * _shrinkage(y), _SMALLEST_VIEW)
    across = min(reach / _shrinkage(y), 190)
    return x - across, x + across, max(y - reach, -90), min(y + reach, 90)


def _degrees(angle: float, ends: str) -> str:
    angle = round((angle + 180) % 360 - 180, 4)
    return f"{abs(angle):g}°{ends[int(angle > 0)] if angle % 180 else ''}"
