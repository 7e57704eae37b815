import signal
import subprocess
import sys
import time

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import ghigrid
from ghigrid._core.cubes import day_range, time_coords

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals, limits or files")
both_formats = pytest.mark.parametrize("name", ["out.nc", "out.zarr"])

# Writes 35 MB in 100 blocks, each of which first announces itself and sleeps.
SCRIPT = """
import os, resource, sys, time
import dask.array as da, numpy as np, xarray as xr, ghigrid

def block(zeros):
    os.write(1, b"working" + os.linesep.encode())
    time.sleep(float(sys.argv[2]))
    return np.random.default_rng(0).random(zeros.shape, "f4")

values = da.zeros((100, 3650, 24), chunks=(1, -1, -1)).map_blocks(block, meta=np.empty(0, "f4"))
coords = {"day": np.arange(3650).astype("M8[D]"), "hour": np.arange(24), "utc_offset": 0}
data = xr.DataArray(values, coords, ("realization", "day", "hour"), name="ghi")
write = ghigrid.write
if len(sys.argv) > 3:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
try:
    write(data, sys.argv[1], compress=len(sys.argv) > 4)
except OSError as error:
    sys.exit(str(error))
"""


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def previous(cube, tmp_path, name):
    """A good file, which must be all that its folder holds when the test ends."""
    path = ghigrid.write(cube, tmp_path / name)
    before = snapshot(tmp_path)
    yield path
    assert snapshot(tmp_path) == before


@pytest.mark.slow
@both_formats
@pytest.mark.parametrize("error", [ZeroDivisionError, RuntimeError, FileNotFoundError])
def test_a_failing_task_changes_nothing(scenarios, previous, error):
    def fail_once(block, block_id=None):
        if block_id == (1, 0, 0, 0):
            raise error("from the task")
        time.sleep(0.05)
        return block

    lazy = scenarios.chunk(realization=1)
    lazy.data = lazy.data.map_blocks(fail_once, meta=np.empty((0,) * 4, "f4"))
    with pytest.raises(error, match="from the task"):
        ghigrid.write(lazy, previous)
    time.sleep(0.1)  # a task that outlived the call would now leave its chunk behind


@pytest.mark.slow
@posix
@both_formats
@pytest.mark.parametrize(
    ("number", "words"),
    [(signal.SIGINT, "KeyboardInterrupt"), (signal.SIGTERM, "stopped by SIGTERM")],
)
def test_an_interruption_changes_nothing(previous, number, words):
    with subprocess.Popen(
        [sys.executable, "-c", SCRIPT, previous, "0.2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        for _ in range(3):
            assert "working" in process.stdout.readline()
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
    assert abs(process.returncode) % 128 == number
    assert words in errors


@pytest.mark.slow
@posix
@pytest.mark.parametrize(
    ("name", "limit"),
    [("out.nc", ["9000000"]), ("out.nc", ["9000000", "compress"]), ("out.zarr", ["200000"])],
)
def test_running_out_of_room_changes_nothing(previous, limit):
    command = [sys.executable, "-c", SCRIPT, previous, "0", *limit]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert f"Cannot write {previous}" in result.stderr
    assert "quota" in result.stderr
    assert len(result.stderr.splitlines()) == 1


@both_formats
def test_a_petabyte_is_refused_with_its_size(previous, no_compute):
    days = day_range(2001, 3000)
    values = da.zeros((10_000, 10_000, len(days), 24), dtype="f4", chunks=(10, 500, 365, 24))
    coords = time_coords(days) | {"utc_offset": 0}
    data = xr.DataArray(values, coords, ("realization", "site", "day", "hour"), name="ghi")
    with no_compute(), pytest.raises(ghigrid.InputError, match=r"3\.51 PB.* free"):
        ghigrid.write(data, previous)


@posix
@both_formats
def test_success_replaces_the_file_even_while_it_is_being_read(cube, tmp_path, name):
    path = ghigrid.write(cube, tmp_path / name, layout="day-hour")
    with xr.open_dataset(path, chunks={}) as old:
        ghigrid.write(cube.copy(data=old["ghi"].data + 1), path, layout="day-hour")
    np.testing.assert_array_equal(xr.load_dataset(path)["ghi"], cube + 1)
    assert list(tmp_path.iterdir()) == [path]
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_a_folder_that_is_no_store_is_left_alone(cube, tmp_path):
    notes = tmp_path / "mine.zarr" / "notes.txt"
    notes.parent.mkdir()
    notes.write_text("keep")
    with pytest.raises(ghigrid.InputError, match="not a Zarr store"):
        ghigrid.write(cube, notes.parent)
    assert notes.read_text() == "keep"


@both_formats
def test_a_missing_folder_is_named(cube, tmp_path, name):
    with pytest.raises(ghigrid.InputError, match="nowhere does not exist"):
        ghigrid.write(cube, tmp_path / "nowhere" / name)
