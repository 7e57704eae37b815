"""The steps of a load's rows, in UTC seconds since 1970."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core import clocks
from ghigrid._core.clocks import HOUR
from ghigrid._core.errors import InputError, warn
from ghigrid._core.read_options import load_option
from ghigrid._tables import TableTime, changes_clocks, find_column, numbers, where

_ZONE_OPTION = load_option("timezone")
_SMARD = re.compile(r"netzlast|grid load|(berechnete |original)auflösung|(calculated|original) res")
_DAY = 24 * HOUR


class Steps(NamedTuple):
    """In the order of time."""

    rows: NDArray  # positions in the table
    starts: NDArray
    lengths: NDArray
    zone: datetime.tzinfo


def zone_of(table: pd.DataFrame, time: TableTime | None, timezone: object) -> datetime.tzinfo:
    if time is not None and (time.is_zone_final or timezone is None):
        timezone = time.timezone
        is_smard = _SMARD.search(" ".join(map(str, table.columns)).lower())
        if timezone is None and is_smard and changes_clocks(time.stamps, "Europe/Berlin"):
            timezone = "Europe/Berlin"
    if timezone is None:
        raise InputError(
            f"{where(table)} does not say which clock it is on. Give {_ZONE_OPTION} as UTC, as an "
            "offset such as +01:00, or as a name such as Europe/Berlin."
        )
    try:
        if (offset := clocks.fixed_offset(timezone)) is not None:
            return datetime.timezone(datetime.timedelta(seconds=offset))
        return zoneinfo.ZoneInfo(str(timezone))
    except (KeyError, ValueError, OSError):
        raise InputError(f"The zone {timezone!r} is unknown. Correct {_ZONE_OPTION}.") from None


def typical_days(table: pd.DataFrame, timezone: object, stamp: str | None) -> Steps:
    """Each quarter hour of a leap year, and the row that holds then."""
    hours, month = numbers(table, find_column(table, "hour")), find_column(table, "month")
    if stamp == "end":
        hours = np.where(hours == 0, 23, hours - 1)
    keys = hours if month is None else hours + 24 * (numbers(table, month) - 1)
    if not np.array_equal(np.sort(keys), np.arange(24 if month is None else 12 * 24)):
        raise InputError(
            f"{where(table)} must hold each hour from 0 to 23 once"
            f"{'' if month is None else ' in each month from 1 to 12'}, or a whole year of stamps. "
            f"If it counts from 1 to 24, give {load_option('stamp')} as end."
        )
    quarters = pd.date_range("2024", "2025", freq="15min", tz="UTC", inclusive="left")
    zone = zone_of(table, None, timezone)
    local = quarters.tz_convert(zone)
    wanted = local.hour + (0 if month is None else 24 * (local.month - 1))
    starts = clocks.seconds(quarters.tz_convert(None).to_numpy())
    return Steps(np.argsort(keys)[wanted], starts, np.full(len(starts), HOUR // 4), zone)


def measured_steps(
    time: TableTime, rows: NDArray, zone: datetime.tzinfo, stamp: str | None, origin: str
) -> Steps:
    """The steps of `rows`. Those in the hour that the clocks skip are left out."""
    local = clocks.seconds(time.stamps)
    distinct, index = np.unique(local, return_inverse=True)
    lengths = clocks.step_lengths(distinct, origin)
    if lengths.max() > HOUR:
        raise InputError(f"{origin} must hold a year or more, in steps of an hour or less.")
    stamp = "start" if time.ends is not None else stamp or time.stamp
    stamp = stamp or _evident_stamp(local, rows, lengths[index], zone, time.is_zone_final, origin)
    if stamp == "end":  # where the step changes, the stamp still closes one of the old length
        lengths = np.concatenate([lengths[:1], lengths[:-1]])
    lengths = lengths[index]
    if time.ends is not None:
        stated = clocks.seconds(time.ends) - local
        lengths = np.where(np.isin(stated, [300, 600, 900, 1800, HOUR]), stated, lengths)
    local, lengths = local[rows], lengths[rows]
    starts = _starts(local, lengths, zone, stamp)
    skipped = _is_skipped(local - (stamp == "end"), zone) & pd.Index(starts).duplicated(keep=False)
    if skipped.any():
        warn(
            f"{origin} has a load at {clocks.show(local[skipped][0])}, which the clocks of {zone} "
            f"skip. It is left out. If the table ignores daylight saving, give {_ZONE_OPTION} as "
            "a fixed offset."
        )
    kept = np.flatnonzero(~skipped)
    kept = kept[np.argsort(starts[kept], kind="stable")]
    return Steps(rows[kept], starts[kept], lengths[kept], zone)


def _starts(local: NDArray, lengths: NDArray, zone: datetime.tzinfo, stamp: str) -> NDArray:
    times = clocks.to_utc(local, zone, np.zeros(1), "", at_end=stamp == "end")
    return times - np.round(lengths * clocks.POSITIONS[stamp]).astype(np.int64)


def _is_skipped(local: NDArray, zone: datetime.tzinfo) -> NDArray[np.bool_]:
    times = pd.DatetimeIndex(local.astype("datetime64[s]"))
    return times.tz_localize(zone, ambiguous=np.ones(len(local), bool), nonexistent="NaT").isna()


def _evident_stamp(
    local: NDArray,
    rows: NDArray,
    lengths: NDArray,
    zone: datetime.tzinfo,
    is_utc: bool,
    origin: str,
) -> str:
    """Stamps mark the start, unless the table shows that they cannot."""

    def clashes(stamp: str) -> bool:
        return pd.Index(_starts(local[rows], lengths[rows], zone, stamp)).has_duplicates

    if not is_utc and local.min() % _DAY == lengths[local.argmin()] and local.max() % _DAY == 0:
        reason = "starts one step after midnight and stops at midnight"
    elif clashes("start") and not clashes("end"):
        reason = f"changes its clock one step after {zone} does"
    else:
        return "start"
    warn(
        f"{origin} {reason}, so its stamps are taken as the ends of the steps. "
        f"State what they mark with {load_option('stamp')}."
    )
    return "end"


def without_repeats(steps: Steps, values: NDArray, origin: str) -> tuple[Steps, NDArray]:
    """Each step once, with the values (column, step). A row may be repeated, but not changed."""
    is_repeat = np.diff(steps.starts, prepend=steps.starts[0] - 1) == 0
    earlier = np.roll(values, 1, axis=1)
    differs = is_repeat & ~np.isclose(values, earlier, equal_nan=True).all(axis=0)
    if differs.any():
        first = clocks.show(steps.starts[differs][0])
        problem = f"{origin} has different loads for one step, first at {first} UTC."
        years = np.ptp(steps.starts) // (365 * _DAY) + 1
        if isinstance(steps.zone, datetime.timezone):
            raise InputError(
                f"{problem} Remove the repeats. If they come from daylight saving time, give the "
                f"name of the zone in {_ZONE_OPTION}."
            )
        if steps.lengths[differs].sum() > 2 * HOUR * years:
            raise InputError(f"{problem} Remove the repeats, or keep one meter's rows.")
        advice = f"Check stamp=, and that the clock is that of {steps.zone}."
        warn(f"{problem} The first is used. {advice}")
    rows, starts, lengths = (array[~is_repeat] for array in steps[:3])
    lengths[:-1] = np.minimum(lengths[:-1], np.diff(starts))
    return Steps(rows, starts, lengths, steps.zone), values[:, ~is_repeat]
