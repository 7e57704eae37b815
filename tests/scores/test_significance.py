"""Run with -s to see the measured sizes."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.signal import lfilter

from ghigrid import InputError
from ghigrid.scores import diebold_mariano
from ghigrid.scores._significance import _cosine_test

TRIALS = 2000


def persistent(random, memory, *shape):
    noise = random.standard_normal((*shape[:-1], shape[-1] + 100))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise)[..., 100:]


def rejected(differences):
    return np.mean([_cosine_test(series)[-1] < 0.05 for series in differences])


@pytest.mark.slow
@pytest.mark.parametrize("times", [52, 365, 2557])
@pytest.mark.parametrize("memory", [0.0, 0.5, 0.8])
def test_size_is_near_five_percent(times, memory):
    size = rejected(persistent(np.random.default_rng(times), memory, TRIALS, times))
    print(f"\n{times} times, autocorrelation {memory}: size {size:.3f}")
    assert 0.03 < size < 0.08


@pytest.mark.slow
def test_size_holds_for_seasonal_heavy_tailed_losses_at_correlated_sites():
    random, days, sites = np.random.default_rng(0), 730, 20
    season = 1 + 0.8 * np.cos(2 * np.pi * np.arange(days) / 365)
    ours, naive = [], []
    for _ in range(400):
        shared, own = persistent(random, 0.6, 2, 1, days), persistent(random, 0.6, 2, sites, days)
        losses = xr.DataArray(season * (0.9 * shared + 0.4 * own) ** 2, dims=("m", "site", "day"))
        ours.append(float(diebold_mariano(*losses)["pvalue"]) < 0.05)
        naive.append(stats.ttest_rel(*losses.values.reshape(2, -1)).pvalue < 0.05)
    print(f"\n20 correlated sites: size {np.mean(ours):.3f}, plain t test {np.mean(naive):.3f}")
    assert 0.025 < np.mean(ours) < 0.08
    assert np.mean(naive) > 0.5


def test_a_real_difference_is_found():
    assert rejected(persistent(np.random.default_rng(1), 0.5, 300, 2557) + 0.14) > 0.95


def test_copies_of_a_site_add_no_evidence(no_compute):
    first, second = xr.DataArray(np.random.default_rng(2).random((2, 300)), dims=("m", "day"))
    alone = diebold_mariano(first, second)
    with no_compute():
        copied = diebold_mariano(*(x.expand_dims(site=50).chunk(day=70) for x in (first, second)))
    xr.testing.assert_allclose(copied.compute(), alone)
    assert alone["difference"] == pytest.approx(float((first - second).mean()))
    assert diebold_mariano(second, first)["statistic"] == pytest.approx(-float(alone["statistic"]))


def test_gaps_leave_the_mean_of_the_shared_cases():
    values = np.random.default_rng(3).random((2, 4, 100))
    values[0, :3, :40] = values[1, :, 50:55] = np.nan
    found = diebold_mariano(*xr.DataArray(values, dims=("m", "site", "day")))
    assert found["difference"] == pytest.approx(np.nanmean(values[0] - values[1]))


def test_degenerate_series():
    losses = xr.DataArray(np.arange(20.0), dims="day")
    assert diebold_mariano(losses, losses)["pvalue"] == 1
    assert diebold_mariano(losses, losses + 1)["pvalue"] == 0
    assert np.isnan(diebold_mariano(losses[:5], losses[:5] ** 2)["pvalue"])
    with pytest.raises(InputError, match="same cases"):
        diebold_mariano(losses, losses.expand_dims(site=2))
