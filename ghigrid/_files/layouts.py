"""The layouts of output files by name, apart from the writer so that `--help` stays quick."""

from typing import Literal, get_args

Layout = Literal["timeseries", "day-hour", "grid", "time-first", "time-first-grid"]
LAYOUTS: tuple[Layout, ...] = get_args(Layout)
