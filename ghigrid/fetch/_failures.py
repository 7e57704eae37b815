"""Turn the service's refusals into messages that name the cause and the cure."""

import math
import re
import time
from email.utils import mktime_tz, parsedate_tz

import requests

from ghigrid._core.errors import InputError
from ghigrid.fetch._account import Account


class ServiceError(OSError):
    """A download failed for a reason that may pass. Calling again resumes it."""


class TooLarge(Exception):
    """The request must be split."""


class NoData(Exception):
    """The service holds none of the days of a request."""


_NO_DATA = ("incorrect dates", "no data", "is available yet", "nodataerror")
_ABOUT_THE_KEY = ("token", "authenticat", "api key")


def is_queue_full(error: Exception) -> bool:
    return "temporarily limited" in str(error).lower()


def explain(error: Exception, account: Account, dataset: str, subject: str) -> Exception:
    status, words = status_of(error), _words(error).replace(account.key, "[key]")
    said = words.lower()
    if isinstance(error, requests.exceptions.SSLError):
        return ServiceError(
            f"The certificate of {account.website} cannot be verified. Behind a company proxy, "
            "set REQUESTS_CA_BUNDLE to the proxy's certificate."
        )
    if isinstance(error, requests.ReadTimeout):
        return ServiceError(
            f"{account.website} is too busy to answer. It may have queued the request for "
            f"{subject} all the same: see {account.website}/requests. Try again later."
        )
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return ServiceError(f"Cannot reach {account.website}. Check the network and any proxy.")
    if "policies" in said and status == 403:
        return InputError(
            f"Your account has not accepted the terms of {account.website} itself. Log in there, "
            f"accept each that it names, and try again. It says: {words}"
        )
    if "licence" in said and "accept" in said and status == 403:
        return InputError(
            f"Your account has not accepted the licence of {dataset}. Accept it at "
            f"{account.website}/datasets/{dataset}?tab=download#manage-licences and try again."
        )
    if "cost limits" in said or "too large" in said:
        return TooLarge()
    if status == 401 or (status == 403 and any(word in said for word in _ABOUT_THE_KEY)):
        return InputError(
            f"{account.website} refused the key ({words}). Copy the API token from your profile "
            "there into CDSAPI_KEY or ~/.cdsapirc."
        )
    if status == 403:
        return ServiceError(
            f"{account.website} does not serve {dataset} at present ({words}). The data set may "
            f"be disabled: see the notice at {account.website}/datasets/{dataset}."
        )
    if is_queue_full(error):
        return ServiceError(
            "The service's queue is full. Let your other requests finish, or try again later."
        )
    if "daily requests" in said:
        return ServiceError("The service's daily quota is used up. Try again tomorrow.")
    if "field of view" in said:
        return InputError(
            f"The satellites do not see {subject}. CAMS covers Europe, Africa, the Middle East "
            "and Brazil, and from 2016 East Asia and Oceania. Check that lat and lon are not "
            "swapped, leave the site out, or fetch it from ERA5."
        )
    if any(phrase in said for phrase in _NO_DATA):
        return NoData(f"The service has no data for {subject} ({words}).")
    if "invalid request" in said:
        return InputError(f"The service rejects the request for {subject} ({words}).")
    if status == 429:
        minutes = math.ceil(retry_after(error) / 60)
        asks = f", and asks for a pause of {minutes} min" if minutes else ""
        return ServiceError(f"The service is limiting the rate of requests{asks}. Try again later.")
    return ServiceError(f"{account.website} failed to deliver {subject} ({words}).")


def status_of(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def retry_after(error: Exception) -> float:
    """The seconds that the service asks us to wait, given as a number or a date. Else 0."""
    text = getattr(getattr(error, "response", None), "headers", {}).get("Retry-After", "").strip()
    if re.fullmatch(r"\d{1,9}(\.\d*)?", text):
        return float(text)
    date = parsedate_tz(text)
    return max(mktime_tz(date) - time.time(), 0.0) if date else 0.0


def _words(error: Exception) -> str:
    """What the service said, on one line."""
    if not isinstance(error, requests.HTTPError | RuntimeError):
        return "its answer is not that of a Copernicus data store"
    lines = str(error).splitlines()
    return " ".join(" ".join(lines[1:] or lines).split())
