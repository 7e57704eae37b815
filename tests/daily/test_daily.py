import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.signal import lfilter
from scipy.special import expit, logit
from statsmodels.tsa.arima.model import ARIMA
from synthetic import make_cube

import ghigrid
from ghigrid import InputError, daily

AR, MA, SCALE, SKEW = 0.7, -0.35, 0.9, -3.0


@pytest.fixture(scope="module")
def known():
    """Twenty years with gaps that follow M2, and their logits."""
    toa = ghigrid.toa(make_cube([52], [5], years=("2001", "2020")))
    law = stats.skewnorm(SKEW, scale=SCALE)
    noise = law.rvs(toa.sizes["day"], random_state=0) - law.mean()
    season = -0.3 - 0.5 * np.cos(2 * np.pi * toa["day"].dt.dayofyear.values / 365.25)
    logits = season + lfilter([1, MA], [1, -AR], noise)
    logits[::13] = logits[500:600] = np.nan
    return toa * xr.DataArray(expit(logits), dims="day"), logits - season


@pytest.mark.slow
def test_known_parameters_are_recovered(known):
    found = daily.fit(known[0], model="m2").parameters.isel(site=0)
    np.testing.assert_allclose(found["season"], [-0.3, -0.5, 0, 0, 0], atol=0.05)
    np.testing.assert_allclose(
        [found[name] for name in ("ar", "ma", "scale")], [AR, MA, SCALE], atol=0.04
    )
    assert found["skew"] == pytest.approx(SKEW, abs=0.5)
    oracle = ARIMA(known[1], order=(1, 0, 1), trend="c").fit().params
    np.testing.assert_allclose([found["ar"], found["ma"]], oracle[1:3], atol=0.01)


def test_simulation_has_the_law_of_the_record(known):
    cube, residuals = known
    simulated = daily.fit(cube, model="m2").simulate(2001, 2001, realizations=300).values[:, 0]
    logits = logit(simulated / ghigrid.toa(cube[:, :365]).sum("hour").values)
    anomalies, residuals = logits - logits.mean(0), residuals[~np.isnan(residuals)]
    assert logits.mean() == pytest.approx(-0.3, abs=0.04)
    assert anomalies.std() == pytest.approx(residuals.std(), rel=0.03)
    assert anomalies[:, 0].std() == pytest.approx(residuals.std(), rel=0.12)
    assert stats.skew(anomalies.ravel()) == pytest.approx(stats.skew(residuals), abs=0.1)
    lag_one = (1 + AR * MA) * (AR + MA) / (1 + 2 * AR * MA + MA**2)
    found = np.corrcoef(anomalies[:, 1:].ravel(), anomalies[:, :-1].ravel())[0, 1]
    assert found == pytest.approx(lag_one, abs=0.03)


@pytest.mark.slow
def test_each_model_keeps_its_own_limits(cube, model):
    limits = model.bounds(2030, 2030).sum("hour").compute()
    m1, m2, m3 = (
        daily.fit(cube, model=name, bounds=bounds).simulate(2030, 2030, realizations=200).compute()
        for name, bounds in (("m1", None), ("m2", None), ("m3", model))
    )
    assert (m1 > limits["toa"]).any()
    assert (m2 <= limits["toa"]).all()
    assert (m2 > limits["upper"]).any()
    assert ((limits["lower"] <= m3) & (m3 <= limits["upper"])).all()
    for simulated in (m1, m2, m3):
        assert float(simulated.mean()) == pytest.approx(float(daily.totals(cube).mean()), rel=0.05)


@pytest.mark.parametrize("name", ["m1", "m2"])
def test_polar_night_is_dark(name):
    cube = make_cube([78], [15])
    simulated = daily.fit(cube, model=name).simulate(2011, 2011, realizations=5).compute()
    dark = ghigrid.toa(cube[:, :365]).sum("hour") == 0
    assert dark.any()
    assert np.isfinite(simulated).all()
    assert ((simulated == 0) == dark).all()


def test_simulation_is_lazy_and_independent_of_chunks(cube, no_compute):
    fitted = daily.fit(cube.chunk(site=2, day=300), model="m1")
    with no_compute():
        part = fitted.simulate(2030, 2030, realizations=5, chunks={"realization": 2, "site": 1})
    whole = daily.fit(cube, model="m1").simulate(2030, 2030, realizations=8)
    xr.testing.assert_allclose(part.compute(), whole[:5].compute(), rtol=1e-4)


def test_totals_need_every_daylight_hour_and_no_night_hour(cube):
    gappy = cube.copy()
    gappy[0, 0, 12] = gappy[0, 1, 0] = np.nan
    found = daily.totals(gappy)
    assert np.isnan(found[0, 0])
    assert found[0, 1] == pytest.approx(float(cube[0, 1].sum()))


def test_mistakes_are_named(cube):
    with pytest.raises(InputError, match="Choose m1, m2 or m3"):
        daily.fit(cube, model="m4")
    with pytest.raises(InputError, match="needs the estimated bounds"):
        daily.fit(cube, model="m3")
    with pytest.raises(InputError, match="Site s2 has fewer than 365"):
        daily.fit(cube.where(cube["site"] != "s2"), model="m2")
