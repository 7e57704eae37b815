"""A study's figures as tables."""

import calendar

import numpy as np
import pandas as pd
import xarray as xr

from ghigrid import risk
from ghigrid._study._answers import RAMP_PERCENT, YEARS, Answers

LEVELS = (50, 75, 90, 99)
DURATION_PERCENT = (1, 5, 10, 20, 30, 40, 50)
_PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}


def prefixed(mega: float) -> tuple[str, float]:
    """A prefix in which the value `mega` reads well, and how many mega-units it holds."""
    fitting = [item for item in _PREFIXES.items() if 10 * item[1] <= mega]
    return fitting[-1] if fitting else ("", _PREFIXES[""])


def amount(mega: float, unit: str) -> str:
    prefix, size = prefixed(mega)
    value = mega / size
    return f"{value:,.{0 if value >= 100 else 1}f} {prefix}{unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def mean_with_error(sample: xr.DataArray) -> xr.Dataset:
    count = sample.count(YEARS)
    squares = ((sample - sample.mean(YEARS)) ** 2).sum(YEARS)
    error = np.sqrt(squares / (count * (count - 1)).where(count > 1))
    return xr.Dataset({"value": sample.mean(YEARS), "standard_error": error})


def _levels(sample: xr.DataArray) -> xr.Dataset:
    """A sample that was scaled to the study's mean yield shares the error of that mean."""
    levels = risk.exceedance(sample, levels=LEVELS)
    error = np.hypot(levels["standard_error"], sample.coords.get("scale_error", 0))
    return levels.assign(standard_error=error)


def overview(answers: Answers) -> pd.DataFrame:
    """Capacity and yearly yield, one row for each region."""
    levels = risk.exceedance(answers.yearly, levels=LEVELS)
    watt, per_watt = prefixed(float(answers.capacity[-1]))
    prefix, size = prefixed(float(answers.yearly[:, -1].mean()))
    columns = {f"Capacity ({watt}W)": answers.capacity / per_watt}
    columns |= {f"P{n} ({prefix}Wh)": levels["value"].sel(level=n) / size for n in LEVELS}
    columns["Error of P90"] = levels["standard_error"].sel(level=90) / size
    columns["P50 (kWh/kW)"] = levels["value"].sel(level=50) / answers.capacity
    return pd.DataFrame({name: array.to_series() for name, array in columns.items()}).rename_axis(
        None
    )


def by_span(answers: Answers) -> pd.DataFrame:
    """The whole fleet's mean yearly yield, one row for each number of years."""
    prefix, size = prefixed(float(answers.yearly[:, -1].mean()))
    rows = {}
    for span, sample in {1: answers.yearly, **answers.means}.items():
        levels = _levels(sample).isel(region=-1)
        row = {f"P{n} ({prefix}Wh)": float(levels["value"].sel(level=n)) / size for n in LEVELS}
        row["Error of P90"] = float(levels["standard_error"].sel(level=90)) / size
        rows[counted(span, "year")] = row | {"Sample": float(levels["count"])}
    return pd.DataFrame(rows).T


def by_battery(storage: xr.Dataset) -> pd.DataFrame:
    """How well the load is met, one row for each region and battery."""
    means = storage.mean(YEARS)
    battery, per_battery = prefixed(float(storage["size"].max()))
    energy, per_energy = prefixed(float(storage["unmet_energy"].max()))
    bad_year = risk.exceedance(storage["unmet_energy"], levels=10)["value"].squeeze("level")
    columns = {
        f"Battery ({battery}Wh)": storage["size"] / per_battery,
        "Self-consumption (%)": 100 * means["self_consumption"],
        "Self-sufficiency (%)": 100 * means["self_sufficiency"],
        f"Unmet, mean ({energy}Wh)": means["unmet_energy"] / per_energy,
        f"Unmet, once in 10 years ({energy}Wh)": bad_year / per_energy,
    }
    table = pd.DataFrame(
        {name: array.transpose("region", "battery").to_series() for name, array in columns.items()}
    )
    return table.droplevel("battery").rename_axis(None)


def summary(answers: Answers) -> pd.DataFrame:
    """One row for each figure, so that a spreadsheet can filter and pivot them."""
    names = np.array(calendar.month_name)[answers.monthly["month"].values]
    monthly = answers.monthly.assign_coords(month=names)
    ramps = answers.ramps.sel(percent=list(RAMP_PERCENT))
    rises, falls = ramps.isel(percent=slice(3)), -ramps.isel(percent=slice(None, 2, -1))
    falls = falls.assign_coords(percent=rises["percent"])
    spans = {f"mean yearly yield over {n} years": mean for n, mean in answers.means.items()}
    share = "reached in {percent:g} % of hours"
    parts = [
        _rows(answers.capacity, "capacity", "DC", "MW"),
        _rows(mean_with_error(answers.yearly), "yearly yield", "mean", "MWh"),
        *(
            _rows(_levels(sample), quantity, "P{level}", "MWh")
            for quantity, sample in ({"yearly yield": answers.yearly} | spans).items()
        ),
        _rows(risk.exceedance(monthly), "yield in {month}", "P{level}", "MWh"),
        _rows(answers.duration.sel(percent=list(DURATION_PERCENT)), "hourly output", share, "MW"),
        _rows(rises, "rise over {hours} h", share, "MW"),
        _rows(falls, "fall over {hours} h", share, "MW"),
        _rows(
            risk.return_levels(answers.spells),
            "mean output in the darkest {days}-day spell", "once in {return_period} years", "MW",
        ),
    ]  # fmt: skip
    if answers.observed is not None:
        parts.append(_rows(answers.observed["energy"], "observed yearly yield", "{year}", "MWh"))
    if answers.sources is not None:
        spreads = xr.DataArray(answers.sources, dims=("source", "span"))
        fleet = spreads.expand_dims(region=answers.capacity["region"].values[-1:])
        parts.append(_rows(fleet, "standard deviation of the {span}-year mean", "{source}", "%"))
    if answers.storage is not None:
        for name, unit in (
            ("unmet_energy", "MWh"),
            ("self_consumption", "1"),
            ("self_sufficiency", "1"),
        ):
            means = mean_with_error(answers.storage[name]).assign(size=answers.storage["size"])
            quantity = f"mean yearly {name.replace('self_', 'self-').replace('_', ' ')}"
            parts.append(_rows(means, quantity, "battery of {size:.6g} MWh", unit))
    table = pd.concat(parts, ignore_index=True)
    order = answers.capacity.get_index("region").get_indexer(table["region"])
    return table.iloc[np.argsort(order, kind="stable")].reset_index(drop=True)


def _rows(result: xr.Dataset | xr.DataArray, quantity: str, case: str, unit: str) -> pd.DataFrame:
    """`quantity` and `case` are templates, filled in from each value's coordinates."""
    if isinstance(result, xr.DataArray):
        result = xr.Dataset({"value": result, "standard_error": result * np.nan})
    table = result.to_dataframe(dim_order=list(result["value"].dims)).reset_index()
    records = table.to_dict("records")
    table = table.assign(
        quantity=[quantity.format(**record) for record in records],
        case=[case.format(**record) for record in records],
        # Digits beyond these are only the rounding of float32.
        value=[float(f"{value:.6g}") + 0 for value in table["value"]],
        standard_error=[float(f"{error:.3g}") for error in table["standard_error"]],
        unit=unit,
    )
    return table[["region", "quantity", "case", "value", "standard_error", "unit"]]
