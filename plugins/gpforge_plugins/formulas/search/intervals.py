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
    inputs: Array
    """(inputs, 2)."""
    low: Array
    high: Array


@inline
def _probe(t: Tree, r: Ranges, row: int) -> tuple[float, float]:
    """For a primitive that is not known here, try a grid of arguments that includes zero."""
    low, high, arity = np.inf, -np.inf, t.operations.arities[t.code[row, OP]]
    for point in range(_PROBES**arity):
        a = _between(r, t.code[row, A], point % _PROBES)
        b = _between(r, t.code[row, B], point // _PROBES % _PROBES)
        value = scalar(t.operations, t.code[row, OP], a, b, _between(r, t.code[row, C], point // _PROBES**2))
        if np.isnan(value):
            return value, value
        low, high = min(low, value), max(high, value)
    return low, high


@inline
def _between(r: Ranges, row: int, step: int) -> float:
    low, high = r.low[row], r.high[row]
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
def _range_of(t: Tree, r: Ranges, row: int) -> tuple[float, float]:
    op = t.code[row, OP]
    if op == INPUT:
        return r.inputs[t.code[row, A], 0], r.inputs[t.code[row, A], 1]
    if op == CONSTANT:
        return constant_at(t.code, row), constant_at(t.code, row)
    a, b, c, d = r.low[t.code[row, A]], r.high[t.code[row, A]], r.low[t.code[row, B]], r.high[t.code[row, B]]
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
        return (
            (scalar(t.operations, op, a, 0.0, 0.0), scalar(t.operations, op, b, 0.0, 0.0))
            if valid
            else (np.nan, np.nan)
        )
    return _probe(t, r, row)


@kernel
def is_bounded(t: Tree, r: Ranges, first: int) -> bool:
    """Work out the ranges of the rows from `first` on, and say whether all are finite."""
    for row in range(first, t.length):
        r.low[row], r.high[row] = _range_of(t, r, row)
        if not (abs(r.low[row]) < _LARGEST and abs(r.high[row]) < _LARGEST):
            return False
    return True


def input_ranges(x: Array) -> Array:
    """Each input's range, with a margin for new rows that never takes it across zero."""
    low, high = x.min(axis=1), x.max(axis=1)
    margin = 0.05 * (high - low)
    wider_low = np.where(low >= 0, np.maximum(low - margin, 0.8 * low), low - margin)
    wider_high = np.where(high <= 0, np.minimum(high + margin, 0.8 * high), high + margin)
    return np.ascontiguousarray(np.column_stack([wider_low, wider_high]))
