"""Workers die, clients come and go, and models are forgotten."""

import gc
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster, WorkerPlugin, wait
from synthetic import make_cube

import ghigrid
from ghigrid._core import disk_arrays, published, shared_arrays
from ghigrid._model import demo_model

pytestmark = pytest.mark.slow
LOCAL = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "silence_logs": 50,
}


@pytest.fixture(autouse=True, scope="module")
def small_models_are_published_too():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shared_arrays, "_SMALL_BYTES", 0)
        yield


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One worker, so that its death loses everything. Its nanny starts another."""
    folder = str(tmp_path_factory.mktemp("dask"))
    # The cluster would close a nanny whose worker is dead again 15 s after a death.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        LocalCluster(n_workers=1, local_directory=folder, **LOCAL) as started,
    ):
        yield started


@pytest.fixture
def die_at(cluster, tmp_path):
    """Make a client active, whose worker kills itself at the n-th task with each given prefix."""
    folder = tmp_path / "deaths"
    folder.mkdir()

    class Killer(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            for file in folder.iterdir() if finish == "executing" else ():
                if dask.utils.key_split(key).startswith(file.name.replace("any", "")):
                    if left := int(file.read_text()) - 1:
                        file.write_text(str(left))
                    else:
                        file.unlink()
                        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))

    def run(work, **counts):
        for prefix, count in counts.items():
            (folder / prefix).write_text(str(count))
        with Client(cluster, set_as_default=False) as client, client.as_current():
            client.register_plugin(Killer(), name="killer")
            with dask.config.set(scheduler="distributed"):
                result = work()
            client.unregister_worker_plugin("killer")
        assert not list(folder.iterdir()), "the worker should have died"
        return result

    return run


@pytest.fixture(scope="module")
def grid():
    """More sites than have each other for parents, so that there are regressions."""
    lat, lon = np.random.default_rng(0).uniform([51, 4], [53, 7], (35, 2)).T
    return make_cube(lat, lon, years=("2011", "2012"))


@pytest.fixture(scope="module")
def local(grid):
    return ghigrid.fit(grid)


def variant(number):
    """A model like no other."""
    parameters = demo_model().parameters
    return ghigrid.Model(parameters.assign(mean_ghi=parameters["mean_ghi"] + np.float32(number)))


def june(model):
    return model.simulate("2030-06-01", "2030-06-03", realizations=2, chunks={"realization": 1})


def eventually(holds):
    deadline = time.monotonic() + 30
    while not holds():
        assert time.monotonic() < deadline
        gc.collect()
        time.sleep(0.1)


def test_a_fit_survives_a_death_at_its_sites_and_at_its_regressions(grid, local, die_at):
    remote = die_at(lambda: ghigrid.fit(grid), fit=3, regress=2, variances=1)
    xr.testing.assert_allclose(remote.parameters, local.parameters, atol=1e-4)


@pytest.mark.parametrize("suffix", [None, ".nc", ".zarr"])
def test_scenarios_survive_a_death(die_at, suffix, tmp_path):
    def run():
        if suffix is None:
            return june(variant(4)).values
        path = ghigrid.write(june(variant(4)), tmp_path / f"out{suffix}", layout="day-hour")
        return xr.load_dataset(path)["ghi"].values

    np.testing.assert_array_equal(die_at(run, any=2), june(variant(4)).values)


@pytest.mark.filterwarnings("ignore:The realizations")
def test_a_study_survives_a_death(die_at):
    plants = pd.DataFrame({"lat": [52.0, 52.4], "lon": [5.0, 5.5], "capacity": [10, 20]})

    def study():
        return ghigrid.study(variant(0), plants, realizations=20).summary

    pd.testing.assert_frame_equal(die_at(study, any=6), study())


def test_an_evaluation_survives_a_death(fitted, record, die_at):
    model = ghigrid.Model(fitted().parameters)

    def evaluate():
        options = {"start": "2015-03", "end": "2015-04", "realizations": 4, "bootstrap": False}
        return ghigrid.evaluate(model, record.chunk(site=1), **options).scores

    pd.testing.assert_frame_equal(die_at(evaluate, simulate=2), evaluate())


def test_scenarios_outlast_their_model_their_client_and_their_worker(cluster):
    expected, token = june(variant(1)).values, variant(1)._source.token
    with Client(cluster) as first:
        first.publish_dataset(june(variant(1)).data.persist(), name="june")
        wait(first.get_dataset("june"))
        gc.collect()
    with Client(cluster) as second:
        assert token in published._HELD
        for process in second.run(os.getpid).values():
            os.kill(process, getattr(signal, "SIGKILL", signal.SIGTERM))
        np.testing.assert_array_equal(second.get_dataset("june").compute(), expected)
        second.unpublish_dataset("june")
        eventually(lambda: token not in published._HELD)


def test_a_loop_over_models_leaves_none_behind(cluster):
    """Each model is gone before its graph reaches the scheduler."""
    before, most = set(published._HELD), 0
    with Client(cluster) as client:
        for number in range(20):
            client.compute(june(variant(number)).data[0, 0]).result()
            most = max(most, len(set(published._HELD) - before))
        on_worker = client.run(lambda: len(published._HELD))
        eventually(lambda: set(published._HELD) <= before)
    assert 0 < most < 5 and max(on_worker.values()) < 5


def test_two_clients_share_a_model_until_the_last_one_closes(cluster, tmp_path):
    model = variant(2)
    expected = june(model).values

    def write(client, name):
        with client.as_current():
            return xr.load_dataset(ghigrid.write(june(model), tmp_path / name, layout="day-hour"))

    options = {"set_as_default": False, "name": "team/analyst"}
    with Client(cluster, **options) as first, dask.config.set(scheduler="distributed"):
        with Client(cluster, **options) as second, ThreadPoolExecutor(2) as threads:
            found = list(threads.map(write, (first, second), ("a.nc", "b.nc")))
        assert model._source.token in published._HELD
        found.append(write(first, "c.nc"))
    eventually(lambda: model._source.token not in published._HELD)
    for each in found:
        np.testing.assert_array_equal(each["ghi"], expected)


def test_a_graph_runs_on_another_cluster_than_the_active_one(cluster):
    lazy = june(variant(3))
    expected = lazy.values
    with (
        LocalCluster(n_workers=0, **LOCAL) as idle,
        Client(idle),
        Client(cluster, set_as_default=False) as other,
    ):
        np.testing.assert_array_equal(other.compute(lazy.data).result(), expected)


def test_an_adaptive_cluster_may_scale_to_zero_between_the_steps(
    grid, local, tmp_path, monkeypatch
):
    expected, publish = june(local).values, published.publish

    def without_workers(*arguments):
        """Each kind of regression finds no worker."""
        eventually(lambda: not client.nthreads())
        publish(*arguments)

    monkeypatch.setattr(published, "publish", without_workers)
    options = {"n_workers": 0, "processes": False, "local_directory": str(tmp_path)}
    with LocalCluster(**options, **LOCAL) as adaptive, Client(adaptive) as client:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms", wait_count=2)
        scenarios = june(ghigrid.fit(grid))
        eventually(lambda: not client.nthreads())
        path = ghigrid.write(scenarios, tmp_path / "out.nc", layout="day-hour")
        eventually(lambda: not client.nthreads())
    np.testing.assert_allclose(xr.load_dataset(path)["ghi"], expected, atol=0.05)


ELSEWHERE = """
import sys
from distributed import LocalCluster
if __name__ == "__main__":
    with LocalCluster(n_workers=1, local_directory=sys.argv[1], **{}) as cluster:
        print(cluster.scheduler_address, flush=True)
        sys.stdin.read()
"""


def test_a_scheduler_in_another_process_gets_a_copy_and_gives_it_up(
    grid, local, tmp_path, monkeypatch
):
    monkeypatch.setattr(disk_arrays, "_MOST_BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(disk_arrays, "_BYTES_IN_A_SLAB", 10**5)
    model = variant(5)
    older = june(model)
    expected = older.values, june(local).values
    command = [sys.executable, "-c", ELSEWHERE.format(LOCAL), str(tmp_path)]
    with (
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run,
        Client(run.stdout.readline().strip()) as client,
    ):
        np.testing.assert_array_equal(older, expected[0])
        parts_sent = lambda: sum(x.parts_received for x in published._HELD.values())  # noqa: E731
        once = client.run_on_scheduler(parts_sent)
        np.testing.assert_array_equal(june(model), expected[0])
        assert client.run_on_scheduler(parts_sent) == once > 0
        np.testing.assert_allclose(june(ghigrid.fit(grid)), expected[1], atol=0.05)
        assert client.run_on_scheduler(lambda: len(published._HELD))
        del model, older
        eventually(lambda: not client.run_on_scheduler(lambda: len(published._HELD)))
