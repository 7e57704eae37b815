"""From coefficients to the bounds of each hour."""

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import seasons
from ghigrid._core.site_record import Fields, Hours, Record
from ghigrid._numeric.jit import kernel
from ghigrid._numeric.simd import HALF, ONE, ZERO, clip, exp, f32, least, most

TERMS = (*seasons.harmonic_names(), "toa", "sqrt_toa")
TOA_TERM, ROOT_TERM = TERMS.index("toa"), TERMS.index("sqrt_toa")


@kernel
def fill_regression(coefficients: Hours, harmonics: Hours, toa: Hours, curve: Hours) -> None:
    for hour in range(24):
        linear, root = coefficients[hour, TOA_TERM], coefficients[hour, ROOT_TERM]
        for day in range(toa.shape[1]):
            curve[hour, day] = linear * toa[hour, day] + root * np.sqrt(toa[hour, day])
        for term in range(TOA_TERM):
            weight = coefficients[hour, term]
            if weight != 0:
                for day in range(toa.shape[1]):
                    curve[hour, day] += weight * harmonics[term, day]


@kernel
def make_upper(curve: Hours, toa: Hours) -> None:
    for hour in range(24):
        for day in range(toa.shape[1]):
            top = toa[hour, day]
            # Twilight and rounding put real readings a little above TOA while the sun is very low.
            twilight = least(top + f32(8) * np.sqrt(top), f32(0.8) * top + f32(14))
            curve[hour, day] = clip(curve[hour, day], f32(0.2) * top, most(top, twilight))


@kernel
def make_lower(curve: Hours, sun_stays_up: NDArray[np.bool_], upper: Hours) -> None:
    for hour in range(24):
        for day in range(upper.shape[1]):
            value = upper[hour, day] * least(ONE / (ONE + exp(curve[hour, day])), f32(0.9))
            # A bound under half a watt would only turn readings of 0 into violations.
            curve[hour, day] = value if sun_stays_up[hour, day] & (value > HALF) else ZERO


def regression_curve(coefficients: Hours, record: Record) -> Hours:
    curve = np.empty_like(record.toa)
    fill_regression(coefficients, record.calendar.harmonics, record.toa, curve)
    return curve


def upper_curve(coefficients: Hours, record: Record) -> Hours:
    make_upper(curve := regression_curve(coefficients, record), record.toa)
    return curve


def lower_curve(coefficients: Hours, record: Record, upper: Hours) -> Hours:
    make_lower(curve := regression_curve(coefficients, record), record.sun_stays_up, upper)
    return curve


def site_bounds(record: Record, parameters: Fields) -> tuple[Hours, Hours]:
    upper = upper_curve(parameters["upper_coefficient"], record)
    return lower_curve(parameters["lower_coefficient"], record, upper), upper


def to_intensity(ghi: Hours, lower: Hours, upper: Hours) -> Hours:
    """Where GHI lies between the bounds, from 0 to 1. NaN at night."""
    return np.clip((ghi - lower) / np.where(upper > 0, upper - lower, f32(np.nan)), 0, 1)
