"""A model travels to the cluster once."""

import pickle

import numpy as np
import pytest

import ghigrid
from ghigrid._model import _shards, demo_model


@pytest.fixture(scope="module")
def places():
    lat, lon = np.random.default_rng(0).uniform([51.5, 4], [53, 6.5], (40, 2)).T
    return demo_model().at({str(i): place for i, place in enumerate(zip(lat, lon, strict=True))})


def test_parameters_are_sent_once_and_need_no_file(
    places, on_cluster, client, tmp_path, monkeypatch
):
    monkeypatch.setattr(_shards, "_SITES_IN_A_PIECE", 8)
    places.save(tmp_path / "model.nc")
    model = ghigrid.load(tmp_path / "model.nc")
    (tmp_path / "model.nc").write_text("replaced")
    lazy = model.simulate_weather("2030-06", "2030-06", realizations=2, chunks={"site": 15})
    expected, published = lazy.compute(), []
    publish = client.publish_dataset
    publish(b"left behind", name="ghigrid/Client-gone/piece")
    monkeypatch.setattr(
        client, "publish_dataset", lambda *a, **k: published.append(publish(*a, **k))
    )
    with on_cluster():
        first = lazy.compute()
        sent = len(published)
        second = model.simulate("2030-06", "2030-06", realizations=2).isel(site=[30, 2]).compute()
        kept = pickle.dumps(lazy)
    assert sent == len(published) > 10
    for name in expected:
        np.testing.assert_allclose(first[name], expected[name], atol=0.05)
    np.testing.assert_allclose(second, expected["ghi"].isel(site=[30, 2]), atol=0.05)
    _shards.withdraw()
    assert not client.list_datasets()
    np.testing.assert_array_equal(pickle.loads(kept)["ghi"], expected["ghi"])
