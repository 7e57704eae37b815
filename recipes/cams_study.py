"""The study of Müller and Reuber on its own data: CAMS at four cities, 2005 to 2018.

    python recipes/cams_study.py results/

Needs a Copernicus key (docs/fetching.md). Fits the six paper models and the default model to
2005-2011 and scores them on 2012-2018. Run it again to resume the downloads.

The paper gives no coordinates, so these are the city centres. CAMS recomputes its record as
its method improves: expect figures near the paper's, not equal to them.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd
import xarray as xr

import ghigrid

CITIES = {
    "Siegen": (50.87, 8.02),
    "Athens": (37.98, 23.73),
    "Nairobi": (-1.29, 36.82),
    "Reykjavik": (64.15, -21.94),
}
FIT, TEST = ("2005", "2011"), ("2012", "2018")


def fit_models(history: xr.DataArray) -> dict[str, ghigrid.Model]:
    models = {
        f"{model.upper()} {copula}": ghigrid.fit(history, model=model, copula=copula)
        for model in ("c1", "c2")
        for copula in ("gaussian", "gumbel", "bb1")
    }
    return models | {"default": ghigrid.fit(history)}


def noon_tails(model: ghigrid.Model, history: xr.DataArray) -> dict[str, float]:
    """The tail dependence between the brightest hour of the day and the next."""
    noon = int(ghigrid.toa(history).mean(["site", "day"]).idxmax("hour"))
    uniform = model.transform(history).isel(site=0).sel(hour=[noon, noon + 1])
    tails = ghigrid.diagnostics.tail_dependence(uniform, dim="hour")
    pair = tails.sel(hour=noon, other_hour=noon + 1)
    return {side: float(pair[side]) for side in ("lower", "upper")}


def study(args: argparse.Namespace) -> None:
    args.folder.mkdir(parents=True, exist_ok=True)
    # One cube for each city, so that each keeps its own clock.
    options = {"cache": args.folder / "downloads", "url": args.url, "progress": True}
    records = {
        city: ghigrid.fetch.cams({city: CITIES[city]}, FIT[0], TEST[1], **options)
        for city in args.cities
    }
    tails = {}
    for city, ghi in records.items():
        history = ghi.sel(day=slice(*FIT))
        models = fit_models(history)
        result = ghigrid.evaluate(
            models, ghi, start=TEST[0], end=TEST[1], realizations=args.realizations
        )
        print(f"\n{city}\n{result}")
        result.to_csv(args.folder / f"{city}.csv")
        if args.reports:
            result.report(args.folder / f"{city}.html")
        tails[city] = noon_tails(models["C2 gumbel"], history)
    table = pd.DataFrame(tails).T.rename_axis("city")
    print(f"\nTail dependence at noon\n{table.round(3)}")
    table.to_csv(args.folder / "tail_dependence.csv")


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="for the downloads and the results")
    parser.add_argument("--cities", nargs="+", choices=list(CITIES), default=list(CITIES))
    parser.add_argument("--realizations", type=int, default=10_000, help="the paper's: 10,000")
    parser.add_argument("--no-reports", dest="reports", action="store_false", help="tables only")
    parser.add_argument("--url", help="the address of another data store, such as a mirror")
    try:
        study(parser.parse_args(argv))
    except (ghigrid.InputError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
