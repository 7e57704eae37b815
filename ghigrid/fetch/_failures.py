"""Turn the service's refusals into messages that name the cause and the cure."""

import requests

from ghigrid._core.errors import InputError
from ghigrid.fetch._account import Account


class ServiceError(OSError):
    """A download failed for a reason that may pass. Calling again resumes it."""


class TooLarge(Exception):
    """The request must be split."""


def explain(error: Exception, account: Account, dataset: str, subject: str) -> Exception:
    status, words = status_of(error), _words(error).replace(account.key, "[key]")
    said = words.lower()
    if isinstance(error, requests.exceptions.SSLError):
        return ServiceError(
            f"The certificate of {account.website} cannot be verified. Behind a company proxy, "
            "set REQUESTS_CA_BUNDLE to the proxy's certificate."
        )
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return ServiceError(f"Cannot reach {account.website}. Check the network and any proxy.")
    if "licence" in said and status == 403:
        return InputError(
            f"Your account has not accepted the licence of {dataset}. Accept it at "
            f"{account.website}/datasets/{dataset}?tab=download#manage-licences and try again."
        )
    if "cost limits" in said or "too large" in said:
        return TooLarge()
    if status in (401, 403):
        return InputError(
            f"{account.website} refused the key ({words}). Copy the API token from your profile "
            "there into CDSAPI_KEY or ~/.cdsapirc."
        )
    if "daily requests" in said:
        return ServiceError("The service's daily quota is used up. Try again tomorrow.")
    if "field of view" in said:
        return InputError(
            f"The satellites do not see {subject}. CAMS covers Europe, Africa, the Middle East "
            "and Brazil, and from 2016 East Asia and Oceania. Check that lat and lon are not "
            "swapped, leave the site out, or fetch it from ERA5."
        )
    if "incorrect dates" in said or "no data available" in said:
        return InputError(f"The service has no data for {subject} ({words}). Change the dates.")
    if "invalid request" in said:
        return InputError(f"The service rejects the request for {subject} ({words}).")
    if status == 429:
        return ServiceError("The service is limiting the rate of requests. Try again later.")
    return ServiceError(f"{account.website} failed to deliver {subject} ({words}).")


def status_of(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _words(error: Exception) -> str:
    """What the service said, on one line."""
    if not isinstance(error, requests.HTTPError | RuntimeError):
        return "its answer is not that of a Copernicus data store"
    lines = str(error).splitlines()
    return " ".join(" ".join(lines[1:] or lines).split())
