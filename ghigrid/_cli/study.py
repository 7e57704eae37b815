"""Simulate a fleet of PV plants and report its yields, ramps and dark spells by region."""

import argparse
import sys

from ghigrid._cli._options import add_scheduler, protect_inputs, scheduler, span
from ghigrid._core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL.nc", help="a model from ghigrid fit")
    add("plants", metavar="PLANTS.csv", help="columns lat, lon and capacity (DC, in MW), and "
        "perhaps name, region, tilt and azimuth; or a capacity grid as .nc")  # fmt: skip
    add("-o", "--output", metavar="DIR", default="ghigrid-study", help="default: %(default)s")
    add("--years", type=span, default="2030", metavar="FIRST:LAST", help="default: %(default)s")
    add("--realizations", type=int, default=1000, metavar="N", help="default: %(default)s")
    add("--seed", type=int, default=0, metavar="N", help="default: %(default)s")
    add("--load", metavar="MW|LOAD.csv", help="a constant load on the whole fleet, or a table "
        "with a column time or hour, and a column load or one for each region")  # fmt: skip
    add("--load-timezone", metavar="ZONE",
        help="if the load table names none: UTC, +01:00 or Europe/Berlin, say")  # fmt: skip
    add("--batteries", type=float, nargs="+", metavar="MWH",
        help="default: 0 to 24 hours of the mean load")  # fmt: skip
    add("--temp-air", type=float, nargs="+", default=[20.0], metavar="CELSIUS",
        help="daytime air temperature, once or for each month (default: 20)")  # fmt: skip
    add("--max-distance", type=float, default=50.0, metavar="KM",
        help="how far a plant may lie from its site (default: %(default)g)")  # fmt: skip
    add("--independent-sites", action="store_true", help="ignore the dependence between sites")
    add_scheduler(parser)


def run(args: argparse.Namespace) -> None:
    import xarray as xr

    from ghigrid._study import FILES, study, targets

    if len(args.temp_air) not in (1, 12):
        raise InputError("--temp-air takes one value, or twelve from January to December.")
    monthly = len(args.temp_air) == 12
    protect_inputs(targets(args.output, FILES), [args.model, args.plants, args.load])
    progress = sys.stderr.isatty()
    with scheduler(args.scheduler):
        result = study(
            args.model, args.plants, *args.years, realizations=args.realizations, seed=args.seed,
            load=_number_or_path(args.load), load_timezone=args.load_timezone,
            batteries=args.batteries, max_distance=args.max_distance,
            temp_air=xr.DataArray(args.temp_air, dims="month") if monthly else args.temp_air[0],
            independent_sites=args.independent_sites, progress=progress,
        )  # fmt: skip
        paths = result.save(args.output, progress=progress)
    print(result, "", *(f"Wrote {path}" for path in paths), sep="\n")


def _number_or_path(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text
