"""A model's parameters as a Dataset, and as a NetCDF file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import NetCDF4DataStore

from ghigrid._core.disk_arrays import DiskArray, NoRoomError, slabs
from ghigrid._core.errors import InputError
from ghigrid._core.site_kernels import Output
from ghigrid._core.site_record import Fields
from ghigrid._core.unpromised import read_when_used
from ghigrid._files.atomic import atomic_path
from ghigrid._files.netcdf_lock import NETCDF_LOCK
from ghigrid._files.netcdf_open import open_netcdf
from ghigrid._model import _designs
from ghigrid._model._designs import Design
from ghigrid._version import __version__

FORMAT_VERSION = 3
_FORMAT = "ghigrid_model_format"
_MOST_COMPRESSED_BYTES = 2**22  # compression saves only a quarter, and takes minutes on a continent
_ORIGINAL_NAME = "original_name"


def check_names(design: Design, site_coords: set) -> None:
    schema = design.schema
    needed = {*schema, *(dim for output in schema.values() for dim in output.dims)}
    if taken := needed & site_coords:
        raise InputError(f"The model needs the name {taken.pop()!r}. Rename that site coordinate.")


def _dims(output: Output) -> tuple[str, ...]:
    return tuple(output.dims) if output.scope == "shared" else ("site", *output.dims)


def variable(output: Output, values: NDArray) -> xr.Variable:
    data = read_when_used(values) if isinstance(values, DiskArray) else values
    return xr.Variable(_dims(output), data, {"long_name": output.long_name, "units": output.units})


def as_dataset(design: Design, parameters: Fields, coords: dict, attrs: dict) -> xr.Dataset:
    variables = {name: variable(out, parameters[name]) for name, out in design.schema.items()}
    own = {
        "title": "ghigrid model",
        "history": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} fitted by ghigrid {__version__}",
        _FORMAT: FORMAT_VERSION,
        "model": design.model,
        "copula": design.copula,
    }
    labels = {dim: values for stage in design.stages for dim, values in stage.coords().items()}
    return xr.Dataset(variables, coords | labels, own | attrs).drop_encoding()


def upgraded(parameters: xr.Dataset) -> xr.Dataset:
    """A default model of format 2 as the special case of format 3 that gives the same scenarios."""
    if [str(parameters.attrs.get(name)) for name in (_FORMAT, "copula")] != ["2", _designs.WALK]:
        return parameters
    design, found = _designs.stored(parameters.attrs), parameters.assign_attrs({_FORMAT: 3})
    # The gain on a decay's power, and the curvature of a contrast.
    for dim, neutral in {"gain_term": 1, "contrast_term": 0}.items():
        if dim in found.dims:
            found = found.pad({dim: (0, 1)}, constant_values=neutral, keep_attrs=True)
    for stage in design.stages:
        for name, value in stage.neutral().items():
            out = stage.schema()[name]
            shape = [(dict(found.sizes) | dict(out.dims)).get(dim, 0) for dim in _dims(out)]
            found[name] = variable(out, np.full(shape, value, out.dtype))
    return found


@contextmanager
def _store(path: Path, mode: Literal["r", "w"]) -> Iterator[NetCDF4DataStore]:
    """xarray locks only part of its work, so hold the lock throughout and turn its own off."""
    with NETCDF_LOCK, open_netcdf(path, mode) as file:
        yield NetCDF4DataStore(file, lock=False)


def save(parameters: xr.Dataset, large: list[str], path: str | os.PathLike[str]) -> None:
    """The `large` variables are never in memory whole."""
    stored = parameters.drop_vars(large)
    encoding: dict = {
        name: {"zlib": values.nbytes < _MOST_COMPRESSED_BYTES, "complevel": 1, "fletcher32": True}
        for name, values in stored.items()
        if values.ndim
    }
    for index, (name, coord) in enumerate(parameters.coords.items()):
        values, attrs = np.asarray(coord.values), coord.attrs
        if not (str(name).isidentifier() and str(name).isascii()):
            # NetCDF has no coordinates with names such as "capacity (MW)".
            stored = stored.drop_vars([name])
            name, attrs = f"site_coordinate_{index}", attrs | {_ORIGINAL_NAME: str(name)}
        if values.dtype.kind in "OUT":
            # Variable-length strings crash some netCDF4 releases, so text is stored as characters.
            values = np.where(pd.isna(values), "", values.astype(object)).astype(str)
            encoding[name] = {"dtype": "S1", "char_dim_name": f"{name}_length"}
        stored = stored.assign_coords({name: (coord.dims, values, attrs)})
    with atomic_path(path) as temporary:
        try:
            with _store(temporary, "w") as store:
                stored.dump_to_store(store, encoding=encoding)
                for name in large:
                    _append(store.ds, name, parameters.variables[name])
        except RuntimeError as error:
            raise OSError(f"Could not write {path} ({error}). Is the disk full?") from error


def _append(file: netCDF4.Dataset, name: str, values: xr.Variable) -> None:
    dims, parts = [str(dim) for dim in values.dims], list(slabs(values))
    for dim, size in zip(dims, values.shape, strict=True):
        if dim not in file.dimensions:
            file.createDimension(dim, size)
    chunk = values[parts[0]].shape
    target = file.createVariable(name, values.dtype, dims, fletcher32=True, chunksizes=chunk)
    target.setncatts(values.attrs)
    for rows in parts:
        target[rows] = values[rows].values


def is_model_file(path: str | os.PathLike[str]) -> bool:
    file = Path(path).expanduser()
    if not file.is_file():
        return False
    try:
        with _store(file, "r") as store:
            return _FORMAT in store.get_attrs()
    except (OSError, RuntimeError):
        return False


def _with_original_names(stored: xr.Dataset) -> xr.Dataset:
    names = {name: coord.attrs.pop(_ORIGINAL_NAME, name) for name, coord in stored.coords.items()}
    return stored.rename_vars({name: old for name, old in names.items() if name != old})


@contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[xr.Dataset]:
    """Its values are read, and their checksums tested, when they are used."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"There is no file {file}. Check the name, or make it with ghigrid fit.")
    try:
        with _store(file, "r") as store:
            dataset = xr.open_dataset(store)
            version = dataset.attrs.get(_FORMAT)
            if isinstance(version, int | np.integer) and 1 <= version <= FORMAT_VERSION:
                yield _with_original_names(dataset)
                return
    except NoRoomError:
        raise
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{file} is not a model's file, or is truncated or damaged ({error}). Check the "
            "name; if it is right, copy the file again or fit the model again."
        ) from None
    if version is None:
        raise InputError(f"{file} is not a ghigrid model. Give the file that ghigrid fit wrote.")
    raise InputError(
        f"{file} has the model format {version}, and ghigrid {__version__} reads formats up "
        f"to {FORMAT_VERSION}. The file is from a newer release: upgrade ghigrid."
    )
