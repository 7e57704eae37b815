"""NetCDF, Zarr and xarray sources."""

import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sources.samples import HOUR, along_time, assert_holds, grid, hours_of, save, stations
from synthetic import make_cube

import ghigrid
from ghigrid import InputError, open_ghi
from ghigrid._tables import _archives

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
MAY = ("2011-05-10", "2011-05-24")


@pytest.mark.parametrize("lon", [(5, 6, 4), (179, -179, 178), (250, 251, 252)])
def test_stations_from_memory_and_from_a_file(tmp_path, no_compute, lon):
    cube = make_cube(lon=lon, years=MAY).assign_coords(capacity=("site", [1, 2, 3]))
    xr.testing.assert_identical(open_ghi(along_time(cube)), cube)
    path = save(along_time(cube).T, tmp_path / "named.anything")
    with no_compute():
        lazy = open_ghi(path)
    assert lazy.chunks == ((3,), (15,), (24,))
    xr.testing.assert_identical(lazy.compute(), cube)


def test_a_cube_passes_through_and_can_change_its_clock():
    cube = make_cube(years=MAY)
    before = cube.copy(deep=True)
    xr.testing.assert_identical(open_ghi(cube.transpose("hour", "site", "day")), cube)
    assert_holds(open_ghi(cube, utc_offset=-9), hours_of(cube))
    with_gap = open_ghi(cube.isel(day=[0, 1, 3]))
    assert with_gap.sizes["day"] == 4 and with_gap[:, 2].isnull().all()
    open_ghi(cube, units="kJ/m2", check=False)
    xr.testing.assert_identical(cube, before)


@pytest.mark.parametrize("chunks", [{"time": 50}, {"site": 1}, {"site": 2, "time": 77}])
def test_dask_arrays_stay_lazy(no_compute, chunks):
    source = stations()
    with no_compute():
        lazy = open_ghi(source[:, ::-1].chunk(chunks), stamp="start")
        cube = open_ghi(make_cube(years=MAY).chunk(day=4))
    xr.testing.assert_identical(lazy.compute(), open_ghi(source))
    xr.testing.assert_identical(cube.compute(), open_ghi(source))


def test_an_unconfirmed_convention_is_not_silent():
    with pytest.warns(ghigrid.DataWarning, match="taken as the start"):
        open_ghi(stations().chunk())


def test_a_station_without_data_is_kept_and_named():
    source = stations()
    with pytest.warns(ghigrid.DataWarning, match="Site s1 has no data"):
        assert open_ghi(source.where(source.site != "s1")).sizes["site"] == 3


def test_one_series_with_scalar_coordinates_or_a_zone():
    one = stations()[1]
    cube = open_ghi(one)
    assert list(cube.site.values) == ["s1"] and float(cube.lat[0]) == 52.5
    aware = one.assign_coords(
        time=one.get_index("time").tz_localize("UTC").tz_convert("Asia/Tokyo")
    )
    xr.testing.assert_equal(open_ghi(aware), cube)
    bare = open_ghi(one.reset_coords(drop=True), lat=52.5, lon=6)
    np.testing.assert_array_equal(bare, cube)


def test_two_sites_at_one_place_stay_two():
    source = stations(lat=(52, 52), lon=(5, 5)).drop_vars("site")
    assert list(open_ghi([source[:, :100], source[:, 100:]]).site) == [0, 1]


@pytest.mark.parametrize("how", ["memory", "dask", "file"])
def test_grids_are_stacked_and_masked_cells_dropped(tmp_path, how):
    source = grid(lon=(358.0, 359.0, 0.0, 1.0))
    source[:, 0, :2] = np.nan
    source[:, 2, 3] = source[:, 2, 3].where(np.arange(360) == 107)  # a single value keeps a cell
    given = {"memory": source, "dask": source.chunk(time=100, lon=3)}.get(how)
    given = save(source, tmp_path / "grid.nc") if given is None else given
    cube = open_ghi(given, stamp="start")
    assert list(cube.site) == list(range(10)) and cube.utc_offset == 0
    assert list(cube.lat.grid_axis) == [53, 52, 51] and list(cube.lon.grid_axis) == [358, 359, 0, 1]
    expected = source.sel(
        lat=cube.lat.reset_coords(drop=True), lon=cube.lon.reset_coords(drop=True)
    )
    np.testing.assert_array_equal(cube.values.reshape(10, -1), expected.T)


