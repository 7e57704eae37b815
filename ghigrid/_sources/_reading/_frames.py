"""A DataFrame or Series as a table."""

import pandas as pd

from ghigrid._core.errors import InputError
from ghigrid._core.read_options import Options
from ghigrid._sources._reading._headers import label_of
from ghigrid._sources._reading._irradiance_names import check_named


def from_pandas(source: pd.DataFrame | pd.Series, options: Options) -> pd.DataFrame:
    """With its index as columns. A Series is GHI, unless its name says otherwise."""
    if isinstance(source, pd.Series):
        check_named(label_of(source.name), options, "The Series")
        table = source.to_frame("ghi")
    else:
        table = source.copy(deep=False)
    table.columns = [
        " ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in table.columns
    ]
    if table.columns.has_duplicates or table.empty:
        problem = "is empty" if table.empty else "has two columns of one name"
        raise InputError(f"The {type(source).__name__} {problem}. Check how it was made.")
    if isinstance(table.index, pd.PeriodIndex):
        bounds = {"start": table.index.start_time, "end": (table.index + 1).start_time}
        table = table.reset_index(drop=True).assign(**bounds)
    elif isinstance(table.index, pd.MultiIndex) or table.index.dtype.kind != "i":
        levels = [table.index.get_level_values(i) for i in range(table.index.nlevels)]
        names = [
            level.name or ("site" if len(levels) > 1 and level.dtype.kind != "M" else "time")
            for level in levels
        ]
        table = table.drop(columns=names, errors="ignore").reset_index(names=names)
    table.attrs = {"origin": f"The {type(source).__name__}"}
    return table
