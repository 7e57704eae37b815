"""What the commands say while they wait, and on a console that cannot spell everything."""

import io
import logging
import socket
import subprocess
import sys

import dask.array as da
import pytest
from distributed import LocalCluster

from ghigrid import InputError
from ghigrid._cli import _cluster, _options, fit, main

COMMAND = ["fit", "record.nc", "-o", "model.nc"]


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 1)
    options = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, **options) as running:
        yield running


@pytest.mark.slow
@pytest.mark.parametrize("wrong", ["dashboard", "link", "closed", "worker"])
def test_a_wrong_port_is_given_up(cluster, capsys, wrong):
    cluster.scale(1)
    cluster.wait_for_workers(1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = {
            "dashboard": f"tcp://127.0.0.1:{cluster.scheduler.http_server.port}",
            "link": f"http://127.0.0.1:{cluster.scheduler.http_server.port}/status",
            "closed": f"127.0.0.1:{closed.getsockname()[1]}",
            "worker": next(iter(cluster.workers.values())).address,
        }[wrong]
        with pytest.raises(InputError, match="dashboard's port"), _options.scheduler(address):
            pass
    assert f"for the Dask scheduler at {address}" in capsys.readouterr().err


def test_a_cluster_without_workers_is_announced_and_may_still_grow(cluster, capsys, monkeypatch):
    monkeypatch.setattr(_cluster, "_CONNECT_SECONDS", 30)
    with _options.scheduler(cluster.scheduler_address):
        assert "Waiting for workers" in capsys.readouterr().err
        cluster.scale(1)
        assert da.ones(3).sum().compute() == 3


def test_a_name_that_the_console_cannot_spell_is_escaped(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(fit, "run", lambda args: print("Łódź"))
    assert main(COMMAND) == 0
    assert console.buffer.getvalue().decode("cp1252").strip() == r"\u0141ód\u017a"


def test_a_command_says_once_that_it_compiles_and_the_library_never(monkeypatch, capsys):
    def compile_two_kernels(_args=None):
        for _ in range(2):
            logging.getLogger("ghigrid.compiling").info("Compiling")

    monkeypatch.setattr(fit, "run", compile_two_kernels)
    main(COMMAND)
    assert capsys.readouterr() == ("", "ghigrid: Compiling\n")
    compile_two_kernels()
    assert capsys.readouterr() == ("", "")


def modules_loaded_by(*words):
    code = "import atexit, runpy, sys\n"
    code += "atexit.register(lambda: print(*(n for n, module in sys.modules.items() if module)))\n"
    code += "runpy.run_module('ghigrid', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", code, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


@pytest.mark.slow
def test_simulate_loads_only_what_it_needs(model, tmp_path):
    model.save(tmp_path / "m.nc")
    loaded = modules_loaded_by(
        "simulate", tmp_path / "m.nc", "--years=2030", "-o", tmp_path / "s.nc"
    )
    assert "ghigrid._write" in loaded
    assert not loaded & {"distributed", "matplotlib", "pvlib", "requests", "ghigrid._evaluate"}


def test_help_loads_no_heavy_library():
    loaded = modules_loaded_by("--help")
    assert "argparse" in loaded and not loaded & {"numpy", "pandas", "xarray", "dask", "numba"}
