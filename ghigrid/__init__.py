"""Realistic future years of hourly solar irradiation for many sites at once."""

import importlib
from typing import Any

from ghigrid._errors import DataWarning, InputError
from ghigrid._version import __version__

_HOMES = {
    "Model": "_model",
    "evaluate": "_evaluate",
    "fit": "_model",
    "load": "_model",
    "open_ghi": "_sources",
    "quality": "_quality",
    "study": "_study",
    "toa": "_cube",
    "write": "_write",
}
_AREAS = (
    "aggregate", "benchmarks", "bounds", "copulas", "daily", "diagnostics",
    "fetch", "marginals", "plots", "pv", "risk", "scores",
)  # fmt: skip

__all__ = ["DataWarning", "InputError", "__version__"]
__all__ += [*_HOMES, *_AREAS]


def __getattr__(name: str) -> Any:
    """Import on first use: pvlib, matplotlib and numba take seconds to load."""
    if name in _HOMES:
        return getattr(importlib.import_module(f"ghigrid.{_HOMES[name]}"), name)
    if name in _AREAS:
        return importlib.import_module(f"ghigrid.{name}")
    raise AttributeError(f"module 'ghigrid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
