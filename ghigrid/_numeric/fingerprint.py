"""A digest of everything that is compiled into a kernel, in whichever file it is written.

It reads the loaded code, not the files, so comments and unrelated edits do not change it.
"""

import hashlib
import sys
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np


def fingerprint(kernel: Any, unnamed: tuple = ()) -> str:
    """`unnamed` are functions that take part although the kernel does not name them."""
    walk = _Walk(kernel.__module__.partition(".")[0])
    return hashlib.sha256(walk.describe((kernel, unnamed)).encode()).hexdigest()[:16]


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
        # Names of attributes count too, so this may take in a little more than is used.
        names, scopes = _names(function.__code__), [function.__globals__]
        for scope in scopes:
            for value in (scope[name] for name in names if name in scope):
                used.append(value)
                is_our_module = isinstance(value, ModuleType) and self._is_ours(value.__name__)
                if is_our_module and not any(vars(value) is known for known in scopes):
                    scopes.append(vars(value))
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


def _names(code: CodeType) -> list[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sorted(set(code.co_names).union(*inner))
