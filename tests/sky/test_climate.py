import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

import ghigrid


def level_errors(model, year, realizations=150, **options):
    """(realization, site): what the uncertainty adds to a year's mean, on the same weather."""
    with_it, without = (
        model.simulate(year, year, realizations=realizations, uncertainty=flag, **options).mean(
            ["day", "hour"]
        )
        for flag in (True, False)
    )
    return (with_it / without - 1).values


def test_the_fitted_years_keep_their_climate_and_the_next_day_joins_them(fitted):
    with_it, without = (
        fitted().simulate("2013-12", "2014-03", realizations=5, uncertainty=flag).compute()
        for flag in (True, False)
    )
    apart = abs(with_it - without).mean(["realization", "site", "hour"])
    assert (apart.sel(day="2013-12") == 0).all()
    assert apart.sel(day="2014-01-01") < 0.1 * apart.sel(day="2014-02").mean()


@pytest.mark.slow
def test_the_level_is_unbiased_shared_and_less_sure_with_time(fitted):
    soon, late = (level_errors(fitted(), year) for year in (2015, 2045))
    expected = fitted().parameters["yearly_sd"].values / np.sqrt(3)
    assert (soon.std(axis=0) > 0.8 * expected).all() and (soon.std(axis=0) < 1.8 * expected).all()
    assert abs(soon.mean()) < 0.005 and late.std() > 1.5 * soon.std()
    assert np.corrcoef(late.T)[0, 1] > 0.5


@pytest.mark.slow
def test_short_and_restless_records_give_wider_bands():
    ghi = make_cube([45], [5], years=(2003, 2014))
    calm = ghigrid.toa(ghi) * 0.4 + 0.3 * ghi
    records = ghi.sel(day=slice("2012", "2014")), ghi, calm
    short, long, quiet = (level_errors(ghigrid.fit(x), 2016).std() for x in records)
    assert short > 1.15 * long and long > 2 * quiet


def test_the_stated_yearly_spread_is_the_simulated_one(fitted):
    years = fitted().simulate(2012, 2012, realizations=300).mean(["day", "hour"]).values
    np.testing.assert_allclose(
        years.std(0) / years.mean(0), fitted().parameters["yearly_sd"], rtol=0.15
    )


@pytest.mark.parametrize("shift", [-8, [0] * 5 + [10, -20] + [3] * 5])
def test_a_shift_changes_each_month_through_its_clouds(fitted, shift):
    moved, plain = (
        fitted().simulate(2012, 2012, realizations=40, shift=s).compute() for s in (shift, None)
    )
    monthly = [
        x.mean(["realization", "site", "hour"]).groupby("day.month").mean() for x in (moved, plain)
    ]
    np.testing.assert_allclose(
        100 * (monthly[0] / monthly[1] - 1), np.broadcast_to(shift, 12), atol=0.8
    )
    bounds = fitted().bounds(2012, 2012).compute()
    assert ((moved <= bounds["upper"]) & (moved >= bounds["lower"])).all()


@pytest.mark.parametrize(
    ("name", "shift", "message"),
    [
        ("default", 150, "from -[0-9]+ to \\+[0-9]+"),
        ("default", [1, 2], "twelve"),
        ("default", "more", "twelve"),
        ("default", np.nan, "twelve"),
        ("c2-gumbel", 2, "Fit again"),
    ],
)
def test_an_impossible_shift_is_refused(fitted, name, shift, message):
    with pytest.raises(ghigrid.InputError, match=message):
        fitted(name).simulate(2030, 2030, shift=shift)


def test_the_papers_models_take_their_climate_as_known(model):
    xr.testing.assert_equal(
        model.simulate(2040, 2040), model.simulate(2040, 2040, uncertainty=False)
    )


@pytest.mark.slow
def test_a_trend_is_reported_and_not_continued():
    ghi = make_cube([45], [5], years=(2005, 2014))
    ghi = ghi * (1 - 0.015 * (ghi["day"].dt.year - 2005)).astype("f4")
    with pytest.warns(ghigrid.DataWarning, match=r"falls by 1\d\.\d % a decade"):
        model = ghigrid.fit(ghi)
    assert "falls" in model.parameters.attrs["trend"]
    later = model.simulate(2030, 2030, realizations=100, uncertainty=False)
    assert float(later.mean() / ghi.mean()) == pytest.approx(1, abs=0.015)
