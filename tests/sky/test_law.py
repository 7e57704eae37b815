import numpy as np
import pytest
from scipy.integrate import quad

from ghigrid._sky import _law

SHAPES = np.random.default_rng(0).normal([0, 0, -2, -2, -2, -1], 0.6, (50, 6)).T


def test_every_shape_is_a_density():
    for shape in SHAPES.T[:5]:

        def density(step, shape=shape):
            return np.exp(-_law.surprise(shape[:, None], np.array([step]))[0][0])

        total = quad(density, -30, 30, points=np.linspace(-1, 1, 21), limit=300)[0]
        assert total == pytest.approx(np.sqrt(2 * np.pi), rel=1e-4)


def test_the_gradient_matches_finite_differences():
    steps = np.random.default_rng(1).normal(0, 0.3, 50)
    gradient = _law.surprise(SHAPES, steps)[1]
    for row, nudge in enumerate(1e-6 * np.eye(6)[:, :, None]):
        up, down = (_law.surprise(SHAPES + sign * nudge, steps)[0] for sign in (1, -1))
        np.testing.assert_allclose(gradient[row], (up - down) / 2e-6, rtol=1e-3, atol=1e-4)


def test_a_law_that_depends_on_its_clues_is_learnt():
    random = np.random.default_rng(0)
    clues = random.normal(size=(30_000, _law.CLUES)).astype("f4")
    luck, scale = random.normal(size=len(clues)), 0.1 * np.exp(0.7 * clues[:, 1])
    steps = (0.1 * clues[:, 0] + scale * luck).astype("f4")
    hidden, output = _law.fit_law(clues, steps, 400)
    shapes = np.maximum(clues @ hidden[:-1] + hidden[-1], 0) @ output[:-1] + output[-1]
    truth = np.mean(luck**2 / 2 + np.log(scale))
    assert _law.surprise(shapes.T, steps)[0].mean() == pytest.approx(truth, abs=0.03)
