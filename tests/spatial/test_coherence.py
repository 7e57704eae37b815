import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ghigrid._spatial import _coherence


def waves(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


@pytest.mark.parametrize("missing", [0, 0.4])
def test_a_pairs_coherence_rests_on_the_samples_that_both_have(missing):
    series = waves(0, 4, 4) @ waves(1, 4, 3000)
    series[np.random.default_rng(2).random(series.shape) < missing] = np.nan
    samples = _coherence.pack(series, np.arange(series.size).reshape(series.shape))[:, None]
    pairs = _coherence.all_pairs(4)
    (found,), (counts,) = _coherence.coherence(samples, pairs)
    for (x, y), value, count in zip(series[pairs.T], found, counts, strict=True):
        both = ~np.isnan(x + y)
        x, y = x[both], y[both]
        assert value == pytest.approx(
            np.vdot(y, x) / np.linalg.norm(x) / np.linalg.norm(y), abs=2e-3
        )
        assert count == pytest.approx(both.sum(), abs=5)


def drawn_covariance(values, sites):
    weights = _coherence.whole_network(values[None], sites)[..., 0] @ [1, 1j]
    parents = np.pad(weights[:, : sites - 1], ((0, 0), (0, 1)))
    root = np.linalg.solve(np.eye(sites) - parents, np.diag(weights[:, -1]))
    return root @ root.conj().T


@given(st.integers(1, 33), st.integers(0, 99))
def test_the_weights_draw_the_coherence_that_they_were_given(sites, seed):
    rows = waves(seed, sites, 3 * sites)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    matrix = rows @ rows.conj().T
    found = drawn_covariance(matrix[*_coherence.all_pairs(sites)], sites)
    np.testing.assert_allclose(found, matrix, atol=1e-4)


def test_an_impossible_coherence_is_mended():
    found = drawn_covariance(np.array([0.9, 0.9, 0.1], complex), 3)
    np.testing.assert_allclose(found.diagonal(), 1, atol=1e-5)
    np.testing.assert_allclose(found[*_coherence.all_pairs(3)], [0.9, 0.9, 0.1], atol=0.4)
