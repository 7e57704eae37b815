import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from synthetic import distances, make_cube

import ghigrid
from ghigrid._spatial import _geometry, _vecchia


@pytest.fixture(scope="module")
def grid():
    """Noon changes its hour at 15 degrees east, in the middle of this grid."""
    lat, lon = np.meshgrid(np.linspace(50, 42, 12), np.linspace(10, 20, 12), indexing="ij")
    return make_cube(lat.ravel(), lon.ravel(), years=(2011, 2014), range_km=250)


@pytest.fixture(scope="module", params=["default", "c2"])
def model(request, grid):
    return ghigrid.fit(grid, model=request.param)


def correlations(ghi):
    toa = ghigrid.toa(ghi)
    hourly, daily = (ghi / toa).sel(hour=slice(10, 14)), ghi.sum("hour") / toa.sum("hour")
    return np.array([np.corrcoef(x.values.reshape(len(ghi), -1)) for x in (hourly, daily)])


@pytest.mark.slow
def test_near_and_far_correlations_are_recovered_without_seams(grid, model):
    made = model.simulate(2021, 2032, chunks={"site": 36}).isel(realization=0).compute()
    error = correlations(made) - correlations(grid)
    apart = distances(grid["lat"].values, grid["lon"].values)
    for near, far in [(1, 100), (100, 200), (200, 400), (400, 700), (700, 2000)]:
        assert abs(error[:, (apart > near) & (apart < far)].mean(axis=1)).max() < 0.05
    neighbours = (apart > 1) & (apart < 100)
    for label in (np.arange(144) // 36, model.parameters["noon_hour"].values):
        across = label[:, None] != label
        seam = error[:, neighbours & across].mean(1) - error[:, neighbours & ~across].mean(1)
        assert abs(seam).max() < 0.025


@pytest.mark.slow
def test_a_block_of_sites_alone_equals_its_part_of_the_whole(model):
    whole = model.simulate("2030-06", "2030-06").compute()
    pieces = model.simulate("2030-06", "2030-06", chunks={"site": 7})
    np.testing.assert_allclose(pieces, whole, atol=0.05)


@pytest.mark.slow
def test_every_sites_noise_has_unit_variance(model):
    p = model.parameters
    if "own_weight" in p:
        own, given = p["own_weight"].values.T, p["parent_weight"].values.swapaxes(0, 1)
    else:
        every = np.concatenate([p["days_weight"], p["hours_weight"]], axis=-1).transpose(2, 3, 0, 1)
        own, given = every[0, ..., -1], every[0, ..., :-1] + 1j * every[1, ..., :-1]
    for scale, parents in zip(own, given, strict=True):
        weights = np.zeros((144, 145), complex)
        np.put_along_axis(weights, p["parent_site"].values, parents, 1)
        root = np.linalg.solve(np.eye(144) - weights[:, :144], np.diag(scale))
        np.testing.assert_allclose((abs(root) ** 2).sum(axis=1), 1, atol=1e-4)


@pytest.mark.slow
def test_independent_sites_keep_their_law(fitted):
    made = (
        fitted()
        .simulate(2001, 2060, uncertainty=False, independent_sites=True)
        .isel(realization=0)
        .compute()
    )
    together = fitted().simulate(2001, 2060, uncertainty=False).isel(realization=0).compute()
    assert abs(correlations(made) - np.eye(3)).max() < 0.06
    np.testing.assert_allclose(made.std(["day", "hour"]), together.std(["day", "hour"]), rtol=0.01)


@pytest.mark.slow
def test_the_fit_ignores_chunks(cube, fitted):
    again = ghigrid.fit(cube.chunk(site=1, day=300).transpose("hour", "day", "site"))
    np.testing.assert_allclose(again.simulate(2030, 2030), fitted().simulate(2030, 2030), atol=0.05)


@given(st.integers(1, 150), st.integers(0, 99), st.sampled_from([0, 3]))
def test_parents_are_the_anchors_and_the_nearest_earlier_sites(count, seed, decimals):
    points = _geometry.points_km(
        *np.random.default_rng(seed).uniform(0, 5, (2, count)).round(decimals)
    )
    order = _geometry.coarse_to_fine(points)
    assert sorted(order) == list(range(count))
    for rank, parents in enumerate(_geometry.choose_parents(points, order)[order]):
        used = parents[parents >= 0]
        assert len(set(used)) == min(rank, _geometry.PARENTS) and set(used) <= set(order[:rank])
        gaps = np.linalg.norm(points - points[order[rank]], axis=1)
        anchors, count = _geometry.ANCHORS, _geometry.LAYERS[0, 1]
        np.testing.assert_array_equal(used[:anchors], order[: min(rank, anchors)])
        nearest = np.sort(gaps[order[anchors:rank]])[:count]
        assert len(nearest) == 0 or np.isin(nearest, gaps[used]).all()


@pytest.mark.slow
def test_a_cell_of_a_regular_grid_has_few_ancestors():
    lat, lon = np.meshgrid(58 - np.arange(100) / 4, np.arange(100) / 4, indexing="ij")
    points = _geometry.points_km(lat.ravel(), lon.ravel())
    parents = _geometry.choose_parents(points, _geometry.coarse_to_fine(points))
    sizes = [len(_vecchia.ancestors(parents, np.array([site]))) for site in range(0, 10_000, 97)]
    assert np.mean(sizes) < 1000


def test_a_run_of_neighbours_shares_its_parents_in_any_order_of_the_sites():
    points = _geometry.points_km(*np.random.default_rng(0).uniform(40, 60, (2, 5000)))
    parents = _geometry.choose_parents(points, _geometry.coarse_to_fine(points))
    order = _geometry.neighbours_first(points)
    np.testing.assert_array_equal(np.sort(order), np.arange(5000))
    needed = [len(np.unique(parents[part])) for part in np.split(order, 50)]
    assert np.mean(needed) < len(np.unique(parents[:100])) / 3
