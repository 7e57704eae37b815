import numpy as np
import pytest
from scipy import special, stats
from statsmodels.othermod.betareg import BetaModel

import ghigrid
from ghigrid import bounds, copulas, marginals
from ghigrid.marginals._beta import beta_regression


@pytest.mark.parametrize("truth", [(0.3, 1.0, 1.2, -0.6), (-1.5, -0.5, 0.2, 0.3), (2, 0, 4, 1)])
def test_beta_regression_agrees_with_statsmodels(truth):
    generator = np.random.default_rng(0)
    x = generator.uniform(-0.5, 0.5, 3000)
    mean, precision = special.expit(truth[0] + truth[1] * x), np.exp(truth[2] + truth[3] * x)
    m = generator.beta(mean * precision, (1 - mean) * precision).clip(1e-12, 1 - 1e-12)
    terms = np.column_stack([np.ones_like(x), x])
    found = beta_regression(x, np.ones_like(x), np.log(m), np.log1p(-m))
    np.testing.assert_allclose(found, BetaModel(m, terms, terms).fit(disp=0).params, atol=2e-3)
    np.testing.assert_allclose(found, truth, atol=0.25)


@pytest.mark.parametrize(("kind", "distance"), [("beta", 0.06), ("smooth", 0.01)])
def test_the_transform_is_uniform_and_invertible(cube, kind, distance):
    parameters = marginals.fit(cube, bounds.fit(cube), kind=kind)
    u = marginals.transform(cube, parameters)
    assert (u.isnull() == (ghigrid.toa(cube) == 0)).all()
    assert stats.kstest(u.sel(hour=slice(9, 14)).values.ravel(), "uniform").statistic < distance
    assert abs(marginals.invert(u, parameters) - cube).quantile(0.995) < 2


@pytest.mark.slow
def test_smooth_marginals_follow_two_modes(cube):
    toa = ghigrid.toa(cube)
    jitter = np.random.default_rng(0).uniform(0.95, 1.05, cube.shape)
    ghi = (toa * jitter * np.where(cube > 0.47 * toa, 0.72, 0.2)).assign_attrs(cube.attrs)
    made = ghigrid.fit(ghi).simulate(2011, 2013, realizations=5)
    clearness = (made / toa).sel(hour=11)
    assert ((clearness > 0.3) & (clearness < 0.6)).mean() < 0.1
    assert float(made.mean() / ghi.mean()) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["default", "c2"])
def test_zeros_ties_and_gaps_are_normal(cube, model):
    rough = (cube / 2.78).round() * 2.78
    gappy = rough.where(np.random.default_rng(0).random(cube.shape) > 0.03)
    gappy[0, 400:460] = np.nan
    made = ghigrid.fit(gappy, model=model).simulate(2030, 2030, realizations=30).compute()
    assert np.isfinite(made).all()
    assert float(made.mean() / rough.mean()) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_the_stages_are_lazy_and_add_up_to_the_model(cube, fitted, no_compute):
    lazy = cube.chunk(site=2, day=200, hour=12)
    with no_compute():
        parameters = marginals.fit(lazy, bounds.fit(lazy))
        u = marginals.transform(lazy, parameters)
        links = copulas.fit(u, family="gumbel")
        marginals.invert(u, parameters)
        bounds.evaluate(parameters, 2030, 2030)
    whole = fitted("c2-gumbel").parameters
    np.testing.assert_allclose(parameters["beta_mean"], whole["beta_mean"], atol=1e-5)
    np.testing.assert_allclose(links["theta"][:, 8:16], whole["theta"][:, 8:16], rtol=0.01)


@pytest.mark.slow
def test_parameters_of_other_sites_or_clocks_are_refused(cube, fitted):
    model = fitted()
    assert model.transform(cube.isel(site=[2, 0])).sizes["site"] == 2
    with pytest.raises(ghigrid.InputError, match="site x"):
        model.transform(cube.assign_coords(site=["s0", "s1", "x"]))
    with pytest.raises(ghigrid.InputError, match="another place"):
        model.transform(cube.assign_coords(lat=cube["lat"] + 1))
    with pytest.raises(ghigrid.InputError, match="utc_offset"):
        model.transform(cube.assign_coords(utc_offset=1))
