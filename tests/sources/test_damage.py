"""Whatever is done to a file, it opens or is refused with an InputError.

For a longer search: pytest tests/sources/test_damage.py --hypothesis-profile long
"""

import gzip
import io
import re
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from sources import provider_files as files
from sources.samples import HERE, HOUR, SAID, assert_holds, grid, series, stations

from ghigrid import InputError, open_ghi, open_weather, risk
from ghigrid._core import cubes

pytestmark = pytest.mark.filterwarnings("ignore::ghigrid.DataWarning")
GHI = series("2011-05-13", "2011-05-14")
T = GHI.index
OWN = [
    GHI.to_frame().assign(temp_c=12.5, wind_ms=3).to_csv(),
    GHI.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    GHI.tz_localize("UTC").to_frame("dhi").assign(dni=1, site="a", lat=52, lon=5).to_csv(),
    pd.DataFrame({"year": T.year, "doy": T.day_of_year, "MST": T.hour * 100, "ghi": GHI}).to_csv(
        index=False
    ),
    pd.DataFrame({"from": T, "to": T + HOUR, "value": GHI, "unit": "W/m2"}).to_csv(index=False),
]
PROVIDED = [
    "\n".join(text.splitlines()[:50]) + "\n"
    for name, text in vars(files).items()
    if name.isupper() and isinstance(text, str)
]
ODD_CELLS = [
    "", " ", "-", "NaN", "inf", "1e999", "-1e300", "9" * 30, "0", "-1", "1,5", "1.2.3", '"', "#",
    "24:00", "0001-01-01", "9999-12-31 23:00", "2011-02-30", "+25:00", "٣", "²", "\x00", "\n",
    "ghi", "time", "lat", "year", "site", "unit", "(", "(CET)", "1/2",
]  # fmt: skip


@st.composite
def damaged(draw, texts):
    """Up to three changes to the lines, cells and bytes of one of the texts."""
    lines = draw(st.sampled_from(texts)).split("\n")
    for _ in range(draw(st.integers(1, 3))):
        at, other = (draw(st.integers(0, len(lines) - 1)) for _ in range(2))
        change = draw(st.sampled_from(["cell", "cell", "column", "drop", "copy", "cut", "letter"]))
        if change in ("cell", "column"):
            number, odd = draw(st.integers(0, 8)), draw(st.sampled_from(ODD_CELLS))
            for line in range(at, at + 1 if change == "cell" else len(lines)):
                cells = re.split("([,;\t])", lines[line])
                cells[2 * number % (len(cells) + 1)] = odd
                lines[line] = "".join(cells)
        elif change == "drop":
            lines[at : max(other, at + 1)] = [""]
        elif change == "copy":
            lines.insert(other, lines[at])
        else:
            start = lines[at][: draw(st.integers(0, len(lines[at])))]
            rest = draw(st.characters(codec="utf-8")) + lines[at][len(start) + 1 :]
            lines[at:] = [start] if change == "cut" else [start + rest, *lines[at + 1 :]]
    return "\n".join(lines).encode()


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("damage") / "file"


def opens_or_is_refused(source, **options):
    with suppress(InputError):
        weather = open_weather(source, **options).compute(scheduler="synchronous")
        cubes.check_cube(weather.ghi)
        assert not (weather.ghi < 0).any()


@pytest.mark.slow
@given(damaged(OWN), st.sampled_from(["UTC", "Europe/Berlin", "solar"]))
def test_own_tables(path, content, zone):
    path.write_bytes(content)
    opens_or_is_refused(path, **HERE, **SAID | {"timezone": zone})


@pytest.mark.slow
@given(damaged([*PROVIDED, files.epw(GHI)]), st.sampled_from([{}, HERE]))
def test_providers_tables(path, content, place):
    path.write_bytes(content)
    opens_or_is_refused(path, **place)


DAYS = pd.DataFrame(1.5, pd.date_range("2023-03-20", periods=9), [f"{h}:00" for h in range(24)])
TYPICAL = pd.DataFrame({"hour": range(24), "load": 1.5, "unit": "kW"}).to_csv(index=False)
AREAS = pd.DataFrame({"Time (CET/CEST)": T.repeat(2), "area": ["a", "b"] * len(T), "MW": 1.5})


@pytest.mark.slow
@given(damaged([*OWN, DAYS.to_csv(), TYPICAL, AREAS.to_csv(index=False)]))
def test_loads(path, content):
    coords = cubes.time_coords(cubes.day_range(2030, 2030)) | {"region": ["a"], "utc_offset": 1}
    power = xr.DataArray(np.ones((1, 365, 24)), coords, ("region", "day", "hour"))
    path.write_bytes(content)
    with suppress(InputError):
        assert (risk.read_load(path, power, timezone="Europe/Berlin") >= 0).all()


