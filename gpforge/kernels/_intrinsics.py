"""Machine operations that Numba does not spell. Only kernels can call them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


def _typed(function: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(function)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


@_typed
def popcount(typing: Any, word: Any) -> Any:
    """The number of ones in a 64-bit word."""
    return types.int64(types.int64), lambda context, builder, sig, args: builder.ctpop(args[0])


@_typed
def trailing_zeros(typing: Any, word: Any) -> Any:
    """The position of the lowest one in a 64-bit word; 64 if there is none."""
    return types.int64(types.int64), lambda _, builder, sig, args: builder.cttz(args[0], ir.IntType(1)(0))


@_typed
def as_float(typing: Any, bits: Any) -> Any:
    """The double with these 64 bits."""
    return types.float64(types.int64), lambda _, builder, sig, args: builder.bitcast(args[0], ir.DoubleType())


@_typed
def as_int(typing: Any, value: Any) -> Any:
    """The 64 bits of a double."""
    return types.int64(types.float64), lambda _, builder, sig, args: builder.bitcast(args[0], ir.IntType(64))


@_typed
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction and with one rounding where the processor can."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], kind), args)

    return types.float64(*[types.float64] * 3), emit


@_typed
def pointer(typing: Any, array: Any) -> Any:
    """A flat view of a contiguous array, indexed with no check and no wrap-around of negatives."""
    return types.CPointer(array.dtype)(array), lambda c, b, sig, args: _data(c, b, array, args[0])


@_typed
def word_pointer(typing: Any, array: Any) -> Any:
    """As `pointer`, but viewing the memory as 64-bit integers."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.bitcast(_data(context, builder, array, args[0]), ir.IntType(64).as_pointer())

    return types.CPointer(types.int64)(array), emit


@_typed
def address_of(typing: Any, array: Any) -> Any:
    """The address of an array's first element, as an integer."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.ptrtoint(_data(context, builder, array, args[0]), ir.IntType(64))

    return types.int64(array), emit


@_typed
def doubles(typing: Any, address: Any) -> Any:
    """A pointer to the doubles at an address."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(types.int64), emit


@_typed
def prefer_wide_vectors(typing: Any) -> Any:
    """Let the calling kernel use 512-bit vectors where the processor has them; LLVM stops at 256."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), emit
