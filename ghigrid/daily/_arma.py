"""A Fourier season plus ARMA(1,1) with skew-normal innovations, on plain arrays."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, signal, special

from ghigrid._core import seasons
from ghigrid._numeric.jit import kernel

Array = NDArray[np.float64]
_HARMONICS = 2
TERMS = seasons.harmonic_names(_HARMONICS)
PARAMETERS = ("ar", "ma", "scale", "skew")
_LONGEST_MEMORY = 0.98
# After this many days the start has faded to 0.98^256, under 1 %.
BURN_IN = 256


def season_terms(days: NDArray[np.datetime64]) -> Array:
    return seasons.harmonics(seasons.phase(days), _HARMONICS).T


def fit(series: Array, terms: Array) -> Array:
    """The coefficients of `TERMS`, then `PARAMETERS`, for consecutive days with gaps."""
    known = ~np.isnan(series)
    season = np.linalg.lstsq(terms[known], series[known])[0]
    residuals = series - terms @ season

    def deviance(coefficients: Array) -> float:
        errors, log_variance = _innovations(residuals, *coefficients)
        return math.log(np.mean(errors[known] ** 2) + 1e-300) + log_variance / known.sum()

    limits = [(-_LONGEST_MEMORY, _LONGEST_MEMORY)] * 2
    ar, ma = optimize.minimize(deviance, [0.5, -0.2], bounds=limits, tol=1e-12).x
    return np.array([*season, ar, ma, *_skew_normal(_innovations(residuals, ar, ma)[0][known])])


@kernel
def _innovations(residuals: Array, ar: float, ma: float) -> tuple[Array, float]:
    """The Kalman filter's standardized errors, and the sum of their log variances."""
    errors = np.full(len(residuals), np.nan)
    forecast, doubt, log_variance = 0.0, (ar + ma) ** 2 / (1 - ar**2), 0.0
    for day, value in enumerate(residuals):
        if math.isnan(value):
            forecast, doubt = ar * forecast, ar**2 * doubt + (ar + ma) ** 2
            continue
        error, variance = value - forecast, 1 + doubt
        errors[day] = error / math.sqrt(variance)
        log_variance += math.log(variance)
        forecast, doubt = ar * value + ma * error / variance, ma**2 * doubt / variance
    return errors, log_variance


def _skew_normal(errors: Array) -> tuple[float, float]:
    """Maximum-likelihood scale and shape of a skew-normal law whose mean is 0."""
    spread = errors.std()
    if spread < 1e-9:
        return 0.0, 0.0
    errors = errors / spread

    def deviance(guess: Array) -> float:
        log_scale, skew = guess
        z = errors / math.exp(log_scale) + _skew_mean(skew)
        return log_scale + np.mean(z**2 / 2 - special.log_ndtr(skew * z))

    # The likelihood is flat at no skew, so start on the side of the third moment.
    start = [0.3, math.copysign(2, np.mean(errors**3))]
    log_scale, skew = optimize.minimize(deviance, start, bounds=[(-3, 3), (-30, 30)], tol=1e-12).x
    return spread * math.exp(log_scale), skew


def _skew_mean(skew: float) -> float:
    return math.sqrt(2 / math.pi) * skew / math.hypot(1, skew)


def simulate(uniforms: Array, ar: float, ma: float, scale: float, skew: float) -> Array:
    """Residuals from (realization, day, 2) uniforms, less the first `BURN_IN` days."""
    normal = special.ndtri(np.maximum(uniforms, 1e-17))
    skewed = (skew * np.abs(normal[..., 0]) + normal[..., 1]) / math.hypot(1, skew)
    return signal.lfilter([1, ma], [1, -ar], scale * (skewed - _skew_mean(skew)))[:, BURN_IN:]
