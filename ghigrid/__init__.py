"""Realistic future years of hourly solar irradiation for many sites at once."""

from ghigrid._cube import toa
from ghigrid._errors import DataWarning, InputError
from ghigrid._version import __version__

__all__ = [
    "DataWarning",
    "InputError",
    "__version__",
    "toa",
]
