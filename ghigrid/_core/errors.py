"""What ghigrid raises and warns with."""

from collections.abc import Iterable


class InputError(ValueError):
    """A mistake that the user can mend. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """The work goes on, but something about the data deserves a look."""


def name_some(labels: Iterable[object], most: int = 5) -> str:
    """List the first few labels for a message."""
    names = [str(label) for label in labels]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
