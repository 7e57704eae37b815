"""Hand each source to its adapter, by content and never by the file's name."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from ghigrid._core.cubes import GHI_ATTRS
from ghigrid._core.errors import InputError
from ghigrid._core.read_options import Options
from ghigrid._sources._netcdf import _stores
from ghigrid._sources._netcdf._cf_time import is_day_by_hour
from ghigrid._sources._netcdf._dataset import read_dataset
from ghigrid._sources._providers import _cams, _dwd, _era5, _knmi, _nsrdb, _power, _pvgis
from ghigrid._sources._reading import _paths
from ghigrid._sources._reading._delivery import NoIrradiance, Record
from ghigrid._sources._reading._table import from_pandas, read_series
from ghigrid._sources._reading._values import ArrayStore
from ghigrid._tables import File, decode, is_text, parse_table, parts_of, read_part, without_footer

_HEADERS = "(?i)observation period|stn"  # these lie below long notes


def records_of(sources: Sequence[Any], options: Options) -> list[Record]:
    if not sources:
        raise InputError("No input was given. Check that the list of files is not empty.")
    records: list[Record] = []
    for source in sources:
        if isinstance(source, xr.DataArray | xr.Dataset):
            records.append(_from_xarray(source, options, is_alone=len(sources) == 1))
        elif isinstance(source, pd.DataFrame | pd.Series):
            records += _from_table(from_pandas(source), options)
        elif isinstance(source, str | os.PathLike):
            for path in _paths.expand(source):
                for record in _from_path(path, options):
                    # A long record of daily maps would otherwise hold its grid once a file.
                    if records and record.sites.equals(records[-1].sites):
                        record.sites = records[-1].sites
                    records.append(record)
        else:
            raise InputError(
                f"Cannot open a {type(source).__name__}. Give a file name, an xarray DataArray "
                "or Dataset, or a pandas DataFrame or Series."
            )
    return records


def _from_xarray(source: xr.DataArray | xr.Dataset, options: Options, is_alone: bool) -> Record:
    name, origin = None, f"The {type(source).__name__}"
    dataset = source
    if isinstance(dataset, xr.DataArray):
        name = "ghi" if dataset.name is None or dataset.name in dataset.coords else dataset.name
        dataset = dataset.to_dataset(name=name).assign_attrs(dataset.attrs)

    def store(name: Any) -> ArrayStore:
        variable = dataset.variables[name]
        if variable.chunks is not None and not is_alone:
            raise InputError(
                "Dask arrays can only be opened one at a time. Join them with xarray first, "
                "or give the files that they come from."
            )
        return ArrayStore(variable.data)

    record = read_dataset(dataset, store, origin, options, name)
    if is_day_by_hour(dataset):
        record.units = record.units or GHI_ATTRS["units"]
    if record.stamp is None and record.ends is None:
        record.stamp, record.is_assumed = "start", True
    return record


def _from_path(path: Path, options: Options) -> list[Record]:
    if path.is_dir():
        return [read_dataset(*_stores.open_zarr(path), str(path), options)]
    records: list[Record] = []
    refusals = []
    for file in parts_of(path):
        try:
            found = _from_file(file, options)
        except NoIrradiance as refusal:
            refusals.append(refusal)
            continue
        for record in found:
            record.file_name = file.stem
        records += found
    if not records:
        raise refusals[0]
    return records


def _from_file(file: File, options: Options) -> list[Record]:
    magic = file.read(4)
    if magic in _stores.MAGIC:
        return [read_dataset(*_stores.open_netcdf(file), file.label, options)]
    if magic == b"GRIB":
        raise InputError(f"{file.label} is GRIB. Order it as NetCDF, or open it with cfgrib first.")
    if not is_text(file):
        return _from_table(read_part(file, header=_HEADERS), options)
    text = decode(file.read(), file.label, options.encoding)
    if re.match(r"\s*(<[!?a-z]|[{\[]\s*[{\"])", text, re.IGNORECASE):
        raise InputError(
            f"{file.label} is a web page, XML or JSON, perhaps the error of a failed download. "
            "Get the record as CSV or NetCDF."
        )
    return _from_table(parse_table(text, file.label, header=_HEADERS), options)


def _from_table(table: pd.DataFrame, options: Options) -> list[Record]:
    table = without_footer(table)
    for provider in (_cams, _nsrdb, _knmi, _era5, _dwd, _power, _pvgis):
        if records := provider.read_table(table, options):
            return records
    return read_series(table, options)
