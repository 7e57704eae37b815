"""What ghigrid raises and warns with."""

import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """The work goes on, but something about the data deserves a look."""


def warn(message: str) -> None:
    """A DataWarning that points at the user's own line, however deep it arises."""
    frame, depth, outermost = inspect.currentframe(), 1, 1
    while frame:
        if frame.f_globals.get("__name__", "").partition(".")[0] == "ghigrid":
            outermost = depth
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, DataWarning, stacklevel=outermost + 1)


def name_some(labels: Iterable[object], most: int = 5) -> str:
    """List the first few labels for a message."""
    names = [str(label) for label in labels]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
