"""The place of a day in the year, measured by the sun so that it never drifts."""

import numpy as np
from numpy.typing import NDArray

SEASON_DAYS = 365
MOST_HARMONICS = 4
TROPICAL_YEAR = 365.2422


def phase(days: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """From 0 around 1 January to 1 a tropical year later."""
    elapsed = (days.astype("datetime64[D]") - np.datetime64("2000-01-01")).astype(np.float64)
    return (elapsed + 0.25) / TROPICAL_YEAR % 1


def harmonics(phases: NDArray[np.float64], order: int = MOST_HARMONICS) -> NDArray[np.float64]:
    """Rows 1, cos 1, sin 1, cos 2, sin 2, ... with one column for each phase."""
    waves = [f(2 * np.pi * k * phases) for k in range(1, order + 1) for f in (np.cos, np.sin)]
    return np.stack([np.ones_like(phases), *waves])


def harmonic_names(order: int = MOST_HARMONICS) -> list[str]:
    return ["constant", *(f"{f}{k}" for k in range(1, order + 1) for f in ("cos", "sin"))]
