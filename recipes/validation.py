"""Judge the default model, C2-Gumbel and the block bootstrap on a record of one region.

    python recipes/validation.py netherlands.nc=2011:2017,2018:2024 texas.nc=1999:2006,2007:2015

After each file come the years to fit and the years to test, if any. It prints Markdown tables. With
--cross-validate it scores the seasonal smoother's cutoff instead, inside the fitted years alone.
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from record_statistics import crps_ratios, fidelity, markdown, yearly_spread

import ghigrid

MAKERS = {
    "default": ghigrid.fit,
    "C2": lambda ghi: ghigrid.fit(ghi, model="c2", copula="gumbel"),
    "bootstrap": ghigrid.benchmarks.block_bootstrap,
}


def scenarios(maker, ghi, years):
    """A fitted year, and so the fitted climate."""
    year = next(year for year in np.unique(ghi["day"].dt.year) if year % 4)
    return maker(ghi).simulate(year, year, realizations=years, seed=1).compute()


def side_by_side(columns):
    """One cell for several models, as in 0.99 / 0.96 / 1.00."""
    return pd.DataFrame(columns).dropna().map("{:.3f}".format).agg(" / ".join, axis=1)


def compare(records, years):
    main, short, spread = {}, {}, {}
    for name, (fitted, *later) in records.items():
        made = {label: scenarios(maker, fitted, years) for label, maker in MAKERS.items()}
        if not later:
            main[name] = side_by_side({key: fidelity(fitted, x) for key, x in made.items()})
            continue
        tested = later[0]
        main[name] = side_by_side(
            {key: fidelity(fitted, x) | crps_ratios(fitted, tested, x) for key, x in made.items()}
        )
        spread[name] = {
            "observed, fitted years": yearly_spread(fitted),
            "observed, all years": yearly_spread(fitted, tested),
        } | {label: yearly_spread(x) for label, x in made.items()}
        first = np.unique(fitted["day"].dt.year)[:-2:2]
        windows = [fitted.sel(day=slice(str(year), str(year + 2))) for year in first]
        loss = {}
        for label in ("default", "bootstrap"):
            ratios = [
                crps_ratios(fitted, tested, scenarios(MAKERS[label], w, years)) for w in windows
            ]
            loss[label] = pd.DataFrame(ratios).mean() - pd.Series(
                crps_ratios(fitted, tested, made[label])
            )
        short[name] = side_by_side(loss)
    order = main[max(main, key=lambda name: len(main[name]))].index
    print(markdown(pd.DataFrame(main).reindex(order).fillna(""), " / ".join(MAKERS)))
    print(markdown(pd.DataFrame(spread).map("{:.1%}".format), "SD of the yearly total"))
    print(markdown(pd.DataFrame(short), "Rise on three years, default / bootstrap"))


def cross_validate(records, years, cutoffs):
    table = {}
    for name, (fitted, _) in records.items():
        year = fitted["day"].dt.year
        folds = [(fitted.sel(day=year != y), fitted.sel(day=year == y)) for y in np.unique(year)]
        for cutoff in cutoffs:
            with mock.patch("ghigrid.marginals._smooth.own_cutoff", return_value=cutoff):
                found = [crps_ratios(a, b, scenarios(ghigrid.fit, a, years)) for a, b in folds]
            table.setdefault(name, {})[cutoff] = pd.DataFrame(found).to_numpy().mean()
    print(markdown(pd.DataFrame(table).round(4), "Cutoff"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("records", nargs="+", metavar="FILE=FIRST:LAST[,FIRST:LAST]")
    parser.add_argument("--realizations", type=int, default=280, help="simulated years")
    parser.add_argument("--cross-validate", type=float, nargs="*", metavar="CUTOFF")
    args = parser.parse_args()
    warnings.simplefilter("ignore", ghigrid.DataWarning)
    records = {}
    for text in args.records:
        path, _, spans = text.rpartition("=")
        ghi = ghigrid.open_ghi(path).compute()
        records[Path(path).stem] = [ghi.sel(day=slice(*s.split(":"))) for s in spans.split(",")]
    if args.cross_validate is None:
        compare(records, args.realizations)
    else:
        cross_validate(records, args.realizations, args.cross_validate or (1.5, 2, 2.5, 3, 4, 5))


if __name__ == "__main__":
    main()
