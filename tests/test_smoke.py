"""A short way through every dependency. CI also runs it on the lowest declared versions."""

import importlib
import pkgutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fetch.datastore import KEY, DataStore

import ghigrid
from ghigrid._cli import main

pytestmark = pytest.mark.slow


def test_every_module_imports():
    names = [module.name for module in pkgutil.walk_packages(ghigrid.__path__, "ghigrid.")]
    assert all(importlib.import_module(name) for name in names if name != "ghigrid.__main__")


def test_the_demo_writes_its_report(tmp_path, monkeypatch):
    monkeypatch.setattr("ghigrid._study._demo._YEARS", 10)
    assert main(["demo", "-o", str(tmp_path)]) == 0
    assert "<img" in (tmp_path / "report.html").read_text("utf-8")


def test_from_a_download_to_scenarios_in_a_file(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with DataStore() as store:
        sites = {"a": (52, 5), "b": (51, 6)}
        ghi = ghigrid.fetch.era5(sites, 2020, 2021, cache=tmp_path, url=store.url, key=KEY)
    ghigrid.fit(ghi).save(tmp_path / "model.nc")
    scenarios = ghigrid.load(tmp_path / "model.nc").simulate(2030, 2030, realizations=4)
    stored = ghigrid.open_ghi(ghigrid.write(scenarios, tmp_path / "out.nc"))
    np.testing.assert_array_equal(stored, scenarios)
    assert float(stored.mean()) == pytest.approx(float(ghi.mean()), rel=0.15)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_writing_on_threads_and_on_a_cluster(cube, tmp_path, name):
    from distributed import Client

    lazy = cube.chunk(site=1)
    xr.testing.assert_equal(ghigrid.open_ghi(ghigrid.write(lazy, tmp_path / name)), cube)
    with Client(processes=False, n_workers=1, dashboard_address="127.0.0.1:0"):
        ghigrid.write(2 * lazy, tmp_path / name, layout="day-hour", compress=True)
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / name)["ghi"], 2 * cube)


@pytest.mark.parametrize(
    ("suffix", "writer"), [("csv", "to_csv"), ("xlsx", "to_excel"), ("parquet", "to_parquet")]
)
def test_tables_open(cube, tmp_path, suffix, writer):
    week = cube.isel(site=0, day=slice(150, 157))
    times = pd.date_range(week["day"].values[0], periods=week.size, freq="h")
    table = pd.DataFrame({"time": times, "ghi": week.values.ravel()})
    getattr(table, writer)(tmp_path / f"table.{suffix}", index=False)
    options = {"lat": 52, "lon": 5, "timezone": "UTC", "stamp": "start", "units": "W m-2"}
    opened = ghigrid.open_ghi(tmp_path / f"table.{suffix}", **options)
    np.testing.assert_allclose(opened[0], week, rtol=1e-5)
