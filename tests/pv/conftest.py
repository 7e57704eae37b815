import warnings

import numpy as np
import pytest
import xarray as xr
from synthetic import make_cube

from ghigrid import pv


@pytest.fixture(scope="session")
def year():
    return make_cube(years=("2011", "2011"))


@pytest.fixture(scope="session")
def weather(year):
    wind = np.random.default_rng(0).gamma(2, 2, year.shape).astype("f4")
    return xr.Dataset(
        {
            "ghi": year,
            "temp_air": year.copy(data=year.values / 40 + 3).assign_attrs(units="degC"),
            "wind_speed": year.copy(data=wind).assign_attrs(units="m s-1", height=10),
        }
    )


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="plants.csv"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return save


@pytest.fixture
def read(saved):
    """The plants of a file or of its text, and all that reading them warned of."""

    def read(source, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            plants = pv.read_plants(saved(source) if isinstance(source, str) else source, **options)
        return plants, "\n".join(str(each.message) for each in caught)

    return read
