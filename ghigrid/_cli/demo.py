"""Run a study of a made-up Dutch fleet on the embedded model, offline."""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="DIR", default="ghigrid-demo", help="default: %(default)s"
    )


def run(args: argparse.Namespace) -> None:
    print("Simulating a made-up fleet. This takes a minute or two.", file=sys.stderr)
    from ghigrid._study import CREDIT, demo

    result, written = demo(args.output, progress=sys.stderr.isatty())
    width = max(len(str(path)) for path in written)
    lines = [f"Wrote {path!s:{width}}  {what}" for path, what in written.items()]
    print(result, "", *lines, "", CREDIT, sep="\n")
