"""A study as one page, and as one picture."""

import calendar
import math
from collections.abc import Callable

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ghigrid import risk
from ghigrid._files.html_page import Page
from ghigrid._study import _charts
from ghigrid._study._answers import YEARS, Answers, Setting
from ghigrid._study._map import MOST_PLANTS
from ghigrid._study._summary import overview, prefixed
from ghigrid.plots._door import panels

Chart = Callable[[Axes, Answers], None]
_WIDE = (9.6, 3.8)
_PLANT_COLUMNS = {
    "name": "Plant", "region": "Region", "capacity": "Capacity (MW)", "tilt": "Tilt",
    "azimuth": "Azimuth", "losses": "Losses", "dc_ac_ratio": "DC/AC", "site": "Site",
    "distance": "Distance (km)",
}  # fmt: skip


def report(answers: Answers, plants: pd.DataFrame, setting: Setting) -> Page:
    regions = plants["region"].nunique()
    page = Page(
        "Regional PV study",
        f"{_counted(len(plants), 'plant')} in {_counted(regions, 'region')}, "
        f"{_amount(float(answers.capacity[-1]), 'W')}, "
        f"over {_counted(answers.years, 'simulated year')}",
    )
    if setting.note:
        page.note(setting.note)
    if setting.independent_sites:
        page.note("The sites were simulated independently, which understates regional risk.")
    if answers.years < 100:
        page.note("Figures beyond the reach of so few years are left blank: P99 needs 100.")
    _headline(page, answers)
    _yields(page, answers, plants, setting)
    _hours(page, answers)
    _spells(page, answers)
    if answers.storage is not None:
        _storage(page, answers, answers.storage)
    _method(page, plants, setting)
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
            f"In a median year the fleet yields {_amount(p50, 'Wh')}. Nine years in ten yield more "
            f"than {_amount(p90, 'Wh')}, which is {100 - 100 * p90 / p50:.1f} % less. "
            f"Once in ten years, a whole week averages {_amount(week, 'W')} or less."
        )


def _yields(page: Page, answers: Answers, plants: pd.DataFrame, setting: Setting) -> None:
    page.heading("Yearly yield")
    table = overview(answers)
    page.table(
        _fleet_first(table),
        "P90 is the yield that 90 % of years exceed. Its error is one standard error of the "
        "simulation, in the same unit, and shrinks with more realizations. The regions' P90s do "
        "not add up to the fleet's, as their bad years need not coincide.",
        formats=dict.fromkeys(table, ",.1f") | {"Error of P90": ",.2f", "P50 (kWh/kW)": ",.0f"},
    )
    figure, ((left, right),) = panels(1, 2, (9.6, 4.8))
    _charts.fleet_map(left, answers, plants, setting.sites)
    _charts.yearly_exceedance(right, answers)
    _charts.add_legend(figure, answers)
    shown = "plants" if len(plants) <= MOST_PLANTS else f"{MOST_PLANTS:,} largest plants"
    many = plants["region"].nunique() > _charts.MOST_REGIONS
    page.figure(
        figure,
        f"Left: the {shown}, with area by capacity, and the model's sites (+). "
        "Right: the distribution of yearly yield."
        + (f" Charts show the {_charts.MOST_REGIONS} largest regions." if many else ""),
    )
    page.heading("Monthly yield")
    levels = risk.exceedance(answers.monthly.isel(region=-1))
    prefix, size = prefixed(float(answers.monthly.isel(region=-1).max()))
    months = (levels["value"] / size).transpose("level", "month").to_pandas()
    months.index, months.columns = [f"P{n}" for n in months.index], list(calendar.month_abbr[1:])
    page.figure(
        _row(answers, _charts.monthly_yields, legend=False),
        "The whole fleet's yield in each month.",
    )
    page.table(months, f"The whole fleet, in {prefix}Wh.", formats=",.1f")


