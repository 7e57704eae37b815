"""Find the files that a name stands for."""

import glob
import os
from pathlib import Path

from ghigrid._core.errors import InputError
from ghigrid._tables import containing_file


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in (".zgroup", "zarr.json"))


def expand(name: str | os.PathLike[str]) -> list[Path]:
    """The files, Zarr stores or parts of files that a name or a pattern stands for."""
    if "://" in str(name):
        raise InputError(f"{name} is an address. Download the file, and give its name.")
    path = Path(name).expanduser()
    if containing_file(path):
        return [path]
    paths = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
    if path.is_dir() and not is_zarr(path):
        raise InputError(f"{path} is a folder. Give files, or a pattern such as '{path}/*.nc'.")
    paths = [found for found in paths if found.is_file() or is_zarr(found)]
    if not paths:
        raise InputError(f"There is no file {name}. Check the name and the working folder.")
    return paths
