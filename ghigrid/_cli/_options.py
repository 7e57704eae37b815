"""Options that several commands share."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ghigrid._errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def span(text: str) -> tuple[str, str]:
    """Read FIRST:LAST, or one year alone."""
    first, colon, last = text.partition(":")
    if not first or (colon and not last):
        raise argparse.ArgumentTypeError(f"write {text!r} as FIRST:LAST, such as 2011:2017")
    return first, last or first


def select_years(ghi: "xr.DataArray", years: tuple[str, str]) -> "xr.DataArray":
    from ghigrid import _cube

    wanted, days = _cube.day_range(*years), _cube.days_of(ghi)
    if wanted[-1] < days[0] or wanted[0] > days[-1]:
        raise InputError(f"The record runs from {days[0]} to {days[-1]}. Choose years within it.")
    return ghi.sel(day=slice(wanted[0], wanted[-1]))


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler"
    )


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    """Send Dask work to the cluster at `address`, if there is one."""
    if address is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask.distributed: pip install distributed") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Check the address, which looks like tcp://HOST:8786."
        ) from None
    with client:
        yield
