"""Calibrate a fleet on some years of its measured output, and judge it on later ones.

    python recipes/calibration.py netherlands.nc fleet_belgium.nc \
        --sites Vlissingen Eindhoven Maastricht

The fleet has the same capacity at each site. The second file holds `capacity_factor` on UTC stamps.
"""

import argparse

import numpy as np
import pandas as pd
import xarray as xr

import ghigrid
from ghigrid import pv

SEASONS = ["Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"]


def compare(power, measured):
    """Each season's share of the output, and the whole output, over the measured; the RMS error."""
    starts = power["day"] + (power["hour"] - power["utc_offset"]).astype("timedelta64[h]")
    ours = pd.Series((power / power["capacity"]).values.ravel(), starts.values.ravel())
    both = pd.DataFrame({"ours": ours, "measured": measured.resample("h").mean()}).dropna()
    sums = both.groupby(both.index.month % 12 // 3).sum()
    level = sums["ours"].sum() / sums["measured"].sum()
    error = np.sqrt(((both["ours"] - both["measured"]) ** 2).mean())
    return [*(sums["ours"] / sums["measured"] / level), level, error]


def main(argv=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("record")
    parser.add_argument("measured")
    parser.add_argument("--sites", nargs="+", required=True)
    parser.add_argument("--fit", default="2020:2022")
    parser.add_argument("--later", default="2023:2024")
    args = parser.parse_args(argv)
    ghi = ghigrid.open_ghi(args.record).sel(site=args.sites)
    fitted, later = (ghi.sel(day=slice(*years.split(":"))) for years in (args.fit, args.later))
    measured = xr.load_dataset(args.measured)["capacity_factor"].squeeze().to_series()
    plants = pd.DataFrame({"site": args.sites, "capacity": 1.0})
    fleets = {"Default plane": plants, "Calibrated": pv.calibrate(fitted, plants, measured)}
    print(f"| | {' | '.join(SEASONS)} | Level | RMS error |\n|---|{'---:|' * 6}")
    for name, fleet in fleets.items():
        *ratios, error = compare(pv.fleet(later, fleet), measured)
        print(f"| {name} | {' | '.join(f'{ratio:.2f}' for ratio in ratios)} | {error:.4f} |")
    print(f"\n{fleets['Calibrated'].attrs['calibration']}")


if __name__ == "__main__":
    main()
