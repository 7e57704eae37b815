"""Large grids, made small: blocks and pieces are shrunk so that a few cells fill many."""

import gc
import os
import pickle
import shutil
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
import xarray as xr
from sources.samples import grid, save

from ghigrid import DataWarning, InputError, open_ghi
from ghigrid._files.netcdf_lock import NETCDF_LOCK
from ghigrid._sources._assemble import _lazy_cube, _scratch, _series
from ghigrid._sources._reading import _values

LAYOUTS = {
    "a map in each chunk": {"zlib": True, "chunksizes": (1, 8, 10)},
    "contiguous": {"contiguous": True},
    "tiles": {"zlib": True, "chunksizes": (100, 4, 5)},
    "columns": {"zlib": True, "chunksizes": (360, 8, 2)},
    "series": {"zlib": True, "chunksizes": (360, 1, 1)},
}


@pytest.fixture(scope="module")
def source():
    values = grid(lat=53 - np.arange(8) / 4, lon=4 + np.arange(10) / 4)
    values[:, :2, :3] = np.nan
    return values


@pytest.fixture
def expected(source):
    return open_ghi(source)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(_lazy_cube, "BLOCK", 4 * 360)
    for module in (_lazy_cube, _scratch, _series, _values):
        monkeypatch.setattr(module, "PIECE", 4000)


@pytest.fixture
def unpacked(monkeypatch):
    """How often each chunk of a file is read."""
    counts = Counter()

    class Spy:
        def __init__(self, array, chunks):
            self.array, self.chunks = array, chunks

        def __getitem__(self, box):
            spans = [
                range(s.start // n, (s.stop - 1) // n + 1)
                for s, n in zip(box, self.chunks, strict=True)
            ]
            counts.update((t, y, x) for t in spans[0] for y in spans[1] for x in spans[2])
            return self.array[box]

    read = _values.Values._read

    def spy(self, array, *args):
        return read(self, array if isinstance(array, Spy) else Spy(array, self.chunks), *args)

    monkeypatch.setattr(_values.Values, "_read", spy)
    return counts


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_is_unpacked_once(tmp_path, source, small_blocks, unpacked, layout):
    cube = open_ghi(save(source.fillna(0), tmp_path / "a.nc", **LAYOUTS[layout]))
    assert cube.chunks == ((4,) * 20, (15,), (24,))
    unpacked.clear()
    values = cube.values.reshape(80, -1)
    np.testing.assert_array_equal(values, source.fillna(0).values.reshape(-1, 80).T)
    assert np.mean(list(unpacked.values())) < 1.5


@pytest.mark.parametrize("layout", ["a map in each chunk", "tiles"])
def test_many_files_with_masked_cells(tmp_path, source, expected, small_blocks, layout):
    for first in range(0, 360, 120):
        save(source[first : first + 120], tmp_path / f"{first}.nc", **LAYOUTS[layout])
    xr.testing.assert_identical(open_ghi(tmp_path / "*.nc").compute(), expected)


def test_one_site_does_not_unpack_everything(tmp_path, source, small_blocks, unpacked, monkeypatch):
    monkeypatch.setattr(_lazy_cube, "BLOCK", 360)
    cube = open_ghi(save(source.fillna(0), tmp_path / "a.nc", chunksizes=(360, 2, 2)))
    unpacked.clear()
    np.testing.assert_array_equal(cube[79].values.ravel(), source[:, -1, -1])
    assert unpacked == {(0, 3, 4): 1}


def test_finer_steps_are_whole_across_slabs(tmp_path, source, small_blocks):
    halves = source.time.values[0] + np.arange(360) * np.timedelta64(30, "m")
    samples = source.assign_coords(time=halves).assign_attrs(cell_methods="time: point")
    samples.to_netcdf(tmp_path / "a.nc")
    values = samples.values.reshape(360, 80)
    means = (values[:-2:2] + 2 * values[1:-1:2] + values[2::2]) / 4
    found = open_ghi(tmp_path / "a.nc", check=False).values.reshape(74, -1)[:, :179]
    np.testing.assert_allclose(found, means.T[np.isfinite(means[0])], rtol=1e-5)


def test_without_room_for_a_copy(tmp_path, source, expected, small_blocks, monkeypatch):
    path = save(source, tmp_path / "a.nc")
    full = shutil.disk_usage(tmp_path)._replace(free=10)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: full)
    with pytest.warns(DataWarning, match="TMPDIR"):
        xr.testing.assert_identical(open_ghi(path).compute(), expected)


@pytest.mark.slow
def test_the_copy_goes_with_its_cube(tmp_path, source, small_blocks):
    gc.collect()
    before = set(_scratch.Scratch._living)
    cube = open_ghi(save(source, tmp_path / "a.nc"))
    assert len(set(_scratch.Scratch._living) - before) == 1
    del cube
    gc.collect()
    assert set(_scratch.Scratch._living) <= before


def test_a_file_can_be_replaced_but_is_then_not_read(tmp_path, source):
    path = save(source, tmp_path / "a.nc")
    cube = open_ghi(path)
    cube[:2].compute()
    assert str(path) not in [file.path for file in psutil.Process().open_files()]
    save(source[:100], path)
    with pytest.raises(InputError, match="has changed since it was opened"):
        cube.compute()
    os.remove(path)
    with pytest.raises(InputError, match="is gone"):
        cube.compute()


@pytest.mark.slow
def test_threads_open_and_read_at_once(tmp_path, source, expected):
    paths = [save(source, tmp_path / f"{i}.nc", zlib=True) for i in range(2)]
    with xr.open_dataset(paths[1], engine="netcdf4", cache=False) as foreign:

        def work(i):
            if i % 3 == 0:
                return foreign.ghi.values.shape == source.shape
            return open_ghi(paths[i % 2]).compute().equals(expected)

        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(work, range(24)))


def test_the_lock_is_shared_with_xarray_and_survives_pickling():
    from xarray.backends.locks import HDF5_LOCK

    with NETCDF_LOCK, pickle.loads(pickle.dumps(NETCDF_LOCK)):
        assert HDF5_LOCK.locked()
    assert not HDF5_LOCK.locked()


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_process_workers(tmp_path, source, expected, small_blocks, threads):
    distributed = pytest.importorskip("distributed")
    paths = [save(source, tmp_path / f"{i}.nc", **how) for i, how in enumerate(LAYOUTS.values())]
    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=threads, dashboard_address=None, host="127.0.0.1"
    )
    with cluster, distributed.Client(cluster) as client:
        for cube in client.gather(client.compute([open_ghi(path) for path in paths])):
            xr.testing.assert_identical(cube, expected)
