"""Download hourly irradiation from CAMS or ERA5 with your Copernicus key."""

import argparse

from ghigrid._cli._options import protect_inputs, span

_SITES = "a CSV file with the columns name, lat and lon"
_KEY = "The key comes from the variable CDSAPI_KEY or from ~/.cdsapirc. Run it again to resume."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sources = parser.add_subparsers(required=True, dest="source", metavar="SOURCE")
    cams = sources.add_parser("cams", help="satellite data at a list of sites", epilog=_KEY)
    cams.add_argument("sites", metavar="SITES.csv", help=_SITES)
    era5 = sources.add_parser("era5", help="reanalysis at sites or in an area", epilog=_KEY)
    where = era5.add_mutually_exclusive_group(required=True)
    where.add_argument("sites", nargs="?", metavar="SITES.csv", help=_SITES)
    where.add_argument(
        "--area", nargs=4, type=float, metavar=("NORTH", "WEST", "SOUTH", "EAST"), help="degrees"
    )
    era5.add_argument("--weather", action="store_true", help="also temperature and wind")
    cams.set_defaults(weather=False)
    for source in (cams, era5):
        source.add_argument(
            "--years", type=span, required=True, metavar="FIRST:LAST", help="years, months or days"
        )
        source.add_argument(
            "-o", "--output", required=True, metavar="OUT.nc", help="the record, as CF NetCDF"
        )
        source.add_argument(
            "--cache",
            default="ghigrid-downloads",
            metavar="DIR",
            help="the folder of raw downloads (default: %(default)s)",
        )
        source.add_argument("--url", help="the address of another data store, such as a mirror")


def run(args: argparse.Namespace) -> None:
    from ghigrid import fetch
    from ghigrid._write import check_path, write

    check_path(args.output)
    protect_inputs([args.output], [args.sites])
    options = {"cache": args.cache, "url": args.url, "progress": True}
    if args.weather:
        options["weather"] = True
    if args.sites is None:
        cube = fetch.era5_grid(args.area, *args.years, **options)
    else:
        cube = getattr(fetch, args.source)(args.sites, *args.years, **options)
    path = write(cube, args.output, layout="grid" if args.sites is None else "timeseries")
    print(f"Wrote {path}: {cube.sizes['site']:,} sites, {cube.sizes['day']:,} days")
