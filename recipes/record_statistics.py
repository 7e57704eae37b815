"""Statistics that the recipes compare between observed and simulated years."""

import numpy as np
import pandas as pd
import xarray as xr

import ghigrid

DARK = 0.15  # a dark day's clearness index is below this


def as_years(ghi):
    """(year, site, day, hour) with 365 days in each year. A gap takes the other years' mean."""
    date = ghi["day"].dt
    kept = ghi.isel(day=~((date.month == 2) & (date.day == 29)).values)
    stacked = kept.values.reshape(-1, ghi.sizes["site"], kept.sizes["day"] // 365, 365, 24)
    years = xr.DataArray(
        np.concatenate(stacked.swapaxes(1, 2)), dims=("year", "site", "day", "hour")
    )
    return years.fillna(years.mean("year")).fillna(0)


def without_season(x):
    """Less three yearly harmonics of the mean year."""
    climate = x.mean("year").transpose(..., "day")
    smooth = np.fft.irfft(np.fft.rfft(climate.values)[..., :4], 365)
    return x - climate.copy(data=smooth)


def runs(x, days):
    return x.coarsen(day=days, boundary="trim").mean()


def between_sites(x):
    sites = x.sizes["site"]
    if sites == 1:
        return np.nan
    matrix = np.corrcoef(x.transpose("site", ...).values.reshape(sites, -1))
    return (matrix.sum() - sites) / (sites * (sites - 1))


def tail_dependence(pair):
    """Of two hours, at the outer deciles of their ranks within four-week seasons."""
    seasons = pair.isel(day=slice(364)).coarsen(day=28).construct(day=("season", "day"))
    values = seasons.transpose("hour", "site", "season", ...).values
    values = values.reshape(*values.shape[:3], -1)
    level = (values.argsort().argsort() + 0.5) / values.shape[-1]
    return (level.min(axis=0) > 0.9).mean() / 0.1, (level.max(axis=0) < 0.1).mean() / 0.1


def describe(ghi, toa):
    noon = int(toa.mean(["site", "day"]).argmax("hour"))
    hourly = (ghi / toa).isel(hour=slice(noon - 2, noon + 4))
    daily = ghi.sum("hour") / toa.sum("hour")
    regional = ghi.sum(["site", "hour"]) / toa.sum(["site", "hour"])
    hours, days, region = (without_season(x) for x in (hourly, daily, regional))
    upper, lower = tail_dependence(hourly.isel(hour=[2, 3]))
    found = {
        "mean": ghi.mean(),
        "site hour SD": hours.std(),
        "site ramp SD": hours.diff("hour").std(),
        "site day SD": days.std(),
        "site dark days": (daily < DARK).mean(),
        "upper tail": upper,
        "lower tail": lower,
        "region hour SD": hours.mean("site").std(),
        "region ramp SD": hours.mean("site").diff("hour").std(),
        "region day SD": region.std(),
        "region week SD": runs(region, 7).std(),
        "region month SD": runs(region, 30).std(),
        "region dark days": (regional < DARK).mean(),
        "hour correlation": between_sites(hours),
        "day correlation": between_sites(days),
    }
    return pd.Series({name: float(value) for name, value in found.items()})


def fidelity(observed, simulated):
    """Simulated over observed. Simulated years go in groups as long as the record."""
    toa = as_years(ghigrid.toa(observed)).mean("year")
    seen, made = as_years(observed), as_years(simulated)
    truth, n = describe(seen, toa), len(seen)
    # They get its gaps too, since filling those changes every statistic.
    gaps = as_years(observed.isnull()).values > 0
    parts = (made[i : i + n].where(~gaps) for i in range(0, len(made) - n + 1, n))
    groups = pd.DataFrame(describe(x.fillna(x.mean("year")).fillna(0), toa) for x in parts)
    too_rare = truth.index.str.contains("dark") & (truth < 0.03)
    return (groups.mean() / truth).mask(too_rare).to_dict()


def mean_crps(members, outcomes, *, fair):
    ordered, n = np.sort(members.values, axis=0), len(members)
    gaps = np.diff(ordered, axis=0).reshape(n - 1, -1).mean(axis=1)
    half_spread = gaps @ (np.arange(1, n) * np.arange(n - 1, 0, -1)) / (n * (n - fair))
    return np.mean([np.abs(ordered - outcome).mean() for outcome in outcomes.values]) - half_spread


def crps_ratios(fitted, tested, simulated):
    """The scenarios' fair CRPS on the test years, over that of historical simulation."""
    quantities = {
        "CRPS site hour": lambda x: x,
        "CRPS site week": lambda x: runs(x.sum("hour"), 7),
        "CRPS region hour": lambda x: x.mean("site"),
        "CRPS region day": lambda x: x.mean("site").sum("hour"),
        "CRPS region week": lambda x: runs(x.mean("site").sum("hour"), 7),
    }
    history, outcomes, made = (as_years(x) for x in (fitted, tested, simulated))
    return {
        name: mean_crps(of(made), of(outcomes), fair=True)
        / mean_crps(of(history), of(outcomes), fair=False)
        for name, of in quantities.items()
    }


def yearly_spread(*records):
    totals = np.concatenate([as_years(x).mean(["site", "day", "hour"]) for x in records])
    return totals.std(ddof=1) / totals.mean()


def markdown(table, corner):
    rows = [[corner, *table.columns], ["---"] * (len(table.columns) + 1), *table.itertuples()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows) + "\n"
