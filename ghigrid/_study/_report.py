"""A study as one page, and as one picture."""

import calendar
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ghigrid import risk
from ghigrid._files.html_page import Page
from ghigrid._study import _charts
from ghigrid._study._answers import Answers
from ghigrid._study._map import MOST_PLANTS
from ghigrid._study._method import add_method
from ghigrid._study._setting import Setting
from ghigrid._study._summary import amount, by_battery, by_span, counted, overview, prefixed
from ghigrid.plots._door import panels

Chart = Callable[[Axes, Answers], None]
_PANEL = (4.4, 3.9)  # inches: two side by side on a desk, and one on a phone


def report(answers: Answers, plants: pd.DataFrame, setting: Setting) -> Page:
    # Calibration gives a plant a row for each plane.
    count = len(
        plants.drop_duplicates(["name", "lat", "lon"]) if "calibrated" in plants else plants
    )
    page = Page(
        "Regional PV study",
        f"{counted(count, 'plant')} in {counted(plants['region'].nunique(), 'region')}, "
        f"{amount(float(answers.capacity[-1]), 'W')}, "
        f"over {counted(answers.years, 'simulated year')}",
    )
    if setting.note:
        page.note(setting.note)
    if setting.draws.independent_sites:
        page.note("The sites were simulated independently, which understates regional risk.")
    if setting.warnings:
        page.note(f"Please read the {counted(len(setting.warnings), 'warning')} near the end.")
    _headline(page, answers)
    _yields(page, answers, plants, setting)
    _long_term(page, answers, setting)
    if answers.observed is not None:
        _observed(page, answers, answers.observed)
    _months(page, answers)
    _hours(page, answers)
    _spells(page, answers)
    if answers.storage is not None:
        _storage(page, answers, answers.storage)
    add_method(page, answers, plants, setting)
    return page


def poster(answers: Answers, plants: pd.DataFrame, setting: Setting) -> Figure:
    """The map, the yearly yield, and the darkest weeks."""
    figure, axes = panels(2, 2, (9.6, 7.6))
    _charts.fleet_map(axes[0, 0], answers, plants, setting.sites)
    _charts.yearly_exceedance(axes[0, 1], answers)
    _charts.darkest_week(axes[1, 0], answers)
    _charts.spell_returns(axes[1, 1], answers)
    titles = (
        "Plants and sites",
        "Yearly yield",
        f"The darkest week of {answers.years:,} years",
        "Dark weeks",
    )
    for ax, title in zip(axes.flat, titles, strict=True):
        ax.set_title(title, loc="left", fontsize=11)
    _charts.add_legend(figure, answers)
    return figure


def _headline(page: Page, answers: Answers) -> None:
    yearly = answers.yearly.isel(region=-1)
    p50, p90 = risk.exceedance(yearly, levels=(50, 90))["value"].values
    week = risk.return_levels(answers.spells.isel(region=-1).sel(days=7), years=10)["value"].item()
    if answers.years >= 10 and p50 > 0:
        page.paragraph(
            f"In a median year the fleet yields {amount(p50, 'Wh')}. Nine years in ten yield more "
            f"than {amount(p90, 'Wh')}, which is {100 - 100 * p90 / p50:.1f} % less. "
            f"Once in ten years, a whole week averages {amount(week, 'W')} or less."
        )


def _yields(page: Page, answers: Answers, plants: pd.DataFrame, setting: Setting) -> None:
    page.heading("Yearly yield")
    table = overview(answers)
    page.table(
        _fleet_first(table),
        "P90 is the yield that 90 % of years exceed. Its error is one standard error of the "
        "simulation, in the same unit, and shrinks with more realizations."
        + " The regions' P90s do not add up to the fleet's, as their bad years need not coincide."
        * (plants["region"].nunique() > 1),
        formats=dict.fromkeys(table, ",.1f") | {"Error of P90": ",.2f", "P50 (kWh/kW)": ",.0f"},
    )
    shown = "plants" if len(plants) <= MOST_PLANTS else f"{MOST_PLANTS:,} largest plants"
    many = plants["region"].nunique() > _charts.MOST_REGIONS
    fleet_map = partial(_charts.fleet_map, plants=plants, sites=setting.sites)
    with page.side_by_side():
        page.figure(
            _panel(answers, fleet_map),
            f"The {shown}, with area by capacity, and the sites of the record (+).",
        )
        page.figure(
            _panel(answers, _charts.yearly_exceedance),
            "The distribution of yearly yield."
            + f" Charts show the {_charts.MOST_REGIONS} largest regions." * many,
        )


def _long_term(page: Page, answers: Answers, setting: Setting) -> None:
    page.heading("One year, and the mean of many")
    table = by_span(answers).rename_axis("Mean of")
    page.table(
        table,
        f"The whole fleet's yield a year, from {int(answers.yearly['year'][0])} on. A span longer "
        "than the study has its own sample of realizations. Weather averages out over the years, "
        "but the long-term level and its drift do not, so P90 need not rise with the span.",
        formats=dict.fromkeys(table, ",.1f") | {"Error of P90": ",.2f", "Sample": ",.0f"},
    )
    if answers.sources is not None:
        sources = answers.sources.replace(0, np.nan)
        sources.loc["Together"] = np.sqrt((sources**2).sum())
        page.table(
            sources.rename(columns=lambda span: counted(span, "year")).rename_axis("Source"),
            "What each source adds, as a standard deviation in % of the yield. They add in "
            "squares. P90 lies about 1.3 of them below P50.",
            formats=".1f",
        )
    counts = {
        "the long-term level": setting.has_level and setting.draws.uncertainty,
        "the irradiance data": setting.draws.errors[0],
        "the PV model": setting.draws.errors[1],
    }
    if lacking := [source for source, included in counts.items() if not included]:
        page.note(
            f"These figures allow for no error in {' or '.join(lacking)}, so a bankable P90 lies "
            "lower."
        )


