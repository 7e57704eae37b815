import numpy as np
import pytest

from ghigrid.marginals import _season


@pytest.mark.parametrize(("monsoon", "least", "most"), [(0, 1, 1.15), (0.3, 1.5, 1.7)])
def test_only_a_sharp_season_gets_a_finer_smoother(monsoon, least, most):
    phase, width = np.arange(3652) / 365.24 % 1, np.full((24, 3652), 500, "f4")
    season = 0.6 + 0.1 * np.cos(2 * np.pi * phase) - monsoon * (abs(phase - 0.55) < 0.09)
    factors = []
    for seed in range(9):
        intensity = np.tile(season + np.random.default_rng(seed).normal(0, 0.15, 3652), (24, 1))
        factors.append(_season.own_cutoff(intensity.astype("f4"), width) / _season.cutoff(10))
    assert least <= np.median(factors) <= most + 1e-3
