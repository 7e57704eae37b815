"""The paper's C2-Gumbel model written plainly on statsmodels, pyvinecopulib and SciPy.

`benchmark_speed.py` times ghigrid against it. It takes one site's (day, hour) arrays.
"""

import warnings

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from scipy import special, stats
from statsmodels.othermod.betareg import BetaModel
from statsmodels.regression.quantile_regression import QuantReg


def fourier(position, period):
    angle = 2 * np.pi * position / period
    waves = [f(k * angle) for k in (1, 2) for f in (np.cos, np.sin)]
    return np.column_stack([np.ones(len(angle)), *waves])


def shifted_quantile_curve(values, toa, day_of_year):
    """Each hour's 0.75 regression of the yearly maxima, moved to the end of the Pareto law."""
    maxima = pd.DataFrame(values).groupby(day_of_year).max()
    mean_toa = pd.DataFrame(toa).groupby(day_of_year).mean()
    curve, excesses = np.zeros_like(toa), []
    for hour in range(24):
        seen = maxima[hour].notna().to_numpy()
        if seen.sum() >= 30:
            x = np.column_stack([fourier(maxima.index.to_numpy(), 365.25), mean_toa[hour]])
            fitted = QuantReg(maxima[hour].to_numpy()[seen], x[seen]).fit(0.75)
            curve[:, hour] = (
                np.column_stack([fourier(day_of_year, 365.25), toa[:, hour]]) @ fitted.params
            )
            excesses.append(fitted.resid[fitted.resid > 1e-3])
    excess = np.concatenate(excesses)
    shape, _, scale = stats.genpareto.fit(excess, floc=0)
    return curve + (-scale / shape if shape < 0 else np.quantile(excess, 0.99))


def gumbel(first, second):
    both = ~np.isnan(first + second)
    copula = pv.Bicop(family=pv.BicopFamily.gumbel)
    if both.sum() >= 30:
        copula.fit(pv.to_pseudo_obs(np.column_stack([first[both], second[both]])))
    return copula


def chain(noon):
    return [(h, h + 1) for h in range(noon - 1, -1, -1)] + [(h, h - 1) for h in range(noon + 1, 24)]


def fit(ghi, toa, day_of_year):
    warnings.simplefilter("ignore")
    ghi = np.where(toa > 0, ghi, np.nan)
    upper = np.maximum(shifted_quantile_curve(ghi, toa, day_of_year), 1)
    cloud = special.logit(np.clip(1 - ghi / upper, 1e-4, 1 - 1e-4))
    lower = upper * special.expit(-shifted_quantile_curve(cloud, toa, day_of_year))
    intensity = np.clip((ghi - lower) / (upper - lower), 0.002, 0.998)
    a, b, waves = np.ones_like(toa), np.ones_like(toa), fourier(day_of_year, 365.25)
    for hour in np.flatnonzero((~np.isnan(ghi)).sum(axis=0) >= 30):
        expected = waves @ np.linalg.lstsq(waves, np.nan_to_num(ghi[:, hour]), rcond=None)[0]
        x = np.column_stack([np.ones(len(ghi)), expected / 1000])
        seen = ~np.isnan(ghi[:, hour])
        found = BetaModel(intensity[seen, hour], x[seen], x[seen]).fit(disp=False).params
        mean, precision = special.expit(x @ found[:2]), np.exp(x @ found[2:])
        a[:, hour], b[:, hour] = mean * precision, (1 - mean) * precision
    u, noon = special.betainc(a, b, intensity), int(toa.mean(axis=0).argmax())
    copulas = {hour: gumbel(u[:, parent], u[:, hour]) for hour, parent in chain(noon)}
    copulas[noon] = gumbel(u[:-1, noon], u[1:, noon])
    year = {"lit": toa > 0, "lower": lower, "upper": upper, "a": a, "b": b}
    return {name: values[:365] for name, values in year.items()}, noon, copulas


def simulate(model, realizations, generator):
    """One year of one site, as (realization, day, hour)."""
    year, noon, copulas = model
    u = generator.random((realizations, 365, 24))
    for day in range(1, 365):
        u[:, day, noon] = copulas[noon].hinv1(u[:, day - 1 : day + 1, noon])
    for hour, parent in chain(noon):
        days = year["lit"][:, hour]
        if days.any():
            pairs = np.column_stack([u[:, days, parent].ravel(), u[:, days, hour].ravel()])
            u[:, days, hour] = copulas[hour].hinv1(pairs).reshape(realizations, -1)
    lit, ghi = year["lit"], np.zeros_like(u)
    intensity = special.betaincinv(year["a"][lit], year["b"][lit], u[:, lit])
    ghi[:, lit] = year["lower"][lit] + (year["upper"] - year["lower"])[lit] * intensity
    return ghi
