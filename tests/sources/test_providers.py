"""Providers' text formats, on generated values."""

import pandas as pd
import pytest
from sources.samples import HERE, assert_holds, series

from ghigrid import InputError, open_ghi

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
GHI = series()
HOUR = pd.Timedelta("1h")


def lines(row):
    return "".join(row(time, value) + "\n" for time, value in GHI.items())


CAMS = (
    "# Latitude (positive North, ISO 19115): 52.0000\n"
    "# Longitude (positive East, ISO 19115): 5.0000\n# Time reference: Universal time (UT)\n"
    "# Observation period;TOA;Clear sky GHI;GHI\n"
) + lines(lambda t, v: f"{t:%Y-%m-%dT%H:%M}:00.0/{t + HOUR:%Y-%m-%dT%H:%M}:00.0;0;0;{v}")
NSRDB = (
    "Source,Location ID,Latitude,Longitude,Time Zone,Local Time Zone\nNSRDB,1,52,5,1,3\n"
    "Year,Month,Day,Hour,Minute,GHI\n"
) + lines(lambda t, v: f"{t + HOUR:%Y,%m,%d,%H},30,{v}")
KNMI = (
    "# STN  LON(east)  LAT(north)  ALT(m)  NAME\n# 260  5.000  52.000  1.90  De Bilt\n"
    "# STN,YYYYMMDD,   HH,    T,    Q\n\n"
) + lines(lambda t, v: f"  260,{t:%Y%m%d},{t.hour + 1:5},     ,{v * 0.36:9.4f}")
POWER = (
    "-BEGIN HEADER-\nDates (month/day/year): 05/10/2011 through 05/24/2011 in UTC\n"
    "Location: Latitude  52.0   Longitude 5.0\nALLSKY_SFC_SW_DWN  All Sky Irradiance (Wh/m^2)\n"
    "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n"
) + lines(lambda t, v: f"{t:%Y,%m,%d,%H},{v}")
PVGIS = (
    "Latitude (decimal degrees):\t52.000\nLongitude (decimal degrees):\t5.000\n"
    "Radiation database:\tPVGIS-ERA5\n\nSlope: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),Int\n"
    + lines(lambda t, v: f"{t:%Y%m%d:%H}30,{v / 2},{v / 2},0.0,0.0")
    + "\nGb(i): Beam irradiance (W/m2)\nInt: 1 means reconstructed\n\nPVGIS (c) 2001-2024\n"
)
DWD = "STATIONS_ID;MESS_DATUM;QN_592;FG_LBERG;MESS_DATUM_WOZ;eor\n" + lines(
    lambda t, v: f"   183;{t + HOUR:%Y%m%d%H}:00;  1;{v * 0.36:9.4f};{t:%Y%m%d%H}:00;eor"
)
FILES = {"cams": CAMS, "nsrdb": NSRDB, "knmi": KNMI, "power": POWER, "pvgis": PVGIS, "dwd": DWD}


@pytest.mark.parametrize("provider", FILES)
def test_files_need_no_options(tmp_path, provider):
    (tmp_path / "file").write_text(FILES[provider])
    cube = open_ghi(tmp_path / "file", **(HERE if provider == "dwd" else {}))
    assert_holds(cube, GHI)
    assert (cube.lat[0], cube.lon[0]) == (52, 5)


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
    ],
    ids=["clear sky", "daily", "no radiation", "tilted"],
)
def test_unusable_downloads(tmp_path, text, message):
    (tmp_path / "file").write_text(text)
    with pytest.raises(InputError, match=message):
        open_ghi(tmp_path / "file")
