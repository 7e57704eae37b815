"""From a NetCDF record to a scenario file, a cluster gives what one machine gives."""

import os
import signal

import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

import ghigrid
from ghigrid._cli import main

CHUNKS = {"realization": 1, "site": 4, "day": 200}


def simulate(model, chunks=None):
    return model.simulate("2030", "2030", realizations=6, seed=3, chunks=chunks)


def assert_same_scenarios(path, expected):
    with xr.open_dataset(path) as file:
        values = file["ghi"].values.reshape(expected.shape)
    np.testing.assert_allclose(values, expected, atol=0.05, rtol=0, equal_nan=False)


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    """Ten sites in one file for each year."""
    folder = tmp_path_factory.mktemp("records")
    cube = make_cube(np.linspace(50, 53, 10), np.linspace(4, 7, 10), years=(2011, 2012))
    for year in ("2011", "2012"):
        ghigrid.write(cube.sel(day=year), folder / f"{year}.nc")
    return str(folder / "*.nc")


@pytest.fixture(scope="module")
def model(records):
    return ghigrid.fit(ghigrid.open_ghi(records))


@pytest.fixture(scope="module")
def expected(model):
    return simulate(model).values


def test_the_library_gives_the_local_results(
    records, model, expected, on_cluster, client, tmp_path
):
    with on_cluster():
        before = tasks_run(client)
        remote = ghigrid.fit(ghigrid.open_ghi(records))
        assert tasks_run(client) > before
        xr.testing.assert_allclose(remote.parameters, model.parameters)
        for name in ("out.nc", "out.zarr"):
            assert_same_scenarios(
                ghigrid.write(simulate(remote, CHUNKS), tmp_path / name), expected
            )


@pytest.mark.parametrize("loaded", [False, True])
def test_a_cube_without_chunks_gives_the_same_model(records, model, on_cluster, tmp_path, loaded):
    ghigrid.open_ghi(records).to_netcdf(tmp_path / "cube.nc")
    with xr.open_dataarray(tmp_path / "cube.nc") as cube, on_cluster():
        remote = ghigrid.fit(cube.load() if loaded else cube)
    xr.testing.assert_allclose(remote.parameters, model.parameters)


def tasks_run(client):
    return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_workers_read_netcdf_while_the_client_writes_it(records, on_cluster, tmp_path):
    local = ghigrid.open_ghi(records).values
    with on_cluster():
        years = ghigrid.open_ghi(records).chunk(site=1)
        path = ghigrid.write(years, tmp_path / "copy.nc", layout="day-hour")
    np.testing.assert_array_equal(xr.load_dataset(path)["ghi"], local)


def test_the_commands_take_a_scheduler(records, expected, client, tmp_path):
    model_file, out = str(tmp_path / "model.nc"), str(tmp_path / "out.nc")
    for command in (
        ["fit", records, "-o", model_file],
        ["simulate", model_file, "-o", out, "--years=2030", "--realizations=6", "--seed=3"],
    ):
        before = tasks_run(client)
        assert main([*command, "--scheduler", client.scheduler.address]) == 0
        assert tasks_run(client) > before
    assert_same_scenarios(out, expected)


@pytest.mark.parametrize("name", ["out.nc", "out.zarr"])
def test_killing_a_worker_changes_nothing(model, expected, on_cluster, client, tmp_path, name):
    test_process, victim = os.getpid(), tmp_path / "victim"

    def die_once(block, block_id=None):
        if block_id == (3, 1, 0, 0) and os.getpid() != test_process and not victim.exists():
            victim.write_text(str(os.getpid()))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return block

    scenarios = simulate(model, CHUNKS)
    # Every block leans on one shared result, which the dead worker may take with it.
    shared = 0 * scenarios.data[0, 0, 0, 0]
    scenarios.data = (scenarios.data + shared).map_blocks(die_once, meta=scenarios.data._meta)
    with on_cluster():
        workers = set(client.run(os.getpid).values())
        path = ghigrid.write(scenarios, tmp_path / name)
    assert int(victim.read_text()) in workers
    assert_same_scenarios(path, expected)
