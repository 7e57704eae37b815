"""atlite's cutouts of ERA5: means up to the stamp, beside samples of temperature and wind."""

import xarray as xr

from ghigrid._sources._reading._delivery import Record
from ghigrid._sources._reading._quantities import GHI


def amend(record: Record, dataset: xr.Dataset) -> None:
    if "influx_direct" not in dataset.variables:
        return
    module = dataset["influx_direct"].attrs.get("module", dataset.attrs.get("module", "era5"))
    if record.quantity is not GHI:
        record.stamp = "instant"
    elif "era5" in str(module) and "sarah" not in str(module):
        record.stamp, record.is_packed_sum = "end", True