@pytest.mark.slow
@given(
    st.lists(st.integers(0, len(GHI) - 1), max_size=8),
    st.randoms(use_true_random=False),
    st.sampled_from([",", ";", "\t", "|"]),
    st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%Y%m%d%H%M"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_lost_and_shuffled_rows_leave_the_others_right(path, lost, random, mark, dates, encoding):
    kept = GHI.drop(T[lost])
    rows = kept.iloc[random.sample(range(len(kept)), len(kept))]
    path.write_text(rows.to_csv(sep=mark, date_format=dates), encoding)
    assert_holds(open_ghi(path, **HERE, **SAID), kept.asfreq("h"))


def raw_datasets():
    """CF stations, and a grid of ERA5, with their times as numbers."""
    hours = ("time", np.arange(48.0), {"units": "hours since 2011-05-13", "bounds": "edges"})
    cf = stations("2011-05-13", "2011-05-14").to_dataset().assign_coords(time=hours)
    cf["edges"] = ("time", "nv"), np.arange(48.0)[:, None] + [0, 1]
    cf["wind"] = (cf.ghi / 100).assign_attrs(units="m s-1", height=10)
    cells = grid(years=("2011-05-13", "2011-05-14")).assign_coords(time=hours)
    parts = {
        "ssrd": (cells * 3600, "J m-2"),
        "u10": (cells / 99, "m/s"),
        "v10": (cells / 99, "m/s"),
    }
    return cf, xr.Dataset({name: a.assign_attrs(units=units) for name, (a, units) in parts.items()})


ATTRIBUTES = [
    "units", "calendar", "bounds", "coordinates", "cell_methods", "standard_name", "cf_role",
    "scale_factor", "missing_value", "valid_range", "height", "utc_offset", "lat", "grid_axis",
]  # fmt: skip
ODD_VALUES = [
    "", "x", "time", "lat", "360_day", "all_leap", "months since 2011-01-01", "days since x",
    "time: point", "latitude", "timeseries_id", 0, -1.5, np.nan, [1.0, 2.0],
]  # fmt: skip
CHANGES = {
    "drop": lambda data, name: data.drop_vars(name),
    "strip": lambda data, name: data.assign({name: data[name].drop_attrs().variable}),
    "text": lambda data, name: data.assign({name: data[name].variable.astype(str)}),
    "widen": lambda data, name: data.assign({name: data[name].variable.set_dims(
        {"more": 2} | dict(data[name].sizes))}),
    **{f"times {factor}": lambda data, name, factor=factor: data.assign(
        {name: data[name].variable.copy(data=data[name].values * factor)})
       for factor in (0, -1, np.nan, np.inf, 1e-9, 1e9, 1e30)},
    **{f"select {index}": lambda data, name, index=index: data.isel({data[name].dims[0]: index})
       for index in (0, [0], [], [0, 0], slice(None, None, -1))},
    **{f"as {other}": lambda data, name, other=other: data.rename({name: other})
       for other in ("realization", "expver", "hour", "day", "height", "utc_offset", "site_name")},
}  # fmt: skip


@st.composite
def damaged_datasets(draw):
    data = draw(st.sampled_from(raw_datasets())).copy(deep=True)
    for _ in range(draw(st.integers(1, 3))):
        name = draw(st.sampled_from(sorted(data.variables)))
        if draw(st.booleans()):
            owner = draw(st.sampled_from([data.variables[name], data.variables[name], data]))
            owner.attrs[draw(st.sampled_from(ATTRIBUTES))] = draw(st.sampled_from(ODD_VALUES))
        else:
            with suppress(ValueError, TypeError, IndexError), np.errstate(all="ignore"):
                data = CHANGES[draw(st.sampled_from(sorted(CHANGES)))](data, name)
    return data


@pytest.mark.slow
@given(damaged_datasets(), st.sampled_from(["file", "memory", "dask"]))
def test_datasets(path, data, where):
    if where == "file":
        with suppress(ValueError, TypeError, KeyError, RuntimeError, AttributeError):
            data.to_netcdf(path)
            data = path
    opens_or_is_refused(data.chunk() if where == "dask" else data)


def containers():
    text, zipped, workbook = OWN[0].encode(), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", text)
    GHI.to_excel(workbook)
    classic = bytes(raw_datasets()[1].to_netcdf(engine="scipy"))
    packed = [gzip.compress(text), zipped.getvalue(), workbook.getvalue()]
    return [*packed, GHI.to_frame().to_parquet(), classic]


@given(st.sampled_from(containers()), st.data())
def test_damaged_bytes(path, content, data):
    at = data.draw(st.integers(-400, 400)) % len(content)
    rest = data.draw(st.sampled_from([b"", content[at + 1 :]]))
    path.write_bytes(content[:at] + data.draw(st.binary(min_size=1, max_size=1)) + rest)
    opens_or_is_refused(path, **({} if content.startswith(b"CDF") else HERE | SAID))
