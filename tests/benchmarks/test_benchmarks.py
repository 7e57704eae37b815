import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import make_cube

import ghigrid
from ghigrid import InputError
from ghigrid.benchmarks import block_bootstrap, historical_simulation

RESAMPLERS = [historical_simulation, block_bootstrap]


@pytest.fixture(scope="module")
def numbered(cube):
    """A record, lit at noon only, whose daily clearness counts the days in millionths."""
    clearness = xr.DataArray(np.arange(1096) / 1e6, dims="day")
    return ghigrid.toa(cube).sum("hour") * clearness * (cube["hour"] == 12)


def source_days(simulated):
    """Read the positions back from a bootstrap of `numbered`."""
    return (1e6 * simulated.sum("hour") / ghigrid.toa(simulated).sum("hour")).values


def test_historical_simulation_holds_each_year_once(cube):
    rival = historical_simulation(cube)
    assert rival.parameters.attrs["members"] == 3
    simulated = rival.simulate("2032", "2032", realizations=6, seed=4).compute()
    years = [
        cube.sel(day=year).convert_calendar("noleap", "day") for year in ("2011", "2012", "2013")
    ]
    paths = simulated.drop_sel(day="2032-02-29").values
    drawn = [[np.array_equal(path, year) for year in years].index(True) for path in paths]
    assert sorted(drawn[:3]) == sorted(drawn[3:]) == [0, 1, 2]
    np.testing.assert_array_equal(simulated.sel(day="2032-02-29"), simulated.sel(day="2032-02-28"))


def test_historical_simulation_joins_half_years(cube):
    record = cube.sel(day=slice("2011-07", "2013-06"))
    rival = historical_simulation(record)
    assert rival.parameters.attrs["members"] == 2
    simulated = rival.simulate(2030, 2030, realizations=2).compute()
    for date, years in (("03-01", (2012, 2013)), ("10-01", (2011, 2012))):
        expected = record.sel(day=[f"{year}-{date}" for year in years]).sum("day")
        np.testing.assert_allclose(simulated.sel(day=f"2030-{date}").sum("realization"), expected)


def test_bootstrap_draws_scaled_weeks_of_the_season_for_all_sites(numbered):
    simulated = block_bootstrap(numbered).simulate(2030, 2030, realizations=40).compute()
    source = source_days(simulated)
    np.testing.assert_allclose(source, source[:, [0, 0, 0]].round(), atol=0.01)
    source = source[:, 0].round()
    weeks = source[:, :364].reshape(40, 52, 7)
    assert (np.diff(weeks) == 1).all()
    away = (weeks[..., 0] - 7 * np.arange(52) + 182) % 365.25 - 182
    assert 14 < np.abs(away).max() < 16
    assert abs(away.mean()) < 1
    assert np.bincount((source // 365.5).astype(int).ravel()).min() > 0.3 * source.size


def test_bootstrap_is_dark_at_night(cube):
    simulated = block_bootstrap(cube).simulate(2030, 2030, realizations=5).compute()
    assert (simulated.where(ghigrid.toa(simulated) == 0, 0) == 0).all()


def test_bootstrap_avoids_blocks_that_lack_many_sites(numbered):
    record = numbered.copy()
    record.loc[{"site": "s0", "day": slice("2012", "2012")}] = np.nan
    simulated = block_bootstrap(record).simulate(2030, 2030, realizations=30).compute()
    source = source_days(simulated)[:, 1]
    assert not ((source > 369) & (source < 727)).any()


@pytest.mark.parametrize("make", RESAMPLERS)
@pytest.mark.parametrize("lat", [52.0, 78.0, -35.0])
def test_gaps_are_filled_at_any_latitude(make, lat):
    whole = make_cube([lat, lat + 0.5], [170, -175])
    record = whole.where(np.random.default_rng(0).random(whole.shape) > 0.05)
    record = record.where(ghigrid.toa(record) > 0).drop_isel(day=range(200, 230))
    record[1, 400:600] = np.nan
    simulated = make(record).simulate(2400, 2400, realizations=12).compute()
    assert (simulated >= 0).all()
    assert float(simulated.max()) < 1400
    assert float(simulated.mean()) == pytest.approx(float(whole.mean()), rel=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("make", RESAMPLERS)
@settings(max_examples=5)
@given(members=st.integers(1, 5), sites=st.integers(1, 3), days=st.integers(20, 90))
def test_values_depend_on_nothing_but_seed_and_position(cube, make, members, sites, days):
    whole = make(cube).simulate("2030", "2031", realizations=7, seed=1)
    chunks = {"realization": members, "site": sites, "day": days}
    part = make(cube.chunk(day=400, hour=12)).simulate(
        "2030-11-03", "2031-02", realizations=5, seed=1, chunks=chunks
    )
    xr.testing.assert_identical(part.compute(), whole[:5].sel(day=part["day"]).compute())


@pytest.mark.parametrize("make", RESAMPLERS)
def test_simulation_is_lazy_labelled_and_seeded(cube, make, no_compute):
    rival = make(cube.assign_coords(capacity=("site", [1, 2, 3])).chunk(site=2))
    with no_compute():
        first, second = (rival.simulate(2030, 2030, realizations=9, seed=seed) for seed in (0, 1))
    assert first.dims == ("realization", "site", "day", "hour")
    assert first.dtype == first.compute().dtype == np.float32
    assert first["capacity"].values.tolist() == [1, 2, 3]
    assert not first.equals(second)


@pytest.mark.parametrize("make", RESAMPLERS)
def test_mistakes_are_named(cube, make):
    with pytest.raises(InputError, match=r"Site s1 has no data .* Ju"):
        make(cube.where((cube["site"] != "s1") | ~cube["day"].dt.month.isin([6, 7])))
    with pytest.raises(InputError, match="extra dimension realization"):
        make(cube.expand_dims(realization=2))
    with pytest.raises(InputError, match="realizations is 0"):
        make(cube).simulate(2030, 2030, realizations=0)
    with pytest.raises(InputError, match="Cannot chunk time"):
        make(cube).simulate(2030, 2030, chunks={"time": 3})


def test_bootstrap_needs_consecutive_days(cube):
    with pytest.raises(InputError, match="no 7 consecutive days"):
        block_bootstrap(cube.isel(day=slice(None, None, 2)))
