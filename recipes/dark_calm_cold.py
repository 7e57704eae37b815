"""Return periods of spells in which a mix of PV and wind yields little while it is cold.

    python recipes/dark_calm_cold.py netherlands_weather.nc --years 2011:2024

Every site has equal PV and wind capacity. It needs windpowerlib, for the turbine's curve.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from record_statistics import markdown
from windpowerlib import WindTurbine

import ghigrid

TURBINE, HUB_HEIGHT, SHEAR = "V112/3000", 100, 1 / 7
SPELL_DAYS = 5
# (output below this share of its mean, air below so many degrees)
SPELLS = ((0.5, 99), (0.35, 99), (0.5, 3), (0.35, 3), (0.5, 0), (0.35, 0))


def regional_days(weather):
    """Daily means over the sites, as (realization, day): output over capacity, and temperature."""
    curve = WindTurbine(HUB_HEIGHT, turbine_type=TURBINE).power_curve
    speed = weather["wind_speed"] * (HUB_HEIGHT / weather["wind_speed"].attrs["height"]) ** SHEAR
    rated = curve["value"] / curve["value"].max()
    wind = xr.apply_ufunc(
        lambda x: np.interp(x, curve["wind_speed"], rated, 0, 0), speed, dask="parallelized"
    )
    parts = {"sun": ghigrid.pv.power(weather["ghi"]), "wind": wind, "air": weather["temp_air"]}
    days = xr.Dataset({name: x.mean(["site", "hour"]) for name, x in parts.items()}).compute()
    return days if "realization" in days.dims else days.expand_dims("realization")


def years_between_spells(days):
    means = days.rolling(day=SPELL_DAYS).mean()
    output = (means["sun"] + means["wind"]) / (days["sun"] + days["wind"]).mean()
    found = {}
    for share, degrees in SPELLS:
        within = (output < share) & (means["air"] < degrees)
        # Windows that overlap belong to one spell.
        recent = within.rolling(day=SPELL_DAYS, min_periods=1).max().shift(day=1, fill_value=0)
        count = int((within & (recent == 0)).sum())
        name = f"Output under {share:.0%}" + f", air under {degrees} °C" * (degrees < 99)
        found[name] = f"{within.size / 365.25 / count:.2f} ({count})" if count else "none"
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("observations")
    parser.add_argument("--years", required=True, metavar="FIRST:LAST")
    parser.add_argument("--realizations", type=int, default=30)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ghigrid.DataWarning)
    years = args.years.split(":")
    weather = ghigrid.open_weather(args.observations).sel(day=slice(*years)).compute()
    weather = weather.isel(site=weather["wind_speed"].notnull().mean(["day", "hour"]) > 0.8)
    scenarios = ghigrid.fit(weather).simulate_weather(*years, realizations=args.realizations)
    made = regional_days(scenarios)
    apart = made.assign(wind=made["wind"].roll(realization=1), air=made["air"].roll(realization=2))
    cases = {"Observed": regional_days(weather), "Simulated": made, "Independent variables": apart}
    table = pd.DataFrame({name: years_between_spells(days) for name, days in cases.items()})
    print(markdown(table, f"Years between {SPELL_DAYS}-day spells (count)"))
    yields = [ghigrid.pv.power(x).mean() for x in (scenarios.isel(realization=slice(10)), weather)]
    print(f"Simulated over observed PV yield: {float(yields[0] / yields[1]):.3f}")


if __name__ == "__main__":
    main()
