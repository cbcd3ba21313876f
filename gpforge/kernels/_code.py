"""A Program as kernels see it: `code`, an int32 array with one row (OP, A, B, C) per instruction.

OP is an index into the task's primitives, and then A, B and C are earlier rows; those that the
primitive does not use must still be valid rows, and 0 will do. Or OP is INPUT, with the input's
number in A; or CONSTANT, with the bits of a double in A and B.
"""

import struct
from collections.abc import Sequence

import numpy as np

from gpforge._model.program import Node, Program
from gpforge._plugins.records import Primitive
from gpforge.kernels._numba.intrinsics import as_float, as_int
from gpforge.kernels._numba.jit import inline
from gpforge.kernels._numba.structs import Array

OP, A, B, C = 0, 1, 2, 3
"""The columns of `code`: the opcode, and the rows of up to three arguments."""
INPUT, CONSTANT = -1, -2
"""The opcodes of the two terminals."""
FREE = -1
"""An entry of `outputs` that leaves it to the problem to choose the best instruction."""


@inline
def put(code: Array, row: int, op: int, a: int, b: int, c: int) -> None:
    """Write an instruction into a row of `code`."""
    code[row, OP], code[row, A], code[row, B], code[row, C] = op, a, b, c


@inline
def put_constant(code: Array, row: int, value: float) -> None:
    """Make a row of `code` the constant `value`."""
    bits = as_int(value)
    put(code, row, CONSTANT, bits, bits >> 32, 0)


@inline
def constant_at(code: Array, row: int) -> float:
    """The value of the constant in a row of `code`."""
    return as_float((np.int64(code[row, B]) << 32) | (np.int64(code[row, A]) & 0xFFFFFFFF))


@inline
def fault(outputs: Array, row: int) -> float:
    """What a score kernel returns when the instruction in `row` raised an exception."""
    outputs[0] = row
    return np.nan


@inline
def mark_active(code: Array, outputs: Array, arities: Array, active: Array) -> None:
    """Set active[row] to 1 where the outputs need the row, else to 0. A FREE output needs them all."""
    free = outputs[0] == FREE
    for row in range(len(code)):
        active[row] = free
    if free:
        return
    for row in outputs:
        active[row] = 1
    for row in range(len(code) - 1, 0, -1):
        if active[row] and code[row, OP] >= 0:
            for argument in range(arities[code[row, OP]]):
                active[code[row, A + argument]] = 1


def to_code(program: Program, primitives: Sequence[Primitive]) -> tuple[Array, Array]:
    """The `code` and `outputs` arrays of a program."""
    opcodes = {primitive.name: op for op, primitive in enumerate(primitives)}
    code = np.zeros((len(program.nodes), 4), np.int32)
    for row, node in zip(code, program.nodes):
        if node.op == "input":
            row[:2] = INPUT, node.value
        elif node.op == "constant":
            row[:3] = CONSTANT, *struct.unpack("<ii", struct.pack("<d", node.value))
        else:
            row[: 1 + len(node.args)] = opcodes[node.op], *node.args
    return code, np.array(program.outputs, np.int32)


def from_code(code: Array, outputs: Array, primitives: Sequence[Primitive]) -> Program:
    """The program in `code`, with every row, active or not."""
    value_type = primitives[0].value_type
    nodes = []
    for op, *args in code[:, :4].tolist():
        if op == INPUT:
            nodes.append(Node("input", (), args[0]))
        elif op == CONSTANT:
            (value,) = struct.unpack("<d", struct.pack("<ii", *args[:2]))
            nodes.append(Node("constant", (), value if value_type == "real" else int(value)))
        else:
            nodes.append(Node(primitives[op].name, tuple(args[: primitives[op].arity])))
    return Program(value_type, tuple(nodes), tuple(outputs.tolist()))
