"""Tables for spreadsheets."""

import os

import pandas as pd
from pandas.api.types import is_numeric_dtype

from ghigrid._files.atomic import atomic_path

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(table: pd.DataFrame, path: str | os.PathLike[str], *, index: bool = True) -> None:
    """Write `table` so that a spreadsheet runs none of its text as a formula."""
    flat = table.reset_index() if index else table
    safe = flat.apply(lambda column: column if is_numeric_dtype(column) else column.map(_defuse))
    safe = safe.rename(columns=_defuse)
    with atomic_path(path) as temporary:
        # Excel needs the byte-order mark to recognise UTF-8. With CRLF rows, cells that
        # hold either character are quoted.
        safe.to_csv(temporary, index=False, encoding="utf-8-sig", lineterminator="\r\n")


def _defuse(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    risky = cell.startswith(("\t", "\r")) or cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell
