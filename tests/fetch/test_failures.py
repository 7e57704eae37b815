import logging
import threading
import time
import traceback
from email.utils import formatdate
from pathlib import Path

import pandas as pd
import pytest
from fetch.datastore import KEY, QUEUE_FULL, DataStore

from ghigrid import InputError, fetch
from ghigrid._cli import main
from ghigrid.fetch import ServiceError, _service
from ghigrid.fetch._account import find_account
from ghigrid.fetch._products import ADS, CDS

SITES = pd.DataFrame({"name": ["Köln", "Denver"], "lat": [51.0, 39.7], "lon": [7.0, -105.0]})
POLICIES = (
    "user didn't accept all required site policies",
    "Missing policies are: Terms of use (rev. 1) - http://127.0.0.1/licences/terms-of-use-ads",
)


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(_service.time, "sleep", taken.append)
    return taken


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(_service, "_FIRST_PAUSE", 0.001)
    monkeypatch.setattr(_service, "_LEAST_PATIENCE", 0.5)


@pytest.fixture
def june(store):
    def run(sites=SITES[:1], **options):
        return fetch.cams(sites, "2020-06", "2020-06", **{"url": store.url, "key": KEY} | options)

    return run


def data_files():
    return [path for path in Path().rglob("*") if path.is_file() and path.suffix != ".job"]


@pytest.mark.parametrize(
    ("key", "message"),
    [(None, "No Copernicus key.*CDSAPI_KEY"), ("123:abc", "UID:KEY"), ("a\nb", "characters")],
)
def test_a_missing_or_malformed_key(june, store, key, message):
    with pytest.raises(InputError, match=message):
        june(key=key)
    assert not store.jobs


def test_the_key_is_read_from_a_file_saved_on_windows(june):
    Path("cdsapirc").write_text(f"key: {KEY}\r\n", encoding="utf-16")
    assert june(key=None).notnull().all()


@pytest.mark.parametrize(
    "other", [f"{CDS}/v2", CDS.replace("cds", "ewds"), CDS.replace("cds", "cds-beta")]
)
def test_each_data_set_goes_to_its_own_store_unless_a_mirror_is_set(monkeypatch, other):
    """Only the choice of address is checked: nothing is sent."""
    Path("cdsapirc").write_text(f"url: {other}\nkey: k\n")
    assert [find_account(home, None, None).url for home in (ADS, CDS)] == [ADS, CDS]
    assert find_account(ADS, None, other).url == other
    monkeypatch.setenv("CDSAPI_URL", "http://127.0.0.1:1/api/")
    assert find_account(ADS, None, None).url == "http://127.0.0.1:1/api"


def test_the_key_is_never_shown(june, caplog, capsys):
    caplog.set_level(logging.DEBUG)
    wrong = "wrong-" + KEY
    with pytest.raises(InputError, match="refused the key") as caught:
        june(key=wrong, progress=True)
    june(progress=True)
    shown = [caplog.text, *capsys.readouterr(), *traceback.format_exception(caught.value)]
    stored = [f"{path} {path.read_text()}" for path in data_files()]
    assert stored and not any(KEY in text for text in shown + stored)


def test_the_key_does_not_follow_a_redirect_to_another_server(june, store):
    with DataStore() as other, pytest.raises(InputError):
        store.moved_to = other.url
        june()
    assert KEY in store.tokens and other.tokens == {None}


def test_no_network(june, closed_url):
    with pytest.raises(ServiceError, match=r"Cannot reach http://127\.0\.0\.1.*network"):
        june(url=closed_url)


@pytest.mark.parametrize(
    ("refusal", "error", "message"),
    [
        ((403, "required licences not accepted"), InputError, "timeseries.tab=download#manage"),
        ((403, *POLICIES), InputError, "terms of .* itself.*/licences/terms-of-use-ads"),
        ((403, "permission denied", "Under repair"), ServiceError, "Under repair.*disabled"),
        ((403, "permission denied", "Invalid token"), InputError, "refused the key"),
        ((403, "cost limits exceeded"), InputError, "Even one day"),
        ((400, "invalid request"), InputError, "rejects the request for the site Köln"),
        ((429, "rate limit exceeded"), ServiceError, "60 min. Try again later"),
        ((503, "maintenance"), ServiceError, "failed to deliver.*503"),
        ((200, "some other website"), ServiceError, "not that of a Copernicus data store"),
    ],
)
def test_a_refused_request(june, store, refusal, error, message):
    store.refuse = lambda inputs: refusal
    with pytest.raises(error, match=message):
        june()
    assert not data_files()


def test_a_site_out_of_view_is_named_before_the_quota_is_spent(store):
    store.fail = lambda inputs: (
        inputs["location"]["longitude"] < -100 and "outside of the satellite field of view"
    )
    with pytest.raises(InputError, match=r"do not see the site Denver.*ERA5"):
        fetch.cams(SITES, 2005, 2018, url=store.url, key=KEY)
    assert len(store.jobs) == 2


def test_an_exhausted_quota_is_resumed(store):
    store.fail = lambda _: len(store.jobs) >= 1 and "Maximum number of daily requests reached"
    with pytest.raises(ServiceError, match=r"tomorrow.*still to do: 1.*ghigrid-downloads"):
        fetch.cams(SITES[:1], 2020, 2021, url=store.url, key=KEY)
    store.fail = lambda _: None
    assert fetch.cams(SITES[:1], 2020, 2021, url=store.url, key=KEY).notnull().all()
    assert store.dates() == ["2020-01-01/2020-12-31", *["2021-01-01/2021-12-31"] * 2]


