"""Options that several commands share."""

import argparse


def span(text: str) -> tuple[str, str]:
    """Read FIRST:LAST, or one year alone."""
    first, colon, last = text.partition(":")
    if not first or (colon and not last):
        raise argparse.ArgumentTypeError(f"write {text!r} as FIRST:LAST, such as 2011:2017")
    return first, last or first
