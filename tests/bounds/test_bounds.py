import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.regression.quantile_regression import QuantReg
from synthetic import make_cube

import ghigrid
from ghigrid import bounds
from ghigrid._core import seasons
from ghigrid.bounds._pareto import fit_pareto
from ghigrid.bounds._quantile_regression import quantile_regression as regress_several


def quantile_regression(terms, y, level, least_norm):
    """Beside another problem, and with a point that does not count."""
    terms, y = np.pad(terms, ((0, 0), (1, 0))), np.pad(y, (1, 0))
    return regress_several(np.array([terms] * 2), np.array([-y, y]), level, least_norm[None])[1]


def pinball(residual, level):
    return residual @ (level - (residual < 0))


def test_quantile_regression_agrees_with_statsmodels():
    terms = seasons.harmonics(np.arange(365) / 365, 2)
    y = np.array([400, -250, 30, 10, -5]) @ terms + np.random.default_rng(0).gumbel(0, 30, 365)
    expected = QuantReg(y, terms.T).fit(0.75).params
    np.testing.assert_allclose(quantile_regression(terms, y, 0.75, np.zeros(5)), expected, atol=0.1)


@given(st.integers(0, 999), st.integers(12, 80), st.floats(0.05, 0.95), st.booleans())
def test_quantile_regression_reaches_the_linear_programs_optimum(seed, n, level, collinear):
    generator = np.random.default_rng(seed)
    terms = np.vstack([np.ones(n), generator.normal(size=(3, n))])
    if collinear:
        terms[3] = terms[1] - 2 * terms[0]
    y = np.round(terms[1] + generator.standard_t(2, n))  # with ties
    beta = quantile_regression(terms, y, level, np.full(4, 1e-6))
    dual = optimize.linprog(-y, A_eq=terms, b_eq=np.zeros(4), bounds=(level - 1, level))
    assert pinball(y - beta @ terms, level) == pytest.approx(-dual.fun, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("shape", [-0.5, -0.15, 0.3])
def test_pareto_fit_agrees_with_scipy(shape):
    sample = stats.genpareto.rvs(shape, scale=2, size=1500, random_state=1)
    expected = stats.genpareto.fit(sample, floc=0)
    np.testing.assert_allclose(fit_pareto(sample), expected[::2], atol=2e-3)


def outside(ghi, parameters, years):
    found = bounds.evaluate(parameters, *years).compute()
    day = found["toa"] > 0
    above, below = ghi > found["upper"], ghi < found["lower"]
    return float((above & day).sum() / day.sum()), float((below & day).sum() / day.sum())


def test_a_sharp_edge_gets_the_papers_endpoint():
    parameters = bounds.fit(make_cube(0, 5, years=(2007, 2013)))
    assert not parameters["upper_guarded"].any() and not parameters["lower_guarded"].any()
    assert (parameters["upper_pareto_shape"] < 0).all()
    above, below = outside(make_cube(0, 5, years=(2014, 2016), seed=5), parameters, (2014, 2016))
    assert above < 0.002 and below < 0.005


def test_a_heavy_tail_gets_the_guarded_bound_and_its_exceedances_are_counted(cube):
    extra = np.random.default_rng(0).pareto(4, cube.shape).clip(0, 3)
    ghi = cube.clip(max=0.6 * ghigrid.toa(cube)) * (1 + 0.1 * extra)
    parameters = bounds.fit(ghi)
    assert parameters["upper_guarded"].all()
    above, _ = outside(ghi, parameters, (2011, 2013))
    assert 0 < above < 0.002
    assert float(parameters["share_above"].mean()) == pytest.approx(above, abs=1e-4)


@pytest.mark.parametrize("value", [0.0, 1130.0, 3000.0])
def test_one_spike_moves_no_bound(cube, value):
    spiked = cube.copy()
    spiked[:, 170, 11] = value
    before, after = (bounds.evaluate(bounds.fit(c), 2030, 2030) for c in (cube, spiked))
    for side in ("lower", "upper"):
        assert abs(after[side] - before[side]).max() < 0.005 * before["upper"].max()


def test_bic_finds_the_harmonics_that_the_record_has(cube):
    angle = 2 * np.pi * xr.DataArray(seasons.phase(cube["day"].values), dims="day")
    wavy = cube * (0.9 + 0.1 * np.cos(3 * angle))
    assert (bounds.fit(wavy, harmonics="bic")["upper_harmonics"] >= 3).all()
    assert (bounds.fit(cube, harmonics="bic")["upper_harmonics"] <= 2).all()


def test_a_quarter_of_the_maxima_exceed_the_threshold(cube):
    excess = bounds.excesses(cube).sel(hour=slice(9, 14))
    for side in ("upper", "lower"):
        assert float((excess[side] > 1e-3).mean()) == pytest.approx(0.25, abs=0.02)


@pytest.mark.parametrize("options", [{"harmonics": 9}, {"harmonics": "aic"}, {"threshold": 1}])
def test_bad_options_are_refused(cube, options):
    with pytest.raises(ghigrid.InputError, match="Give"):
        bounds.fit(cube, **options)
