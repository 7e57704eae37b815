import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from synthetic import make_cube

from ghigrid import DataWarning, InputError, aggregate


@pytest.fixture(scope="module")
def cube():
    cube = make_cube([52, 52, 53, 53], [5, 6, 5, 6], years=("2011-06-01", "2011-06-05"))
    return cube.assign_coords(size=("site", [1.0, 2, 3, 4]), zone=("site", list("baab")))


@pytest.mark.slow
@given(
    seed=st.integers(0, 999),
    chunks=st.tuples(st.integers(1, 3), st.integers(1, 20), st.integers(1, 4), st.integers(8, 24)),
    order=st.permutations(["realization", "site", "day", "hour"]),
)
def test_any_matrix_chunking_and_order_equals_the_dense_sum(seed, chunks, order):
    rng = np.random.default_rng(seed)
    values = rng.random((3, 20, 4, 24), np.float32)
    values[rng.random(values.shape) < 0.02] = np.nan
    matrix = rng.random((5, 20)) * (rng.random((5, 20)) < 0.15)
    matrix[0, seed % 20] = 1
    terms = matrix[:, :, None, None] * values[:, None]
    expected = np.where(matrix[:, :, None, None] > 0, terms, 0).sum(axis=2)
    data = xr.DataArray(values, dims=("realization", "site", "day", "hour"))
    for source in (data, data.chunk(dict(zip(data.dims, chunks, strict=True)))):
        result = aggregate.total(source.transpose(*order), sparse.csr_array(matrix))
        assert result.dtype == np.float32
        result = result.transpose("realization", "region", "day", "hour")
        np.testing.assert_allclose(result, expected, rtol=1e-5)


def test_all_spellings_of_weights_agree(cube):
    expected = (cube * cube["size"]).groupby("zone").sum()
    matrix = np.array([[0, 2, 3, 0], [1, 0, 0, 4]])
    labelled = xr.DataArray(matrix, {"region": ["a", "b"], "site": cube.site.values})
    grid = xr.DataArray([[3, 4], [1, 2]], {"lat": [53.1, 52.1], "lon": [5, 6]})
    for weights, regions in [
        ("size", "zone"),
        ([1, 2, 3, 4], list("baab")),
        (cube["size"][::-1], cube["zone"][[2, 0, 3, 1]]),
        ({"s3": 4, "s0": 1, "s1": 2, "s2": 3}, {"s1": "a", "s2": "a", "s0": "b", "s3": "b"}),
        (matrix, ["a", "b"]),
        (sparse.coo_matrix(matrix), ["a", "b"]),
        (labelled.T[::-1], None),
        (labelled.to_pandas(), None),
        (grid, grid.copy(data=[["a", "b"], ["b", "a"]]).T),
    ]:
        result = aggregate.total(cube, weights, regions=regions)
        assert result.region.values.tolist() == ["a", "b"]
        assert result.capacity.values.tolist() == [5, 5]
        np.testing.assert_allclose(result, expected, rtol=1e-5)


def test_mean_keeps_units_clock_and_finds_the_centre(cube):
    result = aggregate.mean(cube)
    np.testing.assert_allclose(result.sel(region="all"), cube.mean("site"), rtol=1e-5)
    assert result.attrs == cube.attrs and result.utc_offset == cube.utc_offset
    np.testing.assert_allclose([result.lat[0], result.lon[0]], [52.5, 5.5], atol=0.01)


def test_a_region_without_weight_has_no_mean(cube):
    with pytest.warns(DataWarning, match="Region b"):
        result = aggregate.mean(cube, [0, 1, 1, 0], regions="zone")
    assert result.sel(region="b").isnull().all() and result.sel(region="a").notnull().all()


def test_a_stored_zero_does_not_spread_a_gap(cube):
    gappy = cube.where(cube.site != "s0")
    matrix = sparse.csr_array(([0.0, 1.0, 1.0], ([0, 0, 1], [0, 1, 0])), (2, 4))
    result = aggregate.total(gappy, matrix)
    np.testing.assert_array_equal(result[0], cube[1])
    assert result[1].isnull().all()


def test_a_fine_masked_grid_in_another_longitude_convention():
    cube = make_cube([10, 10], [-179.9, 179.0], years=("2011-06-01", "2011-06-01"))
    axes = {"latitude": [10.0], "longitude": [178.9, 179.1, 179.9, 180.2, 200]}
    grid = xr.DataArray([[1, 2, 4, 8, np.nan]], axes)
    np.testing.assert_allclose(aggregate.total(cube, grid)[0], 12 * cube[0] + 3 * cube[1], 1e-6)


def test_stays_lazy_and_skips_chunks_without_weight(cube, no_compute):
    def fail():
        raise AssertionError("computed a chunk that nobody needs")

    unused = da.from_delayed(dask.delayed(fail)(), cube[2:].shape, cube.dtype)
    lazy = cube.copy(data=da.concatenate([cube[:2].chunk(site=1).data, unused]))
    with no_compute():
        result = aggregate.total(lazy, {"s1": 2})
    np.testing.assert_allclose(result[0], 2 * cube[1])


def test_nearest_site_measures_great_circles(cube):
    places = pd.DataFrame({"lat": [53.25, 52.0], "lon": [6.0, 5.0]}, index=["x", "y"])
    result = aggregate.nearest_site(cube, places)
    assert result["site"].to_dict() == {"x": "s3", "y": "s0"}
    np.testing.assert_allclose(result["distance"], [111.195 / 4, 0], atol=0.01)


@pytest.mark.parametrize(
    ("weights", "regions", "message"),
    [
        ([1, -1, 1, 1], None, "negative or missing at site s1"),
        ([1, 1, np.nan, 1], None, "negative or missing at site s2"),
        ({"nowhere": 1}, None, "Unknown site 'nowhere'"),
        ([1, 2], None, "2 weights for 4 sites"),
        ([0, 0, 0, 0], None, "All weights are 0"),
        ("power", None, "no coordinate 'power'"),
        ("zone", None, "must be numbers"),
        (None, {"s0": "a"}, "3 of the weights have no region"),
        (np.ones((4, 2)), None, "a column for each site"),
        (np.ones((2, 4)), ["a", "a"], "2 different names"),
        (xr.DataArray([[1.0]], {"lat": [40.0], "lon": [5.0]}), None, "within 50 km.*lat 40"),
        (xr.DataArray([[1.0]], {"lat": [5.0], "lon": [52.0]}), None, "swapped"),
    ],
)
def test_bad_weights_are_explained(cube, weights, regions, message):
    with pytest.raises(InputError, match=message):
        aggregate.total(cube, weights, regions=regions)
