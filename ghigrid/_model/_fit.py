"""Fit a model: each site alone, then the region."""

import warnings
from functools import partial

import dask
import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from ghigrid._core import cubes, site_kernels
from ghigrid._core.errors import DataWarning, InputError, name_some
from ghigrid._core.progress import progress_bar
from ghigrid._core.site_kernels import Schema
from ghigrid._core.site_record import Fields, Record
from ghigrid._core.stages import MOST_PROBES, Extent, RegionFit, SiteFit, Stage
from ghigrid._model import _designs, _model_file
from ghigrid._model._designs import COMPANIONS, Design
from ghigrid._model._model import Model
from ghigrid._quality import checked_cube, usable
from ghigrid._spatial import coarse_to_fine, points_km, probe_sites
from ghigrid.bounds._door import Order

_MOST_UNUSED = 0.25
_FEW_SITES = 256  # all of which may hand over what only probes must, so that none is fitted twice


def fit(
    ghi: xr.DataArray | xr.Dataset,
    *,
    model: str = "default",
    copula: str | None = None,
    harmonics: Order = 2,
    progress: bool = False,
) -> Model:
    """Learn a model of all the sites in the cube `ghi`, from two or more years.

    Given the Dataset of `ghigrid.open_weather`, the default model also learns temperature and wind.
    `model` is "default", or the paper's "c1" (independent days) or "c2" (linked days). Those two
    take a `copula`: "gumbel" if none is given, "gaussian" or "bb1". `harmonics` is the number of
    yearly harmonics in the bounds, or "bic". Hours that `ghigrid.quality` flags are left out.
    """
    ghi, companions = _separate(ghi)
    design = _designs.chosen(model, copula, tuple(map(str, companions)), harmonics)
    _model_file.check_names(design, {*cubes.site_coords(ghi)})
    # The matrices are tiny, and BLAS threads would only fight Dask's.
    with threadpool_limits(1, "blas"):
        with progress_bar(progress, "fit"):
            region = _fit_sites(design, ghi, companions)
        for stage in design.stages:
            stage.fit_region(region)
    sites, days = region.parameters, cubes.days_of(ghi)
    if trend := region.attrs.get("trend"):
        warnings.warn(str(trend), DataWarning, stacklevel=2)
    if (sparse := sites["share_unused"] > _MOST_UNUSED).any():
        warnings.warn(
            f"Over a quarter of the daylight hours of site {name_some(ghi['site'].values[sparse])} "
            "are missing or suspect, and were left out. ghigrid.quality shows why.",
            DataWarning,
            stacklevel=2,
        )
    attrs = {"fitted_start": str(days[0]), "fitted_end": str(days[-1])} | region.attrs
    if "source" in ghi.attrs:
        attrs["source"] = str(ghi.attrs["source"])
    if companions:
        attrs["companions"] = " ".join(map(str, companions))
    if "wind_speed" in companions:
        attrs["wind_height"] = float(companions["wind_speed"].attrs["height"])
    return Model(_model_file.as_dataset(design, sites, cubes.site_coords(ghi), attrs))


def _separate(weather: xr.DataArray | xr.Dataset) -> tuple[xr.DataArray, xr.Dataset]:
    """The GHI, and the other variables on its days."""
    if not isinstance(weather, xr.Dataset):
        return checked_cube(weather), xr.Dataset()
    cure = "Open the record with ghigrid.open_weather."
    if "ghi" not in weather:
        raise InputError(f"The Dataset has no variable ghi. {cure}")
    if unused := [name for name in weather if name not in ("ghi", *COMPANIONS)]:
        message = f"A model learns ghi, temp_air and wind_speed, and not {name_some(unused)}."
        warnings.warn(message, DataWarning, stacklevel=3)
    ghi = checked_cube(weather["ghi"].assign_attrs(weather.attrs | weather["ghi"].attrs))
    others = {}
    for name, units in zip(COMPANIONS, ("m s-1", "degC"), strict=True):
        if name in weather:
            others[name] = cubes.as_record(weather[name], name, fill=True)
            if (stated := others[name].attrs.get("units")) != units:
                raise InputError(f"The units of {name} are {stated!r}, not {units!r}. {cure}")
    if "wind_speed" in others and "height" not in others["wind_speed"].attrs:
        raise InputError(f"wind_speed lacks the attribute height, in metres. {cure}")
    return ghi, xr.Dataset(others)


def _fit_sites(design: Design, ghi: xr.DataArray, companions: xr.Dataset) -> RegionFit:
    """One task for each block of sites, and a few more for the probes among many."""
    extent = Extent(ghi.sizes["site"], cubes.days_of(ghi))
    position = {name: ghi[name].values.astype(np.float64) for name in ("lat", "lon")}
    points = points_km(**position)
    probed = probe_sites(points, coarse_to_fine(points, MOST_PROBES), MOST_PROBES)
    kept = {k: v for stage in design.stages for k, v in stage.site_results(extent).items()}
    further = {k: v for stage in design.stages for k, v in stage.probe_results(extent).items()}

    def task(cube: xr.DataArray, schema: Schema, is_probe: bool) -> xr.Dataset:
        kernel = partial(_fit_site, design.stages, extent, is_probe)
        given = companions.assign_coords(cubes.site_coords(ghi)).assign(
            {f"site_{name}": ("site", values) for name, values in position.items()}
        )
        return site_kernels.map_sites(kernel, schema, cube, given)

    ghi = _spread_out(ghi)
    if extent.sites <= _FEW_SITES:
        sites = site_kernels.arrays_of(task(ghi, kept | further, True).compute())
        probes = {name: sites.pop(name)[probed] for name in further}
    else:
        tasks = task(ghi, kept, False), task(ghi.isel(site=probed), further, True)
        sites, probes = map(site_kernels.arrays_of, dask.compute(*tasks))
    labels = ghi["site"].values, extent.days, cubes.utc_offset(ghi)
    return RegionFit(design.drawing, sites | position, probed, probes, *labels)


def _fit_site(
    stages: tuple[Stage, ...], extent: Extent, is_probe: bool, record: Record, given: Fields
) -> Fields:
    position = {name: given.pop(f"site_{name}") for name in ("lat", "lon")}
    site = SiteFit(usable(record), extent, is_probe, given, position)
    for stage in stages:
        stage.fit_site(site)
    return site.parameters


def _spread_out(ghi: xr.DataArray) -> xr.DataArray:
    """Split a cube of few blocks, so that all cores and the progress bar have something to do."""
    sites = ghi.sizes["site"]
    if ghi.chunks is None or len(ghi.chunksizes["site"]) == 1:
        return ghi.chunk({"site": max(5, -(-sites // 16))})
    return ghi
