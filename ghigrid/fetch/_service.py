"""One request through cdsapi, with retries that end in seconds instead of hours."""

import logging
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import cdsapi
import requests
from ecmwf.datastores.processing import DownloadError, LinkError, ProcessingFailedError

from ghigrid.fetch._account import Account, KeyKeeper, find_account
from ghigrid.fetch._failures import ServiceError, explain, is_queue_full, retry_after, status_of
from ghigrid.fetch._products import Product

Result = TypeVar("Result")

# All in seconds.
_CONNECT_TIMEOUT, _READ_TIMEOUT = 3.5, 60
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30
_LEAST_PATIENCE, _MOST_PATIENCE = 2.5, 900

_PASSING = (408, 429, 500, 502, 503, 504)
# What the client raises on a refusal, or on an answer that it does not understand.
_CLIENT_ERRORS = (
    requests.RequestException, ProcessingFailedError, LinkError, AssertionError, KeyError,
)  # fmt: skip


class Service:
    """Connects on first use, so that a full cache needs neither key nor network."""

    def __init__(self, product: Product, key: str | None, url: str | None) -> None:
        self._dataset = product.dataset
        self._started = time.monotonic()
        self._find_account = lambda: find_account(product.url, key, url)
        self._report: Callable[[str], None] = _discard

    @cached_property
    def _account(self) -> Account:
        return self._find_account()

    def check_key(self) -> None:
        _ = self._account

    @cached_property
    def _client(self) -> Any:
        with warnings.catch_warnings():
            # It warns if it cannot fetch the news. The first request will say more.
            warnings.simplefilter("ignore", UserWarning)
            client = cdsapi.Client(
                url=self._account.url,
                key=self._account.key,
                verify=self._account.verify,
                timeout=_CONNECT_TIMEOUT,
                session=KeyKeeper(self._account.url),
                retry_max=1,
                wait_until_complete=False,
                progress=False,
                quiet=True,
                debug_callback=_discard,  # the client's debug messages hold the key
                info_callback=_discard,
                warning_callback=_discard,
                error_callback=_discard,
            )
        client.client.timeout = (_CONNECT_TIMEOUT, _READ_TIMEOUT)
        return client

    def retrieve(
        self,
        request: dict[str, Any],
        target: Path,
        *,
        note: Path,
        subject: str,
        report: Callable[[str], None],
    ) -> None:
        """Download to `target`. The file `note` keeps the job's place in the queue between runs."""
        self._report = report
        try:
            with _without_retry_messages():
                resumed = self._resume(note)
                results = self._wait(resumed) if resumed else self._order(request, note)
                report("downloading")
                if resumed:
                    note.unlink()  # a file that fails twice is better made anew
                _download(results, target, subject)
        except _CLIENT_ERRORS as error:
            if not _may_pass(error):
                note.unlink(missing_ok=True)
            raise explain(error, self._account, self._dataset, subject) from None

    def _order(self, request: dict[str, Any], note: Path) -> Any:
        """Submit and wait. A job that a full queue rejects is submitted again after a pause."""
        waited, pause = 0.0, 4 * _FIRST_PAUSE
        while True:
            try:
                self._report("submitting")
                job = self._retry(lambda: self._client.retrieve(self._dataset, request))
                note.write_text(job.request_id)
                return self._wait(job)
            except _CLIENT_ERRORS as error:
                if not is_queue_full(error) or waited + pause > _MOST_PATIENCE:
                    raise
            self._report("waiting for room in the queue")
            time.sleep(pause)
            waited, pause = waited + pause, 2 * pause

    def _resume(self, note: Path) -> Any:
        """The job that an earlier run left, unless it has failed or expired since."""
        if not note.exists():
            return None
        try:
            job = self._retry(lambda: self._client.client.get_remote(note.read_text()))
            if self._retry(lambda: job.results_ready):
                self._retry(job.get_results)
        except _CLIENT_ERRORS as error:
            if _may_pass(error):
                raise
            return None
        return job

    def _wait(self, job: Any) -> Any:
        pause = _FIRST_PAUSE
        while not self._retry(lambda: job.results_ready):
            self._report("running" if job.last_status == "running" else "queued")
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_PAUSE)
        return self._retry(job.get_results)

    def _retry(self, call: Callable[[], Result]) -> Result:
        """Patience grows with the run: a dead network shows at once, yet a blip ends no night."""
        now = time.monotonic()
        deadline = now + min(_LEAST_PATIENCE + (now - self._started) / 10, _MOST_PATIENCE)
        tries, invited = 0, 0.0
        while True:
            try:
                return call()
            except requests.RequestException as error:
                if not _may_pass(error):
                    raise
                if pause := retry_after(error):  # the service is alive, and has said when
                    invited += pause
                    deadline += pause
                    if invited > _MOST_PATIENCE:
                        raise
                    self._report(f"asked to wait {pause:.0f} s")
                else:
                    pause = min(_FIRST_PAUSE * 2**tries, _LONGEST_PAUSE)
                    if time.monotonic() + pause > deadline:
                        raise
                    tries += 1
            time.sleep(pause)


def _download(results: Any, target: Path, subject: str) -> None:
    # The client's own retries continue a transfer where it broke off.
    results.retry_options = {"maximum_tries": 3, "retry_after": _FIRST_PAUSE}
    try:
        results.download(str(target))
    except (requests.RequestException, DownloadError, AssertionError, FileNotFoundError):
        size = target.stat().st_size if target.exists() else 0
        raise ServiceError(
            f"The download of {subject} was cut off after {size:,} of "
            f"{results.content_length:,} bytes. Check the network."
        ) from None


def _may_pass(error: Exception) -> bool:
    broken = (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError)
    return isinstance(error, broken) or status_of(error) in _PASSING


@contextmanager
def _without_retry_messages() -> Iterator[None]:
    logger = logging.getLogger("multiurl")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def _discard(*_message: object, **_options: object) -> None:
    pass
