import collections
import threading
import tracemalloc

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr

import ghigrid
from ghigrid._core.cubes import GRID_AXIS, day_range, time_coords
from ghigrid._files.layouts import LAYOUTS


def ensemble(realizations, rows=4):
    """Lazy noise on a full grid, in blocks of one realization, 15 sites and one year."""
    days = day_range(2031, 2032)
    shape, chunks = (realizations, rows * 10, len(days), 24), (1, 15, (365, 366), 24)
    lat, lon = np.arange(float(rows)), np.arange(10.0)
    coords = time_coords(days) | {
        "lat": ("site", lat.repeat(10), {GRID_AXIS: lat}),
        "lon": ("site", np.tile(lon, rows), {GRID_AXIS: lon}),
        "utc_offset": 0,
    }
    values = da.random.default_rng(0).random(shape, chunks=chunks, dtype=np.float32)
    return xr.DataArray(values, coords, ("realization", "site", "day", "hour"), name="ghi")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "layout"),
    [("a.nc", "timeseries"), ("a.nc", "grid"), ("a.nc", "time-first"), ("a.zarr", "timeseries")],
)
def test_memory_stays_far_below_the_size_of_the_ensemble(tmp_path, name, layout):
    data = ensemble(30)
    with dask.config.set(num_workers=2):
        ghigrid.write(data[:1], tmp_path / name, layout=layout)
        tracemalloc.start()
        try:
            ghigrid.write(data, tmp_path / name, layout=layout)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < data.nbytes / 4


@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
def test_shared_work_runs_once(cube, tmp_path, name):
    calls = collections.Counter()

    def count(block, block_id=None):
        calls[block_id] += 1
        return block

    lazy = cube.chunk(site=2, day=4)
    base = lazy.copy(data=lazy.data.map_blocks(count, meta=np.empty((0, 0, 0), "f4")))
    scale = xr.DataArray([1.0, 2, 3], dims="realization").chunk(1)
    path = ghigrid.write(xr.Dataset({"a": base, "b": base * scale}), tmp_path / name)
    assert list(calls.values()) == [1] * 6
    file = xr.load_dataset(path)
    np.testing.assert_allclose(file["b"][2], 3 * file["a"], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.nc", "a.zarr"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_weather_drawn_together_is_drawn_once(weather, tmp_path, layout, name):
    calls = collections.Counter()

    def draw(block, block_id=None):
        calls[block_id] += 1
        return block

    stacked = weather.to_dataarray().chunk(realization=1, site=3, day=(3, 4)).data
    drawn = stacked.map_blocks(draw, meta=np.empty((0,) * 5, "f4"))
    together = weather.copy(data=dict(zip(weather, drawn, strict=True)))
    ghigrid.write(together, tmp_path / name, layout=layout)
    assert list(calls.values()) == [1] * 12


def ignores_callbacks(graph, keys, **_options):
    return dask.get(graph, keys)


@pytest.mark.slow
@pytest.mark.parametrize("scheduler", ["synchronous", "processes", ignores_callbacks])
def test_other_local_schedulers(scenarios, tmp_path, scheduler):
    with dask.config.set(scheduler=scheduler, num_workers=1):
        path = ghigrid.write(scenarios.chunk(realization=1), tmp_path / "a.nc", layout="day-hour")
    np.testing.assert_array_equal(xr.load_dataset(path)["ghi"], scenarios)


def test_writes_from_several_threads_do_not_disturb_each_other(scenarios, tmp_path):
    def job(number):
        ghigrid.write((scenarios + number).chunk(day=1), tmp_path / f"{number}.nc")

    threads = [threading.Thread(target=job, args=(number,)) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for number in range(4):
        values = xr.load_dataset(tmp_path / f"{number}.nc")["ghi"].values
        np.testing.assert_array_equal(values.ravel(), scenarios.values.ravel() + number)


def test_progress_is_shown_only_on_request(cube, tmp_path, capsys):
    ghigrid.write(cube, tmp_path / "a.nc")
    assert capsys.readouterr().err == ""
    ghigrid.write(cube.chunk(day=2), tmp_path / "a.nc", progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize("suffix", ["nc", "zarr"])
def test_compression_saves_room(cube, tmp_path, suffix):
    data = cube.expand_dims(realization=100)

    def size(compress):
        path = ghigrid.write(data, tmp_path / f"a.{suffix}", compress=compress)
        return sum(file.stat().st_size for file in (path, *path.rglob("*")) if file.is_file())

    assert size(True) < 0.6 * size(False)
