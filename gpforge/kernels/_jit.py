"""The two decorators that compile plugin code."""

import hashlib
import secrets
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, overload

import numba
from numba import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.extending import is_jitted

from gpforge.kernels._linking import call_by_symbol, is_importable

F = TypeVar("F", bound=Callable[..., Any])


class _Compiled(CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Widen small and literal integers, or each mix of them would be compiled separately."""
        plain = map(types.unliteral, args)
        widened = [types.int64 if isinstance(a, types.Integer) and a.bitwidth < 64 else a for a in plain]
        return super().get_call_template(tuple(widened), kws)


class _Kernel(_Compiled):
    def get_overload(self, arguments: Any) -> Any:
        return (
            call_by_symbol(self, tuple(arguments)) if is_importable(self) else super().get_overload(arguments)
        )


class _QuickCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Skip Numba's import of its whole compiler, which our own kernels do not need in order to run."""
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


class _Helper(_Compiled):
    def __call__(self, *args: object, **kwargs: object) -> None:
        """It has no Python wrapper, and calling it would crash the interpreter."""
        raise TypeError(f"{self.__name__} is an inline helper: only a kernel can call it")


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(*, reorder_sums: bool = False, allocates: bool = False) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, *, reorder_sums: bool = False, allocates: bool = False) -> Any:
    """Compile a function on first use, cache it on disk, and let it run without the GIL.

    Arithmetic is IEEE 754: dividing by zero gives an infinity, not an exception. `reorder_sums` lets
    the compiler vectorise sums and keeps NaN checks intact. A kernel may create arrays only with
    `allocates`, which brings in reference counting and its cost.
    """

    def decorate(function: Any) -> Any:
        # Numba names cache files after the function and watches its own file only.
        function.__qualname__ += "_" + _imported_sources(function.__module__)
        flags = {"nogil": True, "error_model": "numpy", "_nrt": allocates, "no_cfunc_wrapper": True}
        fastmath = {"reassoc", "nsz"} if reorder_sums else False
        try:
            compiled = numba.njit(cache=True, fastmath=fastmath, **flags)(function)
            if function.__module__.partition(".")[0] in ("gpforge", "gpforge_plugins") and not allocates:
                compiled._cache.__class__ = _QuickCache
        except RuntimeError:  # No folder can hold the cache, or the function has no file.
            compiled = numba.njit(fastmath=fastmath, **flags)(function)
        compiled.__class__ = _Kernel
        return compiled

    return decorate if function is None else decorate(function)


def inline(function: F, /) -> F:
    """Compile a small helper into each kernel that calls it. Python cannot call it."""
    flags = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "fastmath": False}
    compiled = numba.njit(forceinline=True, error_model="numpy", **flags)(function)
    compiled.__class__ = _Helper
    return compiled


def source_digest(function: Any) -> str:
    """Changes with the function's file, and differs between the functions in it."""
    code = function.__code__
    file = _digest(Path(code.co_filename)) if Path(code.co_filename).is_file() else secrets.token_bytes(8)
    return hashlib.sha256(file + repr(list(code.co_positions())).encode()).hexdigest()[:12]


@cache
def _imported_sources(module_name: str) -> str:
    """A digest of this package and of every file whose compiled functions the module can reach."""
    files = set(Path(__file__).parent.glob("*.py"))
    seen, pending = {module_name}, [module_name]
    while pending:
        for value in list(getattr(sys.modules.get(pending.pop()), "__dict__", {}).values()):
            home = _home_of_kernels(value)
            if home is not None and home.__name__ not in seen and getattr(home, "__file__", None):
                seen.add(home.__name__)
                pending.append(home.__name__)
                files.add(Path(str(home.__file__)))
    return hashlib.sha256(b"".join(sorted(map(_digest, files)))).hexdigest()[:8]


def _home_of_kernels(value: Any) -> ModuleType | None:
    if is_jitted(value):
        return sys.modules.get(value.__module__)
    if isinstance(value, ModuleType) and any(map(is_jitted, list(vars(value).values()))):
        return value
    return None


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()
