"""Interval arithmetic over the inputs' ranges, which rejects a formula that has a pole among them."""

import math

import numpy as np

from gpforge.kernels import CONSTANT, INPUT, OP, A, Array, B, C, Struct, constant_at, inline, kernel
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
    scalar,
)

_LARGEST = 1e120
_WIDEST_WAVE = 150.0
"""A sine that turns more often than this across the data only fits noise."""
_PROBES = 5


class Ranges(Struct):
    """Bounds on the values of a tree's rows."""

    inputs: Array
    """(inputs, 2): each input's lowest and highest value."""
    low: Array
    high: Array
    """The bounds of each row of the tree."""
    observed: int = 0
    """How many of those were taken from the table's rows, because the arithmetic could not keep them from zero."""


@inline
def magnitude(ranges: Ranges, row: int) -> float:
    """The largest absolute value that a row can take."""
    return max(abs(ranges.low[row]), abs(ranges.high[row]))


@inline
def _probe(tree: Tree, ranges: Ranges, row: int) -> tuple[float, float]:
    """For a primitive that is not known here, try a grid of arguments that includes zero."""
    low, high, arity = np.inf, -np.inf, tree.operations.arities[tree.code[row, OP]]
    for point in range(_PROBES**arity):
        a = _between(ranges, tree.code[row, A], point % _PROBES)
        b = _between(ranges, tree.code[row, B], point // _PROBES % _PROBES)
        c = _between(ranges, tree.code[row, C], point // _PROBES**2)
        value = scalar(tree.operations, tree.code[row, OP], a, b, c)
        if np.isnan(value):
            return value, value
        low, high = min(low, value), max(high, value)
    return low, high


@inline
def _between(ranges: Ranges, row: int, step: int) -> float:
    low, high = ranges.low[row], ranges.high[row]
    return min(max(0.0, low), high) if step == _PROBES - 1 else low + (high - low) * step / (_PROBES - 2)


@inline
def _wave(low: float, high: float) -> tuple[float, float]:
    if not high - low < _WIDEST_WAVE or abs(low) > 1e5:
        return np.nan, np.nan
    turn, ends = 2 * math.pi, (math.cos(low), math.cos(high))
    has_top = math.floor(high / turn) * turn >= low
    has_bottom = (math.floor(high / turn - 0.5) + 0.5) * turn >= low
    return -1.0 if has_bottom else min(ends), 1.0 if has_top else max(ends)


@inline
def _span(p: float, q: float, r: float, s: float) -> tuple[float, float]:
    return min(min(p, q), min(r, s)), max(max(p, q), max(r, s))


@kernel
def _range_of(tree: Tree, ranges: Ranges, row: int) -> tuple[float, float]:
    op = tree.code[row, OP]
    if op == INPUT:
        return ranges.inputs[tree.code[row, A], 0], ranges.inputs[tree.code[row, A], 1]
    if op == CONSTANT:
        return constant_at(tree.code, row), constant_at(tree.code, row)
    left, right = tree.code[row, A], tree.code[row, B]
    a, b, c, d = ranges.low[left], ranges.high[left], ranges.low[right], ranges.high[right]
    if op == ADD:
        return a + c, b + d
    if op == MUL:
        return _span(a * c, a * d, b * c, b * d)
    if op == INVERSE:
        return (1 / b, 1 / a) if a > 0.0 or b < 0.0 else (np.nan, np.nan)
    if op == SQUARE:
        return 0.0 if a < 0.0 < b else min(a * a, b * b), max(a * a, b * b)
    if op == POW:
        return _span(a**c, a**d, b**c, b**d) if a > 0.0 or (a == 0.0 and c > 0.05) else (np.nan, np.nan)
    if op in (SIN, COS):
        shift = math.pi / 2 * (op == SIN)
        return _wave(a - shift, b - shift)
    if op in (SQRT, EXP, LOG, TANH):
        valid = a >= 0.0 if op == SQRT else a > 0.0 if op == LOG else op == TANH or (a > -290.0 and b < 290.0)
        if not valid:
            return np.nan, np.nan
        return scalar(tree.operations, op, a, 0.0, 0.0), scalar(tree.operations, op, b, 0.0, 0.0)
    return _probe(tree, ranges, row)


@kernel
def first_unbounded(tree: Tree, ranges: Ranges, first: int) -> int:
    """Work out the ranges of the rows from `first` on, up to one that is not finite. Return that, or -1."""
    for row in range(first, tree.length):
        ranges.low[row], ranges.high[row] = _range_of(tree, ranges, row)
        if not (abs(ranges.low[row]) < _LARGEST and abs(ranges.high[row]) < _LARGEST):
            return row
    return -1


def input_ranges(x: Array) -> Array:
    """Each input's range, with a margin for new rows that never takes it across zero."""
    low, high = x.min(axis=1), x.max(axis=1)
    margin = 0.05 * (high - low)
    wider_low = np.where(low >= 0, np.maximum(low - margin, 0.8 * low), low - margin)
    wider_high = np.where(high <= 0, np.minimum(high + margin, 0.8 * high), high + margin)
    return np.ascontiguousarray(np.column_stack([wider_low, wider_high]))