def test_a_queue_and_passing_errors_are_waited_out(june, store):
    store.states = ["accepted", 502, "running", 503]
    assert june().notnull().all()
    assert (store.states, len(store.jobs)) == ([], 1)


@pytest.mark.parametrize(("expired", "jobs"), [(False, 1), (True, 2)])
def test_an_interrupted_wait_keeps_its_place_in_the_queue(june, store, monkeypatch, expired, jobs):
    def interrupt(*_args):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_service.Service, "_wait", interrupt)
        june()
    store.jobs[0]["expired"] = expired
    assert june().notnull().all()
    assert len(store.jobs) == jobs
    assert not list(Path().rglob(".*"))


def test_a_job_that_a_full_queue_rejects_is_submitted_again(june, store, pauses):
    store.fail = lambda _: len(store.jobs) < 3 and QUEUE_FULL
    assert june().notnull().all()
    assert len(store.jobs) == 4 and pauses == sorted(set(pauses))


def test_a_queue_that_stays_full_ends_the_run(june, store, pauses):
    store.fail = lambda _: QUEUE_FULL
    with pytest.raises(ServiceError, match="queue is full"):
        june()
    assert 300 < sum(pauses) <= 900


@pytest.mark.parametrize("as_date", [False, True])
def test_the_pause_that_the_service_asks_for_is_kept(june, store, pauses, as_date):
    store.retry_after = formatdate(time.time() + 300, usegmt=True) if as_date else "300"
    store.states = [429, 429]
    assert june().notnull().all()
    assert pauses == pytest.approx([300, 300], abs=60)


@pytest.mark.slow
def test_a_slow_answer_is_not_blamed_on_the_network(june, store, monkeypatch):
    assert _service._READ_TIMEOUT >= 60  # as long as cdsapi waits
    monkeypatch.setattr(_service, "_READ_TIMEOUT", 1)
    given_up = threading.Event()
    store.before_answer = lambda: given_up.wait(30)
    with pytest.raises(ServiceError, match=r"too busy.*may have queued"):
        june()
    given_up.set()
    assert len(store.jobs) == 1


def test_a_dismissed_job_is_submitted_anew(june, store):
    store.states = ["dismissed"]
    with pytest.raises(ServiceError, match="dismissed"):
        june()
    assert june().notnull().all()
    assert len(store.jobs) == 2


def test_a_broken_transfer_continues_where_it_stopped(store):
    store.cuts = 1
    cube = fetch.era5_grid([54, 3, 48, 9], "2020-06-01", "2020-06-29", url=store.url, key=KEY)
    assert cube.notnull().all()
    assert len(store.ranges) == 1


def test_a_cut_off_download_is_not_kept_and_costs_no_second_request(june, store):
    store.cuts = 99
    with pytest.raises(ServiceError, match=r"Köln.*cut off"):
        june()
    assert not data_files()
    store.cuts = 0
    assert june().notnull().all()
    assert len(store.jobs) == 1


def test_a_file_that_fails_twice_is_requested_anew(june, store):
    store.cuts = 99
    for _ in range(2):
        with pytest.raises(ServiceError, match="cut off"):
            june()
    store.cuts = 0
    assert june().notnull().all()
    assert len(store.jobs) == 2


@pytest.mark.parametrize("source", [fetch.cams, fetch.era5])
def test_an_error_page_does_not_enter_the_cache(store, source):
    store.content = b"<html>Please log in to the hotel's network</html>"
    with pytest.raises(ServiceError, match="unusable"):
        source(SITES[:1], "2020-06", "2020-06", url=store.url, key=KEY)
    assert not data_files()


@pytest.mark.parametrize(
    ("sites", "message"),
    [
        ([(51, 7)], "CSV file or a DataFrame"),
        (SITES[:0], "No sites"),
        (SITES.drop(columns="lon"), "must have the columns"),
        (SITES.assign(lat=[51, 105]), "Denver has the latitude 105"),
        (SITES.assign(lon=[None, 1]), "longitude of site Köln"),
        (SITES.assign(name="x"), "x twice"),
        (SITES.assign(**{"Altitude [ft]": 900}), "in metres"),
    ],
)
def test_bad_sites(june, sites, message):
    with pytest.raises(InputError, match=message):
        june(sites)


@pytest.mark.parametrize(
    ("area", "year", "message"),
    [
        ([50, 3, 54, 7], 2020, "no box"),
        ([54, 3, 50], 2020, "four numbers"),
        ([10, 170, 0, 190], 2020, "date line"),
        ([54, 3, 50, 7], 2999, "ERA5 runs from 1940"),
    ],
)
def test_bad_areas_and_dates(store, area, year, message):
    with pytest.raises(InputError, match=message):
        fetch.era5_grid(area, year, year, url=store.url, key=KEY)


def test_the_command_checks_its_output_before_it_downloads(store, monkeypatch, capsys):
    SITES.to_csv("sites.csv")
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    assert main(f"fetch cams sites.csv --years 2020 -o no/a.nc --url {store.url}".split()) == 1
    assert capsys.readouterr().err.startswith("ghigrid: error: The folder no does not exist")
    assert not store.jobs