def test_stacked_and_curvilinear_grids():
    source = grid()
    expected = open_ghi(source)
    lat, lon = xr.broadcast(source.lat, source.lon)
    curved = xr.DataArray(
        source.values, {"time": source.time}, ("time", "y", "x"), attrs=source.attrs
    )
    curved = curved.assign_coords(
        latitude=(("y", "x"), lat.values), longitude=(("y", "x"), lon.values)
    )
    for other in (curved, source.stack(site=("lat", "lon")), source.stack(cell=("lat", "lon"))):
        xr.testing.assert_equal(open_ghi(other), expected)


def test_files_join_along_time_and_space(tmp_path):
    source = grid()
    for i, times in enumerate((slice(200, None), slice(200))):
        for j, (rows, columns) in enumerate(np.ndindex(2, 2)):
            tile = source[times, 2 * rows : 2 * rows + 2, 2 - 2 * columns : 4 - 2 * columns]
            save(tile, tmp_path / f"{i}{j}.nc")
    xr.testing.assert_identical(open_ghi(tmp_path / "*.nc").compute(), open_ghi(source))


def test_stations_may_come_and_go_between_files(tmp_path):
    source = stations()
    files = [
        save(source[:2, :120], tmp_path / "a.nc"),
        save(source[[2, 1], 120:], tmp_path / "b.nc"),
    ]
    source[2, :120] = source[0, 120:] = np.nan
    xr.testing.assert_identical(open_ghi(files).compute(), open_ghi(source))


@pytest.mark.slow
def test_one_step_in_each_file(tmp_path):
    source = grid()[:12].assign_attrs(cell_methods="time: point")  # half a day is no shift
    for step in range(12):
        source[step].to_netcdf(tmp_path / f"{step}.nc")
    xr.testing.assert_equal(open_ghi(tmp_path / "*.nc"), open_ghi(source))


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.parametrize("layout", ["timeseries", "day-hour", "grid"])
def test_written_scenarios_read_back(tmp_path, layout, suffix):
    source = grid()
    source[:, 1, 1] = np.nan
    one = open_ghi(source, utc_offset=3).assign_coords(region=("site", list("abcdefghijé")))
    cube = xr.concat([one, one * 0.9], pd.Index([0, 1], name="realization")).assign_attrs(one.attrs)
    ghigrid.write(cube, tmp_path / f"out.{suffix}", layout=layout)
    back = open_ghi(tmp_path / f"out.{suffix}")
    xr.testing.assert_equal(back, cube)
    assert list(back.lat.grid_axis) == [53, 52, 51]


def test_dates_beyond_nanoseconds(tmp_path):
    cube = make_cube(years=("2999-12-25", "3000-01-05"))
    ghigrid.write(cube, tmp_path / "far.nc")
    xr.testing.assert_equal(open_ghi(tmp_path / "far.nc"), cube)


@pytest.mark.parametrize(
    ("units", "calendar", "first", "per_hour"),
    [
        ("days since 2011-05-10", "standard", 0, 1 / 24),
        ("minutes since 2011-05-10 02:00:00 +2:00", "gregorian", 0, 60),
        ("hours since 2010-05-10 00:00:00 UTC", "noleap", 8760, 1),
    ],
)
def test_time_units(tmp_path, units, calendar, first, per_hour):
    source = stations()
    time = "time", first + np.arange(360) * per_hour, {"units": units, "calendar": calendar}
    source.assign_coords(time=time).to_netcdf(tmp_path / "a.nc")
    xr.testing.assert_equal(open_ghi(tmp_path / "a.nc", stamp="start"), open_ghi(source))


