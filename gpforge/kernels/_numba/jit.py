"""The two decorators that compile plugin code."""

import contextlib
import logging
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, overload

from numba import types
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from gpforge.kernels._numba.cache import KernelCache
from gpforge.kernels._numba.digest import toolkit_digest
from gpforge.kernels._numba.linking import address_in, call_by_symbol, is_importable, publisher, symbol_of

F = TypeVar("F", bound=Callable[..., Any])
Types = tuple[Any, ...]
_log = logging.getLogger("gpforge.kernels")


class _Recursion(Exception):
    """Unwinds every translation up to that of the function which has come to call itself."""


def _widened(arguments: Any) -> Types:
    """Widen small and literal integers, or each mix of them would be compiled separately."""
    plain = map(types.unliteral, arguments)
    return tuple(types.int64 if isinstance(a, types.Integer) and a.bitwidth < 64 else a for a in plain)


class _Compiled(CPUDispatcher):
    """A function that takes the direct way to machine code if it can, and otherwise Numba's pipeline."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._translating = False
        self._refused: set[Types] = set()
        self._native: dict[tuple[Types, Any], Any] = {}
        """For each signature that compiled code calls, a Unit or, once it is loaded, a CompileResult."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(_widened(args), kws)

    def _translate(self, arguments: Types, result: Any = None, for_python: bool = False) -> Any:
        """The function as a Unit, or None if it needs Numba's pipeline."""
        from gpforge.kernels._numba.direct.units import Unit

        if self._translating:
            raise _Recursion(self)
        if arguments in self._refused:
            return None
        self._translating = True
        try:
            return Unit(self, arguments, result, for_python)
        except Exception as error:  # If the fault is the function's, Numba will say what it is.
            if isinstance(error, _Recursion) and error.args[0] is not self:
                raise
            _log.debug("%s.%s takes Numba's pipeline: %r", self.__module__, self.__name__, error)
            self._refused.add(arguments)
            return None
        finally:
            self._translating = False


class _Helper(_Compiled):
    def __call__(self, *args: object, **kwargs: object) -> None:
        """It has no Python wrapper, and calling it would crash the interpreter."""
        raise TypeError(f"{self.__name__} is an inline helper: only a kernel can call it")

    def link_directly(self, given: Types, caller: Any) -> tuple[str, Any] | None:
        """Add the helper's code to a Unit, and return its symbol and signature."""
        key = _widened(given), None
        unit = self._native[key] = self._native.get(key) or self._translate(*key)
        if unit is None:
            return None
        caller.add_linking_library(unit)
        return unit.descriptor.llvm_func_name, unit.signature


class _Kernel(_Compiled):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._compiler.compile = partial(self._compile_for_python, self._compiler.compile)

    def _compile_for_python(self, pipeline: Any, arguments: Any, result: Any) -> Any:
        _log.info("compiling %s", self.__name__)
        unit = self._translate(tuple(arguments), result, for_python=True)
        return pipeline(arguments, result) if unit is None else unit.start().load()

    def get_overload(self, arguments: Any) -> Any:
        return (
            call_by_symbol(self, tuple(arguments)) if is_importable(self) else super().get_overload(arguments)
        )

    def link_directly(self, given: Types, caller: Any) -> tuple[str, Any] | None:
        """Have the kernel loaded before a Unit that calls it, and return its symbol and signature."""
        if self._translating:
            raise _Recursion(self)
        if self.is_compiling:
            raise RecursionError(self.__name__)
        if not is_importable(self):
            return None
        arguments = _widened(given)
        signature = self.start_native(arguments).signature
        if isinstance(signature.return_type, types.Optional) or signature.args != arguments:
            return None
        caller._reload_init.add(publisher(self, arguments))
        return symbol_of(self, arguments), signature

    @global_compiler_lock
    def start_native(self, arguments: Types, result: Any = None) -> Any:
        """Begin to make the code that other kernels call. It lacks the wrapper for Python, which is dear."""
        key, whole = (arguments, result), arguments if result is None else result(*arguments)
        if key in self._native:
            return self._native[key]
        found = None
        if arguments not in self.overloads and not (
            isinstance(self._cache, KernelCache) and self._cache.holds(whole)
        ):
            found = self._cache.load_overload(("native", *key), self.targetctx)
            if found is None and (unit := self._translate(*key)) is not None:
                _log.info("compiling %s", self.__name__)
                found = unit.start()
        if found is None:
            self.compile(whole)
        return self._native.setdefault(key, found or self.overloads[arguments])

    @global_compiler_lock
    def load_native(self, arguments: Types, result: Any = None) -> Any:
        found = self.start_native(arguments, result)
        if not isinstance(found, CompileResult):
            found = self._native[arguments, result] = found.load()
            self._cache.save_overload(("native", arguments, result), found)
        return found


def compile_ahead(function: Any, exact: Any) -> None:
    """Let the workers begin on a kernel whose `native_address` will soon be asked for."""
    if isinstance(function, _Kernel):
        function.start_native(tuple(exact.args), exact.return_type)


def native_address(function: Any, exact: Any) -> int:
    """Compile `function` for the signature `exact`, or load it from the cache; return where it is."""
    if isinstance(function, _Kernel):
        compiled = function.load_native(tuple(exact.args), exact.return_type)
    elif isinstance(function, CPUDispatcher):
        if tuple(exact.args) not in function.overloads:
            function.compile(exact)
        compiled = function.overloads[tuple(exact.args)]
    else:
        raise TypeError(f"{function!r} is not a kernel: decorate it with gpforge.kernels.kernel")
    if compiled.signature.return_type != exact.return_type:
        raise TypeError(f"{function.__name__} must return {exact.return_type}")
    return address_in(compiled)


_COMMON = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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
        fastmath = {"reassoc", "nsz"} if reorder_sums else False
        compiled = _Kernel(function, {}, _COMMON | {"nogil": True, "_nrt": allocates, "fastmath": fastmath})
        with contextlib.suppress(RuntimeError):  # No folder can hold the cache, or the function has no file.
            compiled._cache = KernelCache(function)
        return compiled

    return decorate if function is None else decorate(function)


def inline(function: F, /) -> F:
    """Compile a small helper into each kernel that calls it. Python cannot call it."""
    flags = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False, "fastmath": False}
    return _Helper(function, {}, _COMMON | flags)
