"""What a study refuses before any long work starts."""

import os
import shutil
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ghigrid._core import cubes
from ghigrid._core.errors import InputError
from ghigrid._files.atomic import check_target

MOST_YEARS = 1_000_000  # over all realizations
MOST_REGIONS = 5000
MOST_REGION_YEARS = 5_000_000  # their figures take about 2 GB


def study_days(
    start: cubes.DateLike, end: cubes.DateLike, realizations: int, seed: int, regions: int = 1
) -> NDArray[np.datetime64]:
    days = cubes.requested_days(start, end, realizations, seed)
    edges = np.array([days[0], days[-1] + cubes.DAY])
    if (edges != edges.astype("datetime64[Y]")).any():
        raise InputError(
            f"A study covers whole calendar years, not {days[0]} to {days[-1]}. Give years alone."
        )
    years = int(realizations) * round(len(days) / 365.25)
    for count, limit, what, cure in (
        (years, MOST_YEARS, "simulated years", "Ask for fewer realizations or years"),
        (regions, MOST_REGIONS, "regions", "Join some, or use ghigrid.pv.fleet"),
        (years * regions, MOST_REGION_YEARS, "years of regions", "Ask for fewer of either"),
    ):
        if count > limit:
            raise InputError(f"{count:,} {what} are over a study's limit of {limit:,}. {cure}.")
    return days


def targets(folder: str | os.PathLike[str], names: tuple[str, ...]) -> list[Path]:
    """The files `names` in `folder`, if nothing stands in their way. It need not exist yet."""
    place, existing = Path(folder).expanduser(), _existing(folder)
    if not existing.is_dir():
        raise InputError(f"{existing} is a file. Give the name of a folder for the results.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not writable. Choose another folder for the results.")
    return [check_target(place / name) if place.exists() else place / name for name in names]


def check_room(folder: str | os.PathLike[str], hourly_values: int) -> None:
    usage, size = shutil.disk_usage(_existing(folder)), 4 * hourly_values
    if usage.total and size > usage.free:  # some network file systems report no size at all
        raise InputError(
            f"The hourly file would take {size / 1e9:,.1f} GB, but the disk of {folder} has "
            f"{usage.free / 1e9:,.1f} GB free. Skip that file with hourly=False (--no-hourly), ask "
            "for fewer realizations, or write to another disk."
        )


def _existing(folder: str | os.PathLike[str]) -> Path:
    place = Path(folder).expanduser()
    return next(path for path in (place, *place.absolute().parents) if path.exists())
