"""Where the sun stands, on plain arrays."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ghigrid._numeric.jit import kernel, scalar
from ghigrid._numeric.simd import least, most

SOLAR_CONSTANT = 1361.0
_HALF_HOUR = math.pi / 24


class Ephemeris(NamedTuple):
    declination: NDArray[np.float64]  # radians
    greenwich_hour_angle: NDArray[np.float64]  # radians, 0 at Greenwich's solar noon
    normal_irradiance: NDArray[np.float64]  # W m-2 above the atmosphere


def ephemeris(times: ArrayLike) -> Ephemeris:
    """The sun at UTC instants, by the Astronomical Almanac's series (about 0.01 degrees)."""
    seconds = np.asarray(times).astype("datetime64[s]") - np.datetime64("2000-01-01T12:00:00")
    days = seconds.astype(np.float64) / 86400
    anomaly = np.radians(357.528 + 0.9856003 * days)
    mean_longitude = np.radians(280.460 + 0.9856474 * days)
    longitude = mean_longitude + np.radians(1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    obliquity = np.radians(23.439 - 4e-7 * days)
    right_ascension = np.arctan2(np.cos(obliquity) * np.sin(longitude), np.cos(longitude))
    distance = 1.00014 - 0.01671 * np.cos(anomaly) - 0.00014 * np.cos(2 * anomaly)
    hour_angle = 2 * np.pi * (days % 1) + mean_longitude - right_ascension
    return Ephemeris(
        np.arcsin(np.sin(obliquity) * np.sin(longitude)),
        (hour_angle + np.pi) % (2 * np.pi) - np.pi,
        SOLAR_CONSTANT / distance**2,
    )


def sun_track(starts: ArrayLike) -> NDArray[np.float64]:
    """What `site_toa` needs of the hours that begin at the UTC `starts`, the same for all sites."""
    middle = np.asarray(starts).astype("datetime64[s]").ravel() + np.timedelta64(1800, "s")
    declination, angle, normal = ephemeris(middle)
    return np.stack(
        [np.sin(declination), np.cos(declination), np.sin(angle), np.cos(angle), angle, normal]
    )


@scalar
def _sunlit_mean(level: float, swing: float, angle: float) -> float:
    """Mean of max(0, level + swing cos w) over the hour around the hour angle `angle`."""
    sunset = math.acos(most(-1.0, least(1.0, -level / swing)))
    angle -= 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)
    total = 0.0
    for turn in range(-1, 2):
        start = most(angle - _HALF_HOUR + 2 * math.pi * turn, -sunset)
        end = least(angle + _HALF_HOUR + 2 * math.pi * turn, sunset)
        if end > start:
            total += level * (end - start) + swing * (math.sin(end) - math.sin(start))
    return most(total, 0.0) / (2 * _HALF_HOUR)


@kernel
def fill_toa(lat: float, lon: float, track: NDArray, toa: NDArray, whole: NDArray) -> None:
    sin_lat, cos_lat = math.sin(math.radians(lat)), most(math.cos(math.radians(lat)), 1e-12)
    sin_lon, cos_lon = math.sin(math.radians(lon)), math.cos(math.radians(lon))
    sin_half, cos_half = math.sin(_HALF_HOUR), math.cos(_HALF_HOUR)
    for i in range(len(toa)):
        level, swing = sin_lat * track[0, i], cos_lat * track[1, i]
        cosine = track[3, i] * cos_lon - track[2, i] * sin_lon
        reach = abs(track[2, i] * cos_lon + track[3, i] * sin_lon) * sin_half
        lowest = -1.0 if cosine < -cos_half else cosine * cos_half - reach
        highest = 1.0 if cosine > cos_half else cosine * cos_half + reach
        toa[i], whole[i] = 0, level + swing * lowest >= 0
        if whole[i]:
            toa[i] = track[5, i] * (level + swing * cosine * (sin_half / _HALF_HOUR))
        elif level + swing * highest > 0:
            toa[i] = track[5, i] * _sunlit_mean(level, swing, track[4, i] + math.radians(lon))


def site_toa(lat: float, lon: float, track: NDArray) -> tuple[NDArray[np.float32], NDArray]:
    """Hourly mean TOA at one site, and whether the sun is up through each whole hour."""
    toa, whole = np.empty(track.shape[1], np.float32), np.empty(track.shape[1], np.bool_)
    fill_toa(lat, lon, track, toa, whole)
    return toa, whole


def hourly_toa(lat: ArrayLike, lon: ArrayLike, starts: ArrayLike) -> NDArray[np.float32]:
    """Mean TOA in W m-2 over the hours that begin at the UTC `starts`: (site, *starts.shape)."""
    track = sun_track(starts)
    lats, lons = np.atleast_1d(lat), np.atleast_1d(lon)
    toa = np.empty((len(lats), track.shape[1]), np.float32)
    for site in range(len(lats)):
        toa[site] = site_toa(float(lats[site]), float(lons[site]), track)[0]
    return toa.reshape(len(lats), *np.shape(starts))


def hour_starts(days: ArrayLike, utc_offset: int) -> NDArray[np.datetime64]:
    """The UTC start of each (day, hour) on the clock `utc_offset`."""
    midnight = np.asarray(days).astype("datetime64[D]").astype("datetime64[s]")
    return midnight[:, None] + (np.arange(24) - utc_offset) * np.timedelta64(3600, "s")


def noon_hours(lon: ArrayLike, utc_offset: int) -> NDArray[np.int64]:
    """The hour of the clock that holds each site's mean solar noon."""
    return np.floor(12 + utc_offset - np.asarray(lon, np.float64) / 15).astype(np.int64) % 24


def default_utc_offset(lon: ArrayLike) -> int:
    """The whole-hour zone of the mean longitude, also across the date line."""
    degrees = np.asarray(lon, np.float64)
    centre = np.degrees(np.angle(np.exp(1j * np.radians(degrees)).mean()))
    mean = centre + ((degrees - centre + 180) % 360 - 180).mean()
    return round(float(mean) / 15)
