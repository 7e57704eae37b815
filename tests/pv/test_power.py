import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pv_oracle import plain_pvlib
from synthetic import make_cube

import ghigrid
from ghigrid import DataWarning, InputError, aggregate, pv

pytestmark = pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")  # inside pvlib


@pytest.fixture(scope="module")
def cube():
    return make_cube(years=("2011-05-25", "2011-06-05"))


@pytest.fixture(scope="module")
def scenarios(cube):
    return xr.concat([cube, cube * 0.5, cube * 0.9], "realization").assign_coords(
        realization=[0, 1, 2]
    )


@pytest.mark.slow
@given(
    lat=st.floats(-89, 89), lon=st.floats(-180, 360), offset=st.integers(-12, 12),
    tilt=st.floats(0, 90), azimuth=st.floats(0, 360), temp_air=st.floats(-30, 45),
    losses=st.floats(0, 0.3), dc_ac_ratio=st.floats(0.8, 2), albedo=st.floats(0, 0.9),
    month=st.integers(1, 12),
)  # fmt: skip
@pytest.mark.filterwarnings("ignore:Most modules")
def test_each_hour_of_high_sun_equals_pvlib(lat, lon, offset, month, **system):
    cube = make_cube(
        lat, lon, years=(f"2020-{month:02}-10", f"2020-{month:02}-14"), utc_offset=offset
    )
    expected, zenith = plain_pvlib(cube, **system)
    result = pv.power(cube, **system).values.ravel()
    np.testing.assert_allclose(result[zenith < 70], expected[zenith < 70], atol=1.5e-3)
    assert (result[cube.values.ravel() == 0] == 0).all()
    assert result.min() >= 0 and result.max() <= 1.000001 / system["dc_ac_ratio"]


@pytest.mark.parametrize(
    ("lat", "lon", "tilt", "azimuth"),
    [(52, 5, 39, 180), (-34, 151, 25.5, 0), (0, 179.9, 10, 180), (70, 19, 40, 180)],
)
def test_the_default_faces_the_equator_and_yields_what_pvlib_does(lat, lon, tilt, azimuth):
    cube = make_cube(lat, lon, years=("2011", "2011"))
    assert pv.power(cube).sum() == pytest.approx(plain_pvlib(cube, tilt, azimuth)[0].sum(), 0.01)


@pytest.mark.parametrize("lat", [90, 78.2, -90])
def test_the_poles_have_a_dark_and_a_bright_season(lat):
    result = pv.power(make_cube(lat, 15, years=("2011", "2011")))
    winter, summer = ("2011-12", "2011-06")[:: int(np.sign(lat))]
    assert result.notnull().all() and result.sel(day=winter).max() == 0
    assert result.sel(day=summer).min() > 0


@pytest.mark.parametrize("record", ["netherlands", "nevada", "connecticut"])
@pytest.mark.parametrize(("tilt", "azimuth"), [(35, 180), (20, 90), (90, 90), (90, 270)])
def test_yearly_energy_of_real_records_agrees_with_pvlib(shared, record, tilt, azimuth):
    cube = ghigrid.open_ghi(shared / "data" / f"{record}.nc")[:1].sel(day="2013").compute()
    expected = np.nansum(plain_pvlib(cube, tilt, azimuth)[0])
    assert pv.power(cube, tilt=tilt, azimuth=azimuth).sum() == pytest.approx(expected, 0.01)


def test_too_much_light_at_sunrise_makes_no_spike():
    cube = make_cube(52, 5, years=("2011", "2011"))
    toa = ghigrid.toa(cube)
    dawn = ((toa > 0) & (toa < 100) & (cube.hour < 12)).values
    bright = cube.copy(data=toa.values + 10)
    result = pv.power(bright, tilt=90, azimuth=90).values[dawn]
    assert plain_pvlib(bright, 90, 90)[0].reshape(dawn.shape)[dawn].max() > 0.8
    assert result.max() < 0.5


def test_the_sun_stands_in_the_sunlit_part_of_the_hour():
    """Against minute steps through the hours of sunrise, with a steady clearness."""
    minutes = pd.date_range("2011-03-01 00:00:30", periods=60 * 24 * 60, freq="min", tz="UTC")
    sun = pvlib.solarposition.ephemeris(minutes, 10, 0)
    normal = pvlib.irradiance.get_extra_radiation(minutes)
    ghi = 0.4 * normal * np.cos(np.radians(sun.zenith)).clip(0)
    split = pvlib.irradiance.erbs(ghi, sun.zenith, minutes, min_cos_zenith=1e-3, max_zenith=89.9)
    plane = pvlib.irradiance.get_total_irradiance(
        90, 90, sun.zenith, sun.azimuth, split["dni"], ghi, split["dhi"], normal, albedo=0.2,
        model="haydavies",
    )["poa_global"]  # fmt: skip
    cube = make_cube(10, 0, years=("2011-03-01", "2011-04-29"))
    cube[0] = ghi.to_numpy().reshape(60, 24, 60).mean(axis=2)
    result = pv.power(cube, tilt=90, azimuth=90, losses=0, temp_coefficient=0)[0, :, 6]
    dc = plane.to_numpy().reshape(60, 24, 60).mean(axis=2)[:, 6] / 1000
    np.testing.assert_allclose(result, pvlib.inverter.pvwatts(dc, 1 / 1.2 / 0.96), rtol=0.02)


