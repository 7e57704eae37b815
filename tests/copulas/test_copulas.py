import numpy as np
import pytest
import pyvinecopulib as pv
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import ndtr, ndtri
from synthetic import make_cube

import ghigrid
from ghigrid import copulas
from ghigrid._spatial import _modes
from ghigrid.copulas import _families, _fast, _tree

KNOWN = [("gaussian", 0.8, 1), ("gumbel", 2.5, 1), ("bb1", 0.7, 1.8)]


def oracle(family, theta, delta):
    values = [[theta], [delta]] if family == "bb1" else [[theta]]
    return pv.Bicop(family=getattr(pv.BicopFamily, family), parameters=np.array(values, float))


@pytest.mark.parametrize(("family", "theta", "delta"), [*KNOWN, ("gumbel", 1, 1), ("bb1", 3, 1)])
def test_h_functions_agree_with_pyvinecopulib(family, theta, delta):
    pairs = np.random.default_rng(0).uniform(0.001, 0.999, (500, 2))
    u, v = (xr.DataArray(column).chunk(100) for column in pairs.T)
    options, copula = dict(family=family, theta=theta, delta=delta), oracle(family, theta, delta)
    h = copulas.conditional_cdf(v, u, **options)
    np.testing.assert_allclose(h, copula.hfunc1(pairs), atol=1e-8)
    inverse = copulas.conditional_quantile(v, u, **options)
    np.testing.assert_allclose(inverse, copula.hinv1(pairs), atol=1e-6)


@given(st.sampled_from(_families.FAMILIES), st.floats(0, 1), st.floats(0, 1))
def test_fast_inverses_match_the_exact_ones_in_the_tails(family, strength, balance):
    theta = {"gaussian": 1.9 * strength - 0.91, "gumbel": 20**strength, "bb1": 0.01 * 700**strength}
    given_score, shock = (x.ravel() for x in np.meshgrid(*[np.linspace(-5, 5, 41, dtype="f4")] * 2))
    theta, delta = np.full_like(shock, theta[family]), np.full_like(shock, 12**balance)
    w, u = ndtr(shock.astype(float)), ndtr(given_score.astype(float))
    exact = _families.inverse_h_function(w, u, theta.astype(float), delta.astype(float), family)
    _fast.next_scores(_families.family_code(family), theta, delta, given_score, shock)
    inside = abs(ndtri(exact)) < 6
    np.testing.assert_allclose(shock[inside], ndtri(exact)[inside], atol=5e-4)


def tree_sample(family, theta, delta, lon, utc_offset):
    """The paper's algorithm on pyvinecopulib, with its noon where the site's is."""
    frame = make_cube(0, lon, years=(1991, 2020), utc_offset=utc_offset)
    noon, copula = int(12 + utc_offset - lon / 15) % 24, oracle(family, theta, delta)
    u = np.random.default_rng(1).random((frame.sizes["day"], 24))
    weak = oracle("gumbel", 1.3, 1)
    for day in range(1, len(u)):
        u[day, 12] = weak.hinv1(u[day - 1 : day + 1, 12][None])[0]
    for hour in [*range(11, -1, -1), *range(13, 24)]:
        u[:, hour] = copula.hinv1(u[:, [hour + (1 if hour < 12 else -1), hour]])
    return frame.copy(data=np.roll(u.ravel(), noon - 12).reshape(frame.shape)), noon, u


@pytest.mark.slow
@pytest.mark.parametrize(("family", "theta", "delta"), KNOWN)
def test_known_parameters_are_recovered_across_the_cubes_midnight(family, theta, delta):
    sample, noon, u = tree_sample(family, theta, delta, lon=160, utc_offset=0)
    found = copulas.fit(sample, family=family).isel(site=0)
    hours = found.drop_sel(hour=noon)
    assert float(hours["theta"].mean()) == pytest.approx(theta, rel=0.08 if delta > 1 else 0.02)
    assert float(hours["delta"].mean()) == pytest.approx(delta, rel=0.04)
    if family != "bb1":
        reference = pv.Bicop(family=getattr(pv.BicopFamily, family))
        reference.fit(pv.to_pseudo_obs(u[:, 12:14]))
        assert found["theta"][noon + 1] == pytest.approx(reference.parameters.item(), rel=2e-3)
    if family == "gumbel":
        assert float(found["theta"][noon]) == pytest.approx(1.3, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["c2-gaussian", "c2-gumbel", "c2-bb1"])
def test_coupled_sites_keep_their_own_copulas(fitted, name):
    model = fitted(name)
    made = model.simulate(2001, 2060).isel(realization=0)
    again = copulas.fit(model.transform(made), family=name[3:]).sel(hour=slice(9, 14))
    truth = model.parameters.sel(hour=slice(9, 14))
    for parameter in ("theta", "delta"):
        tolerance = 0.25 if name == "c2-bb1" else 0.03
        np.testing.assert_allclose(again[parameter], truth[parameter], rtol=tolerance, atol=0.04)


@given(st.integers(0, 23), st.integers(0, 99))
def test_the_trees_mixing_is_a_rotation(noon, seed):
    generator = np.random.default_rng(seed)
    links = {"theta": generator.uniform(1, 8, 24), "delta": np.ones(24)}
    mixing = _tree.mixing_matrix(links, _fast.GUMBEL, noon, generator.random(24))
    np.testing.assert_allclose(mixing @ mixing.T, np.eye(24), atol=1e-8)
    np.testing.assert_allclose(_modes.FOURIER @ _modes.FOURIER.T, np.eye(24), atol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "centuries"), [("default", 8), ("c2-gumbel", 1), ("c1-bb1", 1)])
def test_simulated_hours_have_the_fitted_marginals(fitted, name, centuries):
    # With the default model's long memory, chance alone moves one century's statistic by 0.003.
    made = fitted(name).simulate(2001, 2100, realizations=centuries, uncertainty=False)
    u = np.array([fitted(name).transform(one).sel(hour=[9, 11, 14]) for one in made])
    for hour in range(3):
        assert stats.kstest(u[..., hour].ravel(), "uniform").statistic < 0.01


@pytest.mark.parametrize(
    "options", [dict(family="clayton", theta=2), dict(family="gumbel", theta=0.5)]
)
def test_impossible_copulas_are_refused(options):
    with pytest.raises(ghigrid.InputError):
        copulas.conditional_cdf(0.5, 0.5, **options)
