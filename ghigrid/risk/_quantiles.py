"""Quantiles over simulated years, with their Monte Carlo error."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc

from ghigrid._core.errors import InputError
from ghigrid.aggregate._door import rechunked
from ghigrid.risk._periods import numbers, pooled_dims

_SAMPLE_DIMS = ("realization", "year")


def exceedance(
    sample: xr.DataArray,
    *,
    levels: ArrayLike = (50, 90, 99),
    dim: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """P50, P90 and so on, by exceedance: 90 % of the years yield more than P90.

    The years lie along `dim`, by default `realization` and `year`. The result has, for each
    `level`, the `value` and its Monte Carlo `standard_error`, and in `count` the number of years
    that were not NaN. A level beyond the sample's reach is NaN: P99 needs 100 years.
    """
    percent = numbers(levels, "levels", 0, 100)
    if ((percent < 1) & (percent > 0)).all() or (percent % 100 == 0).any():
        raise InputError(f"levels is {levels!r}. Give percentages between 0 and 100: 90 for P90.")
    return _quantiles(sample, 1 - percent / 100, dim, "level").assign_coords(level=percent)


def return_levels(
    minima: xr.DataArray,
    *,
    years: ArrayLike = (2, 10, 50, 100),
    dim: str | Sequence[str] | None = None,
) -> xr.Dataset:
    """The level below which a yearly minimum falls once in so many `years`, on average.

    `minima` comes from `darkest_spells`, say. The result is that of `exceedance`, along
    `return_period`. Nothing is extrapolated: a period longer than the sample is NaN.
    """
    periods = numbers(years, "years", 1.01)
    result = _quantiles(minima, 1 / periods, dim, "return_period")
    return result.assign_coords(return_period=periods)


def _quantiles(
    sample: xr.DataArray, probabilities: NDArray, dim: str | Sequence[str] | None, name: str
) -> xr.Dataset:
    dims = pooled_dims(sample, dim, _SAMPLE_DIMS)
    if dim is None and "hour" in sample.dims:
        raise InputError("The sample is hourly. Reduce it first, as with ghigrid.risk.yields.")
    sample = rechunked(sample, **dict.fromkeys(dims, -1))
    value, error, count = xr.apply_ufunc(
        _estimate_all, sample, kwargs={"probabilities": probabilities, "axes": len(dims)},
        input_core_dims=[dims], output_core_dims=[[name], [name], []], keep_attrs=True,
        dask="parallelized", output_dtypes=[float, float, np.int64],
        dask_gufunc_kwargs={"output_sizes": {name: len(probabilities)}},
    )  # fmt: skip
    error.attrs = error.attrs | {"long_name": "Monte Carlo standard error"}
    count.attrs = {"long_name": "size of the sample"}
    return xr.Dataset({"value": value, "standard_error": error, "count": count})


def _estimate_all(
    values: NDArray, probabilities: NDArray, axes: int
) -> tuple[NDArray, NDArray, NDArray]:
    ordered = np.sort(values.reshape(*values.shape[:-axes], -1).astype(float))  # NaN goes last
    counts = np.asarray((~np.isnan(ordered)).sum(axis=-1))
    result = np.full((2, *counts.shape, len(probabilities)), np.nan)
    for count in np.unique(counts):
        rows = counts == count
        for column, probability in enumerate(probabilities):
            if count * min(probability, 1 - probability) >= 1 - 1e-9:
                estimate = _estimate(ordered[rows][:, :count], probability)
                result[0, ..., column][rows], result[1, ..., column][rows] = estimate
    return result[0], result[1], counts


def _estimate(ordered: NDArray, probability: float) -> tuple[NDArray, NDArray]:
    """A quantile of each row, and its exact bootstrap error (Maritz and Jarrett's estimator).

    Redrawn with replacement, the sample's k-th value lands on each rank with a beta probability.
    """
    count = ordered.shape[1]
    rank = probability * (count - 1) + 1
    weights = np.diff(betainc(rank, count + 1 - rank, np.linspace(0, 1, count + 1)))
    deviations = ordered - (ordered @ weights)[:, None]
    return np.quantile(ordered, probability, axis=1), np.sqrt(deviations**2 @ weights)
