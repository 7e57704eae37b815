"""What arrives is the server's weather, hour for hour, and nothing is asked for twice."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fetch.datastore import HOUR, KEY, true_ghi, true_kelvin, true_wind
from hypothesis import given
from hypothesis import strategies as st

import ghigrid
from ghigrid import fetch
from ghigrid._cli import main
from ghigrid.fetch import _products
from ghigrid.fetch._cache import Series
from ghigrid.fetch._places import Place

SITES = pd.DataFrame({"name": ["Köln", "Bonn"], "lat": [51.0, 50.75], "lon": [7.0, 7.25]})


def assert_is_true(cube):
    hours = (np.arange(24) - int(cube["utc_offset"])).astype("m8[h]")
    starts = cube["day"].values[:, None] + hours
    for values, lat, lon in zip(cube.values, cube["lat"].values, cube["lon"].values, strict=True):
        np.testing.assert_allclose(values, true_ghi(lat, lon, starts), atol=1e-3)


@pytest.mark.parametrize("source", [fetch.cams, fetch.era5])
@pytest.mark.parametrize(("lat", "lon", "offset"), [(51, 7, 0), (-34, 151, 10), (-9, 320, -3)])
def test_local_days_are_whole_on_any_clock(store, source, lat, lon, offset):
    sites = pd.DataFrame({"lat": [lat], "lon": [lon]})
    cube = source(sites, "2020-02", "2020-03", url=store.url, key=KEY)
    assert dict(cube.sizes) == {"site": 1, "day": 60, "hour": 24}
    assert (cube["utc_offset"] - offset) % 24 == 0
    assert_is_true(cube)


def test_a_spreadsheet_of_sites_names_the_cube(store):
    text = "Name;Latitude;Longitude;Altitude (m);kW;Zip\nKöln;50,9;6,96;53;1,5;01\nB;50;7;;2;02\n"
    Path("sites.csv").write_bytes(text.encode("utf-16"))
    cube = fetch.cams("sites.csv", "2020-06", "2020-06", url=store.url, key=KEY)
    assert list(cube["site"].values) == ["Köln", "B"]
    assert (list(cube["kW"].values), list(cube["Zip"].values)) == ([1.5, 2], ["01", "02"])
    assert [job["inputs"]["altitude"] for job in store.jobs] == [["53"], ["-999."]]
    assert "Copernicus" in cube.attrs["source"]
    assert_is_true(cube)


def test_an_area_comes_month_by_month_and_goes_back_on_its_grid(store):
    cube = fetch.era5_grid([51.2, 359.8, 51, 0.25], "2020-01", "2020-02", url=store.url, key=KEY)
    requests = [job["inputs"] for job in store.jobs]
    assert [(r["month"], len(r["day"])) for r in requests] == [
        (["01"], 31), (["02"], 29), (["03"], 1),
    ]  # fmt: skip
    assert requests[0]["area"] == [51.25, -0.25, 51, 0.25]
    assert cube.chunks is not None
    assert_is_true(cube)
    grid = xr.load_dataset(ghigrid.write(cube, "grid.nc", layout="grid"))
    assert dict(grid["ghi"].sizes) == {"time": 60 * 24, "lat": 2, "lon": 3}


def assert_is_true_weather(weather):
    assert_is_true(weather["ghi"])
    hours = (np.arange(24) - int(weather["utc_offset"])).astype("m8[h]")
    starts = weather["day"].values[:, None] + hours
    lat, lon = (weather[name].values[:, None, None] for name in ("lat", "lon"))
    for name, truth, zero in (("temp_air", true_kelvin, 273.15), ("wind_speed", true_wind, 0)):
        means = (truth(lat, lon, starts) + truth(lat, lon, starts + HOUR)) / 2
        np.testing.assert_allclose(weather[name], means - zero, atol=1e-3)
    assert weather["wind_speed"].attrs["height"] == 10


@pytest.mark.slow
@pytest.mark.parametrize("lon", [-40, 7, 15, 151])
@pytest.mark.parametrize("source", [fetch.era5, fetch.era5_grid])
def test_temperature_and_wind_join_the_ghi_that_is_there(store, source, lon):
    points = {"a": (51, lon), "b": (51, lon + 0.25)}
    where = points if source is fetch.era5 else [51, lon, 51, lon + 0.25]
    ghi = source(where, "2020-06", "2020-06", url=store.url, key=KEY)
    before = len(store.jobs)
    weather = source(where, "2020-06", "2020-06", url=store.url, key=KEY, weather=True)
    assert all(len(job["inputs"]["variable"]) == 3 for job in store.jobs[before:])
    xr.testing.assert_equal(weather["ghi"], ghi)
    assert_is_true_weather(weather)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["sites.csv", "--area 51 -0.25 50.75 0"])
def test_the_command_writes_weather(store, monkeypatch, where):
    SITES.to_csv("sites.csv", index=False)
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    words = f"fetch era5 {where} --weather --years 2020-06 -o out.nc --url {store.url}"
    assert main(words.split()) == 0
    assert_is_true_weather(ghigrid.open_weather("out.nc"))


def test_sites_in_one_era5_cell_share_a_download(store):
    sites = pd.DataFrame({"lat": [51.01, 50.98], "lon": [7.02, 6.99]}, index=["a", "b"])
    cube = fetch.era5(sites, "2020-06", "2020-06", url=store.url, key=KEY)
    assert len(store.jobs) == 1
    np.testing.assert_array_equal(cube.sel(site="a"), cube.sel(site="b"))


@pytest.mark.slow
@pytest.mark.parametrize("source", [fetch.cams, fetch.era5])
def test_the_raw_files_open_on_their_own(store, source):
    source(SITES, "2020-05", "2020-05", url=store.url, key=KEY, cache="raw")
    source(SITES, "2020-06", "2020-06", url=store.url, key=KEY, cache="raw")
    cube = ghigrid.open_ghi("raw/*/*/*").sel(day=slice("2020-05", "2020-06"))
    assert dict(cube.sizes) == {"site": 2, "day": 61, "hour": 24}
    assert_is_true(cube)


@pytest.mark.slow
def test_only_missing_days_are_asked_for(store, closed_url):
    fetch.cams(SITES[:1], "2020-03", "2020-03", url=store.url, key=KEY)
    cube = fetch.cams(SITES[:1], "2020-02", "2021-05", url=store.url, key=KEY)
    assert store.dates() == [
        "2020-03-01/2020-03-31", "2020-02-01/2020-02-29",
        "2020-04-01/2021-04-01", "2021-04-02/2021-05-31",
    ]  # fmt: skip
    assert_is_true(cube)
    without_key_or_network = fetch.cams(SITES[:1], "2020-06", "2020-07", url=closed_url)
    xr.testing.assert_equal(without_key_or_network, cube.sel(day=slice("2020-06", "2020-07")))


@pytest.mark.slow
@given(
    product=st.sampled_from([_products.CAMS, _products.ERA5_AREA]),
    spans=st.lists(st.tuples(st.integers(0, 900), st.integers(0, 900)), min_size=1, max_size=4),
)
def test_pieces_cover_each_day_once_and_fit_the_limits(tmp_path_factory, product, spans):
    series = Series(product, Place("x", (1.0, 2.0)), tmp_path_factory.mktemp("cache"))
    series.folder.mkdir(parents=True)
    wanted, asked = set(), []
    for ends in spans:
        span = _products.Span(*(np.datetime64("2019-12-01") + np.sort(ends).astype("m8[D]")))
        wanted |= set(span.days())
        for piece in series.missing(span):
            series.path(piece).touch()
            asked += list(piece.days())
            months = set(piece.days().astype("M8[M]"))
            assert len(piece.days()) <= 366 if product.most_days else len(months) == 1
    assert sorted(asked) == sorted(wanted)


def test_a_request_that_costs_too_much_is_split(store):
    store.refuse = lambda inputs: len(inputs["day"]) > 10 and (403, "cost limits exceeded")
    cube = fetch.era5_grid([51, 7, 51, 7.25], "2020-06", "2020-06", url=store.url, key=KEY)
    assert [len(job["inputs"]["day"]) for job in store.jobs] == [7, 8, 7, 8, 1]
    assert_is_true(cube)


@pytest.mark.parametrize("source", [fetch.cams, fetch.era5])
def test_a_shortened_answer_is_completed_later(store, source):
    store.until = np.datetime64("2020-06-20")
    with pytest.warns(ghigrid.DataWarning, match="Köln ends on 2020-06-20"):
        cube = source(SITES[:1], "2020-06", "2020-06", url=store.url, key=KEY)
    assert cube.sel(day="2020-06-25").isnull().all()
    store.until = np.datetime64("2021-01-01")
    assert_is_true(source(SITES[:1], "2020-06", "2020-06", url=store.url, key=KEY))
    assert store.dates()[1].startswith("2020-06-21/")


WHERE = [(fetch.cams, SITES[:1]), (fetch.era5, SITES[:1]), (fetch.era5_grid, [51, 7, 51, 7.25])]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "where"), WHERE)
def test_a_service_that_runs_late_leaves_no_hole_and_spoils_no_repeat(store, source, where):
    def june():
        return source(where, "2020-06", "2020-06", url=store.url, key=KEY)

    store.until = np.datetime64("2020-06-20T09")
    with pytest.warns(ghigrid.DataWarning) as caught:
        first = june().load()
    assert "ends on 2020-06-19" in str(caught[0].message)
    assert_is_true(first.sel(day=slice(None, "2020-06-18")))
    for until in ("2020-06-20T09", "2020-06-19"):  # part of a day, and nothing
        store.until = np.datetime64(until)
        with pytest.warns(ghigrid.DataWarning, match="Those hours are missing"):
            xr.testing.assert_equal(june(), first)
    store.until = np.datetime64("2021-01-01")
    assert_is_true(june())


@pytest.mark.parametrize(("source", "where"), WHERE)
def test_dates_of_which_the_service_has_none_are_refused(store, source, where):
    store.until = np.datetime64("2020-05-31")
    with pytest.raises(ghigrid.InputError, match=r"no data for .*Change the dates"):
        source(where, "2020-06", "2020-06", url=store.url, key=KEY)


def test_dates_are_clipped_to_what_exists(store):
    with pytest.warns(ghigrid.DataWarning, match="Fetching 2004-02-01 to 2004-02-29"):
        cube = fetch.cams(SITES[:1], "2003", "2004-02", url=store.url, key=KEY)
    assert (cube.sizes["day"], store.dates()) == (29, ["2004-02-01/2004-02-29"])


@pytest.mark.parametrize(
    ("what", "sites"),
    [("cams sites.csv", 2), ("era5 sites.csv", 2), ("era5 --area 51 -0.25 50.75 0", 4)],
)
def test_the_command_writes_a_record(store, monkeypatch, capsys, what, sites):
    SITES.to_csv("sites.csv", index=False)
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    assert main(f"fetch {what} --years 2020-06 -o out.nc --url {store.url}".split()) == 0
    cube = ghigrid.open_ghi("out.nc")
    assert dict(cube.sizes) == {"site": sites, "day": 30, "hour": 24}
    assert sites == 4 or list(cube["site"].values) == ["Köln", "Bonn"]
    assert_is_true(cube)
    assert "100%" in capsys.readouterr().err