def test_a_missing_hour_stays_missing_and_negative_light_gives_nothing(cube):
    odd = cube.copy()
    odd[0, 0, [1, 12]], odd[1, 0, 2] = np.nan, -3
    result = pv.power(odd)
    np.testing.assert_array_equal(result.isnull(), odd.isnull())
    assert result[1, 0, 2] == 0


def test_properties_by_site_and_mixed_orientations(cube):
    east, west = (pv.power(cube, tilt=15, azimuth=azimuth) for azimuth in (90, 270))
    mixed = pv.power(cube, tilt=15, azimuth=[90, 270], share=[3, 1])
    np.testing.assert_allclose(mixed, 0.75 * east + 0.25 * west, atol=1e-6)
    expected = xr.concat([east[:1], west[1:]], "site")
    shares = xr.DataArray(
        [[0, 1], [0, 1], [1, 0]], {"site": ["s2", "s1", "s0"]}, ("site", "orientation")
    )
    for options in (
        {"azimuth": [90, 270, 270]},
        {"azimuth": {"s2": 270, "s0": 90, "s1": 270}},
        {"azimuth": [90, 270], "share": shares},
    ):
        np.testing.assert_allclose(pv.power(cube, tilt=15, **options), expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("lazy", [False, True])
def test_air_temperature_in_every_shape(scenarios, lazy):
    cold, warm = (pv.power(scenarios, temp_air=value) for value in (0, 30))
    ghi = scenarios.chunk(site=2, day=5, realization=2) if lazy else scenarios
    for hot in (ghi.day.dt.month == 6, ghi.site == "s1", ghi.realization == 2, ghi > 300):
        result = pv.power(ghi, temp_air=(30.0 * hot + 273.15).assign_attrs(units="K"))
        np.testing.assert_allclose(result, warm.where(hot, cold), atol=1e-5)
    monthly = xr.DataArray(30.0 * (np.arange(1, 13) == 6), dims="month")
    np.testing.assert_allclose(
        pv.power(ghi, temp_air=monthly), warm.where(ghi.day.dt.month == 6, cold)
    )


PLANTS = pd.DataFrame(
    {
        "lat": [52.1, 52.0, 51.9, 52.4],
        "lon": [5.0, 5.1, 5.0, 6.0],
        "capacity": [1.0, 2, 3, 4],
        "region": ["b", "b", "a", "a"],
        "azimuth": [90, np.nan, np.nan, np.nan],
    }
)


@pytest.mark.slow
@given(st.integers(1, 3), st.integers(1, 3), st.integers(4, 12), st.sampled_from([7, 24]))
def test_a_fleet_is_the_sum_of_its_plants_under_any_chunking(
    scenarios, members, sites, days, hours
):
    ghi = scenarios.where(scenarios.site != "s2")  # no plant stands there
    south, east = pv.power(ghi), pv.power(ghi, azimuth=90)
    lazy = ghi.chunk(realization=members, site=sites, day=days, hour=hours).transpose("day", ...)
    result = pv.fleet(lazy, PLANTS).compute()
    np.testing.assert_allclose(result.sel(region="a"), 3 * south[:, 0] + 4 * south[:, 1], atol=1e-5)
    np.testing.assert_allclose(result.sel(region="b"), east[:, 0] + 2 * south[:, 0], atol=1e-5)
    assert result.capacity.values.tolist() == [7, 3] and result.units == "MW"
    xr.testing.assert_allclose(pv.power(lazy).transpose(*ghi.dims), south)


def test_conversion_is_lazy(scenarios, no_compute):
    ghi = scenarios.chunk(site=1)
    with no_compute():
        results = [pv.power(ghi, temp_air=ghi / 50), pv.fleet(ghi, PLANTS, temp_air=ghi / 50)]
    assert all(result.chunks for result in results)


def test_an_azimuth_counted_from_the_south_draws_a_warning(cube):
    with pytest.warns(DataWarning, match="south is 180"):
        pv.power(cube, azimuth=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: pv.power(c, tilt=[0, 120, 0]), "tilt of site s1 is 120"),
        (lambda c: pv.power(c, azimuth=-90), "east is 90"),
        (lambda c: pv.power(c, azimuth=[90, 270]), "2 values along site"),
        (lambda c: pv.power(c, azimuth=[90, 270], share=[1, -1]), "shares"),
        (lambda c: pv.power(c, losses=14), "0.14 for 14 %"),
        (lambda c: pv.power(c, tilt="steep"), "must be a number"),
        (lambda c: pv.power(c, tracking="sunflower"), "Choose from 'fixed'"),
        (lambda c: pv.power(c, temp_air=290), "Celsius"),
        (lambda c: pv.power(c.chunk(), temp_air=c.chunk() * 0 + 290).compute(), "Celsius"),
        (lambda c: pv.power(c, temp_air=c[:, 1:] * 0), "lacks the day"),
        (lambda c: pv.power(c, temp_air=(c * 0).assign_coords(utc_offset=3)), "clock"),
        (lambda c: pv.power(pv.power(c)), "already"),
        (lambda c: pv.to_pypsa(aggregate.total(c)), "Convert GHI"),
        (lambda c: pv.to_pypsa(pv.power(c).expand_dims(realization=2)), "Choose a realization"),
        (lambda c: pv.to_pvlib(c, site="nowhere"), "Choose a site"),
    ],
)
def test_mistakes_are_explained(cube, call, message):
    with pytest.raises(InputError, match=message):
        call(cube)
