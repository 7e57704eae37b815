"""Set a freshly opened cube against the sun."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ghigrid._core import cubes, site_record
from ghigrid._core.errors import InputError, name_some, warn
from ghigrid._core.read_options import option
from ghigrid._quality import judge

_CONFIRMED = 0.25  # hours


def sample_sites(count: int, is_grid: bool) -> NDArray:
    """Cells of a grid share their conventions, while each station may have its own."""
    return np.unique(np.linspace(0, count - 1, 16 if is_grid else 256).astype(int))


def check_against_sun(cube: xr.DataArray, sites: NDArray, ghi: NDArray) -> bool:
    """Judge `ghi`, the first days of some sites. Returns whether the sun confirms the stamps."""
    days = cubes.days_of(cube)[: ghi.shape[1]]
    calendar = site_record.calendar(days, cubes.utc_offset(cube))
    places = zip(cube["lat"].values[sites], cube["lon"].values[sites], ghi, strict=True)
    verdicts = [
        judge(values, site_record.sunshine(lat, lon, calendar).toa.T, days)
        for lat, lon, values in places
    ]
    labels = cube["site"].values[sites]
    if len(days) == cube.sizes["day"] and (empty := np.isnan(ghi).all(axis=(1, 2))).any():
        lack = f"Site {name_some(labels[empty])} has no data."
        if empty.sum() == cube.sizes["site"]:
            raise InputError(
                f"{lack} Check the source, {option('variable')} and {option('units')}."
            )
        warn(f"{lack} Leave it out of a fit with .drop_sel.")

    def report(findings: list[str | None]) -> str | None:
        found = np.flatnonzero([finding is not None for finding in findings])
        if not len(found):
            return None
        first = sites[found[0]]
        place = f"{cube['lat'].values[first]:g} N, {cube['lon'].values[first]:g} E"
        rest = f" The check also fails at {name_some(labels[found[1:]])}." if len(found) > 1 else ""
        return f"At site {labels[found[0]]} ({place}), {findings[found[0]]}{rest}"

    if fault := report([verdict.fault for verdict in verdicts]):
        raise InputError(f"{fault} To look at the record as it is, pass check=False (--no-check).")
    if doubt := report([verdict.doubt for verdict in verdicts]):
        warn(doubt)
    lags = np.array([verdict.lag for verdict in verdicts])
    lags = lags[np.isfinite(lags)]
    return len(lags) > 0 and abs(np.median(lags)) < _CONFIRMED


def warn_of_assumption() -> None:
    warn(
        "The array does not say what its stamps mean, so each is taken as the start of its step, "
        f"which the sun has not confirmed. State it with {option('stamp')}."
    )
