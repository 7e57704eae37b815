"""A finished study, and the files that it leaves behind."""

import os
from pathlib import Path

import pandas as pd
import xarray as xr

import ghigrid
from ghigrid._core.errors import warn
from ghigrid._files.layouts import Layout
from ghigrid._files.spreadsheet import write_csv
from ghigrid._study import _summary
from ghigrid._study._answers import Answers
from ghigrid._study._limits import check_room, targets
from ghigrid._study._setting import Setting

FILES = ("regional.nc", "summary.csv", "report.html")


class Study:
    """The result of `ghigrid.study`.

    Attributes
    ----------
    summary
        Every figure as a row: region, quantity, case, value, standard_error and unit.
    power
        Hourly output in MW on (realization, region, day, hour), as a Dask array.
    plants
        The plants, each with its defaults filled in, its nearest or named `site`, its `distance`
        from there in km, and the `place` whose weather it has.
    """

    def __init__(
        self, power: xr.DataArray, plants: pd.DataFrame, answers: Answers, setting: Setting
    ) -> None:
        self.power, self.plants = power, plants
        self.summary = _summary.summary(answers)
        self._answers, self._setting = answers, setting

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        hourly: bool = True,
        layout: Layout = "timeseries",
        progress: bool = False,
    ) -> list[Path]:
        """Write regional.nc, summary.csv and report.html into `folder`, and return their paths.

        Without `hourly`, regional.nc is skipped. Its `layout` is as for `ghigrid.write`.
        """
        from ghigrid._study._report import report

        series, summary, page = paths = targets(folder, FILES)
        if hourly:
            check_room(folder, self.power.size)
        finished = report(self._answers, self.plants, self._setting)
        series.parent.mkdir(parents=True, exist_ok=True)
        # The series goes first: if it fails, the files of an earlier study still belong together.
        if hourly:
            ghigrid.write(self.power, series, layout=layout, progress=progress)
        elif series.exists():
            warn(f"{series} is from an earlier study.")
        write_csv(self.summary, summary, index=False)
        finished.save(page)
        return paths if hourly else paths[1:]

    def __repr__(self) -> str:
        answers = self._answers
        overview = _summary.overview(answers).drop(columns="Error of P90")
        spans = _summary.by_span(answers).drop(columns="Sample")
        tables = {
            f"Yearly yield over {answers.years:,} simulated years": overview,
            "The whole fleet's mean yearly yield over": spans,
        }
        if answers.storage is not None:
            loads, fleet = _summary.by_battery(answers.storage).iloc[:, :-1], overview.index[-1]
            tables["The load in a year"] = loads.loc[[fleet]] if fleet in loads.index else loads
        return "\n\n".join(
            f"{title}\n{table.to_string(max_rows=20, float_format=_figure, na_rep='-')}"
            for title, table in tables.items()
        )


def _figure(value: float) -> str:
    return f"{value:,.1f}" if value >= 1 else f"{value:.2g}"
