"""From text to a header and rows of strings."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import pandas as pd

from ghigrid._core.errors import InputError, warn
from ghigrid._tables._stacked_header import Row, flattened

_DELIMITERS = ("\t", ";", "|", ",")  # the comma comes last, as it may be a decimal mark
# A tab beside another delimiter or at the end of a line is padding; BZN|NL is a name.
_NO_DELIMITER = {"\t": r"\s*[,;]\s+|\s+[,;]|\s+$", "|": r"[,;][A-Z]+\|[A-Z]"}
_SEARCHED_ROWS = 300
_NUMERIC = re.compile(r"""["'=(]*[-+\u2212]?\s?[.,]?\d""")
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d|\d{1,2}[- ][A-Za-z]{3}|[A-Za-z]{3,9}\.? \d{1,2},? \d"
    r"|(19|20)\d\d[01]\d[0-3]\d"
)
_UNIT = re.compile(
    r"[\[(].*[\])]|[kM]?(W|Wh|J) ?[/ .*]\s?c?m.{0,5}|[kMG]Wp?|deg\w*|°\w?|%|-+|utc"
    r"|ts|rn|avg|smp|tot|(yy|dd|mm|hh)[-ymdhs:/. ]*",
    re.IGNORECASE,
)


def parse_table(text: str, origin: str, *, header: str | None = None) -> pd.DataFrame:
    """Like `read_table`, for decoded text. The regex `header` matches the header's first cell.

    attrs holds `origin`, `delimiter` and `preamble`, the rows above the header.
    """
    delimiter = _delimiter(text)
    top = list(islice(_rows(text, delimiter, origin), _SEARCHED_ROWS))
    if top and _is_wrapped(top, delimiter):
        rows = _rows(text, delimiter, origin)
        lines = {line: ",".join(filter(None, cells)) for line, cells in rows}
        unwrapped = "\n".join(lines.get(line + 1, "") for line in range(max(lines)))
        if _delimiter(unwrapped) != delimiter:
            return parse_table(unwrapped, origin, header=header)
    table = table_of(_rows(text, delimiter, origin), origin, header)
    if len(table) > _SEARCHED_ROWS and _is_cut_off(text, delimiter):
        warn(
            f"{origin} ends in the middle of line {table.index[-1]}, which is left out. "
            "If more should follow, get the file again."
        )
        table = table.iloc[:-1]
    table.attrs["delimiter"] = delimiter
    return table


def table_of(rows: Iterator[Row], origin: str, header: str | None) -> pd.DataFrame:
    """Find the header among rows that each hold something, and keep what lies below it."""
    top = flattened(list(islice(rows, _SEARCHED_ROWS)))
    if not top:
        raise InputError(f"{origin} is empty.")
    named = [i for i, row in enumerate(top) if header and re.fullmatch(header, _uncomment(row)[0])]
    at = named[0] if named else _header_row(top, origin)
    names = _uncomment(top[at])
    start = at + 1
    below = [cells for _, cells in top[start : start + 3]]
    if [(cells[0], len(cells)) for cells in below] == [(n, len(names) + 1) for n in "123"]:
        names.insert(0, "")  # R writes row numbers without a name above them
    while start < len(top) and _holds_units(top[start][1]):
        units = chain(top[start][1], [""] * len(names))
        names = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
        start += 1
    table = _frame(chain(top[start:], rows), top[at][1], names, origin)
    table.attrs = {"origin": origin, "preamble": tuple(tuple(cells) for _, cells in top[:at])}
    return table


def _is_wrapped(rows: list[Row], delimiter: str) -> bool:
    """A spreadsheet that expected another delimiter saves each line as one cell."""
    others = [mark for mark in _DELIMITERS if mark != delimiter]
    return all(
        _filled(cells) == 1 and any(mark in cells[0] for mark in others) for _, cells in rows[-3:]
    )


def _is_cut_off(text: str, delimiter: str) -> bool:
    *whole, last = text[-200_000:].split("\n")[-20:]
    counts = {line.count(delimiter) for line in whole[1:]}
    return last[:1].isdigit() and len(counts) == 1 and last.count(delimiter) < min(counts)


def _delimiter(text: str) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    ending = text[-200_000:].split("\n")[len(text) > 200_000 :]
    lines = [line for line in ending if line.strip() and not line.startswith("#")][-50:]
    unquoted = [re.sub(r'"[^"]*"', "", line).strip(" ") for line in lines]
    shares = {}
    for mark in _DELIMITERS:
        split = sum(mark in re.sub(_NO_DELIMITER.get(mark, "^$"), "", line) for line in unquoted)
        shares[mark] = split / max(len(lines), 1)
    best = max(shares.values())
    if best >= 0.3:
        return next(mark for mark, share in shares.items() if share >= 0.8 * best)
    return " " if lines and all(" " in line.strip() for line in lines[-3:]) else ","


