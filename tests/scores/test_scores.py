import tracemalloc

import numpy as np
import pytest
import scoringrules
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from synthetic import make_cube

import ghigrid
from ghigrid import InputError, scores

sizes = st.tuples(st.integers(2, 24), st.integers(1, 5), st.integers(0, 2**16))


def draw(members, components, seed, dtype=np.float64):
    """Rounded, so that members tie with each other and with the observations."""
    values = np.random.default_rng(seed).normal(size=(members + 1, 4, components)).round(1)
    values = xr.DataArray(values.astype(dtype), dims=("realization", "day", "part"))
    return values[1:], values[0]


@pytest.mark.slow
@given(sizes, st.booleans(), st.sampled_from([np.float32, np.float64]))
def test_rules_match_scoringrules(size, fair, dtype):
    ensemble, observed = draw(*size, dtype)
    weights = np.random.default_rng(0).random((size[1], size[1]))
    weights += weights.T
    x, y = ensemble.values.astype(float).swapaxes(0, 1), observed.values.astype(float)
    how = {"estimator": "fair" if fair else "nrg", "backend": "numpy"}
    tolerance = {"atol": 1e-5 if dtype == np.float32 else 1e-12}
    np.testing.assert_allclose(
        scores.crps(ensemble, observed, fair=fair),
        scoringrules.crps_ensemble(y, x, m_axis=1, **how),
        **tolerance,
    )
    np.testing.assert_allclose(
        scores.energy_score(ensemble, observed, dim="part", fair=fair),
        scoringrules.es_ensemble(y, x, **how),
        **tolerance,
    )
    labelled = xr.DataArray(weights, dims=("part", "other_part"))
    np.testing.assert_allclose(
        scores.variogram_score(ensemble, observed, dim="part", weights=labelled, fair=fair),
        scoringrules.vs_ensemble(y, x, w=np.tile(weights, (4, 1, 1)), p=1.0, **how),
        **tolerance,
    )


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("tails", lambda tau: (2 * tau - 1) ** 2),
        ("lower", lambda tau: tau <= 0.05),
        ("upper", lambda tau: tau >= 0.95),
    ],
)
@pytest.mark.parametrize("members", [1, 7, 50])
def test_weighted_crps_is_the_integral_of_the_quantile_score(name, weight, members):
    ensemble, observed = (array[..., 0] for array in draw(members, 1, 3))
    tau = (np.arange(14_000) + 0.5) / 14_000
    quantiles = np.quantile(ensemble, tau, axis=0, method="inverted_cdf").T
    losses = scoringrules.quantile_score(observed.values[:, None], quantiles, tau, backend="numpy")
    found = scores.quantile_weighted_crps(ensemble, observed, weight=name)
    np.testing.assert_allclose(found, 2 * (losses * weight(tau)).mean(1), atol=1e-7)


def test_one_member_scores_its_distance():
    ensemble, observed = draw(1, 3, 0)
    error = (ensemble[0] - observed).values
    np.testing.assert_allclose(scores.crps(ensemble, observed), abs(error))
    found = scores.energy_score(ensemble, observed, dim="part")
    np.testing.assert_allclose(found, np.linalg.norm(error, axis=1))


@pytest.mark.parametrize("rule", [scores.energy_score, scores.variogram_score])
def test_vector_scores_leave_out_missing_components(rule):
    ensemble, observed = draw(9, 4, 1)
    observed = observed.copy()
    observed[0], observed[1, 2] = np.nan, np.nan
    found = rule(ensemble, observed, dim="part")
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(
        rule(ensemble[:, 1, [0, 1, 3]], observed[1, [0, 1, 3]], dim="part")
    )


def test_a_missing_member_is_not_hidden():
    ensemble, observed = draw(9, 2, 1)
    ensemble[3, 0, 0] = np.nan
    assert np.isnan(scores.crps(ensemble, observed)[0, 0])
    assert np.isnan(scores.energy_score(ensemble, observed, dim="part")[0])
    assert np.isnan(scores.variogram_score(ensemble, observed, dim="part")[0])


def test_ten_thousand_members_need_linear_memory_and_few_partners():
    scores.energy_score(*draw(3, 6, 0, np.float32), dim="part")
    ensemble, observed = draw(10_000, 6, 0, np.float32)
    tracemalloc.start()
    exact = scores.energy_score(ensemble, observed, dim="part")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * ensemble.nbytes
    ordered = ensemble.sortby(ensemble[:, 0, 0])
    quick = scores.energy_score(ordered, observed, dim="part", partners=128)
    np.testing.assert_allclose(quick, exact, rtol=3e-3)


def test_correlation_weights_skip_gaps_and_are_never_negative():
    noise = np.random.default_rng(0).normal(size=(200, 2))
    values = np.c_[noise[:, 0], noise.sum(1), -noise[:, 0], np.zeros(200)]
    values[0, 0] = np.nan
    weights = scores.correlation_weights(xr.DataArray(values, dims=("day", "part")), dim="part")
    expected = [1, np.corrcoef(values[1:, :2].T)[0, 1], 0, 0]
    np.testing.assert_allclose(weights[0], expected)


@pytest.fixture(scope="module")
def cubes():
    span = ("2011-12-08", "2012-01-25")
    observed, *members = (make_cube(lon=(5, 21, 4), years=span, seed=seed) for seed in range(7))
    observed[0, 5, 12] = observed[1, 30] = np.nan
    return xr.concat(members, "realization"), observed


def plain_crps(ensemble, observed):
    return scoringrules.crps_ensemble(observed, ensemble, m_axis=0, backend="numpy")


def test_hourly_crps_covers_exactly_the_observed_daylight(cubes):
    ensemble, observed = cubes
    found = scores.crps_hourly(ensemble, observed)
    lit = (ghigrid.toa(observed) > 0).values & observed.notnull().values
    np.testing.assert_array_equal(found.notnull(), lit)
    expected = plain_crps(ensemble.values[:, lit], observed.values[lit])
    np.testing.assert_allclose(found.values[lit], expected, rtol=1e-4)


def test_weeks_count_from_new_year_and_sum_the_observed_hours(cubes):
    ensemble, observed = cubes
    found = scores.crps_weekly(ensemble, observed)
    starts = ["2011-12-10", "2011-12-17", "2011-12-24", "2012-01-01", "2012-01-08", "2012-01-15"]
    np.testing.assert_array_equal(found["day"], np.array(starts, "datetime64[s]"))
    for start in found["day"].values:
        week = {"day": slice(start, start + np.timedelta64(6, "D"))}
        sums = (
            ghi.where(observed.notnull()).sel(week).sum(["day", "hour"]).values for ghi in cubes
        )
        np.testing.assert_allclose(found.sel(day=start), plain_crps(*sums), rtol=1e-4)


@pytest.mark.parametrize("hours", [6, 7])
def test_upper_crps_follows_each_sites_noon(cubes, hours):
    ensemble, observed = cubes
    upper = 0.6 * ghigrid.toa(observed)
    found = scores.crps_upper(ensemble, observed, upper, hours=hours)
    for site, noon in enumerate([12, 11, 12]):
        window = np.s_[..., site, :, noon - 2 : noon - 2 + hours]
        sums = [
            ghi.values[window].sum(-1) * (ghi.values[window] > 0.8 * upper.values[window]).all(-1)
            for ghi in cubes
        ]
        assert 0.1 < (sums[0] > 0).mean() < 0.9
        np.testing.assert_allclose(found[site], plain_crps(*sums), rtol=1e-4, atol=1e-3)


def test_regions_sum_their_observed_sites(cubes):
    weights = xr.DataArray([[2, 0, 1], [0, 1, 0]], dims=("region", "site"))
    found = scores.crps_regional(*cubes, period="day", weights=weights)
    known = cubes[1].notnull()
    sums = ((ghi.where(known) * weights[0]).sum(["site", "hour"]).values for ghi in cubes)
    np.testing.assert_allclose(found.isel(region=0), plain_crps(*sums), rtol=1e-4)
    assert np.flatnonzero(found.isel(region=1).isnull()).tolist() == [30]


def test_midday_crosses_the_clocks_midnight():
    cube = make_cube([0, 0, 0], [0, 175, -170], years=("2011-03", "2011-03"), utc_offset=0)
    series = cube.values.reshape(3, -1)
    window = scores.midday(cube)
    for site, noon in enumerate([12, 0, 23]):
        np.testing.assert_array_equal(window[site, 4], series[site, 96 + noon - 2 : 96 + noon + 4])
    assert window[1, 0, :2].isnull().all()
    xr.testing.assert_identical(scores.midday(cube.chunk(site=2, day=4)).compute(), window)


def midday_variogram(ensemble, observed):
    window = scores.midday(observed)
    weights = scores.correlation_weights(window, dim="from_noon")
    return scores.variogram_score(scores.midday(ensemble), window, dim="from_noon", weights=weights)


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule",
    [
        scores.crps_hourly,
        scores.crps_weekly,
        midday_variogram,
        lambda x, y: scores.crps_upper(x, y, xr.full_like(y, 100.0)),
        lambda x, y: scores.crps_regional(x, y, period="week"),
        lambda x, y: scores.energy_score(x, y, dim="site", fair=True),
        lambda x, y: scores.quantile_weighted_crps(x, y, weight="tails"),
    ],
)
@pytest.mark.parametrize("lazy_observations", [False, True])
def test_scores_are_lazy_under_any_chunking(cubes, rule, lazy_observations, no_compute):
    ensemble, observed = cubes
    with no_compute():
        lazy = rule(
            ensemble.chunk(realization=4, site=2, day=20, hour=13),
            observed.chunk(day=30) if lazy_observations else observed,
        )
    assert lazy.chunks
    assert int(lazy["utc_offset"]) == 1
    xr.testing.assert_allclose(lazy.compute(), rule(ensemble, observed), rtol=1e-4)


def test_mistakes_are_named(cubes):
    ensemble, observed = cubes
    for arguments, message in [
        ((observed, ensemble), "ensemble first"),
        ((ensemble, observed[:2]), "labels on site"),
        ((ensemble, observed.assign_coords(utc_offset=0)), "utc_offset"),
        ((ensemble, observed.assign_coords(lat=observed["lat"] + 1)), "lat"),
        ((ensemble.values, observed), "DataArrays"),
    ]:
        with pytest.raises(InputError, match=message):
            scores.crps(*arguments)
    with pytest.raises(InputError, match="at least 2"):
        scores.crps(ensemble[:1], observed, fair=True)
    with pytest.raises(InputError, match="no dimension 'hours'"):
        scores.energy_score(ensemble, observed, dim="hours")
    with pytest.raises(InputError, match="whole week"):
        scores.crps_weekly(ensemble[:, :, :5], observed[:, :5])
    with pytest.raises(InputError, match="negative"):
        scores.crps_regional(*cubes, weights=xr.DataArray([1, -1, 1], dims="site"))
