"""Repeat the score tables and the tail-dependence table of Müller and Reuber on a record.

    python recipes/paper_tables.py netherlands.nc --site "De Bilt"

Prints the Markdown tables of docs/paper.md. Each cell holds our figure and, in brackets, the
paper's. Bold marks the best, and all that the Diebold-Mariano test cannot tell from it at 5 %.
"""

import argparse
import sys
import time
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

import ghigrid
from ghigrid import benchmarks, daily, diagnostics, scores

COPULAS = {"gumbel": "Gumbel", "gaussian": "Gaussian", "bb1": "BB1"}
WEIGHTS = {"CRPS-v1": "tails", "CRPS-v2": "lower", "CRPS-v3": "upper"}

# The published figures, for Siegen. A star marks those that the paper prints in bold.
PAPER_SCORES = pd.DataFrame.from_dict(
    {
        "HS": ["1", "1", "1", "1", "1"],
        "DA": ["0.8862", "0.8532", "0.5148", "1.0895", "0.8818"],
        "C1-Gumbel": ["0.8601*", "0.8807", "0.5017*", "0.8421*", "0.8749*"],
        "C1-Gaussian": ["0.8594*", "0.8789", "0.5025*", "0.8428*", "0.8878"],
        "C1-BB1": ["0.8581*", "0.8647", "0.5023*", "0.8436*", "0.8828"],
        "C2-Gumbel": ["0.8577*", "0.8532", "0.5019*", "0.8407*", "0.8739*"],
        "C2-Gaussian": ["0.8596*", "0.8466", "0.5034*", "0.8427*", "0.884"],
        "C2-BB1": ["0.8592*", "0.8386*", "0.502*", "0.8435*", "0.884"],
    },
    "index",
    columns=["CRPS-H", "CRPS-W", "ES", "VS", "CRPS-U"],
)
PAPER_DAILY = pd.DataFrame(
    [["1", "1*", "1"], ["0.9663", "1.0109", "0.7317"], ["0.9513*", "0.9991*", "0.6288*"]],
    ["M1", "M2", "M3"],
    list(WEIGHTS),
)
PAPER_TAILS = np.array(
    [
        [np.nan, 0.674, 0.559, 0.507, 0.538, 0.463, 0.464],
        [0.646, np.nan, 0.782, 0.694, 0.654, 0.535, 0.414],
        [0.522, 0.676, np.nan, 0.827, 0.716, 0.594, 0.400],
        [0.330, 0.459, 0.599, np.nan, 0.808, 0.640, 0.434],
        [0.267, 0.395, 0.491, 0.681, np.nan, 0.732, 0.511],
        [0.264, 0.365, 0.451, 0.535, 0.641, np.nan, 0.670],
        [0.223, 0.303, 0.380, 0.427, 0.500, 0.607, np.nan],
    ]
)


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", help="anything that ghigrid.open_ghi reads")
    parser.add_argument("--fit", default="2011:2017", metavar="FIRST:LAST")
    parser.add_argument("--test", default="2018:2024", metavar="FIRST:LAST")
    parser.add_argument("--site", help="the single station (default: the first)")
    parser.add_argument("--members", type=int, default=10_000, help="at the single station")
    parser.add_argument("--members-all", type=int, default=200, help="at all sites; 0 skips them")
    parser.add_argument("--copulas", nargs="+", choices=COPULAS, default=list(COPULAS))
    parser.add_argument("--hours", type=int, default=6, help="for ES, VS and CRPS-U")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)

    began = time.perf_counter()
    ghi = ghigrid.open_ghi(args.record).compute()
    ghi = ghi.where(ghigrid.quality(ghi)["flags"] == 0)
    names = [str(name) for name in ghi["site"].values]
    site = args.site or names[0]
    if site not in names:
        parser.error(f"there is no site {site}; choose from {', '.join(names)}")
    study(ghi.isel(site=[names.index(site)]), args.members, site, args)
    if args.members_all and len(names) > 1:
        study(ghi, args.members_all, f"all {len(names)} sites", args)
    print(f"{time.perf_counter() - began:.0f} s{peak_memory()}", file=sys.stderr)


