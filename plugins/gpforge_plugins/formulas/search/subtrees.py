"""Random small subtrees, built at the end of a tree whose values are known on all rows."""

import math

from gpforge.kernels import (
    CONSTANT,
    INPUT,
    OP,
    A,
    Array,
    B,
    C,
    Rng,
    below,
    chance,
    doubles,
    gauss,
    inline,
    kernel,
    uniform,
)
from gpforge_plugins.formulas.search.intervals import first_unbounded
from gpforge_plugins.formulas.search.jacobian import Tape, forward
from gpforge_plugins.formulas.search.tree import (
    ADD,
    EXP,
    INVERSE,
    LOG,
    MUL,
    SQRT,
    SQUARE,
    append,
    first_row,
    node,
    number,
)

NONE = -1


@kernel
def settle(tape: Tape, first: int) -> int:
    """Check and compute the rows from `first` on, and return the last; NONE if it may have a pole."""
    if first_unbounded(tape.tree, tape.ranges, first) >= 0:
        return NONE
    forward(tape, first, 0, tape.rows)
    return tape.tree.length - 1


@kernel
def _atom(rng: Rng, tape: Tape, donor: Array) -> int:
    """An input, a part of this tree, or a part of the donor's."""
    tree, draw, first = tape.tree, uniform(rng), tape.tree.length
    if draw < tape.settings.own_rate:
        row = below(rng, tree.root + 1)
        if tree.code[row, OP] != CONSTANT and row - first_row(tree.code, row) < tape.settings.borrowed_rows:
            return row
    elif draw < tape.settings.borrow_rate:
        last = below(rng, len(donor))
        begin = first_row(donor, last)
        if donor[last, OP] >= 0 and last - begin < tape.settings.borrowed_rows:
            for row in range(begin, last + 1):
                shift = (first - begin) * (donor[row, OP] >= 0)
                a, b, c = donor[row, A], donor[row, B], donor[row, C]
                append(tree, donor[row, OP], a + shift, b + shift * (b >= begin), c + shift * (c >= begin))
            return settle(tape, first)
    append(tree, INPUT, below(rng, len(tape.x)), 0, 0)
    return settle(tape, first)


@inline
def _sample(rng: Rng, tape: Tape, row: int) -> float:
    return doubles(tape.value_at[row])[below(rng, tape.rows)]


@inline
def _spread(rng: Rng, tape: Tape, row: int) -> float:
    """A random length on the scale of the row's variation."""
    span = abs(_sample(rng, tape, row) - _sample(rng, tape, row))
    span += abs(_sample(rng, tape, row) - _sample(rng, tape, row))
    return (span if span > 0.0 else tape.ranges.high[row] - tape.ranges.low[row]) * math.exp(0.7 * gauss(rng))


@kernel
def transform(rng: Rng, tape: Tape, row: int) -> int:
    """A function of a row: as it is, or scaled and shifted to where the function bends."""
    tree, first, unary = tape.tree, tape.tree.length, tape.tree.operations.unary
    if row == NONE or len(unary) == 0:
        return row
    inverts = tree.operations.allowed[INVERSE] and chance(rng, tape.settings.inverse_rate)
    op = INVERSE if inverts else unary[below(rng, len(unary))]
    low, high = tape.ranges.low[row], tape.ranges.high[row]
    spread, sign = _spread(rng, tape, row), 1.0 - 2.0 * below(rng, 2)
    if op in (INVERSE, LOG, SQRT):
        if low <= 0.0 or chance(rng, 0.3):
            flipped = sign < 0.0
            row = node(tree, MUL, number(tree, -1.0), row) if flipped else row
            row = node(tree, ADD, row, number(tree, (high if flipped else -low) + 0.3 * spread))
    elif chance(rng, 0.6 if op != SQUARE else 0.4) or (op != SQUARE and not 0.3 < high - low < 40.0):
        centre = _sample(rng, tape, row)
        rate = 1.0 if op == SQUARE else sign * (1.0 if op == EXP else 2.0) / spread
        row = node(tree, MUL, number(tree, rate), row) if op != SQUARE else row
        if op == SQUARE or (op != EXP and chance(rng, 0.6)):
            row = node(tree, ADD, row, number(tree, -rate * centre))
    node(tree, op, row, 0)
    return settle(tape, first)


@kernel
def _function_of_two(rng: Rng, tape: Tape) -> int:
    """A function of the difference, the product or the ratio of two inputs, as in cos(w*t) and (a - b)**2."""
    tree, first, inputs, draw = tape.tree, tape.tree.length, len(tape.x), uniform(rng)
    one = below(rng, inputs)
    a, b = (
        append(tree, INPUT, one, 0, 0),
        append(tree, INPUT, (one + 1 + below(rng, inputs - 1)) % inputs, 0, 0),
    )
    if draw < 0.5:
        node(tree, ADD, a, node(tree, MUL, number(tree, -1.0), b))
    else:
        node(
            tree, MUL, a, node(tree, INVERSE, b, 0) if draw < 0.65 and tree.operations.allowed[INVERSE] else b
        )
    row = settle(tape, first)
    if row != NONE and draw < 0.2:
        return settle(tape, node(tree, SQUARE, row, 0))
    return transform(rng, tape, row)


@kernel
def _factor(rng: Rng, tape: Tape, donor: Array) -> int:
    if len(tape.x) > 1 and chance(rng, tape.settings.two_inputs_rate):
        return _function_of_two(rng, tape)
    tree, row, others = tape.tree, _atom(rng, tape, donor), tape.tree.operations.others
    if row != NONE and chance(rng, tape.settings.pair_rate):
        other = _atom(rng, tape, donor)
        if other == NONE:
            return NONE
        first, ratio = tree.length, _spread(rng, tape, row) / _spread(rng, tape, other)
        if len(others) and chance(rng, 0.6):
            op = others[below(rng, len(others))]
            second = level = number(tree, _sample(rng, tape, row))
            if not chance(rng, 0.6):
                ratio = _sample(rng, tape, row) / _sample(rng, tape, other)
                second = node(tree, MUL, number(tree, ratio), other)
            if tree.operations.arities[op] == 3:
                append(tree, op, node(tree, ADD, row, number(tree, -_sample(rng, tape, row))), other, level)
            else:
                node(tree, op, row, second)
        else:
            weight = (1.0 - 2.0 * below(rng, 2)) * (1.0 if chance(rng, 0.5) else ratio)
            node(tree, ADD, row, node(tree, MUL, number(tree, weight), other))
        row = settle(tape, first)
    return transform(rng, tape, row) if chance(rng, tape.settings.function_rate) else row


@kernel
def random_subtree(rng: Rng, tape: Tape, donor: Array) -> int:
    """A product of up to three factors, and at times a function of that; or NONE."""
    tree, row = tape.tree, _factor(rng, tape, donor)
    for _ in range(2):
        if row == NONE or not chance(rng, tape.settings.factor_rate):
            break
        other = _factor(rng, tape, donor)
        row = NONE if other == NONE else settle(tape, node(tree, MUL, row, other))
    return transform(rng, tape, row) if chance(rng, tape.settings.outer_rate) else row
