"""Numeric primitives at run time: each is a kernel that works on a tile of rows.

A tile kernel is `f(out, a, b, c, n)`: four pointers to doubles, and how many there are.
"""

from collections.abc import Callable, Sequence
from functools import cache
from types import FunctionType
from typing import Any

import numba
import numpy as np

from gpforge._basics.errors import InputError
from gpforge._plugins.records import Primitive
from gpforge.kernels._numba.digest import digest
from gpforge.kernels._numba.intrinsics import TILE, prefer_wide_vectors
from gpforge.kernels._numba.jit import compile_ahead, inline, kernel, native_address
from gpforge.kernels._numba.structs import Array


def tile_kernels(primitives: Sequence[Primitive]) -> Array:
    """The address of each primitive's tile kernel, for `apply_tile`."""
    kernels = [_find_kernel(primitive) for primitive in primitives]
    for each in kernels:
        compile_ahead(each, TILE)
    return np.array([native_address(each, TILE) for each in kernels], np.int64)


@cache
def tile_kernel(meaning: Callable[[float, float, float], float]) -> Any:
    """A tile kernel that applies `meaning(a, b, c)`, a plain function or lambda, to each row."""
    scalar = inline(meaning)

    def loop(out: Any, a: Any, b: Any, c: Any, n: int) -> None:
        prefer_wide_vectors()
        for i in range(n):
            out[i] = _scalar(a[i], b[i], c[i])

    # A closure would defeat Numba's cache, so each copy of the loop gets globals of its own instead.
    own = FunctionType(loop.__code__, {**globals(), "_scalar": scalar}, loop.__name__)
    own.__module__ = meaning.__module__
    own.__qualname__ = f"tile_{digest(meaning)}"
    return kernel(own)


_scalar: Any = None


def _find_kernel(primitive: Primitive) -> Any:
    if primitive.kernel is not None:
        return primitive.kernel()
    try:
        return _loop_over(primitive.evaluate, primitive.arity, primitive.value_type == "int")
    except (numba.NumbaError, TypeError) as error:
        cause = "Numba cannot compile its evaluate function, and it has no kernel"
        raise InputError(f"the primitive {primitive.name} cannot run: {cause}") from error


@cache
def _loop_over(evaluate: Callable[..., Any], arity: int, whole: bool) -> Any:
    scalar = numba.njit(error_model="numpy")(evaluate)
    cast = np.int64 if whole else np.float64
    calls: list[Callable[..., Any]] = [
        lambda a, b, c: scalar(),
        lambda a, b, c: scalar(a),
        lambda a, b, c: scalar(a, b),
        lambda a, b, c: scalar(a, b, c),
    ]
    call = numba.njit(calls[arity])

    @numba.njit(TILE, nogil=True)
    def loop(out: Any, a: Any, b: Any, c: Any, n: int) -> None:
        for i in range(n):
            out[i] = call(cast(a[i]), cast(b[i]), cast(c[i]))

    return loop
