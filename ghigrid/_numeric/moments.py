"""The method of simulated moments, for a few adjustments of an estimate that is nearly right."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
_PROBE, _LONGEST_STEP, _SETTLED = -0.2, 0.7, 0.03


def match_moments(miss_at: Callable[[Array], Array], count: int, rounds: int) -> Array:
    """Minimize |miss|^2 + |change|^2 over `count` changes, by Gauss-Newton with Broyden's updates.

    `miss_at` must use the same random numbers each time. The second term holds at 0 whatever the
    moments leave open.
    """
    change, unit = np.zeros(count), np.eye(count)
    miss = miss_at(change)
    slopes = np.column_stack([(miss_at(_PROBE * row) - miss) / _PROBE for row in unit])
    for left in reversed(range(rounds)):
        step = -np.linalg.solve(slopes.T @ slopes + unit, slopes.T @ miss + change)
        size = np.abs(step).max()
        step *= _LONGEST_STEP / max(size, _LONGEST_STEP)
        change = change + step
        if size < _SETTLED or not left:
            break
        before, miss = miss, miss_at(change)
        slopes += np.outer(miss - before - slopes @ step, step) / (step @ step)
    return change
