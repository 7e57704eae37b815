"""Find the user's key, and the server to send it to."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import requests

from ghigrid._core.errors import InputError

# The other stores of the family, and retired addresses, are all under these.
_FAMILY = (".copernicus.eu", ".copernicus-climate.eu", ".ecmwf.int")


@dataclass(frozen=True)
class Account:
    url: str
    key: str = field(repr=False)
    verify: bool

    @property
    def website(self) -> str:
        return self.url.removesuffix("/api")


class KeyKeeper(requests.Session):
    """Sends the key to one server only, wherever its links and redirects lead."""

    def __init__(self, url: str) -> None:
        super().__init__()
        self._url = url

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        if self.should_strip_auth(self._url, request.url or ""):
            request.headers.pop("PRIVATE-TOKEN", None)
        return super().send(request, **options)


def find_account(home: str, key: str | None, url: str | None) -> Account:
    """Look where cdsapi looks. `home` is the store that holds the data set."""
    file = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    key, configured = key or os.environ.get("CDSAPI_KEY"), url or os.environ.get("CDSAPI_URL")
    settings = {} if key and configured else _settings(file)
    if not url:
        # cdsapi has one setting for all stores. Only another's server, such as a mirror, is kept.
        configured = (configured or settings.get("url") or home).strip().strip("'\"")
        url = home if _host(configured).endswith(_FAMILY) else configured
    if not (url.startswith(("http://", "https://")) and _host(url)):
        raise InputError(f"The service's address must look like {home}. Check url and {file}.")
    key = (key or settings.get("key", "")).strip().strip("'\"")
    account = Account(url.rstrip("/"), key, settings.get("verify") != "0")
    cure = (
        f"Copy the API token from your profile at {account.website} into the variable "
        f"CDSAPI_KEY, or into {file} as the line 'key: TOKEN'."
    )
    if not key:
        raise InputError(f"No Copernicus key was found. {cure}")
    if ":" in key:
        raise InputError(f"The key has the form UID:KEY, which no longer works. {cure}")
    if not (key.isascii() and key.isprintable()) or " " in key:
        raise InputError(f"The key holds spaces or characters that no token has. {cure}")
    return account


def _host(url: str) -> str:
    try:
        return (urlsplit(url).hostname or "").rstrip(".")
    except ValueError:
        return ""


def _settings(file: Path) -> dict[str, str]:
    """Read the file as cdsapi does, but forgive what Windows editors add."""
    if not file.is_file():
        return {}
    text = file.read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
    lines = (line.partition(":") for line in text.splitlines())
    return {name.strip(): value.strip() for name, _, value in lines}