def study(ghi: xr.DataArray, members: int, where: str, args: argparse.Namespace) -> None:
    past, tested = (ghi.sel(day=slice(*years.split(":"))) for years in (args.fit, args.test))
    models = {
        f"{variant.upper()}-{COPULAS[copula]}": ghigrid.fit(past, model=variant, copula=copula)
        for variant in ("c1", "c2")
        for copula in args.copulas
    }
    c2 = models.get("C2-Gumbel") or list(models.values())[-1]
    result = ghigrid.evaluate(
        {"DA": benchmarks.deterministic_allocation(c2)} | models,
        tested,
        history=past,
        realizations=members,
        seed=args.seed,
        hours=args.hours,
        bootstrap=False,
        progress=True,
    )
    table, best = (
        frame.rename(index={"historical simulation": "HS"}) for frame in (result.table, result.best)
    )
    title = f"{where}, {members:,} members"
    own = table.columns.isin(PAPER_SCORES.columns)
    show(f"Hourly models: {title}", score_cells(table.loc[:, own], best, PAPER_SCORES))
    if not own.all():
        show(f"Across sites: {title}", score_cells(table.loc[:, ~own], best, pd.DataFrame()))
    daily_table = daily_scores(past, tested, c2, members, args.seed)
    show(f"Daily models: {title}", score_cells(*daily_table, PAPER_DAILY))
    show(f"Tail dependence: {where}", tail_cells(tails_of(c2, past)))
    show(f"Noon and the next hour: {where}", noon_cells(models, past, args.seed))


def daily_scores(
    past: xr.DataArray, tested: xr.DataArray, bounded: "ghigrid.Model", members: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Quantile-weighted CRPS of M1, M2 and M3 over that of M1, and which are the best."""
    observed = daily.totals(tested)
    losses = {}
    for name in PAPER_DAILY.index:
        model = daily.fit(past, model=name.lower(), bounds=bounded if name == "M3" else None)
        span = observed["day"].values[[0, -1]]
        ensemble = model.simulate(*span, realizations=members, seed=seed)
        losses[name] = xr.Dataset(
            {
                score: scores.quantile_weighted_crps(ensemble, observed, weight=weight)
                for score, weight in WEIGHTS.items()
            }
        ).compute()
    means = pd.DataFrame({name: loss.mean().to_pandas() for name, loss in losses.items()}).T
    best = {
        score: [
            float(scores.diebold_mariano(loss[score], losses[winner][score])["pvalue"]) >= 0.05
            for loss in losses.values()
        ]
        for score, winner in means.idxmin().items()
    }
    return means / means.iloc[0], pd.DataFrame(best, means.index)


def score_cells(table: pd.DataFrame, best: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    def cell(model: str, score: str) -> str:
        ours = bold(table.loc[model, score], best.loc[model, score])
        if score not in paper:
            return ours
        published = paper.loc[model, score]
        return f"{ours} ({bold(float(published.rstrip('*')), published.endswith('*'))})"

    cells = [[cell(model, score) for score in table] for model in table.index]
    return pd.DataFrame(cells, table.index.rename("Model"), table.columns)


def bold(value: float, marked: bool) -> str:
    return f"**{value:.3f}**" if marked else f"{value:.3f}"


def tails_of(model: "ghigrid.Model", ghi: xr.DataArray) -> xr.Dataset:
    """Tail dependence of the hours around noon under the model's marginals, averaged over sites."""
    window = scores.midday(model.transform(ghi), hours=7, before=3)
    return diagnostics.tail_dependence(window, dim="from_noon").mean("site").compute()


def noon_cells(models: dict[str, "ghigrid.Model"], past: xr.DataArray, seed: int) -> pd.DataFrame:
    """The same estimator on the record and on a simulated record of each copula."""
    span = past["day"].values[[0, -1]]
    chosen = {name: model for name, model in models.items() if name.startswith("C2")}
    tails = {"observed": tails_of(next(iter(chosen.values())), past)} | {
        name: tails_of(model, model.simulate(*span, seed=seed).isel(realization=0, drop=True))
        for name, model in chosen.items()
    }
    pair = {"from_noon": 0, "other_from_noon": 1}
    cells = [
        [f"{float(found[side].sel(pair)):.2f}" for side in ("lower", "upper")]
        for found in tails.values()
    ]
    return pd.DataFrame(cells, pd.Index(tails, name="Record"), ["Lower tail", "Upper tail"])


def tail_cells(tails: xr.Dataset) -> pd.DataFrame:
    """The upper tail above the diagonal, and the lower below it."""
    ours = np.triu(tails["upper"].values, 1) + np.tril(tails["lower"].values, -1)
    cells = [
        [
            "" if np.isnan(paper) else f"{own:.2f} ({paper:.2f})"
            for own, paper in zip(*rows, strict=True)
        ]
        for rows in zip(ours, PAPER_TAILS, strict=True)
    ]
    labels = [f"{hour:+d}" if hour else "noon" for hour in tails["from_noon"].values]
    return pd.DataFrame(cells, pd.Index(labels, name="Hour"), labels)


def show(title: str, cells: pd.DataFrame) -> None:
    rows = [[cells.index.name, *cells.columns], ["---"] * (cells.shape[1] + 1), *cells.itertuples()]
    lines = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    print(f"### {title}\n\n{lines}\n", flush=True)


def peak_memory() -> str:
    if sys.platform == "win32":
        return ""
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return f", at most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB"


if __name__ == "__main__":
    main()
