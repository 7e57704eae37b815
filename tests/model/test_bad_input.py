import numpy as np
import pytest

import ghigrid


def without(cube, picks):
    changed = cube.copy()
    changed.loc[picks] = np.nan
    return changed


def shifted(cube, hours):
    values = cube.values.copy()
    values[1] = np.roll(values[1].ravel(), hours).reshape(-1, 24)
    return cube.copy(data=values)


FAULTS = {
    "too short: 365 days.*at least 2 years": lambda c: c.sel(day="2011"),
    "s1 is too short": lambda c: without(c, {"site": "s1", "day": slice("2011", "2012")}),
    "s2 has no data": lambda c: without(c, {"site": "s2"}),
    "s0 has no data": lambda c: c * 0,
    "s1 has under 10 usable days of Jun": lambda c: without(
        c, {"site": "s1", "day": c["day"][c["day"].dt.month == 6]}
    ),
    "repeats a day": lambda c: c.isel(day=[0, *range(1000)]),
    "s0 occurs twice": lambda c: c.assign_coords(site=["s0", "s0", "s2"]),
    "lacks the coordinate lat": lambda c: c.drop_vars("lat"),
    "s1 has no valid coordinates": lambda c: c.assign_coords(lat=("site", [52, np.nan, 51])),
    "in 'J m-2'": lambda c: c.assign_attrs(units="J m-2"),
    "site s0, .*unit": lambda c: c * 3600,
    "site s0, .*units": lambda c: c / 1000,
    "site s1, .*sun": lambda c: shifted(c, 1),
    "site s1, .*stamps": lambda c: shifted(c, -6),
    "extra dimension realization": lambda c: c.expand_dims(realization=2),
    "lacks the dimension site": lambda c: c.isel(site=0),
    "hours 0 to 23": lambda c: c.sel(hour=slice(6, 18)),
    "needs the name 'season'": lambda c: c.assign_coords(season=("site", [1, 2, 3])),
    "empty": lambda c: c.sel(day=slice("1990", "1995")),
    "not a DataArray": lambda c: c.values,
}


@pytest.mark.slow
@pytest.mark.parametrize("message", FAULTS)
def test_a_faulty_record_is_refused_with_its_cause(cube, message):
    with pytest.raises(ghigrid.InputError, match=message):
        ghigrid.fit(FAULTS[message](cube))


@pytest.mark.parametrize(
    "options", [{"model": "c3"}, {"model": "c2", "copula": "frank"}, {"copula": "gumbel"}]
)
def test_an_unknown_model_is_refused(cube, options):
    with pytest.raises(ghigrid.InputError, match=r"[Cc]hoose"):
        ghigrid.fit(cube, **options)


@pytest.mark.slow
def test_suspect_values_are_left_out_like_gaps(cube):
    faulty, gappy = cube.copy(), cube.copy()
    faulty[0, 150:170], faulty[0, 500, 12] = 0, 5000
    gappy[0, 150:170], gappy[0, 500, 12] = np.nan, np.nan
    first, second = (ghigrid.fit(c).simulate(2030, 2030) for c in (faulty, gappy))
    np.testing.assert_allclose(first, second, atol=0.05)


@pytest.mark.slow
def test_years_may_be_left_out_and_days_unsorted(cube):
    kept = cube.sel(day=cube["day"].dt.year != 2012).isel(day=slice(None, None, -1))
    with pytest.warns(ghigrid.DataWarning):
        assert ghigrid.fit(kept).parameters.attrs["fitted_end"] == "2013-12-31"
