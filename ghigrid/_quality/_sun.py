"""Judge a record's units, stamps and position by the sun."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ghigrid._quality._profiles import WINDOW, Windows, summarise

_SEASON = 9  # windows; any climate has some bright days in three months
_HOUR = 0.75  # a lag from here on counts as an hour
_HALF_HOUR = 0.3
_STRAY = 2e-4
# How values in each unit compare with W m-2, for hourly steps.
_UNITS = {"J/m2": 3600, "kJ/m2": 3.6, "J/cm2": 0.36, "MJ/m2": 0.0036, "kW/m2": 0.001}


class Verdict(NamedTuple):
    fault: str | None  # why the record must not be fitted; reads on from "At site X, "
    doubt: str | None  # a shift of less than an hour, or values of an unlikely size
    lag: float  # hours by which daylight comes after the sun; NaN if unknown


def find_faults(ghi: NDArray, toa: NDArray, days: NDArray | None = None) -> list[str | None]:
    """For each site of (site, day, hour) arrays, what is wrong and how to cure it, or None.

    A message reads on from "At site X, ". With the dates `days`, it can say when a fault began.
    """
    return [judge(values, sun, days).fault for values, sun in zip(ghi, toa, strict=True)]


def judge(ghi: NDArray, toa: NDArray, days: NDArray | None = None) -> Verdict:
    """Judge one site's (day, hour) arrays."""
    windows = summarise(ghi, toa)
    known = np.flatnonzero(np.isfinite(windows.lag))
    lag = _quantile(windows.lag[known], 0.5) if len(known) else np.nan
    fault = _wrong_size(windows, days)
    if fault and _is_running_total(ghi):
        fault = (
            "the values rise through each day and stay level at night, so they are running "
            "totals. If they start anew at 00 UTC, give stamp='accumulated' (--stamp accumulated)."
        )
    if fault or not len(known):
        return Verdict(fault, None, lag)
    fault = _wrong_clock(windows, known, days)
    doubt = _odd_size(windows)
    stray = _quantile(windows.stray[known], 0.75) > _STRAY
    if not fault and len(ghi) >= WINDOW and abs(lag) >= _HALF_HOUR and stray:
        doubt = (
            f"daylight comes about {_lateness(lag)} the sun. Samples or centred means may have "
            "been taken for means that start or end at their stamp, or the reverse: check "
            f"stamp= (--stamp), or correct the stamps with {_shift(np.sign(lag) / 2)}."
        )
    return Verdict(fault, doubt, lag)


def _quantile(values: NDArray, level: float) -> float:
    # np.quantile's overhead would exceed the cost of reading the record.
    return float(np.sort(values)[round(level * (len(values) - 1))])


def _is_running_total(ghi: NDArray) -> bool:
    """Irradiance falls in every hour of the afternoon, and a total only once a day."""
    change = np.diff(ghi[:100].ravel())
    noise = 1e-3 * np.fmax.reduce(ghi[:100], axis=None)
    return bool(np.count_nonzero(change > noise) > 3 * np.count_nonzero(change < -noise) > 0)


def _by_season(values: NDArray, sun: NDArray) -> tuple[float, float] | None:
    """The medians of winter and of summer, where the record has both."""
    if len(values) < 2 * _SEASON or sun.max() < 1.3 * sun.min():
        return None
    ordered, quarter = values[np.argsort(sun)], len(values) // 4
    return _quantile(ordered[:quarter], 0.5), _quantile(ordered[-quarter:], 0.5)


