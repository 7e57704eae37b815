"""From stamps on any clock to steps in UTC. Times are whole seconds since 1970."""

import datetime
import re
import zoneinfo
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ghigrid._core import solar
from ghigrid._core.errors import InputError
from ghigrid._core.read_options import option

HOUR = 3600
SOLAR = "solar"
# Where in its step a stamp lies. A sample stands for the step that is centred on it.
POSITIONS = {"start": 0.0, "middle": 0.5, "instant": 0.5, "end": 1.0, "accumulated": 1.0}
_OFFSET = re.compile(
    r"(?:utc|gmt|ut|z)?\s*(?:([-+]?)(\d{1,2})(?::?(\d\d)|(\.\d+))?)?", re.IGNORECASE
)


def seconds(stamps: NDArray) -> NDArray[np.int64]:
    return (stamps.astype("datetime64[ms]").astype(np.int64) + 500) // 1000


def show(time: float | NDArray) -> str:
    return str(np.datetime64(int(time), "s")).replace("T", " ").removesuffix(":00")


def fixed_offset(zone: object) -> int | None:
    """Seconds east of UTC for a number of hours, or for text such as UTC, +01:00 or UTC-7."""
    if isinstance(zone, Real):
        return round(float(zone) * HOUR) if abs(float(zone)) <= 24 else None
    text = str(zone).strip().replace("\u2212", "-")
    if not text or not (parts := _OFFSET.fullmatch(text)):
        return None
    sign, hours, minutes, fraction = parts.groups(default="0")
    size = (int(hours) + int(minutes) / 60 + float(fraction)) * HOUR
    return round(-size if sign == "-" else size) if size <= 24 * HOUR else None


def to_utc(times: NDArray, zone: object, lon: NDArray, origin: str, *, at_end: bool) -> NDArray:
    if (offset := fixed_offset(zone)) is not None:
        return times - offset
    if str(zone).lower() == SOLAR:
        if np.ptp(lon) > 0.1:
            raise InputError(f"{origin}: solar time differs between its sites. Open each alone.")
        return _from_solar(times, float(lon[0]))
    named = _named_zone(zone)
    utc = _from_zone(times, named)
    if not (at_end and pd.Index(utc).has_duplicates):
        return utc
    # Some write the end of a step on the clock of its start, which differs twice a year.
    return max(_from_zone(times - 1, named) + 1, utc, key=lambda ends: len(np.unique(ends)))


def _named_zone(zone: object) -> datetime.tzinfo:
    if isinstance(zone, datetime.tzinfo):
        return zone
    try:
        return zoneinfo.ZoneInfo(str(zone))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"The zone {zone!r} is unknown. Give {option('timezone')} as UTC, as a fixed offset "
            f"such as +01:00, as a name such as Europe/Berlin, or as {SOLAR}."
        ) from None


def _from_zone(times: NDArray, zone: datetime.tzinfo) -> NDArray:
    local = pd.DatetimeIndex(times.astype("datetime64[s]"))
    # Of an hour that comes twice in autumn, the earlier is the one on daylight saving time.
    is_earlier = ~local.duplicated(keep="first" if np.sign(np.diff(times)).sum() >= 0 else "last")
    aware = local.tz_localize(zone, ambiguous=is_earlier, nonexistent=pd.Timedelta(hours=1))
    return seconds(aware.tz_convert(None).to_numpy())


def _from_solar(times: NDArray, lon: float) -> NDArray:
    mean_time = times - round(240 * ((lon + 180) % 360 - 180))
    angle = solar.ephemeris(mean_time.astype("datetime64[s]")).greenwich_hour_angle
    equation = (angle * 43200 / np.pi - mean_time) % 86400 - 43200
    return mean_time - np.round(equation).astype(np.int64)


def step_lengths(times: NDArray, origin: str) -> NDArray[np.int64]:
    """The length of the step at each of the sorted, distinct `times`.

    It is the commonest spacing, unless another one lasts for a day: loggers get reprogrammed.
    """
    if len(times) < 2:
        raise InputError(f"{origin} holds a single time stamp. Give a longer record.")
    spacing = np.diff(times)
    spacing = np.where(spacing >= 280, (spacing + 30) // 60 * 60, spacing)
    spacing[np.abs(spacing - HOUR) <= 120] = HOUR
    distinct, counts = np.unique(spacing, return_counts=True)
    lengths = np.full(len(times), distinct[counts.argmax()])
    firsts = np.flatnonzero(np.diff(spacing, prepend=-1))
    runs = np.diff(firsts, append=len(spacing))
    lasting = firsts[(runs * spacing[firsts] >= 24 * HOUR) & (spacing[firsts] <= HOUR)]
    if len(lasting):
        latest = np.searchsorted(lasting, np.arange(len(times)), "right") - 1
        lengths = spacing[lasting[np.maximum(latest, 0)]]
    return lengths


def refuse_coarse(lengths: NDArray, origin: str) -> None:
    if (longest := int(lengths.max())) > 1.05 * HOUR:
        step = f"{longest / 86400:.3g} days" if longest > 86400 else f"{longest / HOUR:.3g} hours"
        raise InputError(
            f"{origin} is too coarse: it has steps of {step}. "
            "Get the record with steps of one hour or less."
        )
