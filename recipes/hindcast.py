"""Fit a few years, and see whether the five that follow fell where the model promised.

    python recipes/hindcast.py netherlands.nc texas.nc india.nc:0 india.nc:7

A colon picks sites by number; otherwise up to four stand for the region. Windows of 3 and of 7
years start every second year. It prints Markdown tables. The last one chooses the model's share of
drift on all records but one, and scores that one.
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from record_statistics import markdown
from scipy import stats

import ghigrid
from ghigrid._sky import _climate

AHEAD = 5
SHARES = (0.0, 0.2, 0.4, 0.6, 0.8)


def by_year(ghi):
    return ghi.mean(["site", "hour"]).groupby("day.year").mean()


def whole_years(ghi):
    """Each year's mean. Gaps take the month's mean at that hour, and must be under 5 %."""
    usual = ghi.groupby("day.month").map(lambda month: month.fillna(month.mean("day")))
    days = ghi.notnull().mean(["site", "hour"]).groupby("day.year").sum()
    return by_year(usual).where(days > 0.95 * 365).to_series().dropna()


def judge(drawn, later, level):
    """`drawn` is (realization, year)."""
    below, mean_below = (drawn < later).mean(axis=0), (drawn.mean(axis=1) < later.mean()).mean()
    ordered, count = np.sort(drawn, axis=0), len(drawn)
    half_spread = (2 * np.arange(count) + 1 - count) @ ordered / (count * (count - 1))
    return {
        "Years outside P90 to P10, %": 100 * np.mean((below < 0.1) | (below > 0.9)),
        "Years outside P99 to P1, %": 100 * np.mean((below < 0.01) | (below > 0.99)),
        "Five-year means outside P90 to P10, %": 100.0 * (not 0.1 <= mean_below <= 0.9),
        "CRPS, % of the mean": 100 * np.mean(abs(drawn - later).mean(axis=0) - half_spread) / level,
    }


def student(past):
    shape = (np.eye(AHEAD) + 1 / len(past)) * past.var(ddof=1)
    law = stats.multivariate_t(np.full(AHEAD, past.mean()), shape, df=len(past) - 1, seed=0)
    return law.rvs(4000)


def windows(ghi, realizations):
    years = whole_years(ghi)
    for length in (3, 7):
        for first in range(years.index[0], years.index[-1] - length - AHEAD + 2, 2):
            start = first + length
            past = years.loc[first : start - 1].to_numpy()
            later = years.loc[start : start + AHEAD - 1].to_numpy()
            if len(past) < 3 or len(later) < AHEAD:
                continue
            model = ghigrid.fit(ghi.sel(day=slice(str(first), str(start - 1))))
            request = {"start": start, "end": start + AHEAD - 1, "realizations": realizations}
            drawn = {
                "default": by_year(model.simulate(**request, seed=first)).values,
                "uncertainty=False": by_year(
                    model.simulate(**request, seed=first, uncertainty=False)
                ).values,
                "Student's interval": student(past),
            }
            with mock.patch.object(_climate, "DRIFT_SHARE", 0.0):
                still = by_year(model.simulate(**request, seed=first)).values
            # Drift is a small addition, so other shares of it follow in proportion.
            own = _climate.DRIFT_SHARE
            drawn |= {share: still + (drawn["default"] - still) * share / own for share in SHARES}
            for name, values in drawn.items():
                yield {"model": name} | judge(values, later, past.mean())


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", nargs="+", metavar="FILE[:SITE,SITE]")
    parser.add_argument("--realizations", type=int, default=200)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ghigrid.DataWarning)
    rows = []
    for text in args.records:
        path, _, numbers = text.partition(".nc:")
        ghi = ghigrid.open_ghi(path + ".nc" if numbers else text)
        every = -(-ghi.sizes["site"] // 4)
        sites = list(map(int, numbers.split(","))) if numbers else slice(None, None, every)
        found = windows(ghi.isel(site=sites).compute(), args.realizations)
        rows += [{"record": Path(path).stem} | row for row in found]
    table = pd.DataFrame(rows)
    trials, models = (table[table["model"].isin(SHARES) == tried] for tried in (True, False))
    means = models.groupby("model", sort=False).mean(numeric_only=True)
    print(markdown(means.round(2), f"{len(models) // len(means)} windows"))
    default = models[models["model"] == "default"]
    print(markdown(default.groupby("record").mean(numeric_only=True).round(2), "default"))
    if table["record"].nunique() > 1:
        left_out = []
        for record, own in trials.groupby("record"):
            others = trials[trials["record"] != record].groupby("model").mean(numeric_only=True)
            best = others["CRPS, % of the mean"].idxmin()
            left_out.append(own[own["model"] == best].assign(**{"Share of drift": best}))
        pooled = pd.concat(left_out).mean(numeric_only=True).to_frame("each record left out").T
        print(markdown(pooled.round(2), "default"))


if __name__ == "__main__":
    main()
