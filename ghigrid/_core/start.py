"""Savings at start-up that suit only a process of our own, never a user's program."""

import atexit
import gc
import importlib
import sys

_ALWAYS_USED = ("xarray", "dask.array", "numba")


def load_libraries(on_cluster: bool = False) -> None:
    # The collector would search the libraries' objects again and again, and once more at exit.
    gc.disable()
    try:
        config = importlib.import_module("dask").config
        if not (on_cluster or config.get("scheduler", None)):
            # Dask imports it before any computation, only to ask whether there is a cluster.
            sys.modules.setdefault("distributed", None)  # type: ignore[arg-type]
        # Dask would copy NumPy's documentation, which is half the time of its import.
        vars(importlib.import_module("dask.utils"))["derived_from"] = lambda *_, **__: lambda f: f
        for name in _ALWAYS_USED:
            importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()
    atexit.register(gc.freeze)