def _observed(page: Page, answers: Answers, observed: xr.Dataset) -> None:
    page.heading("Observed years")
    fleet, energy = answers.yearly.isel(region=-1), observed["energy"].isel(region=-1)
    weeks = answers.spells.isel(region=-1).sel(days=7)
    prefix, size = prefixed(float(fleet.mean()))
    watt, per_watt = prefixed(10 * float(weeks.max()))
    columns = {
        f"Yield ({prefix}Wh)": energy / size,
        "Simulated years above (%)": 100
        * (fleet.rename(year="y") > energy).mean(["realization", "y"]),
        f"Darkest week ({watt}W)": observed["week"] / per_watt,
        "Simulated years darker (%)": 100
        * (weeks.rename(year="y") < observed["week"]).mean(["realization", "y"]),
        "Gaps filled (%)": 100 * observed["filled"],
    }
    table = pd.DataFrame({name: array.to_series() for name, array in columns.items()})
    page.table(
        table.rename_axis("Year"),
        "What the same fleet would have made of the record, each plant at its nearest site. If the "
        "model is right, the shares of simulated years lie between 10 and 90 % in most rows.",
        formats=",.1f",
    )


def _months(page: Page, answers: Answers) -> None:
    page.heading("Monthly yield")
    levels = risk.exceedance(answers.monthly.isel(region=-1))
    prefix, size = prefixed(float(answers.monthly.isel(region=-1).max()))
    months = (levels["value"] / size).transpose("month", "level").to_pandas()
    months.index = pd.Index(calendar.month_name[1:], name="Month")
    months.columns = [f"P{n}" for n in months.columns]
    with page.side_by_side():
        chart = _panel(answers, _charts.monthly_yields, legend=False)
        page.figure(chart, "The whole fleet's yield in each month.")
        page.table(months, f"The whole fleet, in {prefix}Wh.", formats=",.1f")


def _hours(page: Page, answers: Answers) -> None:
    page.heading("Hourly output and ramps")
    with page.side_by_side():
        page.figure(_panel(answers, _charts.duration_curves), "Duration curves.")
        page.figure(
            _panel(answers, _charts.ramp_curves),
            "Rises and falls from one hourly mean to the next, sunrise and sunset included. Ramps "
            "within the hour are steeper.",
        )
    prefix, size = prefixed(float(answers.capacity[-1]))
    columns = {"Output": answers.duration.sel(percent=0.1)}
    for hours in answers.ramps["hours"].values:
        columns[f"Rise in {hours} h"] = answers.ramps.sel(hours=hours, percent=0.1)
        columns[f"Fall in {hours} h"] = abs(answers.ramps.sel(hours=hours, percent=99.9))
    table = pd.DataFrame({name: array.to_series() / size for name, array in columns.items()})
    page.table(
        _fleet_first(table),
        f"Reached in 0.1 % of hours, about nine a year, in {prefix}W.",
        formats=",.1f",
    )


def _spells(page: Page, answers: Answers) -> None:
    page.heading("Dark spells")
    with page.side_by_side():
        page.figure(
            _panel(answers, _charts.spell_returns),
            "How often a year brings so dark a week. The right end rests on few years.",
        )
        page.figure(
            _panel(answers, _charts.darkest_week, legend=False),
            "The whole fleet around its darkest simulated week (shaded).",
        )
    levels = risk.return_levels(answers.spells.isel(region=-1))["value"]
    prefix, size = prefixed(10 * float(answers.spells.isel(region=-1).max()))
    table = (levels / size).transpose("days", "return_period").to_pandas()
    table.index = pd.Index([counted(days, "day") for days in table.index], name="Spell")
    table.columns = [f"Once in {years} years" for years in table.columns]
    page.table(
        table,
        f"The whole fleet's mean output over its darkest spell, nights included, in {prefix}W.",
        formats=",.2f",
    )


def _storage(page: Page, answers: Answers, storage: xr.Dataset) -> None:
    page.heading("Load and batteries")
    (used, ((left,),)), (unmet, ((right,),)) = panels(1, 1, _PANEL), panels(1, 1, _PANEL)
    colours = _charts.storage_curves((left, right), answers, storage)
    with page.side_by_side():
        for figure, what in ((used, "output that is used or stored"), (unmet, "load left unmet")):
            _charts.add_legend(figure, answers, colours)
            page.figure(figure, f"The share of the {what}, as a mean over the years.")
    table = by_battery(storage)
    page.table(
        table.rename_axis("Region"),
        "A battery starts empty, takes every surplus and covers every shortfall that it can, and "
        "returns 90 % of what it takes. Power flows freely within a region.",
        formats=",.1f",
        most_rows=len(table),
    )


def _panel(answers: Answers, chart: Chart, *, legend: bool = True) -> Figure:
    figure, ((ax,),) = panels(1, 1, _PANEL)
    chart(ax, answers)
    if legend:
        _charts.add_legend(figure, answers)
    return figure


def _fleet_first(table: pd.DataFrame) -> pd.DataFrame:
    """A long table is cut short on the page, which must not cost it the whole fleet."""
    return pd.concat([table.iloc[-1:], table.iloc[:-1]]).rename_axis("Region")
