"""A large model keeps its wide parameters on disk, and is the same model for that."""

import errno
import pickle

import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic import make_weather

import ghigrid
from ghigrid._core import disk_arrays
from ghigrid._core.disk_arrays import DiskArray
from ghigrid._model import demo_model

DAYS = "2030-06-21", "2030-06-22"
PLACES = {"a": (52, 5), "b": (52.5, 5.5)}
ROWS = st.one_of(st.integers(-9, 8), st.slices(9), st.lists(st.integers(-9, 8), min_size=1))


@pytest.fixture
def all_are_large(monkeypatch):
    def start():
        monkeypatch.setattr(disk_arrays, "_MOST_BYTES_IN_MEMORY", 0)
        monkeypatch.setattr(disk_arrays, "_BYTES_IN_A_SLAB", 50_000)

    return start


@settings(derandomize=True, deadline=None, max_examples=60)
@given(ROWS, ROWS, st.sampled_from([(), (1,), (slice(1, 3), 0)]))
def test_rows_on_disk_are_selected_and_assigned_as_numpys_are(written, read, rest):
    expected, stored = np.arange(72, dtype="i2").reshape(9, 4, 2), DiskArray((9, 4, 2), "i2")
    stored[:] = expected
    written = [written] if isinstance(written, int) else written
    stored[written] = expected[written] = -np.ones((4, 2))
    np.testing.assert_array_equal(stored[read, *rest], expected[read, *rest], strict=True)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ghigrid.DataWarning")
@pytest.mark.parametrize("name", ["default", "c2"])
def test_a_fit_on_disk_gives_the_same_parameters(name, all_are_large):
    lat, lon = np.random.default_rng(0).uniform([51, 4], [53, 7], (35, 2)).T
    record = make_weather(lat, lon, years=("2011", "2012")).drop_vars("temp_air")
    record["wind_speed"][3] = np.nan
    record = record if name == "default" else record["ghi"]
    expected = ghigrid.fit(record, model=name)
    all_are_large()
    found = ghigrid.fit(record, model=name)
    assert len(found._large) > 2 and not expected._large
    xr.testing.assert_allclose(found.parameters, expected.parameters, atol=1e-4)


@pytest.mark.slow
def test_a_model_on_disk_does_all_that_one_in_memory_does(all_are_large, tmp_path):
    def uses(model):
        weather = model.simulate_weather(*DAYS, shift=2).compute()
        ghi = weather["ghi"].isel(realization=0, site=[7, 2])
        there = model.at(PLACES).simulate_weather(*DAYS)
        return weather, there, model.bounds(*DAYS), model.transform(ghi), model.parameters

    small = demo_model()
    expected = [each.compute() for each in uses(small)]
    all_are_large()
    ghigrid.Model(small.parameters.transpose()).save(tmp_path / "model.nc")
    large = ghigrid.load(tmp_path / "model.nc")
    large.save(tmp_path / "model.nc")
    with xr.open_dataset(tmp_path / "model.nc") as file:
        xr.testing.assert_identical(file["days_weight"], small.parameters["days_weight"])
    (tmp_path / "model.nc").write_text("replaced")
    assert "packed_quantile" in large._large
    for model in (large, pickle.loads(pickle.dumps(large))):
        for found, wanted in zip(uses(model), expected, strict=True):
            xr.testing.assert_allclose(
                found.compute(), wanted, rtol=0, atol=0, check_dim_order=False
            )


def test_a_changed_copy_is_checked_and_leaves_the_model_as_it_is(all_are_large):
    all_are_large()
    model = ghigrid.Model(demo_model().parameters)
    changed = model.parameters.copy(deep=True)
    changed["days_weight"].values[-1] = np.nan
    with pytest.raises(ghigrid.InputError, match="days_weight"):
        ghigrid.Model(changed)
    assert model.parameters["days_weight"].notnull().all()


@pytest.mark.parametrize("folder", ["full", "absent"])
def test_a_temporary_folder_without_room_is_named_and_the_file_not_blamed(
    folder, all_are_large, tmp_path, monkeypatch
):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    demo_model().save(tmp_path / "model.nc")
    (tmp_path / "full").mkdir()
    all_are_large()
    monkeypatch.setattr(DiskArray, "_transfer", full)
    with (
        dask.config.set(temporary_directory=str(tmp_path / folder)),
        pytest.raises(OSError, match=f"^Cannot keep .*{folder} .*DASK_TEMPORARY_DIRECTORY"),
    ):
        ghigrid.load(tmp_path / "model.nc")
