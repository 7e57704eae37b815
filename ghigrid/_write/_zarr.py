"""Fill a Zarr store. Every task writes its own chunks, so the writes run in parallel."""

import importlib.util
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core.errors import InputError
from ghigrid._files.atomic import check_target, hidden_name, keeping_if_in_use, replace
from ghigrid._write._chunk_shapes import disk_chunks
from ghigrid._write._layouts import Contents
from ghigrid._write._stream import Place, stream


def check_store(path: str | os.PathLike[str]) -> Path:
    """Refuse a name that cannot be written, or a folder that holds something else."""
    if importlib.util.find_spec("zarr") is None:
        raise InputError("Writing Zarr needs the zarr package: pip install zarr")
    target = Path(path).expanduser().absolute()
    if not target.is_dir():
        return check_target(target)
    is_store = any((target / name).is_file() for name in (".zgroup", "zarr.json"))
    if not is_store and any(target.iterdir()):
        raise InputError(f"{target} is a folder but not a Zarr store. Choose another name.")
    return target


@contextmanager
def atomic_store(target: Path) -> Iterator[Path]:
    """Like atomic_path. A folder cannot be renamed over another, so the old one steps aside."""
    target = target.resolve()
    new, old = hidden_name(target, "partial"), hidden_name(target, "previous")
    try:
        yield new
        with keeping_if_in_use(new, target):
            if target.exists():
                replace(target, old)
            replace(new, target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)
        if old.is_file():
            old.unlink()
        for folder in (new, old):
            shutil.rmtree(folder, ignore_errors=True)


def fill(path: Path, contents: Contents, *, compress: bool, progress: bool) -> None:
    import numcodecs
    import zarr

    # Format 2 has settled rules for text and consolidated metadata, and the most readers.
    group = zarr.open_group(path, mode="w-", zarr_format=2, attributes=_json(contents.attrs))
    codec = numcodecs.Blosc("zstd", clevel=1)

    def create(name: str, variable: xr.Variable, **options: Any) -> Any:
        return group.create_array(
            name,
            shape=variable.shape,
            dtype=variable.dtype,
            fill_value=np.nan if variable.dtype.kind == "f" else None,
            attributes=_json(variable.attrs | {"_ARRAY_DIMENSIONS": variable.dims}),
            **options,
        )

    for name, variable in contents.small.items():
        small = create(name, variable, compressors=codec, config={"write_empty_chunks": True})
        small[...] = variable.values
    for name, variable in contents.hourly.items():
        create(
            name,
            variable,
            chunks=disk_chunks(variable.data, by_step=contents.is_time_first),
            compressors=codec if compress else None,
        )
    arrays = {name: variable.data for name, variable in contents.hourly.items()}
    stream(arrays, on_worker=partial(_store, path), locally=not contents.is_lazy, progress=progress)
    zarr.consolidate_metadata(path, zarr_format=2)


def _store(path: Path, place: Place, block: NDArray) -> None:
    import zarr

    if not (path / place.variable).is_dir():
        raise InputError(
            f"A worker cannot see the folder {path.parent}. Write Zarr to a file system that all "
            "workers share, or write NetCDF, which goes through the client."
        )
    zarr.open_array(path / place.variable, mode="r+", zarr_format=2)[place.region] = block


def _json(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in attrs.items()}
