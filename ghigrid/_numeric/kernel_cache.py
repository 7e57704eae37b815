"""Compiled kernels on disk. All that we use of numba's internals is here.

numba's own cache looks only at a kernel's file, so it misses edits to helpers and constants. It
also refuses to work without a writable home, and loads the whole compiler just to read a file.
"""

import hashlib
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from ghigrid._numeric.fingerprint import fingerprint

# Silent unless a program asks, as the commands do.
_LOG = logging.getLogger("ghigrid.compiling")
_SETTINGS: Any = numba.config


def keep_on_disk(dispatcher: Any, unnamed: tuple = ()) -> None:
    dispatcher._cache = _KernelCache(dispatcher, unnamed)


class _KernelCache(caching.NullCache):
    """One file for each signature and processor. With no index, writers cannot race."""

    def __init__(self, dispatcher: Any, unnamed: tuple) -> None:
        self._dispatcher, self._unnamed = dispatcher, unnamed

    @cached_property
    def _fingerprint(self) -> str:
        return fingerprint(self._dispatcher, self._unnamed)

    def _stem(self, signature: Any, codegen: Any) -> str:
        versions = (sys.version_info[:2], numba.__version__, np.__version__)
        target = (_spelt_out(signature), codegen.magic_tuple(), versions, _SETTINGS.BOUNDSCHECK)
        return f"{self._dispatcher.__name__.strip('<>')}-{_digest((self._source.name, target))}"

    @property
    def _source(self) -> Path:
        return Path(self._dispatcher.py_func.__code__.co_filename).absolute()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = f"{self._stem(sig, target_context.codegen())}-{self._fingerprint}.nbc"
        for folder in _folders(self._source.parent):
            if stored := _read(folder / name):
                rtsys.initialize(target_context)
                if b"_numba_hashsecret" in stored:  # the one symbol that an import defines
                    target_context.refresh()
                return compiler.CompileResult._rebuild(target_context, *pickle.loads(stored))
        if _writable(self._source.parent):
            _LOG.info("Compiling for this machine. This happens only once for each kind of work.")
        else:
            _LOG.info("Compiling. To do it only once, set NUMBA_CACHE_DIR to a writable folder.")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        folder = _writable(self._source.parent)
        if folder is None or cres.library.has_dynamic_globals:
            return
        stem, stored = self._stem(sig, cres.codegen), serialize.dumps(cres._reduce())
        temporary = folder / f".{uuid.uuid4().hex}.partial"
        with suppress(OSError):  # a full disk costs time, and no more
            try:
                temporary.write_bytes(hashlib.sha256(stored).digest() + stored)
                for outdated in folder.glob(f"{stem}-*.nbc"):
                    outdated.unlink(missing_ok=True)
                temporary.replace(folder / f"{stem}-{self._fingerprint}.nbc")
            finally:
                temporary.unlink(missing_ok=True)


def _read(file: Path) -> bytes | None:
    with suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[32:]).digest() == content[:32]:
            return content[32:]
    return None


def _spelt_out(kind: Any) -> Any:
    """A signature, with the names of tuples' fields: their order is compiled in."""
    parts = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    return str(kind), getattr(kind, "fields", None), [_spelt_out(part) for part in parts]


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:16]


def _folders(source: Path, *, create: bool = False) -> Iterator[Path]:
    """Where kernels of the folder `source` may be, the best place first."""
    own = f"{source.name}-{_digest(str(source))}"
    if _SETTINGS.CACHE_DIR:
        yield Path(_SETTINGS.CACHE_DIR, own)
        return
    yield source / "__pycache__"
    if (home := Path(user_cache_dir("ghigrid", appauthor=False))).is_absolute():
        yield home / own
    if private := _private_temporary_folder(create):
        yield private / own


def _private_temporary_folder(create: bool) -> Path | None:
    """For containers without a home. What is in it gets run, so nobody else may write to it."""
    with suppress(OSError, AttributeError):  # Windows has no getuid, and always has a home
        folder = Path(tempfile.gettempdir(), f"ghigrid-kernels-{os.getuid()}")
        if create:
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


def _writable(source: Path) -> Path | None:
    for folder in _folders(source, create=True):
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / f".{uuid.uuid4().hex}.partial"
            probe.touch()
            probe.unlink()
            return folder
    return None
