"""Cut a download after its last whole day, so that a later one can follow it without a gap.

Each function returns that day, or None if no day is whole, and raises ValueError for a file that
is something else than was asked for.
"""

import re
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from xarray.backends import NetCDF4DataStore

from ghigrid._files.netcdf_lock import NETCDF_LOCK
from ghigrid._files.netcdf_open import open_netcdf

_LARGEST_POINT_FILE = 2**28


def of_cams(path: Path) -> np.datetime64 | None:
    text = path.read_bytes()
    rows = list(re.finditer(rb"^(\d{4}-\d\d-\d\d)T(\d\d):.*;.*\n?", text, re.MULTILINE))
    if not rows:
        raise ValueError("it holds no CAMS data")
    last = next((row for row in reversed(rows) if row[2] == b"23"), None)
    if last is None:
        return None
    if last is not rows[-1]:
        path.write_bytes(text[: last.end()])
    return np.datetime64(last[1].decode())


def of_era5(path: Path, names: tuple[str, ...]) -> np.datetime64 | None:
    is_zip, shorter = zipfile.is_zipfile(path), path.with_name("whole-days.nc")
    try:
        with NETCDF_LOCK, open_netcdf(path, memory=_unzipped(path) if is_zip else None) as file:
            time = file["valid_time" if "valid_time" in file[names[0]].dimensions else "time"]
            steps = _whole_steps(time, [file[name] for name in names])
            if not steps:
                return None
            last = np.datetime64(str(netCDF4.num2date(time[steps - 1], time.units))[:10])
            if steps < len(time):
                _copy(file, {time.name: slice(steps)}, shorter)
    except (OSError, RuntimeError, IndexError, AttributeError, zipfile.BadZipFile) as error:
        raise ValueError(f"it is not a NetCDF file with ERA5's {', '.join(names)}") from error
    if shorter.exists() and is_zip:
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(shorter, shorter.name)
    elif shorter.exists():
        shorter.replace(path)
    return last


def _whole_steps(time: netCDF4.Variable, variables: list[netCDF4.Variable]) -> int:
    """The number of steps up to the last one at 23:00 that has values."""
    for steps in range(len(time), 0, -1):
        if str(netCDF4.num2date(time[steps - 1], time.units))[11:13] == "23" and all(
            np.ma.masked_invalid(np.ma.atleast_1d(each[steps - 1])).count() for each in variables
        ):
            return steps
    return 0


def _copy(file: netCDF4.Dataset, selection: dict[str, slice], target: Path) -> None:
    stored = xr.open_dataset(NetCDF4DataStore(file, lock=False), decode_cf=False)
    with open_netcdf(target, "w") as copy:
        stored.isel(selection).drop_encoding().dump_to_store(NetCDF4DataStore(copy, lock=False))


def _unzipped(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive, archive.open(archive.infolist()[0]) as member:
        return member.read(_LARGEST_POINT_FILE)
