"""A block of 512 bits as one value in a kernel, with &, |, ^ and ~.

Loops of a few words cost more to set up than to run when the compiler vectorises them, so the vectors
are spelled out. Where the processor has narrower ones, LLVM splits them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from gpforge.kernels._numba.intrinsics import operation

BLOCK_WORDS = 8
"""The 64-bit words in a block."""
_WORD = ir.IntType(64)
_VECTOR = ir.VectorType(_WORD, BLOCK_WORDS)
_ZERO = _VECTOR([0] * BLOCK_WORDS)


class _BlockType(types.Type):
    pass


_BLOCK = _BlockType("Block")


@register_model(_BlockType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


@operation
def load_block(typing: Any, address: Any) -> Any:
    """The block of 512 bits at an address. Blocks combine with &, |, ^ and ~."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.load(builder.inttoptr(args[0], _VECTOR.as_pointer()), align=8)

    return _BLOCK(types.int64), emit


@operation
def store_block(typing: Any, address: Any, block: Any) -> Any:
    """Write a block to an address."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        builder.store(args[1], builder.inttoptr(args[0], _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(types.int64, _BLOCK), emit


@operation
def block_of(typing: Any, word: Any) -> Any:
    """The block that repeats a word; so block_of(-1) is all ones."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        first = builder.insert_element(_ZERO, args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, first, ir.VectorType(ir.IntType(32), BLOCK_WORDS)([0] * BLOCK_WORDS)
        )

    return _BLOCK(types.int64), emit


@operation
def block_is_empty(typing: Any, block: Any) -> Any:
    """Whether every bit of a block is zero."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        nonzero = builder.bitcast(builder.icmp_unsigned("!=", args[0], _ZERO), ir.IntType(BLOCK_WORDS))
        return builder.icmp_unsigned("==", nonzero, nonzero.type(0))

    return types.boolean(_BLOCK), emit


@operation
def fold_block(typing: Any, block: Any) -> Any:
    """A hash word with fold_block(a ^ b) == fold_block(a) ^ fold_block(b)."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        turns = [1 + 7 * word for word in range(BLOCK_WORDS)]
        left = builder.shl(args[0], _VECTOR(turns))
        right = builder.lshr(args[0], _VECTOR([64 - n for n in turns]))
        name, kind = f"llvm.vector.reduce.xor.v{BLOCK_WORDS}i64", ir.FunctionType(_WORD, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, name), [builder.or_(left, right)]
        )

    return types.int64(_BLOCK), emit


def _define(python: Callable[..., Any], instruction: str, arity: int) -> None:
    kinds = [_BLOCK] * arity
    infer_global(python)(type(f"Block_{instruction}", (ConcreteTemplate,), {"cases": [_BLOCK(*kinds)]}))
    lower_builtin(python, *kinds)(lambda _, builder, sig, args: getattr(builder, instruction)(*args))


_define(operator.and_, "and_", 2)
_define(operator.or_, "or_", 2)
_define(operator.xor, "xor", 2)
_define(operator.invert, "not_", 1)
