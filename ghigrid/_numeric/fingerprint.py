"""A digest of everything that is compiled into a kernel, in whichever file it is written.

It reads the loaded code, not the files, so comments and unrelated edits do not change it.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(kernel: Any) -> str:
    walk = _Walk(kernel.__module__.partition(".")[0])
    return hashlib.sha256(walk.describe(kernel).encode()).hexdigest()[:16]


class _Walk:
    def __init__(self, package: str) -> None:
        self._packages = {package, __name__.partition(".")[0]}
        self._seen: set[FunctionType] = set()

    def describe(self, value: Any) -> str:
        # numba's dispatchers and intrinsics wrap a function.
        if isinstance(inner := getattr(value, "__dict__", {}).get("__wrapped__"), FunctionType):
            options = dict(getattr(value, "targetoptions", {}))
            return self.describe(options) + self._function(inner)
        if isinstance(value, FunctionType):
            return self._function(value) + self._overloads(value)
        if isinstance(value, CodeType):
            tables = (value.co_consts, value.co_names, value.co_varnames, value.co_exceptiontable)
            return value.co_code.hex() + self.describe(tables)
        if isinstance(value, np.ndarray):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, dict):
            return self.describe(list(value.items()))
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.describe, value)))
        if isinstance(value, tuple | list):
            return f"{getattr(value, '_fields', '')}({','.join(map(self.describe, value))})"
        if isinstance(value, type | ModuleType):
            defaults = getattr(value, "__dict__", {}).get("_field_defaults")
            return f"{value.__name__}{vars(value).get('_fields')}{self.describe(defaults)}"
        return repr(value).partition(" at 0x")[0]

    def _is_ours(self, module: str | None) -> bool:
        return (module or "").partition(".")[0] in self._packages

    def _function(self, function: FunctionType) -> str:
        if function in self._seen or not self._is_ours(function.__globals__.get("__name__")):
            return function.__qualname__
        self._seen.add(function)
        used = [function.__code__, function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # an empty cell
                used.append(cell.cell_contents)
        for name, *attributes in _global_names(function.__code__):
            value = function.__globals__.get(name)
            for attribute in attributes:
                if isinstance(value, ModuleType) and self._is_ours(value.__name__):
                    value = getattr(value, attribute, None)
            used.append(value)
        return self.describe(used)

    def _overloads(self, stub: FunctionType) -> str:
        """A plain function may stand for an `@overload`, which is taken to be in its module."""
        if not self._is_ours(stub.__module__) or "<" in stub.__qualname__:
            return ""
        neighbours = vars(sys.modules[stub.__module__]).values()
        return "".join(
            self._function(each)
            for each in neighbours
            if isinstance(each, FunctionType) and each.__module__ == stub.__module__
        )


@cache
def _global_names(code: CodeType) -> list[list[str]]:
    """Each global that the code loads, followed by the attributes that it takes from it."""
    chains: list[list[str]] = []
    chain: list[str] = []
    for step in _instructions(code):
        if step.opname == "LOAD_GLOBAL":
            chains.append(chain := [step.argval])
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            chain.append(step.argval)
        elif step.opname != "EXTENDED_ARG":
            chain = []
    return chains


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