def _wrong_size(windows: Windows, days: NDArray | None) -> str | None:
    known = np.flatnonzero(~np.isnan(windows.clearness))
    if not len(known):
        return None
    clearness = windows.clearness[known]
    typical, best = _quantile(clearness, 0.5), _quantile(clearness, 0.95)
    if best > 1.1:
        seasons = _by_season(clearness, windows.sun[known])
        if seasons and seasons[0] > 1.1 and seasons[1] < 0.5:
            return (
                "the seasons are those of the other hemisphere. Check the sign of the latitude, "
                "and that latitude and longitude are not swapped."
            )
    if typical > 1.1 or best < (0.33 if len(known) >= 3 * _SEASON else 0.01):
        return f"bright days {_size(typical)}"
    odd = (clearness > 1.5) | (clearness < 0.005)
    if odd.sum() >= max(_SEASON, 0.05 * len(known)) and _longest_run(odd) >= _SEASON:
        return (
            f"bright days {_when(known[odd], days)} {_size(_quantile(clearness[odd], 0.5))} "
            "If only that part differs, convert it or leave it out."
        )
    return None


def _odd_size(windows: Windows) -> str | None:
    clearness = windows.clearness[~np.isnan(windows.clearness)]
    if len(clearness) < 3 * _SEASON:
        return None
    typical = _quantile(clearness, 0.5)
    if typical < 0.92 and _quantile(clearness, 0.95) > 0.45:
        return None
    return (
        f"bright days reach {typical:.2f} times the irradiance above the atmosphere, where about "
        "0.7 is usual. Check units= (--units), and that the values are GHI on a horizontal plane."
    )


def _size(clearness: float) -> str:
    fits = [name for name, factor in _UNITS.items() if 0.45 < clearness / factor < 0.9]
    guess = f", as hourly values in {fits[0]} would" if fits else ""
    return (
        f"reach {clearness:.3g} times the irradiance above the atmosphere instead of about 0.7"
        f"{guess}. The values seem to be in other units: open the source with the right "
        "units= (--units)."
    )


def _wrong_clock(windows: Windows, known: NDArray, days: NDArray | None) -> str | None:
    lags, stray = windows.lag[known], windows.stray[known] > _STRAY
    if not stray.any():
        return None
    if len(known) >= 5:
        lags = np.sort(sliding_window_view(np.pad(lags, 2, "reflect"), 5))[:, 2]
    off = (np.abs(lags) >= _HOUR) & stray
    if off.mean() < 0.5 and (off.mean() < 0.05 or _longest_run(off) < 6):
        return None
    seasons = _by_season(lags, windows.sun[known])
    if seasons and 0.65 < seasons[1] - seasons[0] < 1.35:
        return (
            "daylight comes an hour later in summer than in winter, so the stamps follow "
            "daylight saving time. Open the source with the name of its zone, such as "
            "timezone='Europe/Berlin' (--timezone Europe/Berlin)."
        )
    lag = _quantile(lags[off], 0.5)
    if (np.abs(lags) < _HALF_HOUR).mean() > 0.2:
        return (
            f"daylight comes about {_lateness(lag)} the sun {_when(known[off], days)}, but not "
            "throughout. If the stamps follow daylight saving time, give the name of their zone "
            "in timezone= (--timezone). If the clock changed, correct that part or leave it out."
        )
    cause = "the time zone, timezone= (--timezone), and the sign of the longitude"
    if abs(lag) < 1.25:
        cause = f"whether stamps mark the start or the end of a step, stamp= (--stamp), {cause}"
    return (
        f"the stamps disagree with the sun: daylight comes about {_lateness(lag)} it. "
        f"Check {cause}; or correct the stamps with {_shift(lag)}."
    )


def _longest_run(marks: NDArray) -> int:
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def _when(windows: NDArray, days: NDArray | None) -> str:
    first, last = windows[0] * WINDOW, (windows[-1] + 1) * WINDOW - 1
    if days is None:
        return f"between days {first + 1} and {last + 1} of the record"
    start, end = days[[first, min(last, len(days) - 1)]].astype("datetime64[D]")
    return f"between {start} and {end}"


def _lateness(lag: float) -> str:
    hours = max(round(2 * abs(lag)) / 2, 0.5)
    amount = {0.5: "half an hour", 1.0: "1 hour"}.get(hours, f"{hours:g} hours")
    return f"{amount} {'after' if lag > 0 else 'before'}"


def _shift(lag: float) -> str:
    minutes = -30 * round(2 * lag)
    return f"shift={minutes} (--shift {minutes})"
