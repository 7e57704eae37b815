"""Cells as text, as words, and as years."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd
from dateutil.parser import parse
from numpy.typing import NDArray

from ghigrid._core.errors import name_some
from ghigrid._tables import numbers

_UNSTATED = {"", "na", "n a", "nan", "null", "unknown", "unbekannt", "not found", "not stated"}
_DAY_FIRST = re.compile(r"(?P<day>\d{1,2})\.(?P<month>\d{1,2})\.(?P<year>\d{4})")
_YEAR_FIRST = re.compile(r"(?P<year>\d{4})(?:[-/]|(?=\d{4}$))(?P<month>\d\d?)[-/]?(?P<day>\d\d?)?")
_SPREADSHEET_DAYS = (20_000, 70_000)  # since 1900


def each(cells: Any, function: Callable[[Any], Any], kind: Any = object) -> NDArray:
    """Call `function` once for each distinct cell."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return np.array([function(cell) for cell in distinct], kind)[codes]


def text(column: pd.Series) -> NDArray[np.object_]:
    return each(column, _text)


def _text(cell: Any) -> str:
    if pd.isna(cell):
        return ""
    # pandas holds whole numbers as floats if one of them is missing.
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()


def words(table: pd.DataFrame, column: Hashable | None) -> NDArray[np.object_]:
    """Lower case without accents or punctuation; empty where nothing is stated."""
    return np.full(len(table), "", object) if column is None else each(table[column], as_words)


def as_words(cell: object) -> str:
    letters = unicodedata.normalize("NFKD", _text(cell).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    plain = re.sub(r"[\W_]+", " ", bare).strip()
    return "" if plain in _UNSTATED else plain


def says(cells: NDArray, pattern: str) -> NDArray[np.bool_]:
    compiled = re.compile(pattern)
    return each(cells, lambda cell: bool(compiled.search(cell)), bool)


def examples(table: pd.DataFrame, column: Hashable, rows: NDArray) -> str:
    """The commonest values in `rows`, for a message."""
    return name_some(map(repr, pd.Series(text(table[column][rows])).value_counts().index), 4)


def is_plain_numbers(column: pd.Series) -> bool:
    """Whether it needs no look at each cell, which is slow in a large register."""
    if pd.api.types.is_numeric_dtype(column):
        return True
    return not re.search(r"[^\d.,\n-]|\d-", "\n".join(map(str, column.to_numpy())))


def numbers_of(table: pd.DataFrame, column: Hashable, cells: NDArray) -> NDArray[np.float64]:
    """Read cleaned `cells` in the place of `column`, with the table's decimal mark."""
    cleaned = table.copy(deep=False)
    cleaned[column] = cells
    return numbers(cleaned, column)


def year_of(cell: object) -> float:
    """A date as a year with decimals. Of one such as 01/02/2020, only the year."""
    given = _text(cell)
    if date := _DAY_FIRST.match(given) or _YEAR_FIRST.match(given):
        return _decimal_year(int(date["year"]), int(date["month"]), int(date["day"] or 1))
    if re.fullmatch(r"\d+([.,]\d+)?", given):
        number = float(given.replace(",", "."))
        if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
            return 1900 + (number - 1) / 365.25
        return number if 1800 < number < 10_000 else np.nan
    if not (found := re.search(r"(?<!\d)(19|2\d)\d\d(?!\d)", given)):
        return np.nan
    start = datetime.datetime(int(found[0]), 1, 1)
    try:
        dates = {
            parse(given, default=start, dayfirst=first, ignoretz=True) for first in (True, False)
        }
    except (ValueError, OverflowError):
        dates = {start}
    day = dates.pop() if len(dates) == 1 else start
    return _decimal_year(day.year, day.month, day.day)


def _decimal_year(year: int, month: int, day: int) -> float:
    return year + (month - 1) / 12 + (day - 1) / 372 if month <= 12 and year > 1901 else np.nan