def era5(source, time="valid_time"):
    joules = (source * 3600).assign_attrs(units="J m**-2").rename("ssrd")
    joules = joules.assign_coords(time=source.time + HOUR, number=0)
    return joules.rename(time=time, lat="latitude", lon="longitude").to_dataset()


def test_era5_zipped_beside_other_variables(tmp_path):
    source = grid()
    dataset = era5(source).assign_coords(expver=("valid_time", ["0001"] * 360))
    with zipfile.ZipFile(tmp_path / "download.nc", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in (("accum", dataset), ("instant", dataset.rename(ssrd="t2m"))):
            part.assign(sp=part[next(iter(part))] * 0).to_netcdf(tmp_path / name)
            archive.write(tmp_path / name, f"data_stream-oper_stepType-{name}.nc")
    xr.testing.assert_allclose(open_ghi(tmp_path / "download.nc"), open_ghi(source))


@pytest.mark.parametrize("lazy", [False, True])
def test_era5_final_and_preliminary_slices_merge(tmp_path, lazy):
    source = grid()
    ssrd = era5(source, "time").ssrd
    is_final = xr.DataArray(np.arange(360) < 205, dims="time")
    both = xr.concat([ssrd.where(is_final), ssrd.where(~is_final)], pd.Index([1, 5], name="expver"))
    packed = {"dtype": "i2", "scale_factor": 60.0, "add_offset": 1.9e6, "_FillValue": -32767}
    both = both.transpose("time", ...)
    both.to_netcdf(tmp_path / "old.nc", format="NETCDF3_64BIT", encoding={"ssrd": packed})
    cube = open_ghi(both.chunk(time=99) if lazy else tmp_path / "old.nc")
    xr.testing.assert_allclose(cube, open_ghi(source), atol=0.01)
    assert cube[:, :, 0].max() == 0


@pytest.mark.parametrize("lon", [(4.0, 5.0), (150.0, 151.0)])
def test_era5_land_totals_are_differenced_across_files(tmp_path, lon):
    source = grid(lon=lon)
    totals = era5(
        source.copy(data=source.values.reshape(15, 24, 3, 2).cumsum(1).reshape(360, 3, 2))
    )
    totals.isel(valid_time=slice(119)).to_netcdf(tmp_path / "a.nc")
    totals.isel(valid_time=slice(119, None)).to_netcdf(tmp_path / "b.nc")
    xr.testing.assert_allclose(open_ghi(tmp_path / "*.nc"), open_ghi(source), atol=0.01)
    gappy = hours_of(open_ghi(totals.drop_isel(valid_time=30)))
    assert list(np.flatnonzero(gappy[0].isna())) == [30, 31]


def test_era5_points_as_netcdf_and_csv(tmp_path):
    source = grid(lat=(52.0, 52.1), lon=(5.0, 5.1))
    point = era5(source).isel(latitude=0, longitude=0)
    point.to_netcdf(tmp_path / "point.nc")
    point.to_dataframe().drop(columns="number").to_csv(tmp_path / "point.csv")
    (tmp_path / "point.gz").write_bytes(gzip.compress((tmp_path / "point.csv").read_bytes()))
    for name in ("point.nc", "point.csv", "point.gz"):
        assert_holds(open_ghi(tmp_path / name), source[:, 0, 0].to_series())


BAD = {
    "duplicate stamps at site s0, s1, s2, such as 2011-05-10 05:00": lambda a: a[:, [4, 5, 6, 5]],
    r"location of its sites \(s0, s1, s2\).*sites=": lambda a: a.drop_vars("lat"),
    "latitude of site s1 is missing": lambda a: a.assign_coords(lat=("site", [52, np.nan, 51])),
    "site s2 has the latitude 95": lambda a: a.assign_coords(lat=("site", [52, 52, 95])),
    "several sites named a": lambda a: a.assign_coords(site=["a", "b", "a"]),
    "does not say its units: give units=": lambda a: a.drop_attrs(),
    r"it has 'K'": lambda a: a.assign_attrs(units="K"),
    "site s0.*J/m2.*other units": lambda a: (a * 3600).assign_attrs(a.attrs),
    "site s0.*2 hours after.*shift=-120": lambda a: a.assign_coords(time=a.time + 2 * HOUR),
    "too coarse.*3 hours": lambda a: a[:, ::3],
    "no time axis": lambda a: a.drop_vars("time"),
    "holds no values": lambda a: a[:, :0],
    "single time stamp": lambda a: a[:, :1],
    "dimension 'height'": lambda a: a.expand_dims(height=2),
    "Cannot open a ndarray": lambda a: a.values,
    "no value in any cell": lambda a: grid().where(False),
    "Site s0, s1, s2 has no data": lambda a: a.where(False),
    "its time zone": lambda a: open_ghi(a).drop_vars("utc_offset"),
    "No input": lambda a: [],
    "one at a time": lambda a: [a.chunk(), a.chunk()],
    "duplicate stamps at site s1": lambda a: [a[:2], a[1:, 100:].copy(data=a[1:, 100:] / 2)],
    "s2 lies at different places": lambda a: [a[:, :9], a[:, 9:].assign_coords(lat=a.lat + 1)],
}  # fmt: skip


@pytest.mark.parametrize("message", BAD)
def test_bad_arrays(message):
    with pytest.raises(InputError, match=message):
        open_ghi(BAD[message](stations()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stamp": "begin"}, "stamp=.*must be one of"),
        ({"lat": 52}, "both lat="),
        ({"lat": 52, "lon": 5}, "place a single site"),
        ({"utc_offset": 5.5}, "whole number"),
        ({"timezone": "Mars/Olympus"}, "zone 'Mars/Olympus' is unknown"),
        ({"shift": "10min"}, "must be a number"),
        ({"variable": "dni"}, "no variable 'dni'. It has ghi"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        open_ghi(stations().to_dataset(), **options)


def test_a_file_must_say_what_its_stamps_mean(tmp_path):
    stations().to_netcdf(tmp_path / "a.nc")
    with pytest.raises(InputError, match=r"what its stamps mean: give stamp= \(--stamp\)"):
        open_ghi(tmp_path / "a.nc")


def test_overlapping_files_are_both_named(tmp_path):
    save(stations()[:, :110], tmp_path / "a.nc")
    save(stations(seed=9)[:, 109:], tmp_path / "b.nc")
    with pytest.raises(InputError, match=r"a\.nc and .*b\.nc have duplicate stamps.*05-14 13:00"):
        open_ghi(tmp_path / "*.nc")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_cut_off_netcdf(tmp_path, kind):
    era5(grid(), "time").to_netcdf(tmp_path / "a.nc", format=kind)
    (tmp_path / "a.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:-2000])
    with pytest.raises(InputError, match="cut off"):
        open_ghi(tmp_path / "a.nc")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"GRIB\0\0", "is GRIB"),
        (b"PK\x03\x04broken", "damaged or cut off"),
        (b"\x1f\x8b\x08\0broken", "damaged or cut off"),
        (b"<!DOCTYPE html><p>Log in", "web page"),
        (b'{"title": "expired"}', "failed download"),
        (bytes(range(256)), "not a text table"),
        (b"one line", "no rows"),
    ],
)
def test_files_that_are_no_record(tmp_path, content, message):
    (tmp_path / "a.nc").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_ghi(tmp_path / "a.nc")


def test_names_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        open_ghi(tmp_path / "*.nc")
    with pytest.raises(InputError, match="is a folder"):
        open_ghi(tmp_path)


def test_archives_past_the_limit_are_not_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(_archives, "UNPACKED_LIMIT", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 600)
        archive.writestr("b.csv", "0" * 600)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    # A gzip file states only the size of its last member.
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"0" * 2000) + gzip.compress(b"0"))
    for name in ("a.zip", "a.gz"):
        with pytest.raises(InputError, match="more than the limit"):
            open_ghi(tmp_path / name)


def test_a_file_with_strings_that_xarray_has_open_too(tmp_path):
    path = save(stations(), tmp_path / "a.nc")
    with xr.open_dataset(path) as held:
        for _ in range(3):
            assert_holds(open_ghi(path), held.ghi.T.to_pandas())
