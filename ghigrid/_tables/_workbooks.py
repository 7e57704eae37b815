"""The sheets of xlsx workbooks."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import pandas as pd

from ghigrid._core.errors import InputError
from ghigrid._tables._archives import File
from ghigrid._tables._rows import parse_table, table_of
from ghigrid._tables._text import tidy

_NUMERIC = re.compile(r"-?\d[^a-z]*$")
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


@contextmanager
def _opened(file: File) -> Iterator[Any]:
    import openpyxl

    content = io.BytesIO(file.read())
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            with closing(openpyxl.load_workbook(content, read_only=True, data_only=True)) as book:
                yield book
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{file.label} cannot be read as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def sheet_names(file: File) -> list[str]:
    """The visible sheets that hold numbers; or if none does, those that hold anything."""
    with _opened(file) as book:
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        tops = {sheet.title: list(islice(filter(any, _cells(sheet)), 300)) for sheet in shown}
    numeric = [
        title
        for title, rows in tops.items()
        if any(_NUMERIC.match(cell) for cells in rows[1:] for cell in cells)
    ]
    return numeric or [title for title, rows in tops.items() if rows]


def read_sheet(file: File, header: str | None) -> pd.DataFrame:
    with _opened(file) as book:
        rows = [row for row in enumerate(_cells(book[file.sheet]), 1) if any(row[1])]
    if not any(any(cells[1:]) for _, cells in rows):  # text that was pasted into one column
        lines = {line: cells[0] for line, cells in rows}
        text = "".join(lines.get(line + 1, "") + "\n" for line in range(max(lines, default=0)))
        return parse_table(text, file.label, header=header)
    margin = min(next(i for i, cell in enumerate(cells) if cell) for _, cells in rows)
    width = max(len(cells) for _, cells in rows)
    even = ((line, (cells + [""] * (width - len(cells)))[margin:]) for line, cells in rows)
    return table_of(even, file.label, header)


def _cells(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return ([_text(value) for value in row] for row in sheet.iter_rows(values_only=True))


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(value, datetime.datetime):
        return str(value + datetime.timedelta(milliseconds=500))[:19]
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return tidy(str(value)).strip()
