"""Set a simulated PV fleet beside the observed one, and beside one with independent sites.

    python recipes/regional_risk.py netherlands.nc --picture risk.png

The fleet has the same capacity at every site, in the default orientation. Each realization covers
the fitted years, so that every simulated figure is worked out exactly like the observed one.
"""

import argparse

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import ghigrid
from ghigrid import pv, risk

YEARS = ("realization", "year")
LOAD = 0.04  # of the capacity
BATTERY = 24 * LOAD
STYLES = {"Simulated": "#0072b2", "Independent sites": "#e69f00"}


def fleet_output(ghi):
    """Output per unit of capacity. Where a site has a gap, the others stand in for it."""
    return pv.power(ghi).mean("site", skipna=True)


def each_year(output, normal):
    """One value of each statistic for each year."""
    spells = 100 * risk.darkest_spells(output, days=[1, 7, 14])
    dull = output.sum("hour", skipna=False) < 0.4 * normal.sel(month=output["day"].dt.month)
    fall = -100 * risk.ramps(output).min("hour")
    served = risk.storage(output, LOAD, sizes=BATTERY)["self_sufficiency"]
    daily = xr.Dataset({"dull": dull, "fall": fall}).reset_coords(drop=True)
    yearly = xr.Dataset(
        {
            "yield": risk.yields(output),
            "unmet": 100 * (1 - served.squeeze("battery", drop=True)),
            **{days: spells.sel(days=days, drop=True) for days in (1, 7, 14)},
        }
    )
    both = xr.merge([yearly, daily], compat="override").compute()
    by_year = both[["dull", "fall"]].groupby("day.year")
    return both.drop_dims("day").assign(dull=by_year.sum()["dull"], fall=by_year.max()["fall"])


def figures(years):
    """What a record of this length shows: (label, decimals, value)."""
    count = years.sizes["year"]
    return [
        ("Yearly yield, mean (kWh/kW)", 0, years["yield"].mean("year")),
        ("Yearly yield, standard deviation (kWh/kW)", 1, years["yield"].std("year", ddof=1)),
        ("Days a year under 40 % of the month's normal", 1, years["dull"].mean("year")),
        ("A year's darkest day (% of capacity)", 2, years[1].mean("year")),
        ("A year's darkest week (% of capacity)", 2, years[7].mean("year")),
        ("A year's darkest two weeks (% of capacity)", 2, years[14].mean("year")),
        (f"Darkest week in {count} years (% of capacity)", 2, years[7].min("year")),
        ("A year's steepest fall in an hour (% of capacity)", 1, years["fall"].mean("year")),
        ("Unmet load with a day's battery (%)", 1, years["unmet"].mean("year")),
    ]


def beyond_the_record(years):
    p50, p90 = risk.exceedance(years["yield"], levels=[50, 90])["value"].values
    week = risk.return_levels(years[7], years=50)["value"].item()
    return [
        ("P90 below P50 (%)", 1, 100 * (1 - p90 / p50)),
        ("Darkest week once in 50 years (% of capacity)", 2, week),
    ]


def table(observed, simulated):
    """Markdown, with the range that holds 90 % of the realizations in brackets."""
    rows = [["", *observed, *simulated], ["---"] + ["---:"] * (len(observed) + len(simulated))]
    for entries in zip(*map(figures, [*observed.values(), *simulated.values()]), strict=True):
        rows.append([entries[0][0]])
        for _, places, value in entries:
            cell = f"{float(value.mean()):,.{places}f}"
            if "realization" in value.dims:
                low, high = value.quantile([0.05, 0.95]).values
                cell += f" ({low:,.{places}f} to {high:,.{places}f})"
            rows[-1].append(cell)
    for entries in zip(*map(beyond_the_record, simulated.values()), strict=True):
        cells = ["" if np.isnan(value) else f"{value:.{places}f}" for _, places, value in entries]
        rows.append([entries[0][0], *[""] * len(observed), *cells])
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def picture(observed, simulated, sites, credit):
    figure = Figure(figsize=(9.6, 3.9), layout="constrained")
    panels = {
        7: "a year's darkest week, mean output in % of capacity",
        "unmet": "a year's unmet load with a day's battery, in %",
    }
    for ax, (name, label) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        everything = np.concatenate(
            [y[name].values.ravel() for y in (observed | simulated).values()]
        )
        low, high = np.nanmin(everything), np.nanmax(everything)
        edges = np.linspace(low, high, 36)
        tallest = 0
        for title, years in simulated.items():
            share = 100 * np.histogram(years[name], edges)[0] / years[name].size
            ax.stairs(share, edges, fill=True, alpha=0.65, color=STYLES[title], label=title)
            tallest = max(tallest, share.max())
        for row, (title, years) in enumerate(observed.items()):
            height = np.full(years.sizes["year"], -0.045 * tallest * (row + 1))
            face = "white" if row else "#1f2933"
            ax.plot(years[name], height, "o", ms=5.5, color="#1f2933", mfc=face, label=title)
        ticks = [tick for tick in ax.get_yticks() if 0 <= tick <= ax.get_ylim()[1]]
        ax.set(xlabel=label, ylabel="% of simulated years", yticks=ticks)
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(
        *ax.get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False
    )
    count = simulated["Simulated"][7].size
    title = f"A PV fleet at {sites} sites: {count:,} simulated years beside the observed ones"
    figure.suptitle(title + (f"\n{credit}" if credit else ""), fontsize=11, parse_math=False)
    return figure


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record", help="hourly GHI at several sites")
    parser.add_argument("--fit", default="2011:2017", metavar="FIRST:LAST")
    parser.add_argument("--later", default="2018:2024", metavar="FIRST:LAST", help="as many years")
    parser.add_argument("--realizations", type=int, default=150)
    parser.add_argument("--model", default="default", choices=["default", "c1", "c2"])
    parser.add_argument("--picture", metavar="FILE.png")
    parser.add_argument("--credit", help="a line for the picture, such as the source of the record")
    args = parser.parse_args(argv)

    ghi = ghigrid.open_ghi(args.record)
    spans = [span.split(":") for span in (args.fit, args.later)]
    records = {f"Observed {a}-{b}": ghi.sel(day=slice(a, b)).compute() for a, b in spans}
    fitted = next(iter(records.values()))
    model = ghigrid.fit(fitted, model=args.model)
    normal = fleet_output(fitted).sum("hour", skipna=False).groupby("day.month").mean()
    observed = {title: each_year(fleet_output(cube), normal) for title, cube in records.items()}
    simulated = {}
    for title, independent in zip(STYLES, (False, True), strict=True):
        scenarios = model.simulate(
            *spans[0], realizations=args.realizations, seed=1, independent_sites=independent
        )
        simulated[title] = each_year(fleet_output(scenarios), normal)
    print(table(observed, simulated))
    if args.picture:
        picture(observed, simulated, ghi.sizes["site"], args.credit).savefig(args.picture, dpi=130)


if __name__ == "__main__":
    main()