def _hours(page: Page, answers: Answers) -> None:
    page.heading("Hourly output and ramps")
    page.figure(
        _row(answers, _charts.duration_curves, _charts.ramp_curves),
        "Left: duration curves. Right: rises and falls from one hourly mean to the next, sunrise "
        "and sunset included. Ramps within the hour are steeper.",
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
    page.figure(
        _row(answers, _charts.spell_returns, _charts.darkest_week),
        "Left: how often a year brings so dark a week; the right end rests on few years. Right: "
        "the whole fleet around its darkest simulated week (shaded).",
    )
    levels = risk.return_levels(answers.spells.isel(region=-1))["value"]
    prefix, size = prefixed(10 * float(answers.spells.isel(region=-1).max()))
    table = (levels / size).transpose("days", "return_period").to_pandas()
    table.index = pd.Index([_counted(days, "day") for days in table.index], name="Spell")
    table.columns = [f"Once in {years} years" for years in table.columns]
    page.table(
        table,
        f"The whole fleet's mean output over its darkest spell, nights included, in {prefix}W.",
        formats=",.2f",
    )


def _storage(page: Page, answers: Answers, storage: xr.Dataset) -> None:
    page.heading("Load and batteries")
    figure, ((left, right),) = panels(1, 2, _WIDE)
    _charts.add_legend(figure, answers, _charts.storage_curves((left, right), answers, storage))
    page.figure(
        figure,
        "Means over the years. A battery starts empty, takes every surplus and covers every "
        "shortfall that it can, and returns 90 % of what it takes. "
        "Power flows freely within a region.",
    )
    one = storage.isel(region=-1)
    means = one.mean(YEARS)
    battery, per_battery = prefixed(float(one["size"].max()))
    energy, per_energy = prefixed(float(one["unmet_energy"].max()))
    bad_year = risk.exceedance(one["unmet_energy"], levels=10)["value"].squeeze("level")
    columns = {
        f"Battery ({battery}Wh)": one["size"] / per_battery,
        "Self-consumption (%)": 100 * means["self_consumption"],
        "Self-sufficiency (%)": 100 * means["self_sufficiency"],
        f"Unmet, mean ({energy}Wh)": means["unmet_energy"] / per_energy,
        f"Unmet, once in 10 years ({energy}Wh)": bad_year / per_energy,
    }
    table = pd.DataFrame({name: array.values for name, array in columns.items()})
    region = one["region"].item()
    whose = "the whole fleet" if region == answers.capacity["region"].values[-1] else region
    page.table(table, f"For {whose}.", formats=",.1f", index=False)


def _method(page: Page, plants: pd.DataFrame, setting: Setting) -> None:
    page.heading("How this was made")
    model = setting.model
    fitted = ""
    if {"model", "fitted_start", "fitted_end"} <= set(model):
        fitted = "The model ({model}) learnt from {fitted_start} to {fitted_end}. ".format(**model)
    page.paragraph(
        f"{fitted}The years were simulated with the seed {setting.seed}. They assume that the "
        "fitted climate stays as it was. The spread is that of the weather alone: it leaves out "
        "errors of the record and of the model, snow, shading, outages and ageing, so a bankable "
        "P90 lies lower."
    )
    farthest = max(1, math.ceil(plants["distance"].max()))
    air = "as given" if setting.temp_air is None else f"taken as {setting.temp_air:g} °C throughout"
    page.paragraph(
        "Output is AC, by the models of Erbs, Hay and Davies, ASHRAE, Faiman and PVWatts. Capacity "
        f"is DC. Air temperature is {air}. Every plant lies within {farthest} km of its site. "
        "summary.csv holds each region's figures, with Monte Carlo errors."
    )
    table = plants[list(_PLANT_COLUMNS)].astype({"site": str}).rename(columns=_PLANT_COLUMNS)
    formats = dict.fromkeys(table, ".0f") | {
        "Capacity (MW)": ",.6g",
        "Losses": ".0%",
        "DC/AC": ".2f",
    }
    page.table(table, "Azimuth counts clockwise from north.", formats=formats, index=False)
    data = f"Observations: {model['source']}. " if "source" in model else ""
    page.paragraph(f"{data}Map outlines: Natural Earth.")


def _row(answers: Answers, *charts: Chart, legend: bool = True) -> Figure:
    figure, (axes,) = panels(1, len(charts), _WIDE if legend else (_WIDE[0], 3))
    for ax, chart in zip(axes, charts, strict=True):
        chart(ax, answers)
    if legend:
        _charts.add_legend(figure, answers)
    return figure


def _fleet_first(table: pd.DataFrame) -> pd.DataFrame:
    """A long table is cut short on the page, which must not cost it the whole fleet."""
    return pd.concat([table.iloc[-1:], table.iloc[:-1]]).rename_axis("Region")


def _amount(mega: float, unit: str) -> str:
    prefix, size = prefixed(5 * mega)
    value = mega / size
    return f"{value:,.{0 if value >= 100 else 1}f} {prefix}{unit}"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
