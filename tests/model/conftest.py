import functools

import pytest
from synthetic import make_cube

import ghigrid


@pytest.fixture(scope="session")
def cube():
    return make_cube()


@pytest.fixture(scope="session")
def fitted(cube):
    """The model of the shared cube, by a name such as "default" or "c2-bb1"."""

    @functools.cache
    def fit(name="default"):
        model, _, copula = name.partition("-")
        return ghigrid.fit(cube, model=model, copula=copula or None)

    return fit
