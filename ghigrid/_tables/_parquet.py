"""Parquet files."""

import importlib.util

import pandas as pd

from ghigrid._core.errors import InputError
from ghigrid._tables._archives import File, check_size

MAGIC = b"PAR1"


def read_parquet(file: File) -> pd.DataFrame:
    """Numbers and dates keep their types, and a stored index becomes columns."""
    if importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"{file.label} is Parquet, which needs pyarrow: pip install pyarrow")
    import pyarrow
    import pyarrow.parquet

    try:
        stored = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(file.read()))
        check_size(8 * stored.metadata.num_rows * stored.metadata.num_columns, file.label)
        table = stored.read(use_threads=False).to_pandas(use_threads=False)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file.label} is damaged or cut off ({error}). Get it again.") from None
    if table.empty:
        raise InputError(f"{file.label} has no rows.")
    if any(table.index.names) or table.index.dtype.kind != "i":
        unnamed = "time" if table.index.dtype.kind == "M" else "name"
        names = [name or unnamed for name in table.index.names]
        table = table.drop(columns=names, errors="ignore").reset_index(names=names)
    table.columns = [str(name).strip() for name in table.columns]
    if table.columns.has_duplicates:
        raise InputError(f"{file.label} has two columns of one name. Rename or remove one.")
    for name in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        cells = table[name].astype(object)
        table[name] = cells.where(cells.notna(), "").map(lambda c: str(c).strip()).astype(object)
    table.index = pd.RangeIndex(1, len(table) + 1)
    table.attrs = {"origin": file.label}
    return table
