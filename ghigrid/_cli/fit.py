"""Learn a model from hourly observations."""

import argparse

from ghigrid._cli import _options
from ghigrid._cli.convert import add_input_arguments, open_inputs
from ghigrid._files.atomic import check_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="MODEL.nc")
    parser.add_argument(
        "--years", type=_options.span, metavar="FIRST:LAST", help="years to fit (default: all)"
    )
    parser.add_argument("--model", choices=["default", "c1", "c2"], default="default")
    parser.add_argument(
        "--copula", choices=["gaussian", "gumbel", "bb1"], help="for c1 and c2 (default: gumbel)"
    )
    _options.add_scheduler(parser)
    add_input_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from ghigrid._model import fit

    check_target(args.output)
    _options.protect_inputs([args.output], [*args.inputs, args.sites])
    with _options.scheduler(args.scheduler):
        ghi = open_inputs(args)
        if args.years:
            ghi = _options.select_years(ghi, args.years)
        model = fit(ghi, model=args.model, copula=args.copula, progress=True)
    model.save(args.output)
    print(f"Wrote {args.output}: {repr(model)[1:-1].removeprefix('ghigrid.Model ')}")
