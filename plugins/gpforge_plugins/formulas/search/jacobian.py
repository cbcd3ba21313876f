"""A tree's values and derivatives on the rows.

Every loss is handled as weighted least squares: each row has a residual and a scale, such that a change
d in the formula's value leaves the residual less scale * d. Absolute and logistic losses set them anew
at each step (iteratively reweighted least squares).
"""

import math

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
    prefer_wide_vectors,
)
from gpforge_plugins.formulas.evaluate import fast_math
from gpforge_plugins.formulas.search.columns import fill, product
from gpforge_plugins.formulas.search.intervals import Ranges, magnitude
from gpforge_plugins.formulas.search.settings import Prior, Settings
from gpforge_plugins.formulas.search.tree import (
    ADD,
    COS,
    EXP,
    INVERSE,
    LOG,
    MUL,
    POW,
    SIN,
    SQRT,
    SQUARE,
    TANH,
    Tree,
    arity_of,
)
from gpforge_plugins.formulas.tables.losses import ABSOLUTE, SQUARED

RESIDUAL, SCALE, WORK, BASE, TRIAL = range(5)
"""The rows of `Tape.columns`."""
TILE = 256
"""The rows of the table that are worked on at a time, so that their values stay in the cache."""


class Tape(Struct):
    """One tree and the rows that it is fitted to, with the values that reverse-mode differentiation records."""

    tree: Tree
    settings: Settings
    prior: Prior
    ranges: Ranges
    x: Array
    """(inputs, rows)."""
    indicators: Array
    """Whether each input holds only 0 and 1."""
    exponents: Array
    """Scratch, with a whole number for each input."""
    wanted: Array
    """(outputs, rows)."""
    weights: Array
    """(1, rows): the square root of each row's weight, for the present output."""
    floor: float = 0.0
    """A loss this low is an exact fit."""
    spread: float = 0.0
    """The weighted sum of the squares of the targets about their mean."""
    least_variance: float = 0.0
    """1 if the weights come from known errors, which a fit cannot beat; or else 0."""
    rows: int
    first: int = 0
    """The rows in use are `rows` of them from `first` on: all of the table, except while a member works on a sample."""
    loss: int
    output: int = 0
    softness: float = 0.0
    """Under the absolute loss, errors below this count as if squared."""
    stride: int = 0
    """Bytes from one row's values to the next's. It follows the tile, to keep the memory in use compact."""
    values: Array
    slopes: Array
    """The memory that the next two point into."""
    value_at: Array
    slope_at: Array
    """The address of each row's values, and of the scaled derivative of the formula with respect to them."""
    columns: Array
    """(5, rows), named above. SCALE and RESIDUAL are as the module says; the others are scratch."""
    work: int = 0
    """The work done so far, in units of about a nanosecond."""


@inline
def column(tape: Tape, which: int) -> int:
    """The address of one of the tape's named columns."""
    return address_of(tape.columns) + 8 * tape.columns.shape[1] * which


@inline
def input_column(tape: Tape, number: int) -> int:
    """The address of one input's values on the rows in use."""
    return address_of(tape.x) + 8 * (tape.x.shape[1] * number + tape.first)