def _rows(text: str, delimiter: str, origin: str) -> Iterator[Row]:
    """The rows that hold anything."""
    # A comment may hold a lone quotation mark, which would swallow the lines after it.
    lines = (
        line.replace('"', "") if line.startswith("#") and line.count('"') % 2 else line
        for line in io.StringIO(text)
    )
    if delimiter == " ":
        lines = (line.strip().removeprefix("# ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip() for cell in raw]
            if reader.line_num > line and any(
                cell.count(delimiter) > 1 and "\n" in cell for cell in raw
            ):
                raise csv.Error
            if any(cells) and not (line == 1 and cells[0].lower().startswith("sep=")):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{origin}, line {line}: a quotation mark is never closed, or this is not a table."
        ) from None


def _uncomment(row: Row) -> list[str]:
    first, *rest = row[1]
    return [first.lstrip("# "), *rest]


def _filled(cells: list[str]) -> int:
    return len(cells) - cells.count("")


def _holds_units(cells: list[str]) -> bool:
    units = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    return units > 0 and 2 * units >= _filled(cells) and not any(map(_NUMERIC.match, cells))


def _with_unit(name: str, unit: str) -> str:
    unit = unit.strip("[]() ")
    return f"{name} [{unit}]" if unit.strip("-") and not name.endswith(("]", ")")) else name


def _header_row(rows: list[Row], origin: str) -> int:
    """The last wide row above the data, which is known by where its dates and numbers stand."""
    body = [cells for _, cells in rows[len(rows) // 2 :] if any(map(_NUMERIC.match, cells))][-20:]

    def columns(pattern: re.Pattern[str]) -> list[int]:
        hits = Counter(i for cells in body for i, cell in enumerate(cells) if pattern.match(cell))
        return [column for column, count in hits.items() if 2 * count >= len(body)]

    header: int | None = None
    dated, telling = columns(_DATE), columns(_NUMERIC)

    def fits(cells: list[str], pattern: re.Pattern[str], places: list[int]) -> bool:
        hits = sum(bool(pattern.match(cells[i])) for i in places if i < len(cells))
        return hits > 0 and 2 * hits >= len(places)

    def is_data(cells: list[str]) -> bool:
        # A header may consist of station numbers, but has no date where the rows have one.
        may_be_header = header is None and bool(dated)
        return fits(cells, _DATE, dated) or (fits(cells, _NUMERIC, telling) and not may_be_header)

    width = max(map(_filled, body), default=max(_filled(cells) for _, cells in rows))
    wide = max(0.6 * width, min(width - 1, 2))
    for i, (_, cells) in enumerate(rows):
        if not is_data(cells):
            above = rows[header][1] if header is not None else []
            # A lone remark, or a first row whose numbers were left blank.
            is_sparse = _filled(cells) < _filled(above) and (
                _filled(cells) == 1 or any(cells[n : n + 1] == [""] for n in telling if n)
            )
            # pandas leaves the cell above its index blank.
            filled = _filled(cells) + (not cells[0] and all(cells[1:]))
            # Without a line above it, "time,MW" is the header itself.
            is_units = header is not None and _holds_units(cells)
            if filled >= wide and not is_units and not is_sparse:
                if not telling and not dated:
                    return i
                header = i
        elif header is not None and not _precedes_header(rows[i + 1 : i + 12], rows[header], wide):
            return header
    if header is None:
        raise InputError(
            f"{origin} has no header line that names its columns. Add one above line {rows[0][0]}."
        )
    return header


def _precedes_header(following: list[Row], header: Row, wide: float) -> bool:
    """Whether a row with numbers is a note, such as a position, above the real header."""
    for (_, cells), (_, below) in pairwise(following):
        is_words = not any(map(_NUMERIC.match, cells)) and cells != header[1]
        if is_words and _filled(cells) >= max(wide, 2, _filled(below)) and all(cells[:2]):
            return True
    return False


def _is_comment(cells: list[str]) -> bool:
    """A name may begin with # too, but then stands beside other cells."""
    is_marked = cells[0].startswith(("#", "```"))
    return is_marked and (cells[0][1:2] in " #" or _filled(cells) == 1)


def _frame(rows: Iterator[Row], header: list[str], names: list[str], origin: str) -> pd.DataFrame:
    width = len(names)
    lines: list[int] = []
    flat: list[str] = []
    for line, cells in rows:
        if cells == header or _is_comment(cells):
            continue
        if len(cells) != width:
            if any(cells[width:]):
                raise InputError(
                    f"{origin}, line {line}: {len(cells)} cells under a header of {width}. Put "
                    "quotation marks around cells that hold the delimiter, such as decimal commas."
                )
            cells = (cells + [""] * width)[:width]
        lines.append(line)
        flat += cells
    if not lines:
        raise InputError(f"{origin} has no rows below its header.")
    columns: dict[str, list[str]] = {}
    for i, name in enumerate(names):
        values = flat[i::width]
        if name in columns:
            raise InputError(f"{origin} has two columns named {name!r}. Rename or remove one.")
        if name or any(values):
            columns[name or f"Unnamed: {i}"] = values
    return pd.DataFrame(columns, index=pd.Index(lines, name="line"), dtype=object)
