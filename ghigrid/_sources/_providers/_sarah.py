"""SARAH: satellite images every half hour, stamped when the scan begins."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from ghigrid._core.read_options import Options
from ghigrid._sources._reading._delivery import Record

_SCAN = 12 * 60  # seconds that Meteosat takes to scan the Earth from south to north


def amend(record: Record, dataset: xr.Dataset, name: Hashable, options: Options) -> None:
    about = " ".join(str(dataset.attrs.get(key)) for key in ("title", "id", "institution")).upper()
    is_sarah = name == "SIS" and ("SARAH" in about or "CMSAF" in about.replace(" ", ""))
    if not is_sarah or "mean" in str(dataset[name].attrs.get("cell_methods")):
        return
    record.stamp = "instant"
    if not options.shift and "lat" in record.sites:
        scanned = np.nan_to_num(1 + np.sin(np.radians(record.sites["lat"])).mean()) / 2
        record.stamps = record.stamps + np.timedelta64(round(_SCAN * scanned), "s")
