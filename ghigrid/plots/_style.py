"""What all pictures share."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import chain, cycle
from typing import Any, TypeVar

import xarray as xr
from matplotlib.figure import Figure

from ghigrid._core.errors import InputError, name_some

Data = TypeVar("Data", xr.DataArray, xr.Dataset)

INK, GREY, BLUE, ORANGE = "#1f2933", "#9aa3ad", "#0072b2", "#e69f00"
# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = (BLUE, ORANGE, "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#7a6a00")
IRRADIANCE = "W m$^{-2}$"
_LONGEST_LABEL = 40


def panels(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, Any]:
    """A figure of `size` inches and its two-dimensional array of axes."""
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=9)
    return figure, axes


def colours() -> Iterator[str]:
    return chain([INK], cycle(_COLOURS))


def plain(text: object) -> str:
    """A user's label, which matplotlib must neither read as a formula nor hide from a legend."""
    label = str(text)
    if len(label) > _LONGEST_LABEL:
        label = label[: _LONGEST_LABEL - 1] + "\N{HORIZONTAL ELLIPSIS}"
    return (f" {label}" if label.startswith("_") else label).replace("$", r"\$")


def legend(figure: Figure, ax: Any) -> None:
    handles, labels = ax.get_legend_handles_labels()
    columns = min(len(labels), 5, max(1, int(9 * figure.get_figwidth()) // max(map(len, labels))))
    figure.legend(
        handles, labels, loc="outside lower center", ncols=columns, frameon=False, fontsize=9
    )


def only(data: Data, *dims: Hashable) -> Data:
    """`data` in memory, on exactly `dims`. Other dimensions must have length 1."""
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise InputError(f"Cannot draw a {type(data).__name__}. Give labelled xarray data.")
    if missing := [dim for dim in dims if dim not in data.dims]:
        raise InputError(f"This picture needs the dimension {name_some(missing)}.")
    extra = [dim for dim in data.dims if dim not in dims]
    if several := [dim for dim in extra if data.sizes[dim] > 1]:
        raise InputError(
            f"This picture shows one {several[0]}. Select it first, as in .isel({several[0]}=0)."
        )
    return data.squeeze(extra).transpose(*dims).compute()


def named(data: Mapping[str, Data] | Data, *dims: Hashable) -> dict[str, Data]:
    """Safe labels for one dataset or a dictionary of them."""
    entries = {"data": data} if isinstance(data, xr.DataArray | xr.Dataset) else data
    if not entries:
        raise InputError("There is nothing to draw. Give at least one entry.")
    labels: dict[str, Data] = {}
    for name, entry in entries.items():
        label = plain(name)
        while label in labels:
            label += "'"
        labels[label] = only(entry, *dims)
    return labels
