"""The first half of a fit: everything that each site can learn alone."""

from functools import partial

import numpy as np
import xarray as xr

from ghigrid import _blocks, _screen
from ghigrid._blocks import HOURS, Output, Schema
from ghigrid._model._generator import Design
from ghigrid._record import Fields, Hours, Record, by_solar_day
from ghigrid._spatial._bands import BANDS, CHECKS, band_samples, check_samples
from ghigrid.bounds import _curves, _estimate
from ghigrid.bounds import _labelled as _bounds
from ghigrid.copulas import _factor, _factor_fit, _tree
from ghigrid.copulas._families import family_code
from ghigrid.marginals import _beta, _smooth
from ghigrid.marginals._labelled import kind_of

# Samples of each band that a site keeps. Memory limits them only where there are many sites.
_LEAST_SAMPLES, _MOST_SAMPLES, _SAMPLES_IN_ALL = 4096, 16384, 2**21
MIXING = Output(
    "weights of the day's Fourier modes in each hour's innovation", HOURS | {"mode": 24}
)
_COMMON = {
    "noon_hour": Output("hour of the clock that holds the mean solar noon", dtype=np.int32),
    "ever_lit": Output("whether the sun is ever up in the hour", HOURS, dtype=np.bool_),
    "share_unused": Output("share of daylight hours that were missing or suspect"),
    "mean_ghi": Output("mean GHI that the model expects", units="W m-2"),
}


def schema(design: Design) -> Schema:
    """The parameters that the sites keep, but for those of the dependence between them."""
    stages = (_smooth, _factor) if design.copula is None else (_beta, _tree)
    own = stages[0].SCHEMA | stages[1].SCHEMA
    return _COMMON | _bounds.SCHEMA | own | {"mixing": MIXING}


def expected_ghi(record: Record, parameters: Fields, lower: Hours, upper: Hours) -> Hours:
    means = kind_of(parameters).means(record, parameters).astype(np.float32)
    return lower + (upper - lower) * means


def _fit_site(
    record: Record, _: Fields, design: Design, order: _estimate.Order, most: int
) -> Fields:
    record = _screen.usable(record)
    found = _estimate.fit_site(record, order)
    lower, upper, noon = found["lower"], found["upper"], record.noon
    intensity, width = _curves.intensity(record.values, lower, upper), upper - lower
    marginals = _smooth if design.copula is None else _beta
    found |= marginals.fit_site(record, intensity, width)
    scores = by_solar_day(marginals.scores(record, found, intensity, width), noon)
    expected = expected_ghi(record, found, lower, upper)
    anomaly = by_solar_day(lower + width * intensity - expected, noon)
    toa = by_solar_day(record.toa, noon, 0)
    if design.copula is None:
        widths = by_solar_day(width, noon, 0)
        observed = _factor_fit.Observed(scores, anomaly, widths, toa, record.calendar.phase, noon)
        found |= _factor_fit.fit_site(observed, found["intensity_quantile"])
    else:
        family = family_code(design.copula)
        found |= _tree.fit_site(scores, noon, family)
        found["mixing"] = _tree.mixing_matrix(found, family, noon, width.mean(axis=1))
    return found | {
        "noon_hour": np.array(noon),
        "ever_lit": (record.toa > 0).any(axis=1),
        "share_unused": np.isnan(record.values[record.toa > 0]).mean(),
        "mean_ghi": expected.mean(),
        "samples": band_samples(anomaly, toa, design.copula is None, most),
        "checks": check_samples(anomaly, toa, noon, most),
    }


def fit_sites(ghi: xr.DataArray, design: Design, order: _estimate.Order) -> xr.Dataset:
    """Lazy if `ghi` is. The second half sees the observations only as `samples` and `checks`."""
    most = min(max(_SAMPLES_IN_ALL // ghi.sizes["site"], _LEAST_SAMPLES), _MOST_SAMPLES)
    outputs = dict(schema(design))
    if design.copula is None:
        del outputs["normal_score"], outputs["residual_sd"], outputs["mixing"]
        outputs["residual_amplitude"] = Output("", {"season": _smooth.KNOTS})
        outputs["residual_covariance"] = Output("", HOURS | {"other_hour": 24})
    outputs["samples"] = Output("", {"band": len(BANDS), "sample": most}, dtype=np.int8)
    outputs["checks"] = Output("", {"check": len(CHECKS), "sample": most}, dtype=np.int8)
    return _blocks.map_sites(
        partial(_fit_site, design=design, order=order, most=most), outputs, ghi
    )
