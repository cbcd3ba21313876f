"""Emits LLVM code for single operations on typed values.

Numba types and implements each one. Only the commonest are spelled out here, where its code is long.
"""

import operator
from collections.abc import Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils

from gpforge.kernels._numba.direct.syntax import Untranslatable

_ZERO = ir.IntType(64)(0)


class Value(NamedTuple):
    """What an expression gives when the kernel runs: Numba's type, and LLVM's value."""

    kind: Any
    llvm: Any


class Known(NamedTuple):
    """A Python object that is known already: a literal, a global, or an attribute of a module."""

    object: Any


Operand = Value | Known


class Operations:
    def __init__(self, context: Any, builder: Any) -> None:
        self.context, self.typing, self.builder = context, context.typing_context, builder

    def value(self, operand: Operand) -> Value:
        if isinstance(operand, Value):
            return operand
        kind = _frozen(self.typing.resolve_value_type(operand.object))
        return Value(kind, self.context.get_constant_generic(self.builder, kind, operand.object))

    def cast(self, operand: Operand, kind: Any) -> Any:
        value = self.value(operand)
        if not self.typing.can_convert(value.kind, kind):
            raise Untranslatable(f"{value.kind} as {kind}")
        return self.context.cast(self.builder, value.llvm, value.kind, kind)

    def truth(self, operand: Operand) -> Any:
        value = self.value(operand)
        return value.llvm if value.kind is types.boolean else self.apply(bool, value).llvm

    def apply(self, function: Any, *operands: Operand) -> Value:
        """Call an operator, or a function that Numba knows, or a Value that is callable."""
        values = [self.value(operand) for operand in operands]
        if function in (min, max):
            rivals = values if len(values) > 1 else map(self.value, self.unpack(values[0]))
            return reduce(lambda best, other: self._extreme(function, best, other), rivals)
        if function is len and isinstance(values[0].kind, types.Array):
            return Value(types.int64, self._field(values[0], "shape", 0))
        callee = function.kind if isinstance(function, Value) else _type_of_function(self.typing, function)
        signature, emit = _resolve(self.context, callee, tuple(value.kind for value in values))
        arguments = [
            self.context.cast(self.builder, value.llvm, value.kind, kind)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        result = emit(self.builder, [function.llvm, *arguments] if signature.recvr else arguments)
        if result is None:
            result = self.context.get_dummy_value()
        return Value(types.unliteral(signature.return_type), result)

    def _extreme(self, function: Any, best: Value, other: Value) -> Value:
        """Python's min and max, which keep the first of two values unless the second beats it."""
        kind = self.typing.unify_pairs(best.kind, other.kind)
        if not isinstance(kind, types.Integer | types.Float):
            raise Untranslatable(f"{function.__name__} of {kind}")
        best, other = Value(kind, self.cast(best, kind)), Value(kind, self.cast(other, kind))
        beats = self.apply(operator.lt if function is min else operator.gt, other, best)
        return Value(kind, self.builder.select(beats.llvm, other.llvm, best.llvm))

    def pack(self, operands: Sequence[Operand]) -> Value:
        values = [self.value(operand) for operand in operands]
        kind = types.BaseTuple.from_types([value.kind for value in values])
        return Value(kind, self.context.make_tuple(self.builder, kind, [value.llvm for value in values]))

    def unpack(self, operand: Operand) -> list[Operand]:
        if isinstance(operand, Known) and isinstance(operand.object, tuple):
            return [Known(item) for item in operand.object]
        kind, whole = self.value(operand)
        if not isinstance(kind, types.BaseTuple):
            raise Untranslatable(f"unpacking {kind}")
        return [Value(item, self.builder.extract_value(whole, at)) for at, item in enumerate(kind)]

    def attribute(self, owner: Value, name: str) -> Value:
        kind, get = _resolve_attribute(self.context, owner.kind, name)
        return Value(kind, get(self.context, self.builder, owner.kind, owner.llvm, name))

    def set_attribute(self, owner: Value, name: str, operand: Operand) -> None:
        signature = self.typing.resolve_setattr(owner.kind, name, None)
        arguments = owner.llvm, self.cast(operand, signature.args[1])
        self.context.get_setattr(name, signature)(self.builder, arguments)

    def item(self, whole: Value, indices: Sequence[Operand]) -> Operand:
        first = indices[0]
        if isinstance(whole.kind, types.BaseTuple) and len(indices) == 1 and isinstance(first, Known):
            return self.unpack(whole)[first.object]
        if (address := self._address(whole, indices)) is not None:
            return Value(whole.kind.dtype, self.context.unpack_value(self.builder, whole.kind.dtype, address))
        return self.apply(operator.getitem, whole, first if len(indices) == 1 else self.pack(indices))

    def set_item(self, whole: Value, indices: Sequence[Operand], operand: Operand) -> None:
        if (address := self._address(whole, indices)) is not None and whole.kind.mutable:
            kind = whole.kind.dtype
            self.context.pack_value(self.builder, kind, self.cast(operand, kind), address)
        else:
            index = indices[0] if len(indices) == 1 else self.pack(indices)
            self.apply(operator.setitem, whole, index, operand)

    def _address(self, array: Value, indices: Sequence[Operand]) -> Any:
        """Where one element of a C-contiguous array is, or None for any other kind of indexing."""
        kind, builder = array.kind, self.builder
        if type(kind) is not types.Array or (kind.layout, kind.ndim, kind.aligned) != (
            "C",
            len(indices),
            True,
        ):
            return None
        values = [self.value(index) for index in indices]
        if not all(isinstance(value.kind, types.Integer) for value in values):
            return None
        offset = None
        for axis, value in enumerate(values):
            at, extent = self.cast(value, types.int64), self._field(array, "shape", axis)
            if value.kind.signed and not (isinstance(at, ir.Constant) and at.constant >= 0):
                at = builder.select(builder.icmp_signed("<", at, _ZERO), builder.add(at, extent), at)
            offset = at if offset is None else builder.add(builder.mul(offset, extent), at)
        return builder.gep(self._field(array, "data"), [offset])

    def _field(self, array: Value, name: str, *within: int) -> Any:
        position = self.context.data_model_manager[array.kind].get_field_position(name)
        return self.builder.extract_value(array.llvm, [position, *within])

    def call_symbol(self, symbol: str, signature: Any, operands: Sequence[Operand]) -> Value:
        """Call a kernel or a helper. If it raises an exception, so do we."""
        context, builder, result = self.context, self.builder, signature.return_type
        kind = context.call_conv.get_function_type(result, signature.args)
        arguments = [self.cast(operand, wanted) for operand, wanted in zip(operands, signature.args)]
        slot, exception = cgutils.alloca_once(builder, kind.args[0].pointee), builder.function.args[1]
        status = builder.call(
            cgutils.get_or_insert_function(builder.module, kind, symbol),
            [slot, exception, *context.get_arg_packer(signature.args).as_arguments(builder, arguments)],
        )
        with builder.if_then(builder.icmp_signed("!=", status, status.type(0)), likely=False):
            builder.ret(status)
        return Value(result, context.get_returned_value(builder, result, builder.load(slot)))


def _frozen(kind: Any) -> Any:
    """Global arrays are copied into the code, and cannot be written to."""
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.BaseTuple.from_types([_frozen(item) for item in kind])
    return kind.copy(readonly=True) if isinstance(kind, types.Array) else kind


@cache
def _type_of_function(typing: Any, function: Any) -> Any:
    return typing.resolve_value_type(function)


@cache
def _resolve(context: Any, callee: Any, arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    signature = context.typing_context.resolve_function_type(callee, arguments, {})
    return signature, context.get_function(callee, signature)


@cache
def _resolve_attribute(context: Any, owner: Any, name: str) -> tuple[Any, Any]:
    kind = context.typing_context.resolve_getattr(owner, name)
    if kind is None or isinstance(kind, types.BoundFunction):
        raise Untranslatable(f"the attribute {name} of {owner}")
    return kind, context.get_getattr(owner, name)
