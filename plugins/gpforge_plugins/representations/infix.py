"""Parses the infix expressions that GE and IFGP spell, by Dijkstra's shunting yard.

A token is a row like one of code: a terminal, an opcode with its style under A, or one of the marks
below. Its column C is free for the speller to note where it came from.
"""

from collections.abc import Sequence

import numpy as np

from gpforge.kernels import OP, A, Array, B, C, Struct, inline, kernel, put, put_constant
from gpforge.plugin import Primitive

OPEN, CLOSE, COMMA, DIGIT = -3, -4, -5, -6
POINT = 10
"""The DIGIT that is a decimal point. A run of digits is one number."""
BETWEEN, CALLED = range(2)
INVALID = -1
_BINDINGS = {"mul": 3, "div": 3, "pdiv": 3, "mod": 3, "and": 3, "nand": 3, "pow": 5, "gt": 1}
_LOOSE, _SIGN, _POWER = 2, 4, 5


class Parser(Struct):
    arities: Array
    bindings: Array
    subtract: int
    tokens: Array
    count: int = 0
    rows: int = 0
    """Rows of code written so far."""
    values: Array
    """A stack of (row, first token, last token); `spans` has the same for each row of code."""
    height: int = 0
    pending: Array
    """A stack of (token, binding, height of the values)."""
    waiting: int = 0
    spans: Array


def parser(primitives: Sequence[Primitive], tokens: int, capacity: int) -> Parser:
    names = [primitive.name for primitive in primitives]
    return Parser(
        arities=np.array([primitive.arity for primitive in primitives]),
        bindings=np.array([_BINDINGS.get(name, _LOOSE) for name in names]),
        subtract=names.index("sub") if "sub" in names else -1,
        tokens=np.zeros((tokens + 1, 4), np.int32),
        values=np.zeros((2 * tokens + 1, 3), np.int32),
        pending=np.zeros((tokens + 1, 3), np.int32),
        spans=np.zeros((capacity, 2), np.int32),
    )


@inline
def _push(p: Parser, first: int, last: int) -> None:
    """The row just written is a value, which spans these tokens."""
    p.values[p.height, 0], p.values[p.height, 1], p.values[p.height, 2] = p.rows, first, last
    p.spans[p.rows, 0], p.spans[p.rows, 1] = first, last
    p.rows += 1
    p.height += 1


@inline
def _wait(p: Parser, token: int, binding: int) -> None:
    p.pending[p.waiting, 0], p.pending[p.waiting, 1], p.pending[p.waiting, 2] = token, binding, p.height
    p.waiting += 1


@kernel
def _apply(p: Parser, code: Array, token: int, last: int) -> None:
    op = p.tokens[token, OP]
    p.height -= p.arities[op]
    put(code, p.rows, op, 0, 0, 0)
    for position in range(p.arities[op]):
        code[p.rows, A + position] = p.values[p.height + position, 0]
    _push(p, token if p.tokens[token, A] == CALLED else p.values[p.height, 1], last)


@kernel
def _reduce(p: Parser, code: Array, binding: int) -> None:
    while p.waiting and p.pending[p.waiting - 1, 1] >= binding:
        p.waiting -= 1
        _apply(p, code, p.pending[p.waiting, 0], p.values[p.height - 1, 2])


@inline
def _close(p: Parser, code: Array, at: int) -> bool:
    if not p.waiting:
        return False
    p.waiting -= 1
    opened, count = p.pending[p.waiting, 0], p.height - p.pending[p.waiting, 2]
    if opened == 0 or p.tokens[opened - 1, OP] < 0 or p.tokens[opened - 1, A] != CALLED:
        p.values[p.height - 1, 1], p.values[p.height - 1, 2] = opened, at
        return count == 1
    if count == p.arities[p.tokens[opened - 1, OP]]:
        _apply(p, code, opened - 1, at)
        return True
    return False


@inline
def _number(p: Parser, code: Array, at: int) -> int:
    """Read a run of digits, and return its last token."""
    value, scale, first, in_fraction = 0.0, 1.0, at, False
    while at < p.count and p.tokens[at, OP] == DIGIT:
        if p.tokens[at, A] == POINT:
            in_fraction = True
        elif at - first < 15:
            value, scale = 10.0 * value + p.tokens[at, A], scale * (10.0 if in_fraction else 1.0)
        at += 1
    put_constant(code, p.rows, value / scale)
    _push(p, first, at - 1)
    return at - 1


@kernel
def parse(p: Parser, code: Array) -> int:
    """Append the tokens' code, at most two rows a token, and return the row of their value, or INVALID."""
    tokens, at, wants_value = p.tokens, 0, True
    p.height, p.waiting = 0, 0
    while at < p.count:
        op, is_between = tokens[at, OP], tokens[at, OP] >= 0 and tokens[at, A] == BETWEEN
        if wants_value and is_between and op == p.subtract:  # A minus sign: 0 - x.
            put_constant(code, p.rows, 0.0)
            _push(p, at, at)
            _wait(p, at, _SIGN)
        elif wants_value == (is_between or op in (CLOSE, COMMA)):
            return INVALID
        elif not wants_value:
            _reduce(p, code, p.bindings[op] + (p.bindings[op] == _POWER) if is_between else 1)
            if is_between:
                _wait(p, at, p.bindings[op])
            elif not (_close(p, code, at) if op == CLOSE else p.waiting > 0):
                return INVALID
            wants_value = op != CLOSE
        elif op == OPEN:
            _wait(p, at, 0)
        elif op >= 0 and p.arities[op]:
            if at + 1 == p.count or tokens[at + 1, OP] != OPEN:
                return INVALID
        elif op == DIGIT:
            at, wants_value = _number(p, code, at), False
        else:
            put(code, p.rows, op, tokens[at, A] * (op < 0), tokens[at, B], 0)
            _push(p, at, at)
            wants_value = False
        at += 1
    if wants_value:
        return INVALID
    _reduce(p, code, 1)
    return INVALID if p.waiting else p.values[0, 0]


@inline
def spell(p: Parser, table: Array, symbol: int, origin: int) -> None:
    """Append a token from a table of them."""
    put(p.tokens, p.count, table[symbol, OP], table[symbol, A], table[symbol, B], 0)
    p.tokens[p.count, C] = origin
    p.count += 1
