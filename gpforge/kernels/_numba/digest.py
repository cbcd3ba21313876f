"""A digest of all that is compiled into a kernel.

Numba's cache watches only the file that defines a function. But a kernel also holds the helpers and
intrinsics that it calls and the values of the globals that those read, whichever file they come from.
So we follow the names in its bytecode, and hash the code and the values that they lead to.
"""

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy", "scipy"}
"""Packages whose functions are known by their names alone."""


def digest(function: Any) -> str:
    """Changes when the code of a plain function does, or any code or value that it reaches."""
    text, reached = _describe_function(function)
    total, seen = hashlib.sha256(text), set(reached)
    for callee in reached:  # The list grows as we go.
        text, further = _describe_callee(callee)
        total.update(text)
        reached += [other for other in further if other not in seen]
        seen.update(further)
    return total.hexdigest()[:16]


@cache
def toolkit_digest() -> str:
    """Changes with this folder, which decides how structs, blocks and calls are compiled."""
    files = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


@cache
def _describe_callee(callee: Any) -> tuple[bytes, list[Any]]:
    if isinstance(callee, Dispatcher):
        return _describe_function(callee.py_func, callee.targetoptions)
    if isinstance(callee, _Intrinsic):
        return _describe_function(callee._defn)
    # A plain function may stand for an overload that its file registers.
    file = Path(callee.__code__.co_filename)
    return _describe_function(callee, hashlib.sha256(file.read_bytes()).digest() if file.is_file() else None)


def _describe_function(function: Any, extra: Any = None) -> tuple[bytes, list[Any]]:
    """A hash of one function's code and of the values that it reads, and the functions that it names."""
    codes = list(nested_code(function.__code__))
    names = list(dict.fromkeys(name for code in codes for name in code.co_names))
    callees: dict[Any, int] = {}

    def describe(value: Any, within: tuple[ModuleType, ...] = ()) -> Any:
        if value is None or type(value) in (int, float, bool, str, bytes):
            return value
        if isinstance(value, ModuleType):
            if _is_library(value.__name__) or value in within:
                return value.__name__
            return [(n, describe(vars(value)[n], (*within, value))) for n in names if n in vars(value)]
        if isinstance(value, Dispatcher | _Intrinsic | FunctionType) and not _is_library(_home(value)):
            named: Any = value
            return "function", callees.setdefault(value, len(callees)), _home(value), named.__name__
        if isinstance(value, tuple | list):
            return getattr(value, "_fields", ()), [describe(item, within) for item in value]
        if isinstance(value, dict):
            return describe(list(value.items()), within)
        if isinstance(value, set | frozenset):
            return sorted(repr(describe(item, within)) for item in value)
        if isinstance(value, np.ndarray):
            return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, type):  # A kernel can use a named tuple's fields and an enumeration's members.
            return repr(
                [value, *(getattr(value, n, ()) for n in ("_fields", "_field_defaults", "__members__"))]
            )
        return repr(value).partition(" at 0x")[0]

    scope, closure = function.__globals__, [cell.cell_contents for cell in function.__closure__ or ()]
    read = [(name, scope[name]) for name in names if name in scope]
    values = describe([read, closure, function.__defaults__, function.__kwdefaults__, extra])
    parts = [
        (code.co_code, code.co_names, code.co_varnames, describe(_constants(code, function)))
        for code in codes
    ]
    return hashlib.sha256(repr((function.__module__, parts, values)).encode()).digest(), list(callees)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """A code object, and those of all the functions that are defined inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _constants(code: CodeType, function: Any) -> list[Any]:
    return [c for c in code.co_consts if not isinstance(c, CodeType) and (c is None or c != function.__doc__)]


def _home(function: Any) -> str:
    return getattr(function, "_defn", function).__module__ or ""


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES or module.startswith(f"{__package__}.")
