"""What a table says about its time, its place and its gaps."""

import numpy as np
import pandas as pd
import pytest
from sources.samples import HERE, SAID, assert_holds, series

from ghigrid import DataWarning, InputError, open_ghi
from ghigrid._sources._reading._headers import noted_position
from ghigrid._tables import parse_table

pytestmark = pytest.mark.filterwarnings("error::ghigrid.DataWarning")
GHI = series()
T = GHI.index
LOCAL = T + pd.Timedelta("2h")


@pytest.fixture
def opened(tmp_path):
    def open_table(columns, notes="", **options):
        text = pd.DataFrame({"ghi": GHI.values} | columns).iloc[:, ::-1].to_csv(index=False)
        (tmp_path / "a.csv").write_text(notes + text, "utf-8")
        return open_ghi(tmp_path / "a.csv", **HERE | SAID | options)

    return open_table


def hhmm(times):
    return times.hour * 100 + times.minute


@pytest.mark.parametrize(
    "columns",
    [
        {"Data": T.strftime("%Y/%m/%d"), "Hora UTC": T.strftime("%H%M UTC")},
        {"Year": LOCAL.year, "DOY": LOCAL.day_of_year, "EET": hhmm(LOCAL)},
        {"Year": T.year, "m": T.month, "d": T.day, "Time": T.strftime("%H:%M"), "Time zone": "UTC"},
        {"Time (CET/CEST)": LOCAL},
        {"time [Europe/Amsterdam]": LOCAL.strftime("%Y%m%d%H%M")},
    ],
    ids=lambda columns: list(columns)[-1],
)
def test_a_clock_that_names_its_zone(opened, columns):
    assert_holds(opened(columns, timezone=None), GHI)


@pytest.mark.parametrize("zone", [None, "Europe/Amsterdam", "+02:00"])
@pytest.mark.parametrize(
    "columns",
    [
        {"Local time": LOCAL, "Time (GMT)": T},
        {"date": LOCAL.date, "time": LOCAL.time, "date GMT": T.date, "time GMT": T.time},
        {"date": T.date, "time GMT": T.time, "local time": LOCAL.time},
    ],
    ids=["stamps", "dates and clocks", "one date"],
)
def test_the_users_zone_is_not_applied_to_a_column_in_gmt(opened, columns, zone):
    assert_holds(opened(columns, timezone=zone), GHI)


def test_the_clock_that_turns_over_with_the_date_counts(opened):
    columns = {"date": LOCAL.date, "local time": LOCAL.time, "time GMT": T.time}
    assert_holds(opened(columns, timezone="Europe/Amsterdam"), GHI)


@pytest.mark.parametrize("is_changed", [False, True])
def test_the_stamps_show_which_clock_cet_means(is_changed):
    ghi = series("2011-10-20", "2011-11-10")
    local = ghi.tz_localize("UTC").tz_convert("CET" if is_changed else "+01:00").tz_localize(None)
    assert_holds(
        open_ghi(local.rename_axis("Time (CET)"), **HERE, **SAID | {"timezone": None}), ghi
    )


def test_any_time_can_be_spelled_out(opened):
    columns = {"yy": T.year % 100, "n": T.day_of_year, "at": hhmm(T) + 100}
    with pytest.raises(InputError, match=r"time_columns= \(--time-columns\) and time_format="):
        opened(columns)
    spelled = {"time_columns": list(columns), "time_format": "%y %j %H%M", "stamp": "end"}
    assert_holds(opened(columns, **spelled), GHI)
    with pytest.raises(InputError, match="line 2: '11 130 0100' does not fit"):
        opened(columns, **spelled | {"time_format": "%y %m %H%M"})


def test_naming_the_columns_chooses_among_several(opened):
    columns = {"measured": T, "received": T + pd.Timedelta("5h")}
    assert_holds(opened(columns, time_columns="measured"), GHI)
    with pytest.raises(InputError, match=r"no known column with the time of day.*time_columns="):
        opened({"a": T.date, "b": T.hour})
    assert_holds(opened({"a": T.date, "b": T.hour}, time_columns=["a", "b"]), GHI)


@pytest.mark.parametrize(
    ("note", "is_gap"),
    [
        ("#GHI - Global horizontal irradiation [Wh/m2], no data value -9", True),
        ("Missing values: -9", True),
        ("The value for missing data that cannot be computed: -9.0", True),
        ("# -9 = missing", True),
        ("#TEMP - Air temperature, no data value -9", False),
        ("Missing hours: 12", False),
        ("Missing data are blank, time zone -9", False),
    ],
)
def test_a_mark_that_the_header_names(opened, note, is_gap):
    marked = np.where(T[12] == T, -9, GHI.values)
    cube = opened({"ghi": marked, "TEMP": -9, "time": T}, note + "\n")
    assert_holds(cube, GHI.where(T[12] != T, np.nan if is_gap else 0))


@pytest.mark.parametrize(
    "notes",
    [
        "#Latitude: -15.75\n#Longitude: -47.5",
        "LATITUDE:;-15,75\nLONGITUDE:;-47,5",
        "Site at lat=-15.75 lon=-47.5",
        "Lat 15.75 S, Long 47.5 W",
        "Latitude: 15°45' S\nLongitude: 47° 30' 00'' W",
        "Latitude (decimal degrees);-15.75\nLongitude (positive West);47.5",
        "latitude;longitude;elevation\n-15.75;-47.5;1100",
    ],
)
def test_a_position_above_the_header(notes):
    table = parse_table(f"{notes}\ntime;ghi;a\n" + "2011-05-10 00:00;0;1\n" * 12, "t")
    assert noted_position(table) == {"lat": -15.75, "lon": -47.5}


def test_the_position_and_units_of_the_notes_are_used(opened):
    notes = "# Latitude: 52, Longitude: 5\n# ghi: sunlight (kW/m2)\n"
    cube = opened({"ghi": GHI.values / 1000, "time": T}, notes, lat=None, lon=None, units=None)
    assert_holds(cube, GHI)
    assert (cube.lat[0], cube.lon[0]) == (52, 5)


@pytest.mark.parametrize("kind", ["excel", "parquet"])
def test_workbooks_and_parquet(tmp_path, kind):
    table = pd.DataFrame({"Date": T.normalize(), "Time": T.time, "GHI (W/m2)": GHI.values})
    getattr(table, f"to_{kind}")(tmp_path / "a.xlsx")
    getattr(GHI.to_frame(), f"to_{kind}")(tmp_path / "b.xlsx")
    for name in ("a.xlsx", "b.xlsx"):
        assert_holds(open_ghi(tmp_path / name, **HERE, **SAID), GHI)


@pytest.mark.slow
def test_sites_may_be_named_like_zones_and_hours():
    names = ["EST", "TZ", *(f"H{number}" for number in range(1, 25))]
    wide = pd.DataFrame(dict.fromkeys(names, GHI))
    for table in (wide, wide.assign(date=T.date, hour=T.hour).reset_index(drop=True)):
        assert_holds(open_ghi(table, sites=dict.fromkeys(names, (52, 5)), **SAID), wide)


def test_a_mark_in_an_arrays_attributes():
    array = GHI.where(T[12] != T, -9).to_xarray().assign_attrs(nodata="-9")
    assert_holds(open_ghi(array, **HERE, **SAID), GHI.where(T[12] != T))


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "a").write_bytes(b"\xe9\n" + GHI.rename("GHI（W/m²）").to_csv().encode())  # noqa: RUF001
    with pytest.warns(DataWarning, match="stray bytes: line 1"):
        assert_holds(open_ghi(tmp_path / "a", **HERE, **SAID | {"units": None}), GHI)
