"""Fit a model: each site alone, then the region."""

import warnings

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ghigrid import _blocks, _cube, _screen
from ghigrid._errors import DataWarning, InputError, name_some
from ghigrid._model import _fit_region, _fit_sites, _storage
from ghigrid._model._generator import Design
from ghigrid._model._model import Model
from ghigrid._progress import progress_bar
from ghigrid.bounds._estimate import Order
from ghigrid.bounds._labelled import check_options
from ghigrid.copulas._families import family_code

_MODELS = ("default", "c1", "c2")
_MOST_UNUSED = 0.25


def _design(model: str, copula: str | None) -> Design:
    if model not in _MODELS:
        raise InputError(f"There is no model {model!r}. Choose one of {', '.join(_MODELS)}.")
    if model != "default":
        family_code(copula := copula or "gumbel")
    elif copula is not None:
        raise InputError(
            "The default model takes its copula from the data. Leave out the copula, or choose "
            "the model c1 or c2."
        )
    return Design(model, copula)


def fit(
    ghi: xr.DataArray,
    *,
    model: str = "default",
    copula: str | None = None,
    harmonics: Order = 2,
    progress: bool = False,
) -> Model:
    """Learn a model of all the sites in the cube `ghi`, from two or more years.

    `model` is "default", or the paper's "c1" (independent days) or "c2" (linked days). Those two
    take a `copula`: "gumbel" if none is given, "gaussian" or "bb1". `harmonics` is the number of
    yearly harmonics in the bounds, or "bic". Hours that `ghigrid.quality` flags are left out.
    """
    design = _design(model, copula)
    check_options(harmonics)
    ghi = _screen.checked_cube(ghi)
    _storage.check_names(design, ghi)
    # The matrices are tiny, and BLAS threads would only fight Dask's.
    with threadpool_limits(1, "blas"):
        with progress_bar(progress, "fit"):
            sites = _blocks.arrays_of(
                _fit_sites.fit_sites(_spread_out(ghi), design, harmonics).compute()
            )
        samples = sites.pop("samples"), sites.pop("checks")
        sites |= {name: ghi[name].values.astype(np.float64) for name in ("lat", "lon")}
        if design.copula is None:
            sites |= _fit_region.pool_neighbours(sites)
        sites |= _fit_region.fit_network(design, sites, *samples, _cube.utc_offset(ghi))._asdict()
    if (sparse := sites["share_unused"] > _MOST_UNUSED).any():
        warnings.warn(
            f"Over a quarter of the daylight hours of site {name_some(ghi['site'].values[sparse])} "
            "are missing or suspect, and were left out. ghigrid.quality shows why.",
            DataWarning,
            stacklevel=2,
        )
    return Model(_storage.as_dataset(design, sites, ghi))


def _spread_out(ghi: xr.DataArray) -> xr.DataArray:
    """Split a cube of few blocks, so that all cores and the progress bar have something to do."""
    sites = ghi.sizes["site"]
    if ghi.chunks is None or len(ghi.chunksizes["site"]) == 1:
        return ghi.chunk({"site": max(5, -(-sites // 16))})
    return ghi
