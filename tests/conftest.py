import os
from pathlib import Path

import dask
import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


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
