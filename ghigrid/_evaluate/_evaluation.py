"""What `evaluate` returns."""

import os

from ghigrid._evaluate._result import Findings


class Evaluation(Findings):
    """The result of `ghigrid.evaluate`. Tables have a row for each model, a column for each score.

    Attributes:
        table: the mean scores over those of historical simulation. Lower is better.
        scores: the mean scores in their own units.
        pvalues: of the Diebold-Mariano test against historical simulation.
        best: true for the lowest score, and for those not worse than it at the 5 % level.
        bias: for each model, simulated over observed irradiation, minus 1.
        by_day: (model, score, day), the series whose means are `scores`.
        by_site: (model, score, site), each site's own mean scores.
    """

    def report(self, path: str | os.PathLike[str], *, site: object = None) -> None:
        """Write one self-contained HTML page. Close-ups show `site`, by default a central one."""
        from ghigrid._evaluate._report import build_page  # matplotlib takes a while to load

        build_page(self, self._evidence, site).save(path)
