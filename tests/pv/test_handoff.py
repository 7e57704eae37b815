import numpy as np
import pandas as pd
import pvlib
import pytest
from synthetic import make_cube

from ghigrid import InputError, aggregate, pv

pytestmark = pytest.mark.filterwarnings("ignore:DatetimeIndex.dayofyear")  # inside pvlib


def test_pypsa_gets_output_per_unit_on_utc_stamps():
    ghi = make_cube([30, 30], [-97, -98], years=("2500-06-01", "2500-06-02"), utc_offset=-6)
    ghi = ghi.expand_dims(realization=[4, 5])
    unit = pv.power(ghi)
    plants = pd.DataFrame({"site": ["s0", "s1"], "capacity": [5, 0], "region": ["x", "y"]})
    table = pv.to_pypsa(pv.fleet(ghi, plants), realization=5)
    assert table.columns.tolist() == ["x", "y"] and (table["y"] == 0).all()
    assert table.index[0] == pd.Timestamp("2500-06-01 06:00") and len(table) == 48
    for power in (unit, aggregate.total(unit, [5, 0]), aggregate.mean(unit, [5, 0])):
        np.testing.assert_allclose(pv.to_pypsa(power, realization=5).iloc[:, 0], table["x"], 1e-5)


@pytest.mark.parametrize("lon", [-120, 0, 15, 150])
def test_a_calendar_year_stays_one_in_utc(lon):
    power = pv.power(make_cube(30, lon, years=("2032", "2032")))
    table, part = pv.to_pypsa(power), pv.to_pypsa(power.isel(day=slice(1, -1)))
    assert table.index.equals(pd.date_range("2032", periods=8784, freq="h"))
    np.testing.assert_array_equal(table.loc[part.index], part)
    assert table.to_numpy().sum() == pytest.approx(power.sum())


def test_a_missing_hour_never_reaches_pypsa(year):
    with pytest.raises(InputError, match=r"missing .* 365 of its hours.*fillna"):
        pv.to_pypsa(pv.power(year.where(year.hour != 12)))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pypsa_dispatches_our_output():
    pypsa = pytest.importorskip("pypsa")
    ghi = make_cube(52, 13, years=("2030", "2030"))
    output = pv.fleet(ghi, pd.DataFrame({"site": ["s0"], "capacity": 10, "region": "pv"}))
    network = pypsa.Network(snapshots=pd.date_range("2030", periods=8760, freq="h"))
    network.add("Bus", "bus")
    network.add("Load", "load", bus="bus", p_set=100)
    network.add("Generator", "gas", bus="bus", p_nom=100, marginal_cost=50)
    table = pv.to_pypsa(output)
    network.add("Generator", table.columns, bus="bus", p_nom=output.capacity.values, p_max_pu=table)
    network.optimize(log_to_console=False)
    assert network.generators_t.p["pv"].sum() == pytest.approx(float(output.sum()), 1e-4)


def test_pvlib_gets_one_of_many_lazy_scenarios(model):
    scenarios = model.simulate(2030, 2030, realizations=2)
    table = pv.to_pvlib(scenarios, site="s1", realization=1)
    np.testing.assert_array_equal(table["ghi"], scenarios[1, 1].values.ravel())
    assert (table[["temp_air", "wind_speed"]] == [20, 1]).all(axis=None)


@pytest.mark.parametrize("kind", ["ghi", "temp_air", "weather", "tracker"])
def test_a_model_chain_reproduces_our_yield(weather, kind):
    source = weather if kind in ("weather", "tracker") else weather.ghi
    options = {"temp_air": 12} if kind == "temp_air" else {}
    mount, system = pvlib.pvsystem.FixedMount(25, 180), {"tilt": 25}
    if kind == "tracker":
        mount = pvlib.pvsystem.SingleAxisTrackerMount(max_angle=60, gcr=0.35)
        system = {"tracking": "single_axis"}
    array = pvlib.pvsystem.Array(
        mount, albedo=0.2, module_parameters={"pdc0": 0.86, "gamma_pdc": -0.0037},
        temperature_model_parameters={"u0": 25, "u1": 6.84},
    )  # fmt: skip
    table = pv.to_pvlib(source, site="s1", **options)
    chain = pvlib.modelchain.ModelChain(
        pvlib.pvsystem.PVSystem([array], inverter_parameters={"pdc0": 1 / 1.2 / 0.96}),
        pvlib.location.Location(**table.attrs), aoi_model="ashrae", spectral_model="no_loss",
        temperature_model="faiman", transposition_model="haydavies",
    )  # fmt: skip
    ours = pv.power(source, **system, **options).sel(site="s1").sum()
    assert chain.run_model(table).results.ac.sum() == pytest.approx(float(ours), 0.005)
