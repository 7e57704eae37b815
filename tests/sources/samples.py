"""Small sources with known values, written without ghigrid's own writer."""

import numpy as np
import pandas as pd
import xarray as xr
from synthetic import make_cube

HOUR = np.timedelta64(1, "h")
SAID = {"units": "W/m2", "timezone": "UTC", "stamp": "start"}
HERE = {"lat": 52.0, "lon": 5.0}


def along_time(cube):
    """A cube as (site, time), stamped at the start of the hour in UTC."""
    times = cube.day.values[:, None] + (np.arange(24) - int(cube.utc_offset)) * HOUR
    coords = {name: c.variable for name, c in cube.coords.items() if c.dims == ("site",)}
    values = cube.values.reshape(cube.sizes["site"], -1)
    return xr.DataArray(
        values, coords | {"time": times.ravel()}, ("site", "time"), "ghi", {"units": "W m-2"}
    )


def stations(first="2011-05-10", last="2011-05-24", **options):
    return along_time(make_cube(years=(first, last), **options))


def series(first="2011-05-10", last="2011-05-24", **options):
    """One site at HERE, rounded as a logger would."""
    return stations(first, last, **(HERE | options))[0].to_series().astype(float).round(1)


def grid(lat=(53.0, 52.0, 51.0), lon=(4.0, 5.0, 6.0, 7.0), years=("2011-05-10", "2011-05-24")):
    lats, lons = np.meshgrid(lat, lon, indexing="ij")
    flat = along_time(make_cube(lats.ravel(), lons.ravel(), years=years, utc_offset=0))
    values = flat.values.T.reshape(-1, len(lat), len(lon))
    coords = {"time": flat.time.values, "lat": list(lat), "lon": list(lon)}
    return xr.DataArray(values.copy(), coords, list(coords), "ghi", {"units": "W m-2"})


def save(array, path, **encoding):
    """CF NetCDF with time bounds."""
    dataset = array.copy() if isinstance(array, xr.Dataset) else array.to_dataset()
    times = dataset.time.values
    dataset["time_bnds"] = ("time", "nv"), np.stack([times, times + HOUR], axis=1)
    dataset.time.attrs["bounds"] = "time_bnds"
    time = {"units": "hours since 1970-01-01", "dtype": "f8"}
    dataset.to_netcdf(
        path, engine="netcdf4", encoding={next(iter(dataset)): encoding, "time": time}
    )
    return path


def hours_of(cube):
    """The cube's values as a time-by-site DataFrame in UTC, without its empty ends."""
    frame = along_time(cube).T.to_pandas()
    frame.index = pd.DatetimeIndex(frame.index).as_unit("s")
    return frame.loc[frame.first_valid_index() : frame.last_valid_index()]


def assert_holds(cube, expected, atol=1e-3):
    """`expected` is a Series, or a time-by-site DataFrame, stamped at the start in UTC."""
    found = hours_of(cube)
    np.testing.assert_array_equal(found.index.values, expected.index.values)
    np.testing.assert_allclose(found, pd.DataFrame(expected), atol=atol, rtol=1e-5)
