import os
from concurrent.futures import ThreadPoolExecutor

import dask
import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

import ghigrid
from ghigrid._core import side_processes
from ghigrid._core.side_processes import spread


@pytest.mark.parametrize(
    ("config", "site_days"),
    [({"num_workers": 2}, 10**5), ({"num_workers": 1}, 10**6), ({"scheduler": "sync"}, 10**6)],
)
def test_small_work_and_other_schedulers_start_no_process(config, site_days):
    with dask.config.set(config):
        assert spread(os.getpid, site_days) is os.getpid


@pytest.mark.slow
def test_two_threads_use_this_process_and_one_more():
    with dask.config.set(num_workers=2), ThreadPoolExecutor(2) as threads:
        where = spread(os.getpid, 10**6)
        found = {job.result() for job in [threads.submit(where) for _ in range(6)]}
    assert len(found) == 2 and os.getpid() in found


@pytest.mark.slow
def test_a_side_process_changes_neither_a_fit_nor_its_refusal(cube, fitted, monkeypatch):
    expected = fitted().parameters
    monkeypatch.setattr(side_processes, "_SITE_DAYS_FOR_A_PROCESS", 1)
    with dask.config.set(num_workers=2):
        xr.testing.assert_allclose(ghigrid.fit(cube.chunk(site=1)).parameters, expected)
        with pytest.raises(ghigrid.InputError, match="has no data"):
            ghigrid.fit(make_cube(years=("2011", "2012")).chunk(site=1) * np.nan)
