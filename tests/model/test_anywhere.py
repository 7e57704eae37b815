import numpy as np
import pytest
from synthetic import make_cube

import ghigrid

PLACES = {
    "polar night and midnight sun": dict(lat=[78.2, 70], lon=[15.6, 19]),
    "south pole": dict(lat=[-90, -75], lon=[0, 123]),
    "equator": dict(lat=[0, -1.3], lon=[36, 36.8]),
    "southern hemisphere": dict(lat=[-34, -35], lon=[151, 149]),
    "date line": dict(lat=[-17, -17], lon=[179.8, -179.8]),
    "daylight across midnight": dict(lat=[35, 35.5], lon=[178, 172], utc_offset=0),
    "all round the world": dict(lat=[10, 40, -30, 60], lon=[0, 100, 200, 290]),
    "one site": dict(lat=[40], lon=[-105]),
    "two sites at one place": dict(lat=[48, 48], lon=[2, 2]),
}


def daily_correlation(ghi):
    toa = ghigrid.toa(ghi)
    clearness = (ghi.sum("hour") / (toa.sum("hour") + 200)).where(
        toa.sum("hour").min("site") > 2000
    )
    by_month = clearness.dropna("day").groupby("day.month")
    return np.corrcoef(by_month - by_month.mean())[0, 1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"model": "c2", "copula": "bb1"}, {"model": "c1", "copula": "gumbel"}], ids=str
)
@pytest.mark.parametrize("place", PLACES)
@pytest.mark.filterwarnings("error")
def test_it_works_anywhere(place, options):
    ghi = make_cube(**PLACES[place])
    model = ghigrid.fit(ghi, **options)
    made = model.simulate(2021, 2050, uncertainty=False).isel(realization=0).compute()
    bounds = model.bounds(2021, 2050).compute()
    assert ((made >= bounds["lower"]) & (made <= bounds["upper"])).all()
    assert (made.where(bounds["toa"] == 0, 0) == 0).all()
    np.testing.assert_allclose(made.mean(["day", "hour"]), ghi.mean(["day", "hour"]), rtol=0.03)
    if len(ghi) > 1:
        assert daily_correlation(made) == pytest.approx(daily_correlation(ghi), abs=0.08)


@pytest.mark.parametrize("options", [{}, {"model": "c2", "copula": "gaussian"}], ids=str)
def test_hours_stay_linked_across_the_cubes_midnight(options):
    ghi = make_cube([20], [178], utc_offset=0)
    made = ghigrid.fit(ghi, **options).simulate(2021, 2040).isel(realization=0).compute()

    def link(values):
        clearness = (values / ghigrid.toa(values)).values[0]
        return np.corrcoef(clearness[:-1, 23], clearness[1:, 0])[0, 1]

    assert link(made) == pytest.approx(link(ghi), abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["default", "c2"])
@pytest.mark.filterwarnings("error")
def test_a_sky_without_clouds_fits(model):
    ghi = 0.75 * ghigrid.toa(make_cube([25, 26], [30, 30]))
    made = ghigrid.fit(ghi, model=model).simulate(2011, 2013).compute()
    assert np.isfinite(made).all()
    assert float(made.mean() / ghi.mean()) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_sites_whose_records_never_overlap_fit():
    ghi = make_cube([50, 51], [5, 5], years=(2011, 2016))
    ghi[0, :1096], ghi[1, 1096:] = np.nan, np.nan
    with pytest.warns(ghigrid.DataWarning, match="s0, s1"):
        made = ghigrid.fit(ghi).simulate(2030, 2030).compute()
    assert np.isfinite(made).all()
