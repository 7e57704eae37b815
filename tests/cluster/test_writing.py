import os
import time
import uuid

import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

import ghigrid

both_formats = pytest.mark.parametrize("name", ["out.nc", "out.zarr"])


@pytest.fixture(scope="module")
def square():
    return make_cube([50, 50, 51, 51], [4, 5, 4, 5], years=("2011-06", "2011-06"))


def through(function, data):
    """`data` with `function(block, block_id)` applied to each block."""
    return data.copy(data=data.data.map_blocks(function, meta=data.data._meta))


@both_formats
def test_shared_work_runs_once_and_on_the_workers(square, on_cluster, tmp_path, name, capsys):
    calls = tmp_path / "calls"
    calls.mkdir()

    def count(block):
        (calls / f"{os.getpid()} {uuid.uuid4()}").touch()
        return block

    scale = xr.DataArray(np.arange(8, dtype="f4"), dims="realization")
    base = through(count, square.chunk(site=3, day=20))
    with on_cluster():
        lazy = xr.Dataset({"a": base, "b": base * scale.chunk(1)})
        ghigrid.write(lazy, tmp_path / name, layout="grid", progress=True)
    local = xr.Dataset({"a": square, "b": square * scale})
    ghigrid.write(local, tmp_path / "local.nc", layout="grid")
    xr.testing.assert_equal(*map(xr.load_dataset, (tmp_path / name, tmp_path / "local.nc")))
    processes = [int(call.name.split()[0]) for call in calls.iterdir()]
    assert len(processes) == 4 and os.getpid() not in processes
    assert "100%" in capsys.readouterr().err


def test_workers_never_run_far_ahead_of_the_writer(
    square, client, on_cluster, tmp_path, monkeypatch
):
    from ghigrid._write import _netcdf

    stream, held = _netcdf.stream, []

    def slow_stream(arrays, *, on_caller, **options):
        def slowly(place, block):
            time.sleep(0.02)
            held.append(sum(map(len, client.has_what().values())))
            on_caller(place, block)

        stream(arrays, on_caller=slowly, **options)

    monkeypatch.setattr(_netcdf, "stream", slow_stream)
    with on_cluster():
        data = square.chunk() * xr.DataArray(np.ones(60, "f4"), dims="realization").chunk(1)
        ghigrid.write(data, tmp_path / "out.nc")
    assert len(held) == 60 and max(held) < 30


@both_formats
def test_a_failing_task_leaves_the_previous_file(square, on_cluster, tmp_path, name):
    def fail(block, block_id=None):
        if block_id[1] == 3:
            raise ZeroDivisionError("from the task")
        time.sleep(0.05)
        return block + 1

    path = ghigrid.write(square, tmp_path / name, layout="day-hour")
    with on_cluster(), pytest.raises(ZeroDivisionError, match="from the task"):
        ghigrid.write(through(fail, square.chunk(day=2)), path)
    time.sleep(0.2)  # a task that outlived the call would now leave its chunk behind
    assert list(tmp_path.iterdir()) == [path]
    np.testing.assert_array_equal(xr.load_dataset(path)["ghi"], square)
