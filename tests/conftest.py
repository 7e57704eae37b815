import functools
import os
from pathlib import Path

import dask
import pytest
from hypothesis import settings
from synthetic import make_cube

import ghigrid

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.register_profile("long", max_examples=3000, deadline=None, database=None)
settings.load_profile("quick")


def pytest_collection_modifyitems(items):
    """Real records and worker processes are slow wherever they are used."""
    for item in items:
        if {"shared", "client"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of real records, which holds data/, formats/ and tools/."""
    folder = os.environ.get("GHIGRID_DATA")
    if not folder:
        pytest.skip("set GHIGRID_DATA to the folder of real records")
    folder = Path(folder).resolve()
    return folder if (folder / "data").is_dir() else folder.parent


@pytest.fixture
def no_compute():
    """A context in which any Dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy stage computed")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture(scope="session")
def record():
    return make_cube(years=("2011", "2015"))


@pytest.fixture(scope="session")
def cube(record):
    """The fitted years."""
    return record.sel(day=slice("2011", "2013"))


@pytest.fixture(scope="session")
def fitted(cube):
    """The model of the shared cube, by a name such as "default" or "c2-bb1"."""

    @functools.cache
    def fit(name="default"):
        model, _, copula = name.partition("-")
        return ghigrid.fit(cube, model=model, copula=copula or None)

    return fit


@pytest.fixture(scope="session")
def model(fitted):
    return fitted("c2-gumbel")
