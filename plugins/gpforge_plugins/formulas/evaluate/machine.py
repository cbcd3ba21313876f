"""Runs a numeric program on a tile of rows, one instruction at a time."""

from collections.abc import Sequence

import numpy as np

from gpforge.kernels import (
    CONSTANT,
    INPUT,
    OP,
    A,
    Array,
    B,
    C,
    Struct,
    address_of,
    apply_tile,
    constant_at,
    doubles,
    inline,
    kernel,
    mark_active,
    pointer,
    tile_kernels,
    to_code,
)
from gpforge.plugin import Primitive, Program

TILE = 256
_SCRAMBLE = 0x2545F4914F6CDD1D


def aligned(rows: int, columns: int) -> Array:
    """Zeros that start on a cache line; so does each row, if `columns` is a multiple of 8."""
    memory = np.zeros(rows * columns + 8)
    skip = -memory.ctypes.data % 64 // 8
    return memory[skip : skip + rows * columns].reshape(rows, columns)


def padded(table: Array) -> Array:
    """A copy of (columns, rows) whose columns each start on a cache line."""
    copy = aligned(len(table), -(-table.shape[1] // 8) * 8)
    copy[:, : table.shape[1]] = table
    return copy


class Machine(Struct):
    """The memory to run one program in. `kernels` and `arities` go by opcode, and the rest by instruction."""

    kernels: Array
    arities: Array
    values: Array
    """A tile for each instruction."""
    where: Array
    """The address of each instruction's values, which for an input are not copied."""
    active: Array
    hashes: Array


def machine(primitives: Sequence[Primitive], capacity: int, tile: int = TILE) -> Machine:
    """A Machine for programs of up to `capacity` instructions."""
    values = aligned(capacity, -(-tile // 8) * 8 + 8)
    return Machine(
        kernels=tile_kernels(primitives),
        arities=np.array([primitive.arity for primitive in primitives], np.int64),
        values=values,
        where=np.full(capacity, values.ctypes.data, np.int64),
        active=np.zeros(capacity, np.uint8),
        hashes=np.zeros(capacity, np.int64),
    )


@inline
def execute(m: Machine, code: Array, row: int, inputs: Array, start: int, count: int) -> int:
    """Run one instruction on `count` cases from `start` of (inputs, cases). Return its values' address."""
    where, op = pointer(m.where), code[row, OP]
    out = address_of(m.values) + 8 * m.values.shape[1] * row
    if op == INPUT:
        out = address_of(inputs) + 8 * (inputs.shape[1] * code[row, A] + start)
    elif op == CONSTANT:
        values, value = doubles(out), constant_at(code, row)
        for i in range(count):
            values[i] = value
    else:
        apply_tile(m.kernels[op], out, where[code[row, A]], where[code[row, B]], where[code[row, C]], count)
    where[row] = out
    return out


@inline
def execute_active(m: Machine, code: Array, inputs: Array, start: int, count: int) -> None:
    """Run the instructions that `active` marks, as `execute` does."""
    for row in range(len(code)):
        if m.active[row]:
            execute(m, code, row, inputs, start, count)
        else:
            m.where[row] = address_of(m.values)


@inline
def note_structure(m: Machine, code: Array, row: int) -> int:
    """A hash of the formula at a row, from those noted for its arguments, by which scores can be remembered."""
    op = code[row, OP]
    key = op * _SCRAMBLE
    for position in range(m.arities[op] if op >= 0 else 1 + (op == CONSTANT)):
        part = code[row, A + position]
        key = (key ^ (key >> 29) ^ (m.hashes[part] if op >= 0 else part)) * _SCRAMBLE + 1
    m.hashes[row] = key
    return key


@inline
def is_finite(address: int, count: int) -> bool:
    """Whether all `count` doubles at an address are finite."""
    values, bad = doubles(address), 0
    for i in range(count):
        bad += not abs(values[i]) < np.inf
    return bad == 0


@kernel
def _run_all(m: Machine, code: Array, outputs: Array, inputs: Array, results: Array) -> None:
    mark_active(code, outputs, m.arities, m.active)
    for start in range(0, results.shape[1], TILE):
        count = min(TILE, results.shape[1] - start)
        execute_active(m, code, inputs, start, count)
        for k in range(len(outputs)):
            values = doubles(m.where[outputs[k]])
            for i in range(count):
                results[k, start + i] = values[i]


def run(program: Program, inputs: Array) -> Array:
    """The (outputs, cases) of a program on (inputs, cases)."""
    used = dict.fromkeys(["add", *(node.op for node in program.nodes if not node.is_terminal)])
    primitives = [program.primitives[name] for name in used]
    code, outputs = to_code(program, primitives)
    results = np.empty((len(outputs), inputs.shape[1]))
    _run_all(machine(primitives, len(code)), code, outputs, np.require(inputs, float, ["C", "W"]), results)
    return results
