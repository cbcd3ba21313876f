"""Records that cross into compiled code as one pointer, and kernels bound to such a record.

A `Struct` is a table of 64-bit words: one for a number, a nested struct or a bound kernel, and for an
array its address and shape. Because every struct is passed as a pointer, a caller need not know which
struct a kernel takes, so the engine compiles once for all problems and representations.
"""

import hashlib
import inspect
from collections.abc import Mapping
from functools import cache
from typing import Any, ClassVar, TypeAlias, dataclass_transform

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)

from gpforge.kernels._numba.jit import native_address

Array: TypeAlias = np.ndarray[Any, Any]
"""A NumPy array of any shape and type, for annotations."""
_WORD = ir.IntType(64)
_OPAQUE = ir.IntType(8).as_pointer()
_SCALARS = {"int": types.int64, "float": types.float64, "bool": types.boolean}


class StructType(types.Type):
    """Numba's type for a struct. `members` has each field's first word and type."""

    def __init__(self, label: str, fields: tuple[tuple[str, Any], ...]) -> None:
        self.members: dict[str, tuple[int, Any]] = {}
        self.words = 0
        for name, kind in fields:
            self.members[name] = (self.words, kind)
            self.words += 1 + getattr(kind, "ndim", 0)
        super().__init__(f"{label}_{hashlib.sha256(str(fields).encode()).hexdigest()[:8]}")


class BoundType(types.Callable):
    """Numba's type for a bound kernel: a role's signature, without the struct that comes last."""

    def __init__(self, result: Any, arguments: tuple[Any, ...]) -> None:
        self.result, self.arguments = result, arguments
        super().__init__(f"Bound[{arguments} -> {result}]")

    def with_data(self, data: "Struct") -> Any:
        """The whole signature of a kernel in this role."""
        return self.result(*self.arguments, vars(data)["_numba_type_"])

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return signature(self.result, *self.arguments, recvr=self)

    def get_call_signatures(self) -> Any:
        return [signature(self.result, *self.arguments)], False

    def get_impl_key(self, sig: Any) -> Any:
        return BoundType


