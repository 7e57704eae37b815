from contextlib import contextmanager

import dask
import pytest
from distributed import Client, LocalCluster


@pytest.fixture(scope="package", params=[1, 2], ids=["one-thread", "two-threads"])
def client(request, tmp_path_factory):
    """Two worker processes on loopback. Work goes there only inside `on_cluster`."""
    with (
        dask.config.set({"temporary-directory": str(tmp_path_factory.mktemp("dask"))}),
        LocalCluster(
            n_workers=2,
            threads_per_worker=request.param,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def on_cluster(client):
    client.wait_for_workers(2, timeout=60)

    @contextmanager
    def use():
        # By name: a client in the configuration would keep a killed worker from restarting.
        with client.as_current(), dask.config.set(scheduler="distributed"):
            yield

    return use
