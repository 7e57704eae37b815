"""Find the user's key, and the server to send it to."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from ghigrid._core.errors import InputError
from ghigrid.fetch._products import ADS, CDS


@dataclass(frozen=True)
class Account:
    url: str
    key: str = field(repr=False)
    verify: bool

    @property
    def website(self) -> str:
        return self.url.removesuffix("/api")


def find_account(home: str, key: str | None, url: str | None) -> Account:
    """Look where cdsapi looks. `home` is the store that holds the data set."""
    file = Path(os.environ.get("CDSAPI_RC", "~/.cdsapirc")).expanduser()
    key, configured = key or os.environ.get("CDSAPI_KEY"), url or os.environ.get("CDSAPI_URL")
    settings = {} if key and configured else _settings(file)
    if not url:
        # cdsapi has one setting for two stores. Only a third server, such as a mirror, is kept.
        configured = configured or settings.get("url") or home
        stores = {urlsplit(store).hostname for store in (ADS, CDS)}
        url = home if urlsplit(configured).hostname in stores else configured
    if not url.startswith(("http://", "https://")):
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


def _settings(file: Path) -> dict[str, str]:
    """Read the file as cdsapi does, but forgive what Windows editors add."""
    if not file.is_file():
        return {}
    text = file.read_bytes().replace(b"\0", b"").decode("ascii", "ignore")
    lines = (line.partition(":") for line in text.splitlines())
    return {name.strip(): value.strip() for name, _, value in lines}
