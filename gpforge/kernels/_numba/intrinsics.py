"""Machine operations that Numba does not spell. Only kernels can call them."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from gpforge.kernels._numba.structs import call_native

_DOUBLES = types.CPointer(types.float64)
TILE = types.none(_DOUBLES, _DOUBLES, _DOUBLES, _DOUBLES, types.int64)
"""The signature of a tile kernel."""


def operation(function: Callable[..., Any]) -> Callable[..., Any]:
    """Declare an intrinsic: the function returns its signature, and a function that emits its LLVM code."""
    return intrinsic(function)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


@operation
def popcount(typing: Any, word: Any) -> Any:
    """The number of ones in a 64-bit word."""
    return types.int64(types.int64), lambda context, builder, sig, args: builder.ctpop(args[0])


@operation
def trailing_zeros(typing: Any, word: Any) -> Any:
    """The position of the lowest one in a 64-bit word; 64 if there is none."""
    return types.int64(types.int64), lambda _, builder, sig, args: builder.cttz(args[0], ir.IntType(1)(0))


@operation
def as_float(typing: Any, bits: Any) -> Any:
    """The double with these 64 bits."""
    return types.float64(types.int64), lambda _, builder, sig, args: builder.bitcast(args[0], ir.DoubleType())


@operation
def as_int(typing: Any, value: Any) -> Any:
    """The 64 bits of a double."""
    return types.int64(types.float64), lambda _, builder, sig, args: builder.bitcast(args[0], ir.IntType(64))


@operation
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction and with one rounding where the processor can."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [ir.DoubleType()], kind), args)

    return types.float64(*[types.float64] * 3), emit


@operation
def pointer(typing: Any, array: Any) -> Any:
    """A flat view of a contiguous array, indexed with no check and no wrap-around of negatives."""
    return types.CPointer(array.dtype)(array), lambda c, b, sig, args: _data(c, b, array, args[0])


@operation
def word_pointer(typing: Any, array: Any) -> Any:
    """As `pointer`, but viewing the memory as 64-bit integers."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.bitcast(_data(context, builder, array, args[0]), ir.IntType(64).as_pointer())

    return types.CPointer(types.int64)(array), emit


@operation
def address_of(typing: Any, array: Any) -> Any:
    """The address of an array's first element, as an integer."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.ptrtoint(_data(context, builder, array, args[0]), ir.IntType(64))

    return types.int64(array), emit


@operation
def doubles(typing: Any, address: Any) -> Any:
    """A pointer to the doubles at an address."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], ir.DoubleType().as_pointer())

    return _DOUBLES(types.int64), emit


@operation
def apply_tile(typing: Any, function: Any, out: Any, a: Any, b: Any, c: Any, n: Any) -> Any:
    """Run the tile kernel at address `function` on the n doubles at each of four addresses."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pointers = [builder.inttoptr(address, context.get_value_type(_DOUBLES)) for address in args[1:5]]
        call_native(context, builder, args[0], types.none, TILE.args, (*pointers, args[5]))
        return context.get_dummy_value()

    return types.none(*[types.int64] * 6), emit


@operation
def prefer_wide_vectors(typing: Any) -> Any:
    """Let the calling kernel use 512-bit vectors where the processor has them; LLVM stops at 256."""

    def emit(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')
        return context.get_dummy_value()

    return types.none(), emit
