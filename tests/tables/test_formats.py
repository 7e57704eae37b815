import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ghigrid import InputError
from ghigrid._tables import _archives, numbers, parts_of, read_part, read_table

PLANTS = pd.DataFrame({"name": ["Łódź", "B", "C"], "lat": [51.759, 52.0, np.nan], "mw": [1, 2, 3]})


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("packing", ["none", "gzip", "zip"])
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_every_format_is_known_by_its_content(tmp_path, kind, packing):
    plain, path = tmp_path / "plain.xlsx", tmp_path / "download"
    getattr(PLANTS, f"to_{kind}")(plain, index=False)
    content = plain.read_bytes()
    if packing == "zip":
        zipped(path, table=content, README="What this is")
    else:
        path.write_bytes(gzip.compress(content) if packing == "gzip" else content)
    table = read_table(path)
    assert table["name"].tolist() == PLANTS["name"].tolist()
    np.testing.assert_array_equal(numbers(table, "lat"), PLANTS["lat"])


def test_one_of_several_sheets_is_named_after_the_file(tmp_path):
    def rows(size):
        return [["Form 860, schedule 3"], ["Plant", "State", "MW"], ["A", "TX", size], ["B", "", 7]]

    book = workbook(
        tmp_path / "solar.xlsx",
        About=[["Version"], [2]],
        Cover=[["Solar"], ["Do not edit"]],
        Operable=rows(5),
        Retired=rows(6),
    )
    with pytest.raises(InputError, match=r"Operable, Retired.*solar.xlsx/Operable"):
        read_table(book)
    assert read_table(book / "retired")["MW"].to_dict() == {3: "6", 4: "7"}
    with pytest.raises(InputError, match="holds About, Operable, Retired"):
        read_table(book / "Planned")
    archive = zipped(tmp_path / "all.zip", **{"solar.xlsx": book.read_bytes(), "z.csv": "a,b\n1,2"})
    parts = parts_of(archive)
    assert [part.name for part in parts] == ["solar.xlsx/Operable", "solar.xlsx/Retired", "z.csv"]
    assert read_part(parts[0]).equals(read_table(archive / "solar.xlsx" / "Operable"))


def test_a_workbooks_numbers_and_dates_are_never_ambiguous(tmp_path):
    almost = datetime.datetime(2020, 2, 1, 12, 59, 59, 999000)
    rows = [[None, "time", "text", "mw"], [None, almost, "1,5", 1.234], [None, almost, "2,25", 2]]
    table = read_table(workbook(tmp_path / "a.xlsx", One=rows))
    assert table["time"].tolist() == ["2020-02-01 13:00:00"] * 2
    assert numbers(table, "mw").tolist() == [1.234, 2]


@pytest.mark.parametrize("kind", ["excel", "parquet"])
def test_cut_off_and_oversized_files_are_refused(tmp_path, monkeypatch, kind):
    path = tmp_path / "table.xlsx"
    getattr(PLANTS, f"to_{kind}")(path)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="limit"):
        patch.setattr(_archives, "UNPACKED_LIMIT", 50)
        read_table(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="cut off"):
        read_table(path)