@inline
def set_tile(tape: Tape, count: int) -> None:
    """Lay the values out for tiles of `count` rows."""
    tape.stride = 64 * ((count + 7) // 8 | 1)


@kernel
def forward(tape: Tape, first: int, start: int, count: int) -> None:
    """Compute the rows of the tree from `first` on, for `count` cases from `start`."""
    tree, code, at = tape.tree, tape.tree.code, tape.value_at
    for row in range(first, tree.length):
        op, out = code[row, OP], address_of(tape.values) + tape.stride * row
        if op == INPUT:
            out = input_column(tape, code[row, A]) + 8 * start
        elif op == CONSTANT:
            fill(out, constant_at(code, row), count)
        else:
            a, b, c = at[code[row, A]], at[code[row, B]], at[code[row, C]]
            apply_tile(tree.operations.kernels[op], out, a, b, c, count)
        at[row] = out
        tape.work += (count + 60) * (0 if op == INPUT else 1 if op <= MUL else 4) // 6


@kernel(reorder_sums=True)
def residuals(tape: Tape, start: int, count: int) -> float:
    """Fill in RESIDUAL and SCALE for the tile that `forward` computed, and return its loss."""
    prefer_wide_vectors()
    values = doubles(tape.value_at[tape.tree.root])
    residual, scale = doubles(column(tape, RESIDUAL)), doubles(column(tape, SCALE))
    start += tape.first
    wanted = doubles(address_of(tape.wanted) + 8 * (tape.wanted.shape[1] * tape.output + start))
    roots, softness, total = doubles(address_of(tape.weights) + 8 * start), tape.softness, 0.0
    if tape.loss == SQUARED:
        for i in range(count):
            scale[i], error = roots[i], roots[i] * (wanted[i] - values[i])
            residual[i] = error
            total += error * error
    elif tape.loss == ABSOLUTE:
        for i in range(count):
            error = wanted[i] - values[i]
            scale[i] = roots[i] / math.sqrt(abs(error) + softness)
            residual[i] = scale[i] * error
            total += roots[i] * roots[i] * abs(error)
    else:
        for i in range(count):
            odds = fast_math.exp(-abs(values[i]))
            chance = (1.0 if values[i] > 0.0 else odds) / (1.0 + odds)
            spread = math.sqrt(chance * (1.0 - chance) + 1e-3)
            scale[i], residual[i] = roots[i] * spread, roots[i] * (wanted[i] - chance) / spread
            softplus = fast_math.log(1.0 + odds) + (values[i] if values[i] > 0.0 else 0.0)
            total += 2.0 * roots[i] * roots[i] * (softplus - wanted[i] * values[i])
    tape.work += count // (3 if tape.loss == SQUARED else 1)
    return total if total < np.inf else np.inf


@kernel
def _chain_rule(tape: Tape, row: int, position: int, target: int, n: int) -> None:
    """The derivative with respect to one argument of a row, for primitives other than ADD and MUL."""
    prefer_wide_vectors()
    code, at, op = tape.tree.code, tape.value_at, tape.tree.code[row, OP]
    out, slope, value = doubles(target), doubles(tape.slope_at[row]), doubles(at[row])
    a, b = doubles(at[code[row, A]]), doubles(at[code[row, B]])
    if op in (INVERSE, TANH):
        one = 1.0 * (op == TANH)
        for i in range(n):
            out[i] = slope[i] * (one - value[i] * value[i])
    elif op in (SQUARE, EXP):
        product(target, tape.slope_at[row], at[row if op == EXP else code[row, A]], 1.0 + (op == SQUARE), n)
    elif op in (SQRT, LOG):
        under, over = (value, 0.5) if op == SQRT else (a, 1.0)
        for i in range(n):
            out[i] = over * slope[i] / under[i] if under[i] > 0.0 else 0.0
    elif op in (SIN, COS):
        phase = 0.5 if op == SIN else 1.0
        for i in range(n):
            out[i] = slope[i] * fast_math.wave(a[i], phase)
    elif op == POW and position == 0:
        for i in range(n):
            out[i] = slope[i] * b[i] * value[i] / a[i] if a[i] > 0.0 else 0.0
    elif op == POW:
        for i in range(n):
            out[i] = slope[i] * value[i] * fast_math.log(a[i])
    else:
        moved, own = column(tape, WORK), doubles(at[code[row, A + position]])
        step = 1e-7 * magnitude(tape.ranges, code[row, A + position]) + 1e-200
        for i in range(n):
            doubles(moved)[i] = own[i] + step
        x, y, z = at[code[row, A]], at[code[row, B]], at[code[row, C]]
        x, y, z = moved if position == 0 else x, moved if position == 1 else y, moved if position == 2 else z
        apply_tile(tape.tree.operations.kernels[op], target, x, y, z, n)
        for i in range(n):
            out[i] = slope[i] * (out[i] - value[i]) / step if abs(out[i]) < np.inf else 0.0


@kernel
def backward(tape: Tape, count: int, to_inputs: bool) -> None:
    """Reverse-mode differentiation. A constant's slope is its column of the Jacobian."""
    tree, code = tape.tree, tape.tree.code
    tape.slope_at[tree.root] = column(tape, SCALE)
    for row in range(tree.root, 0, -1):
        for position in range(arity_of(tree, row)):
            child, op = code[row, A + position], code[row, OP]
            if op == ADD:
                tape.slope_at[child] = tape.slope_at[row]
            elif to_inputs or code[child, OP] != INPUT:
                tape.slope_at[child] = target = address_of(tape.slopes) + tape.stride * child
                if op == MUL:
                    product(target, tape.slope_at[row], tape.value_at[code[row, B - position]], 1.0, count)
                else:
                    _chain_rule(tape, row, position, target, count)
                tape.work += (count + 60) * (1 if op == MUL else 3) // 5
