"""The folder of downloads. A file's name says which days it holds, so there is no index to rot."""

import re
from pathlib import Path

import numpy as np

from ghigrid.fetch._places import Place
from ghigrid.fetch._products import Product, Span

_SPAN_NAME = re.compile(r"(\d{4}-\d\d-\d\d)_(\d{4}-\d\d-\d\d)")


class Series:
    """The downloads of one product at one place."""

    def __init__(self, product: Product, place: Place, cache: Path) -> None:
        self.product, self.place = product, place
        position = "_".join(f"{number:+.10g}" for number in place.position)
        self.folder = cache.expanduser() / (product.dataset + product.folder_suffix) / position

    def path(self, span: Span) -> Path:
        return self.folder / f"{span.first}_{span.last}{self.product.suffix}"

    def job_note(self, span: Span) -> Path:
        """Holds the ID of a request that the service is still working on."""
        return self.folder / f".{span.first}_{span.last}.job"

    def files(self, span: Span) -> list[Path]:
        return [
            self.path(held)
            for held in self._held()
            if held.first <= span.last and held.last >= span.first
        ]

    def holds_before(self, piece: Span, span: Span) -> bool:
        """Whether a file holds a day of `span` that comes before `piece`."""
        return bool(piece.first > span.first and self.files(Span(span.first, piece.first)))

    def missing(self, span: Span) -> list[Span]:
        """The days that no file holds, in pieces that each fit one request."""
        days = span.days()
        for held in self._held():
            days = days[(days < held.first) | (days > held.last)]
        most = self.product.most_days
        breaks = np.diff(days).astype(int) > 1
        if most is None:
            breaks |= np.diff(days.astype("datetime64[M]")).astype(int) > 0
        return [
            Span(run[start], run[start : start + (most or 31)][-1])
            for run in np.split(days, np.flatnonzero(breaks) + 1)
            for start in range(0, len(run), most or 31)
        ]

    def _held(self) -> list[Span]:
        stems = (file.stem for file in sorted(self.folder.glob(f"*{self.product.suffix}")))
        matches = filter(None, map(_SPAN_NAME.fullmatch, stems))
        return [Span(np.datetime64(match[1]), np.datetime64(match[2])) for match in matches]
