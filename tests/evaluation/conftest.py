import pytest
from synthetic import make_cube

import ghigrid


@pytest.fixture(scope="session")
def record():
    return make_cube(years=("2011", "2015"))


@pytest.fixture(scope="session")
def cube(record):
    """The fitted years."""
    return record.sel(day=slice("2011", "2013"))


@pytest.fixture(scope="session")
def model(cube):
    return ghigrid.fit(cube, model="c2", copula="gumbel")
