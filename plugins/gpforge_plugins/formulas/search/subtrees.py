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
from gpforge_plugins.formulas.search.intervals import is_bounded
from gpforge_plugins.formulas.search.jacobian import Lab, forward
from gpforge_plugins.formulas.search.tree import (
    ADD,
    EXP,
    INVERSE,
    LOG,
    MUL,
    SQRT,
    SQUARE,
    append,
    node,
    number,
)

NONE = -1
_LARGEST_BORROWED = 14
"""The most rows of a subtree that is taken from this tree or another."""


@kernel
def settle(lab: Lab, first: int) -> int:
    """Check and compute the rows from `first` on, and return the last; NONE if it may have a pole."""
    if not is_bounded(lab.tree, lab.ranges, first):
        return NONE
    forward(lab, first, 0, lab.rows)
    return lab.tree.length - 1


@inline
def _first_row(code: Array, row: int) -> int:
    while code[row, OP] >= 0:
        row = code[row, A]
    return row


@kernel
def _atom(rng: Rng, lab: Lab, donor: Array) -> int:
    """An input, a part of this tree, or a part of the donor's."""
    t, draw, first = lab.tree, uniform(rng), lab.tree.length
    if draw < 0.25:
        row = below(rng, t.root + 1)
        if t.code[row, OP] != CONSTANT and row - _first_row(t.code, row) < _LARGEST_BORROWED:
            return row
    elif draw < 0.35:
        last = below(rng, len(donor))
        begin = _first_row(donor, last)
        if donor[last, OP] >= 0 and last - begin < _LARGEST_BORROWED:
            for row in range(begin, last + 1):
                shift = (first - begin) * (donor[row, OP] >= 0)
                a, b, c = donor[row, A], donor[row, B], donor[row, C]
                append(t, donor[row, OP], a + shift, b + shift * (b >= begin), c + shift * (c >= begin))
            return settle(lab, first)
    append(t, INPUT, below(rng, len(lab.x)), 0, 0)
    return settle(lab, first)


@inline
def _sample(rng: Rng, lab: Lab, row: int) -> float:
    return doubles(lab.value_at[row])[below(rng, lab.rows)]


@inline
def _spread(rng: Rng, lab: Lab, row: int) -> float:
    """A random length on the scale of the row's variation."""
    span = abs(_sample(rng, lab, row) - _sample(rng, lab, row)) + abs(
        _sample(rng, lab, row) - _sample(rng, lab, row)
    )
    return (span if span > 0.0 else lab.ranges.high[row] - lab.ranges.low[row]) * math.exp(0.7 * gauss(rng))


@kernel
def transform(rng: Rng, lab: Lab, row: int) -> int:
    """A function of a row: as it is, or scaled and shifted to where the function bends."""
    t, first, unary = lab.tree, lab.tree.length, lab.tree.operations.unary
    if row == NONE or len(unary) == 0:
        return row
    op = INVERSE if t.operations.allowed[INVERSE] and chance(rng, 0.25) else unary[below(rng, len(unary))]
    low, high, spread, sign = (
        lab.ranges.low[row],
        lab.ranges.high[row],
        _spread(rng, lab, row),
        1.0 - 2.0 * below(rng, 2),
    )
    if op in (INVERSE, LOG, SQRT):
        if low <= 0.0 or chance(rng, 0.3):
            flipped = sign < 0.0
            row = node(t, MUL, number(t, -1.0), row) if flipped else row
            row = node(t, ADD, row, number(t, (high if flipped else -low) + 0.3 * spread))
    elif chance(rng, 0.6 if op != SQUARE else 0.4) or (op != SQUARE and not 0.3 < high - low < 40.0):
        centre, rate = (
            _sample(rng, lab, row),
            1.0 if op == SQUARE else sign * (1.0 if op == EXP else 2.0) / spread,
        )
        row = node(t, MUL, number(t, rate), row) if op != SQUARE else row
        if op == SQUARE or (op != EXP and chance(rng, 0.6)):
            row = node(t, ADD, row, number(t, -rate * centre))
    node(t, op, row, 0)
    return settle(lab, first)


@kernel
def _factor(rng: Rng, lab: Lab, donor: Array) -> int:
    t, row, others = lab.tree, _atom(rng, lab, donor), lab.tree.operations.others
    if row != NONE and chance(rng, 0.15):
        other = _atom(rng, lab, donor)
        if other == NONE:
            return NONE
        first, ratio = t.length, _spread(rng, lab, row) / _spread(rng, lab, other)
        if len(others) and chance(rng, 0.6):
            op = others[below(rng, len(others))]
            level = number(t, _sample(rng, lab, row))
            second = (
                level
                if chance(rng, 0.6)
                else node(t, MUL, number(t, _sample(rng, lab, row) / _sample(rng, lab, other)), other)
            )
            if t.operations.arities[op] == 3:
                append(t, op, node(t, ADD, row, number(t, -_sample(rng, lab, row))), other, level)
            else:
                node(t, op, row, second)
        else:
            weight = (1.0 - 2.0 * below(rng, 2)) * (1.0 if chance(rng, 0.5) else ratio)
            node(t, ADD, row, node(t, MUL, number(t, weight), other))
        row = settle(lab, first)
    return transform(rng, lab, row) if chance(rng, 0.5) else row


@kernel
def scion(rng: Rng, lab: Lab, donor: Array) -> int:
    """A product of up to three factors, and at times a function of that; or NONE."""
    t, row = lab.tree, _factor(rng, lab, donor)
    for _ in range(2):
        if row == NONE or not chance(rng, 0.45):
            break
        other = _factor(rng, lab, donor)
        row = NONE if other == NONE else settle(lab, node(t, MUL, row, other))
    return transform(rng, lab, row) if chance(rng, 0.15) else row
