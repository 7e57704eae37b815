"""Fill a NetCDF file. Only the calling thread touches it, since HDF5 is not thread-safe."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ghigrid._files.netcdf_lock import NETCDF_LOCK
from ghigrid._files.netcdf_open import open_netcdf
from ghigrid._write._chunk_shapes import disk_chunks
from ghigrid._write._layouts import Contents
from ghigrid._write._stream import Place, stream

_NEARLY_FULL = 2**22
_STEPS_IN_A_CHUNK = 1024


def fill(path: Path, contents: Contents, *, compress: bool, progress: bool) -> None:
    with _library_call(path):
        file = open_netcdf(path, "w")

    def store(place: Place, block: NDArray) -> None:
        with _library_call(path):
            file[place.variable][place.region] = block

    try:
        with _library_call(path):
            _define(file, contents, compress)
        arrays = {name: variable.data for name, variable in contents.hourly.items()}
        stream(
            arrays,
            on_worker=_contiguous,
            on_caller=store,
            locally=not contents.is_lazy,
            progress=progress,
        )
        with _library_call(path):
            file.close()
    except BaseException:
        _abandon(file, path)
        raise


def _abandon(file: netCDF4.Dataset, path: Path) -> None:
    """On a full disk HDF5 cannot close, and an open file keeps its room even when deleted."""
    with suppress(OSError), _library_call(path):
        file.close()
    with suppress(OSError):
        os.truncate(path, 0)


@contextmanager
def _library_call(path: Path) -> Iterator[None]:
    """Hold the lock, and tell the library's failures from those of the user's tasks."""
    with NETCDF_LOCK:
        try:
            yield
        except RuntimeError as error:
            # HDF5 does not say why it failed.
            is_full = shutil.disk_usage(path.parent).free < _NEARLY_FULL
            code = errno.ENOSPC if is_full else errno.EIO
            raise OSError(code, str(error), os.fspath(path)) from error


def _contiguous(_place: Place, block: NDArray) -> NDArray:
    return np.ascontiguousarray(block)


def _define(file: netCDF4.Dataset, contents: Contents, compress: bool) -> None:
    file.setncatts(contents.attrs)
    file.set_fill_off()  # every value is written, and once is enough
    for variable in (contents.hourly | contents.small).values():
        for dim, size in variable.sizes.items():
            if dim not in file.dimensions:
                is_record = contents.is_time_first and dim == "time"  # as NCO needs
                file.createDimension(str(dim), None if is_record else size)
    for name, variable in contents.small.items():
        _write_small(file, name, variable)
    for name, variable in contents.hourly.items():
        target = file.createVariable(
            name,
            variable.dtype,
            tuple(map(str, variable.dims)),
            fill_value=np.nan,
            compression="zlib" if compress else None,
            complevel=1,
            chunksizes=disk_chunks(variable.data, by_step=contents.is_time_first),
        )
        target.setncatts(variable.attrs)
        target.set_auto_maskandscale(False)
        target.set_var_chunk_cache(size=1)  # nothing is read back, so a cache only adds a copy


def _write_small(file: netCDF4.Dataset, name: str, variable: xr.Variable) -> None:
    values, dims, attrs = variable.values, tuple(map(str, variable.dims)), variable.attrs
    if values.dtype.kind == "U":
        # Characters, since some HDF5 versions crash on reopening variable-length strings.
        text = np.char.encode(values.ravel(), "utf-8")
        values = text.view("S1").reshape(*values.shape, -1)
        dims += (file.createDimension(f"{name}_strlen", values.shape[-1]).name,)
        attrs = attrs | {"_Encoding": "utf-8"}
    has_gaps = values.dtype.kind == "f" and np.isnan(values).any()
    # Along a record dimension the library would make a chunk of every step.
    grows = any(file.dimensions[dim].isunlimited() for dim in dims)
    chunks = (min(len(values), _STEPS_IN_A_CHUNK), *values.shape[1:]) if grows else None
    target = file.createVariable(
        name, values.dtype, dims, fill_value=np.nan if has_gaps else None, chunksizes=chunks
    )
    target[...] = values
    target.setncatts(attrs)
