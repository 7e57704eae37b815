import socket

import pytest
from fetch.datastore import DataStore


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """No key, address or proxy of the person who runs the tests is ever used."""
    monkeypatch.delenv("CDSAPI_KEY", raising=False)
    monkeypatch.delenv("CDSAPI_URL", raising=False)
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "cdsapirc"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def store():
    with DataStore() as running:
        yield running


@pytest.fixture
def closed_url():
    """A loopback port that is ours, and on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
