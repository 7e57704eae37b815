"""SARAH: satellite images every half hour."""

from collections.abc import Hashable

import xarray as xr

from ghigrid._sources._record import Record


def amend(record: Record, dataset: xr.Dataset, name: Hashable) -> None:
    about = " ".join(str(dataset.attrs.get(key)) for key in ("title", "id", "institution")).upper()
    is_sarah = name == "SIS" and ("SARAH" in about or "CMSAF" in about.replace(" ", ""))
    if is_sarah and "mean" not in str(dataset[name].attrs.get("cell_methods")):
        record.stamp = "instant"
