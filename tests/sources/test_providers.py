"""Providers' text formats, on generated values."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pvlib
import pytest
from sources import provider_files as files
from sources.provider_files import CAMS, GHI, KNMI, PVGIS
from sources.samples import HERE, assert_holds, series

from ghigrid import InputError, fit, open_ghi, open_weather, quality

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
# Each file, what it cannot say, and the height of its wind.
FILES = {
    "cams": (CAMS, {}, None),
    "nsrdb": (files.NSRDB, {}, 2),
    "knmi": (KNMI, {}, 10),
    "power": (files.POWER, {}, 10),
    "power for farms": (files.POWER_FOR_FARMS, {}, 10),
    "pvgis": (PVGIS, {}, 10),
    "pvgis 5.0": (files.OLD_PVGIS, {}, 10),
    "pvgis json": (files.PVGIS_JSON, {}, 10),
    "dwd": (files.DWD, HERE, None),
    "dwd ten minutes": (files.DWD_10, HERE, None),
    "inmet": (files.INMET, {}, 10),
    "fmi": (files.FMI, HERE, None),
    "midas": (files.MIDAS, {}, None),
    "open-meteo": (files.OPEN_METEO, {}, 10),
    "pangaea": (files.PANGAEA, {}, None),
    "solaranywhere": (files.SOLAR_ANYWHERE, {}, 10),
    "solrad": (files.SOLRAD, {}, None),
    "pvgis, typical": (files.PVGIS_TYPICAL, {}, 10),
    "epw": (files.epw(), {}, 10),
    "epw of pvgis": (files.epw(comment="Irradiance Time Offset (h):-0.5"), {}, 10),
}


def assert_is_mild(weather, height):
    assert weather.wind_speed.height == height
    for name, value in (("temp_air", 12.5), ("wind_speed", 3)):
        assert abs(weather[name] - value).max() < 1e-5
        assert weather[name].count() >= weather.ghi.count() - 1


@pytest.mark.slow
@pytest.mark.parametrize("provider", FILES)
def test_files_need_no_options(tmp_path, provider):
    text, options, height = FILES[provider]
    (tmp_path / "file").write_text(text, "cp1252" if provider == "inmet" else "utf-8")
    cube = open_ghi(tmp_path / "file", **options)
    assert_holds(cube, GHI)
    assert (cube.lat[0], cube.lon[0]) == (52, 5)
    if height:
        assert_is_mild(open_weather(tmp_path / "file", **options), height)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "column"), [("12839.tm2", "GHI"), ("723170TYA.CSV", "ghi")])
def test_the_typical_years_that_pvlib_ships(name, column):
    path = Path(pvlib.__file__).parent / "data" / name
    table, _ = (pvlib.iotools.read_tmy2 if column == "GHI" else pvlib.iotools.read_tmy3)(path)
    weather = open_weather(path).compute()
    assert weather.ghi.sum() == table[column].sum() and weather.sizes["day"] <= 366
    assert abs(quality(weather.ghi).lag) < 10 and 10 < weather.temp_air.mean() < 30


def test_surfrad(tmp_path):
    ghi = series("2011-05-10", "2011-05-11", lat=37.7, lon=-105.92)
    (tmp_path / "file").write_text(files.surfrad(ghi))
    weather = open_weather(tmp_path / "file")
    assert_holds(weather.ghi, ghi)
    assert weather.lon[0] == -105.92
    assert_is_mild(weather, 10)


def test_bsrn(tmp_path):
    (tmp_path / "file").write_text(files.bsrn(GHI[:48].round()))
    weather = open_weather(tmp_path / "file")
    assert_holds(weather.ghi, GHI[:48].round())
    assert (weather.lat[0], weather.lon[0], weather.temp_air.mean()) == (52, 5, 12.5)


@pytest.mark.filterwarnings("error::UserWarning")
def test_nsrdbs_hdf5_is_scaled_and_its_clock_checked(tmp_path):
    meta = np.array([(52, 5, b"Utrecht")], [("latitude", "f4"), ("longitude", "f4"), ("in", "S9")])
    scaled = {"ghi": (GHI.values, 10), "air_temperature": (12.5, 10), "wind_speed": (3, 100)}
    for name, ahead in (("utc.h5", "30min"), ("local.h5", "210min")):
        with h5py.File(tmp_path / name, "w") as file:
            file["meta"] = meta
            file["time_index"] = (GHI.index + pd.Timedelta(ahead)).astype(str).to_numpy("S25")
            for variable, (values, scale) in scaled.items():
                file[variable] = np.round(np.full(360, values * scale)).astype("i2")[:, None]
                file[variable].attrs["psm_scale_factor"] = scale
    weather = open_weather(tmp_path / "utc.h5")
    assert_holds(weather.ghi, GHI)
    assert_is_mild(weather, 2)
    with pytest.raises(InputError, match="3 hours after"):
        open_ghi(tmp_path / "local.h5")
    assert_holds(open_ghi(tmp_path / "local.h5", timezone=3), GHI)


def test_dwds_files_of_one_station_join_and_were_once_in_central_european_time(tmp_path):
    (tmp_path / "sun").write_text(files.DWD_10)
    (tmp_path / "air").write_text(files.DWD_10.replace("DS_10;GS_10", "TT_10;RF_10"))
    assert open_weather(tmp_path / "*", **HERE).temp_air.count() == 359
    (tmp_path / "sun").write_text(files.DWD_10.replace(";2011", ";1999"))
    early = GHI.set_axis(GHI.index - pd.DateOffset(years=12, hours=1))
    assert_holds(open_ghi(tmp_path / "sun", **HERE, check=False), early)


def test_a_typical_year_opens_and_is_no_record(tmp_path):
    year = series("2011", "2011")
    (tmp_path / "file").write_text(files.epw(year, 0, year=lambda time: 2012 - time.month))
    cube = open_ghi(tmp_path / "file")
    assert_holds(cube, year)
    pieced = year.set_axis([time.replace(year=2012 - time.month) for time in year.index])
    for typical in (cube, open_ghi(pieced, units="W/m2", timezone=0, stamp="start", **HERE)):
        with pytest.raises(InputError, match="A typical year is no record"):
            fit(typical)


def test_a_site_table_names_files_by_their_position(tmp_path):
    (tmp_path / "a.csv").write_text(CAMS)
    (tmp_path / "b.csv").write_text(CAMS.replace(": 52.0", ": 52.3"))
    cube = open_ghi(tmp_path / "*.csv", sites={"north": (52.3, 5), "south": (52, 5)})
    assert list(cube.site.values) == ["south", "north"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CAMS.replace(";GHI\n", ";sza\n"), "clear-sky only"),
        (KNMI.replace("   HH,", "   TG,"), "too coarse"),
        (KNMI.replace("    Q\n", "    U\n"), r"no global radiation \(Q\)"),
        (PVGIS.replace("Slope: 0", "Slope: 35"), "not for a horizontal plane"),
        (files.PVGIS_JSON.replace("fixed", "two_axis"), "its plane tracks the sun"),
        (files.epw().replace(",52.0,", ",north,"), "cannot be read as EPW"),
    ],
    ids=["clear sky", "daily", "no radiation", "tilted", "tracking", "damaged"],
)
def test_unusable_downloads(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        open_ghi(tmp_path / "file")
