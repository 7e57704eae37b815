"""Leave stations out of a fit, simulate their places, and compare with what they measured.

    python recipes/left_out.py netherlands.nc --years 2011:2024 --every 4
    python recipes/left_out.py netherlands.nc --years 2011:2024 --keep 5

--every N leaves out each Nth station from south to north, in N turns. --keep N fits N stations
that lie far apart, and simulates all. Figures are simulated over observed.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from record_statistics import fidelity, markdown

import ghigrid


def far_apart(ghi, count):
    points = np.column_stack([ghi["lat"], ghi["lon"] * np.cos(np.radians(ghi["lat"]))])
    distance = np.linalg.norm(points[:, None] - points, axis=-1)
    chosen = [distance.sum(axis=1).argmin()]
    while len(chosen) < count:
        chosen.append(distance[chosen].min(axis=0).argmax())
    return chosen


def compare(fitted, judged, years, realizations):
    """With each place's own weather, and with that of its nearest fitted station."""
    places = judged["site"].to_dataframe(name="name").reset_index()[["site", "lat", "lon"]]
    model = ghigrid.fit(fitted)
    own = model.at(places).simulate(*years, realizations=realizations, seed=1).compute()
    nearest = ghigrid.aggregate.nearest_site(fitted, places, max_distance=1000)["site"].to_numpy()
    copies = fitted.sel(site=nearest).assign_coords(judged["site"].coords)
    copies = copies.fillna(fitted.mean("site"))
    return fidelity(judged, own), fidelity(judged, copies)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("observations")
    parser.add_argument("--years", required=True, metavar="FIRST:LAST")
    parser.add_argument("--realizations", type=int, default=10)
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--every", type=int)
    choice.add_argument("--keep", type=int)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ghigrid.DataWarning)
    years = args.years.split(":")
    ghi = ghigrid.open_ghi(args.observations).sel(day=slice(*years)).sortby("lat").compute()
    if args.keep:
        splits = {"all sites": (ghi.isel(site=far_apart(ghi, args.keep)), ghi)}
    else:
        turn = np.arange(ghi.sizes["site"]) % args.every
        splits = {
            f"turn {each + 1}": (ghi.isel(site=turn != each), ghi.isel(site=turn == each))
            for each in range(args.every)
        }
    found = {name: compare(*split, years, args.realizations) for name, split in splits.items()}
    own, nearest = (pd.DataFrame({k: pair[i] for k, pair in found.items()}) for i in (0, 1))
    table = own.assign(**{"nearest station, mean": nearest.mean(axis=1)})
    print(markdown(table.dropna().map("{:.3f}".format), "Simulated over observed"))


if __name__ == "__main__":
    main()
