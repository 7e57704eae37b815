"""Fit a model: each site alone, then the region."""

import warnings
from functools import partial

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ghigrid._core import cubes, site_kernels
from ghigrid._core.errors import DataWarning, name_some
from ghigrid._core.progress import progress_bar
from ghigrid._core.site_record import Fields, Record
from ghigrid._core.stages import RegionFit, SiteFit, Stage
from ghigrid._model import _designs, _model_file
from ghigrid._model._model import Model
from ghigrid._quality import checked_cube, usable
from ghigrid.bounds._door import Order

_MOST_UNUSED = 0.25
# Samples of each kind that a site keeps. Memory limits them only where there are many sites.
_LEAST_SAMPLES, _MOST_SAMPLES, _SAMPLES_IN_ALL = 4096, 16384, 2**21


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
    design = _designs.design(model, copula, harmonics)
    ghi = checked_cube(ghi)
    _model_file.check_names(design, ghi)
    most = min(max(_SAMPLES_IN_ALL // ghi.sizes["site"], _LEAST_SAMPLES), _MOST_SAMPLES)
    results = {k: v for stage in design.stages for k, v in stage.site_results(most).items()}
    kernel = partial(_fit_site, design.stages, most)
    # The matrices are tiny, and BLAS threads would only fight Dask's.
    with threadpool_limits(1, "blas"):
        with progress_bar(progress, "fit"):
            fitted = site_kernels.map_sites(kernel, results, _spread_out(ghi)).compute()
        sites = site_kernels.arrays_of(fitted)
        sites |= {name: ghi[name].values.astype(np.float64) for name in ("lat", "lon")}
        for stage in design.stages:
            stage.fit_region(RegionFit(design.stages, sites, cubes.utc_offset(ghi)))
    if (sparse := sites["share_unused"] > _MOST_UNUSED).any():
        warnings.warn(
            f"Over a quarter of the daylight hours of site {name_some(ghi['site'].values[sparse])} "
            "are missing or suspect, and were left out. ghigrid.quality shows why.",
            DataWarning,
            stacklevel=2,
        )
    return Model(_model_file.as_dataset(design, sites, ghi))


def _fit_site(stages: tuple[Stage, ...], most_samples: int, record: Record, _: Fields) -> Fields:
    site = SiteFit(usable(record), most_samples)
    for stage in stages:
        stage.fit_site(site)
    return site.parameters


def _spread_out(ghi: xr.DataArray) -> xr.DataArray:
    """Split a cube of few blocks, so that all cores and the progress bar have something to do."""
    sites = ghi.sizes["site"]
    if ghi.chunks is None or len(ghi.chunksizes["site"]) == 1:
        return ghi.chunk({"site": max(5, -(-sites // 16))})
    return ghi
