"""Write under a temporary name, then rename."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ghigrid._core.errors import InputError

_LONGEST_NAME = 200
_PAUSES = (0.05, 0.15, 0.4)  # seconds


def check_target(path: str | os.PathLike[str]) -> Path:
    """Refuse a file name that cannot be written, before any long work starts."""
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    return target


def hidden_name(target: Path, ending: str) -> Path:
    """An unused name beside `target`. It is ASCII, since netCDF4 garbles others on Windows."""
    name = target.name.encode("ascii", "ignore").decode()[:_LONGEST_NAME]
    return target.with_name(f".{name}.{uuid.uuid4().hex[:8]}.{ending}")


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name that replaces the file `path` if the block succeeds."""
    target = check_target(path)
    temporary = hidden_name(target, "partial")
    try:
        yield temporary
        with keeping_if_in_use(temporary, target):
            replace(temporary, target)
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary, ignore_errors=True)
        else:
            temporary.unlink(missing_ok=True)


def replace(source: Path, target: Path) -> None:
    """`os.replace`, with patience for the virus scanners that hold every new file for a moment."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


@contextmanager
def keeping_if_in_use(finished: Path, target: Path) -> Iterator[None]:
    """Windows cannot replace what another program has open. The work must not be lost for that."""
    try:
        yield
    except OSError as error:
        if not (isinstance(error, PermissionError) or error.errno == errno.EBUSY):
            raise
        names = (target.with_stem(f"{target.stem}-{number}") for number in count(2))
        kept = next(name for name in names if not os.path.lexists(name))
        finished.rename(kept)
        raise PermissionError(
            f"Cannot replace {target}: it is open in another program, or read-only. The new "
            f"result is complete, and is in {kept}. Close the old one, and rename the new."
        ) from error
