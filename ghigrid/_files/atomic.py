"""Write under a temporary name, then rename."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ghigrid._core.errors import InputError


def check_target(path: str | os.PathLike[str]) -> Path:
    """Refuse a file name that cannot be written, before any long work starts."""
    target = Path(path).expanduser()
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    return target


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary name that replaces the file `path` if the block succeeds."""
    target = check_target(path)
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        yield temporary
        os.replace(temporary, target)
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary, ignore_errors=True)
        else:
            temporary.unlink(missing_ok=True)
