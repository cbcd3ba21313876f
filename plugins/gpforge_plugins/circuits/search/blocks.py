"""A block of 512 rows as one value in a kernel, with &, |, ^ and ~.

The mutation works on columns of a block or a few. Loops that short cost more to set up than to run
when the compiler vectorises them, so the vectors are spelled out.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WORDS = 8
BYTES = 8 * WORDS
ROWS = 64 * WORDS
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, WORDS)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _operation(function: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(function)


def _vector(values: list[int]) -> Any:
    return ir.Constant(_VECTOR, values)


def _reduce(builder: Any, how: str, lanes: Any) -> Any:
    name = f"llvm.vector.reduce.{how}.v{WORDS}i64"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, ir.FunctionType(_WORD, [_VECTOR]), name), [lanes]
    )


@_operation
def load(typing: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], _VECTOR.as_pointer()), align=8)

    return _LANES(types.int64), emit


@_operation
def store(typing: Any, address: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, _LANES), emit


@_operation
def spread(typing: Any, word: Any) -> Any:
    """The word in every lane; so spread(-1) is all ones."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        first = builder.insert_element(_vector([0] * WORDS), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, first, ir.Constant(ir.VectorType(ir.IntType(32), WORDS), [0] * WORDS)
        )

    return _LANES(types.int64), emit


@_operation
def is_empty(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        nonzero = builder.icmp_unsigned("!=", args[0], _vector([0] * WORDS))
        return builder.icmp_unsigned("==", builder.bitcast(nonzero, ir.IntType(WORDS)), ir.IntType(WORDS)(0))

    return types.boolean(_LANES), emit


@_operation
def fold(typing: Any, lanes: Any) -> Any:
    """A hash word with fold(a ^ b) == fold(a) ^ fold(b)."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        turns = [1 + 7 * lane for lane in range(WORDS)]
        left = builder.shl(args[0], _vector(turns))
        return _reduce(
            builder, "xor", builder.or_(left, builder.lshr(args[0], _vector([64 - n for n in turns])))
        )

    return types.int64(_LANES), emit


def _define(python: Callable[..., Any], instruction: str, arity: int) -> None:
    cases = [_LANES(*[_LANES] * arity)]
    infer_global(python)(type(f"Lanes_{instruction}", (ConcreteTemplate,), {"cases": cases}))
    lower_builtin(python, *[_LANES] * arity)(
        lambda _, builder, sig, args: getattr(builder, instruction)(*args)
    )


_define(operator.and_, "and_", 2)
_define(operator.or_, "or_", 2)
_define(operator.xor, "xor", 2)
_define(operator.invert, "not_", 1)


def aligned(columns: int, words: int) -> np.ndarray[Any, Any]:
    """Zeroed columns, each of which starts a cache line."""
    memory = np.zeros(columns * words + WORDS, np.int64)
    skip = -memory.ctypes.data % BYTES // 8
    return memory[skip : skip + columns * words].reshape(columns, words)
