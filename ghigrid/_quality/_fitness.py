"""What a record must be before anything is learnt from it."""

import numpy as np
import xarray as xr

from ghigrid._core import cubes
from ghigrid._core.errors import InputError, name_some
from ghigrid._core.site_record import Record
from ghigrid._quality._flags import flag_block
from ghigrid._quality._sun import find_faults

TYPICAL_YEAR = "from a weather file, which usually holds a typical year"  # a cube's comment
LEAST_DAYS = 730
_LEAST_USABLE_YEARS = 1.5
_LEAST_DAYS_IN_A_MONTH = 10
_TYPICAL = (
    "A typical year is no record: it is pieced together from average months, and cannot show how "
    "years differ. A fit needs at least 2 years as they happened, such as those of CAMS or ERA5."
)
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec"


def checked_cube(ghi: xr.DataArray) -> xr.DataArray:
    """Refuse what the labels alone show to be unfit."""
    ghi = cubes.as_record(ghi, fill=True)
    if ghi.sizes["day"] < LEAST_DAYS:
        if ghi.attrs.get("comment") == TYPICAL_YEAR:
            raise InputError(
                f"The record is too short: {ghi.sizes['day']} days from a weather file. {_TYPICAL}"
            )
        raise InputError(
            f"The record of site {name_some(ghi['site'].values)} is too short: "
            f"{ghi.sizes['day']} days. A fit needs at least 2 years ({LEAST_DAYS} days), "
            "and 5 or more are better. Add years, or select a longer span."
        )
    nowhere = ~((np.abs(ghi["lat"].values) <= 90) & np.isfinite(ghi["lon"].values))
    if nowhere.any():
        raise InputError(
            f"Site {name_some(ghi['site'].values[nowhere])} has no valid coordinates. "
            "Give lat (-90 to 90) and lon in degrees."
        )
    if not (sites := ghi.get_index("site")).is_unique:
        raise InputError(
            f"Site {name_some(sites[sites.duplicated()])} occurs twice. Give each its own label."
        )
    units = ghi.attrs.get("units", cubes.GHI_ATTRS["units"])
    if units != cubes.GHI_ATTRS["units"]:
        raise InputError(
            f"The values are in {units!r}, not 'W m-2'. Convert them with ghigrid.open_ghi."
        )
    # Categories and other types of pandas cannot be chunked.
    plain = {
        name: (coord.dims, np.asarray(coord.values), coord.attrs)
        for name, coord in cubes.site_coords(ghi).items()
        if not isinstance(coord.dtype, np.dtype)
    }
    return ghi.assign_coords(plain)


def usable(record: Record) -> Record:
    """The record without suspect values. Refuse it if too little is left or the sun disagrees."""
    lit = record.toa > 0
    if not (lit & (record.values > 0)).any():
        raise InputError(
            f"Site {record.name} has no data in these years. Leave it out with "
            ".drop_sel(site=...), or choose other years."
        )
    ghi, toa = (np.ascontiguousarray(hours.T)[None] for hours in (record.values, record.toa))
    if fault := find_faults(ghi, toa, record.calendar.days)[0]:
        raise InputError(f"At site {record.name}, {fault}")
    good = (flag_block(ghi, toa)[0].T == 0) & np.isfinite(record.values)
    _check_coverage(record, (good & lit).sum(axis=0), lit.sum(axis=0))
    return record._replace(values=np.where(good, np.maximum(record.values, 0), np.float32(np.nan)))


def _is_pieced_together(days: np.ndarray) -> bool:
    """Whether there is each month once, from several years."""
    months, counts = np.unique(days.astype("datetime64[M]").astype(int), return_counts=True)
    months = months[counts > 2]
    return sorted(months % 12) == list(range(12)) and np.ptp(months) >= 24


def _check_coverage(record: Record, good_hours: np.ndarray, lit_hours: np.ndarray) -> None:
    cure = "Add years, or leave the site out with .drop_sel(site=...)."
    years = good_hours.sum() / lit_hours.mean() / 365
    if years < _LEAST_USABLE_YEARS:
        if _is_pieced_together(record.calendar.days[good_hours > 0]):
            cure = _TYPICAL
        raise InputError(
            f"The record of site {record.name} is too short: its usable daylight hours add up to "
            f"{years:.1f} years. A fit needs at least 2 years, three quarters complete and in "
            f"all seasons. {cure}"
        )
    month = (record.calendar.phase * 12).astype(int)
    possible, found = np.bincount(month, lit_hours), np.bincount(month, good_hours)
    short = (found * np.bincount(month) < _LEAST_DAYS_IN_A_MONTH * possible) & (
        possible > 2 * np.bincount(month)
    )
    if short.any():
        raise InputError(
            f"Site {record.name} has under {_LEAST_DAYS_IN_A_MONTH} usable days of "
            f"{_MONTHS.split()[short.argmax()]} in all its years together. A fit needs every "
            f"season, so select no months. {cure}"
        )
