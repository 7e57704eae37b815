"""Find the files, and open archives."""

import glob
import gzip
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import IO

from ghigrid._core.errors import InputError

UNPACKED_LIMIT = 2**30  # bytes in one archive
_GZIP = "."  # stands for the one member of a gzip file


@dataclass(frozen=True)
class File:
    """A file, or a member of an archive, as it was when it was opened."""

    path: Path
    label: str
    state: tuple[int, int]
    member: str | None = None

    @classmethod
    def at(cls, path: Path) -> "File":
        return cls(path.absolute(), str(path), _state(path))

    @property
    def stem(self) -> str:
        name = PurePosixPath(self.member).name if self.member not in (None, _GZIP) else None
        return Path(name or self.path.name.removesuffix(".gz")).stem

    def check_unchanged(self) -> None:
        if not self.path.exists():
            raise InputError(
                f"{self.path} is gone, or this machine cannot see it. A lazy cube needs its "
                "files, on every worker of a cluster: keep them, or call .load() first."
            )
        if _state(self.path) != self.state:
            raise InputError(f"{self.label} has changed since it was opened. Open it again.")

    def read(self, size: int = -1) -> bytes:
        with self._stream() as stream:
            content = stream.read(UNPACKED_LIMIT + 1 if size < 0 and self.member else size)
        if self.member:
            _check_size(len(content), self.label)
        return content

    @contextmanager
    def _stream(self) -> Iterator[IO[bytes] | gzip.GzipFile]:
        if self.member is None:
            with self.path.open("rb") as plain:
                yield plain
            return
        with _unpacking(self.label):
            if self.member == _GZIP:
                with gzip.open(self.path) as packed:
                    yield packed
            else:
                with zipfile.ZipFile(self.path) as archive, archive.open(self.member) as member:
                    yield member

    def members(self) -> list["File"]:
        """What an archive holds; for any other file, itself."""
        magic = self.read(4)
        if magic.startswith(b"\x1f\x8b"):
            with self.path.open("rb") as packed:
                packed.seek(max(self.state[0] - 4, 0))
                stated = int.from_bytes(packed.read(), "little")
            # Deflate shrinks at most about a thousandfold; a larger figure means a cut-off file.
            _check_size(stated if stated < 1100 * self.state[0] else 0, self.label)
            return [replace(self, member=_GZIP)]
        if magic not in (b"PK\x03\x04", b"PK\x05\x06"):
            return [self]
        with _unpacking(self.label), zipfile.ZipFile(self.path) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
        _check_size(sum(entry.file_size for entry in entries), self.label)
        names = sorted(entry.filename for entry in entries)
        if {"[Content_Types].xml", "content.xml"} & set(names):
            raise InputError(f"{self.label} is a workbook. Save the sheet as CSV.")
        names = [name for name in names if not PurePosixPath(name).name.startswith(".")]
        if not names:
            raise InputError(f"The archive {self.label} is empty.")
        return [replace(self, label=f"{self.label} ({name})", member=name) for name in names]


def _state(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _check_size(size: int, label: str) -> None:
    if size > UNPACKED_LIMIT:
        raise InputError(
            f"{label} unpacks to more than the limit of {UNPACKED_LIMIT / 2**30:g} GiB. "
            "If you trust it, unpack it yourself and open the files."
        )


@contextmanager
def _unpacking(label: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise InputError(f"{label} is damaged or cut off ({error}). Get it again.") from None
    except RuntimeError as error:  # a password, or a rare method
        raise InputError(f"{label} cannot be unpacked ({error}). Unpack it yourself.") from None


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in (".zgroup", "zarr.json"))


def expand(name: str | os.PathLike[str]) -> list[Path]:
    """The files that a name or a pattern stands for."""
    if "://" in str(name):
        raise InputError(f"{name} is an address. Download the file, and give its name.")
    path = Path(name).expanduser()
    paths = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))
    if path.is_dir() and not is_zarr(path):
        raise InputError(f"{path} is a folder. Give files, or a pattern such as '{path}/*.nc'.")
    paths = [found for found in paths if found.is_file() or is_zarr(found)]
    if not paths:
        raise InputError(f"There is no file {name}. Check the name and the working folder.")
    return paths
