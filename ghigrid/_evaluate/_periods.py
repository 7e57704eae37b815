"""Which days are history and which are the test."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ghigrid._core import cubes
from ghigrid._core.cubes import DAY
from ghigrid._core.errors import InputError, name_some
from ghigrid._evaluate._contenders import Contender, Days
from ghigrid.benchmarks._door import day_of_year, year_of

_FEWEST_TEST_DAYS = 28


def fitted_years(observed: xr.DataArray, contenders: list[Contender]) -> xr.DataArray:
    """The part of the observations to which the first model was fitted."""
    cure = "Give those years too, in the observations or as history (--history-years)"
    for contender in contenders:
        if contender.fitted:
            first, last = contender.fitted
            days = cubes.days_of(observed)
            held = (days >= first) & (days <= last)
            # Another reader may have cut a day from either end.
            if not held.any() or days[held][0] > first + DAY or days[held][-1] < last - DAY:
                raise InputError(
                    f"Historical simulation needs the fitted years, {first} to {last}, but the "
                    f"observations cover {days[0]} to {days[-1]}. {cure}."
                )
            return observed.isel(day=np.flatnonzero(held))
    raise InputError(
        "Historical simulation needs past years, and scenarios do not say which were fitted. "
        "Give them as history (--history-years)."
    )


def days_to_test(
    sunlit: Days,
    contenders: list[Contender],
    start: cubes.DateLike | None,
    end: cubes.DateLike | None,
) -> Days:
    """Choose from the days with data: those asked for, or else those that nobody was fitted to."""
    days = sunlit
    if start is None and end is None:
        unseen = sunlit[~np.any([was_fitted(each, sunlit) for each in contenders], axis=0)]
        days = unseen if len(unseen) >= _FEWEST_TEST_DAYS else sunlit
    if start is not None:
        days = days[days >= cubes.day_range(start, start if end is None else end)[0]]
    if end is not None:
        days = days[days <= cubes.day_range(end, end)[-1]]
    if len(days) < _FEWEST_TEST_DAYS:
        held = f" The observations cover {sunlit[0]} to {sunlit[-1]}." if len(sunlit) else ""
        raise InputError(
            f"The test period has data on {len(days)} days.{held} "
            f"Choose a period with at least {_FEWEST_TEST_DAYS}."
        )
    return days


def was_fitted(contender: Contender, days: Days) -> np.ndarray:
    if contender.fitted is None:
        return np.zeros(len(days), bool)
    first, last = contender.fitted
    return (days >= first) & (days <= last)


def overlap_warning(days: Days, contenders: list[Contender]) -> str | None:
    seen = {each.name: was_fitted(each, days) for each in contenders}
    shared = days[np.any(list(seen.values()), axis=0)]
    if not len(shared):
        return None
    return (
        f"The test days {shared[0]} to {shared[-1]} overlap the fitted years of "
        f"{name_some(name for name in seen if seen[name].any())}. Scores then favour whatever "
        "memorises the record. Fit on some years and test on others."
    )


def yearly_spans(days: Days) -> Iterator[Days]:
    """For each year, the whole weeks from its first to its last test day."""
    years = year_of(days)
    for year in np.unique(years):
        first, last = days[years == year][[0, -1]]
        whole = cubes.day_range(int(year), int(year))
        week = min(int(day_of_year(first)) // 7, 51)
        yield whole[7 * week : 7 * (int(day_of_year(last)) // 7 + 1)]