@dataclass_transform(kw_only_default=True)
class Struct:
    """Subclass this with annotated fields, as for a dataclass, and pass instances to kernels.

    A field is an `int`, `float` or `bool`, a C-contiguous array, another `Struct` or a `Bound` kernel.
    Kernels read every field, and may assign to the numbers; Python sees those assignments.
    """

    _fields: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        own = {
            name: str(getattr(kind, "__name__", kind)) for name, kind in inspect.get_annotations(cls).items()
        }
        cls._fields = cls._fields | {name: _SCALARS.get(kind) for name, kind in own.items()}
        for name in own:
            setattr(cls, name, _Field(name, getattr(cls, name, None)))

    def __init__(self, **values: Any) -> None:
        cls = type(self)
        values = {name: getattr(cls, name) for name in cls._fields if getattr(cls, name) is not None} | values
        if wrong := values.keys() ^ cls._fields.keys():
            raise TypeError(f"{cls.__name__}: missing or unknown fields {sorted(wrong)}")
        fields = tuple((name, kind or _type_of(name, values[name])) for name, kind in cls._fields.items())
        layout = StructType(cls.__name__, fields)
        words = np.zeros(max(layout.words, 1), np.int64)
        vars(self).update(_numba_type_=layout, _words=words, _address=words.ctypes.data, _objects={})
        for name, value in values.items():
            setattr(self, name, value)

    def state(self) -> dict[str, Any]:
        """Copies of the fields that hold numbers and arrays."""
        values = {name: getattr(self, name) for name in self._fields}
        return {k: np.array(v) for k, v in values.items() if not isinstance(v, Struct | Bound)}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Put back what `state` returned."""
        for name, value in state.items():
            current = getattr(self, name)
            if np.shape(current) != np.shape(value):
                raise ValueError(f"{name} has shape {np.shape(value)}, expected {np.shape(current)}")
            if isinstance(current, np.ndarray):
                current[...] = value
            else:
                setattr(self, name, value)


class _Field:
    def __init__(self, name: str, default: Any) -> None:
        self.name, self.default = name, default

    def __get__(self, struct: Any, owner: type) -> Any:
        if struct is None:
            return self.default
        at, kind = struct._numba_type_.members[self.name]
        if kind is types.float64:
            return float(struct._words.view(np.float64)[at])
        if kind is types.int64:
            return int(struct._words[at])
        return bool(struct._words[at]) if kind is types.boolean else struct._objects[self.name]

    def __set__(self, struct: Any, value: Any) -> None:
        at, kind = struct._numba_type_.members[self.name]
        if kind is types.float64:
            struct._words.view(np.float64)[at] = value
        elif kind is types.int64 or kind is types.boolean:
            struct._words[at] = int(value)
        elif _type_of(self.name, value) != kind:
            raise TypeError(f"{self.name} must stay of type {kind}")
        else:
            struct._objects[self.name] = value
            words = (value.ctypes.data, *value.shape) if isinstance(value, np.ndarray) else (value._address,)
            struct._words[at : at + len(words)] = words


def _type_of(name: str, value: Any) -> Any:
    if isinstance(value, Struct | Bound):
        return vars(value)["_numba_type_"]
    if isinstance(value, np.ndarray) and value.flags.c_contiguous and value.ndim:
        return types.Array(numba.from_dtype(value.dtype), value.ndim, "C")
    raise TypeError(f"{name}: expected a C-contiguous array, a Struct or a Bound, found {value!r:.60}")


class Bound:
    """A kernel with its last argument filled in. Both kernels and Python can call it."""

    def __init__(self, function: Any, role: BoundType, data: Struct) -> None:
        self._numba_type_ = role
        self._function, self.data = function, data
        self._words = np.array(
            [native_address(function, role.with_data(data)), vars(data)["_address"]], np.int64
        )
        self._address = self._words.ctypes.data

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments, self.data)


def call_native(context: Any, builder: Any, address: Any, result: Any, kinds: Any, values: Any) -> Any:
    """Emit a call to the kernel at `address`, passing on any exception that it raises."""
    function = builder.inttoptr(address, context.call_conv.get_function_type(result, kinds).as_pointer())
    status, value = context.call_conv.call_function(builder, function, result, kinds, values)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return value


register_model(StructType)(models.OpaqueModel)
register_model(BoundType)(models.OpaqueModel)


@unbox(StructType)
@unbox(BoundType)
def _unbox(kind: Any, obj: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(obj, "_address")
    value = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(value)


@infer_getattr
class _StructAttributes(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:
        return struct.members[name][1] if name in struct.members else None


def _word(builder: Any, base: Any, at: int) -> Any:
    return builder.gep(builder.bitcast(base, _WORD.as_pointer()), [_WORD(at)])


def _fixed_word(builder: Any, base: Any, at: int) -> Any:
    """Load a word that no kernel can change, so that the load may leave a loop."""
    value = builder.load(_word(builder, base, at))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, base: Any, name: str) -> Any:
    at, kind = struct.members[name]
    if isinstance(kind, StructType | BoundType):
        return builder.inttoptr(_fixed_word(builder, base, at), _OPAQUE)
    if not isinstance(kind, types.Array):
        word = builder.load(_word(builder, base, at))
        if kind == types.float64:
            return builder.bitcast(word, ir.DoubleType())
        return context.cast(builder, word, types.int64, kind)
    return _get_array(context, builder, kind, base, at)


def _get_array(context: Any, builder: Any, kind: Any, base: Any, at: int) -> Any:
    """Numba's record of the array whose address is in word `at`, and whose shape follows."""
    model = context.data_model_manager[kind]
    array, place = model.get_value_type()(None), model.get_field_position
    data = builder.inttoptr(_fixed_word(builder, base, at), array.type.elements[place("data")])
    array = builder.insert_value(array, data, place("data"))
    stride, count = _WORD(_item_size(context, kind.dtype)), None
    array = builder.insert_value(array, stride, place("itemsize"))
    for axis in reversed(range(kind.ndim)):
        extent = _fixed_word(builder, base, at + 1 + axis)
        array = builder.insert_value(array, extent, [place("shape"), axis])
        array = builder.insert_value(
            array, builder.mul(stride, count) if count else stride, [place("strides"), axis]
        )
        count = builder.mul(count, extent) if count else extent
    return builder.insert_value(array, count, place("nitems"))


@cache
def _item_size(context: Any, dtype: Any) -> int:
    return context.get_abi_sizeof(context.get_data_type(dtype))


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    at, kind = sig.args[0].members[name]
    if kind not in _SCALARS.values():
        raise numba.TypingError(f"a kernel can assign to numbers only, and {name} is of type {kind}")
    value = context.cast(builder, args[1], sig.args[1], kind)
    word = builder.zext(value, _WORD) if kind == types.boolean else builder.bitcast(value, _WORD)
    builder.store(word, _word(builder, args[0], at))


@lower_builtin(BoundType, BoundType, types.VarArg(types.Any))
def _call_bound(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    role, base = sig.recvr or sig.args[0], args[0]
    data = builder.inttoptr(_fixed_word(builder, base, 1), _OPAQUE)
    kinds = (*role.arguments, types.voidptr)
    return call_native(context, builder, _fixed_word(builder, base, 0), role.result, kinds, (*args[1:], data))
