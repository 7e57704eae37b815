"""Generated records with a known law."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter
from scipy.special import ndtr

from ghigrid._core import cubes, solar


def distances(lat, lon):
    phi, lam = np.radians(lat), np.radians(lon)
    points = np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=1)
    return 6371 * np.linalg.norm(points[:, None] - points, axis=-1)


def make_cube(lat=(52.0, 52.5, 51.5), lon=(5.0, 6.0, 4.0), *, years=("2011", "2013"), seed=0,
              range_km=300.0, utc_offset=None):  # fmt: skip
    """Clouds that are AR(1) from hour to hour, and correlated as exp(-distance / range)."""
    lat, lon = np.atleast_1d(lat).astype(float), np.atleast_1d(lon).astype(float)
    offset = solar.default_utc_offset(lon) if utc_offset is None else utc_offset
    days = cubes.day_range(*years)
    toa = solar.hourly_toa(lat, lon, solar.hour_starts(days, offset))
    factor = np.linalg.cholesky(np.exp(-distances(lat, lon) / range_km) + 1e-9 * np.eye(len(lat)))
    noise = factor @ np.random.default_rng(seed).standard_normal((len(lat), toa[0].size))
    cloud = lfilter([np.sqrt(1 - 0.94**2)], [1, -0.94], noise).reshape(toa.shape)
    coords = {
        "site": [f"s{i}" for i in range(len(lat))],
        "lat": ("site", lat),
        "lon": ("site", lon),
        "utc_offset": offset,
    } | cubes.time_coords(days)
    ghi = (toa * (0.08 + 0.7 * ndtr(cloud + 0.2))).astype(np.float32)
    return xr.DataArray(ghi, dims=cubes.DIMS, coords=coords, name="ghi", attrs=cubes.GHI_ATTRS)


def make_weather(*position, seed=0, **options):
    """Dull days are windy. Sunny ones are cold in January, warm in July, and have a wide range."""
    ghi = make_cube(*position, seed=seed, **options)
    toa, random = cubes.toa(ghi), np.random.default_rng(seed + 1)
    sun = (ghi.sum("hour") / (toa.sum("hour") + 1) - 0.47).values / 0.17
    sun = lfilter([1 / 12] * 12, 1, np.repeat(sun, 24, axis=1)).reshape(ghi.shape)
    summer = -np.cos(2 * np.pi * ghi["day"].dt.dayofyear.values / 365)[:, None]
    root = np.linalg.cholesky(np.exp(-distances(ghi["lat"].values, ghi["lon"].values) / 600))
    noise = root @ random.standard_normal((2, len(ghi), ghi[0].size))
    warmth, gusts = lfilter([np.sqrt(1 - 0.98**2)], [1, -0.98], noise).reshape(2, *ghi.shape)
    temp = 10 + 7 * summer + 1.5 * summer * sun + 2.5 * warmth + ghi.values / 150
    wind = np.maximum(2.1 + 0.45 * gusts - 0.2 * sun, 0) ** 2
    return xr.Dataset(
        {
            "ghi": ghi,
            "temp_air": (ghi.dims, temp.astype("f4"), cubes.TEMP_ATTRS),
            "wind_speed": (ghi.dims, wind.astype("f4"), cubes.WIND_ATTRS | {"height": 10.0}),
        }
    )
