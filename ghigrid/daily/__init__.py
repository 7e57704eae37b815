"""The paper's models of daily totals, M1, M2 and M3 (section 4.2)."""

from ghigrid.daily._model import DailyModel, fit, totals

__all__ = ["DailyModel", "fit", "totals"]
