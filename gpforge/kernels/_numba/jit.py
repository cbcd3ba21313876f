"""The two decorators that compile plugin code."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

import numba
from llvmlite import binding
from numba import types
from numba.core.caching import FunctionCache
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys

from gpforge.kernels._numba.digest import digest, toolkit_digest
from gpforge.kernels._numba.linking import SYMBOL_PREFIX, call_by_symbol, is_importable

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


class _Cache(FunctionCache):
    """Numba's cache, but it notices changes in other files, and loads without importing the compiler."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return sig, codegen.magic_tuple(), digest(self._py_func)

    def save_overload(self, sig: Any, data: Any) -> None:
        module = data.library._final_module
        declared = [
            value.name for value in (*module.functions, *module.global_variables) if value.is_declaration
        ]
        needed = [name for name in declared if not name.startswith(("llvm.", SYMBOL_PREFIX))]
        steps = [partial(_provide, needed), *(data.reload_init or ())]
        super().save_overload(sig, data._replace(reload_init=steps))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)


def _provide(symbols: list[str]) -> None:
    """Import the rest of Numba, which takes long, only for cached code that needs a symbol from there."""
    context = cpu_target.target_context
    engine = context.codegen()._engine
    if not all(binding.address_of_symbol(name) or engine.is_symbol_defined(name) for name in symbols):
        context.refresh()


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
        # Numba names cache files after the function, and only this toolkit can unpickle what it wrote.
        function.__qualname__ += "_" + toolkit_digest()
        flags = {"nogil": True, "error_model": "numpy", "_nrt": allocates, "no_cfunc_wrapper": True}
        fastmath = {"reassoc", "nsz"} if reorder_sums else False
        compiled = numba.njit(fastmath=fastmath, **flags)(function)
        with contextlib.suppress(RuntimeError):  # No folder can hold the cache, or the function has no file.
            compiled._cache = _Cache(function)
        compiled.__class__ = _Kernel
        return compiled

    return decorate if function is None else decorate(function)


def inline(function: F, /) -> F:
    """Compile a small helper into each kernel that calls it. Python cannot call it."""
    flags = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "fastmath": False}
    compiled = numba.njit(forceinline=True, error_model="numpy", **flags)(function)
    compiled.__class__ = _Helper
    return compiled
