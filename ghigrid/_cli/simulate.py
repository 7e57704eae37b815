"""Generate scenarios from a model."""

import argparse

from ghigrid._cli import _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.nc", help="a model from ghigrid fit")
    parser.add_argument("-o", "--output", required=True, metavar="OUT.nc", help="or OUT.zarr")
    parser.add_argument(
        "--years", type=_options.span, required=True, metavar="FIRST:LAST",
        help="years or dates, both ends included",
    )  # fmt: skip
    parser.add_argument("--realizations", type=int, default=1, metavar="N", help="default: 1")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")
    parser.add_argument("--weather", action="store_true", help="also temperature and wind")
    parser.add_argument(
        "--at",
        metavar="PLACES.csv",
        help="a table of name, lat and lon, in place of the fitted sites",
    )
    parser.add_argument(
        "--no-uncertainty", action="store_true", help="take the fitted climate as known"
    )
    parser.add_argument(
        "--shift",
        type=float,
        nargs="+",
        metavar="PERCENT",
        help="change the mean GHI: one number, or twelve",
    )
    _options.add_layout(parser)
    parser.add_argument("--compress", action="store_true", help="half the size, and slower")
    _options.add_scheduler(parser)


def run(args: argparse.Namespace) -> None:
    from ghigrid._model import load
    from ghigrid._write import write

    _options.protect_inputs([args.output], [args.model, args.at])
    model = load(args.model)
    if args.at:
        model = model.at(args.at)
    simulate = model.simulate_weather if args.weather else model.simulate
    scenarios = simulate(
        *args.years, realizations=args.realizations, seed=args.seed,
        uncertainty=not args.no_uncertainty, shift=args.shift,
    )  # fmt: skip
    with _options.scheduler(args.scheduler):
        write(scenarios, args.output, layout=args.layout, compress=args.compress, progress=True)
    sizes = " x ".join(
        f"{size} {dim}s" if size > 1 else f"1 {dim}" for dim, size in scenarios.sizes.items()
    )
    print(f"Wrote {args.output}: {sizes}")
