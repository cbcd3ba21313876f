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
    """An operator-precedence parser (the shunting-yard algorithm) that writes code."""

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


def new_parser(primitives: Sequence[Primitive], tokens: int, capacity: int) -> Parser:
    """A parser with room for so many tokens, and `capacity` rows of code."""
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
def _push(parser: Parser, first: int, last: int) -> None:
    """The row just written is a value, which spans these tokens."""
    parser.values[parser.height, 0], parser.values[parser.height, 1], parser.values[parser.height, 2] = (
        parser.rows,
        first,
        last,
    )
    parser.spans[parser.rows, 0], parser.spans[parser.rows, 1] = first, last
    parser.rows += 1
    parser.height += 1


@inline
def _wait(parser: Parser, token: int, binding: int) -> None:
    (
        parser.pending[parser.waiting, 0],
        parser.pending[parser.waiting, 1],
        parser.pending[parser.waiting, 2],
    ) = token, binding, parser.height
    parser.waiting += 1


@kernel
def _apply(parser: Parser, code: Array, token: int, last: int) -> None:
    op = parser.tokens[token, OP]
    parser.height -= parser.arities[op]
    put(code, parser.rows, op, 0, 0, 0)
    for position in range(parser.arities[op]):
        code[parser.rows, A + position] = parser.values[parser.height + position, 0]
    _push(parser, token if parser.tokens[token, A] == CALLED else parser.values[parser.height, 1], last)


@kernel
def _reduce(parser: Parser, code: Array, binding: int) -> None:
    while parser.waiting and parser.pending[parser.waiting - 1, 1] >= binding:
        parser.waiting -= 1
        _apply(parser, code, parser.pending[parser.waiting, 0], parser.values[parser.height - 1, 2])


@inline
def _close(parser: Parser, code: Array, at: int) -> bool:
    if not parser.waiting:
        return False
    parser.waiting -= 1
    opened, count = parser.pending[parser.waiting, 0], parser.height - parser.pending[parser.waiting, 2]
    if opened == 0 or parser.tokens[opened - 1, OP] < 0 or parser.tokens[opened - 1, A] != CALLED:
        parser.values[parser.height - 1, 1], parser.values[parser.height - 1, 2] = opened, at
        return count == 1
    if count == parser.arities[parser.tokens[opened - 1, OP]]:
        _apply(parser, code, opened - 1, at)
        return True
    return False


@inline
def _number(parser: Parser, code: Array, at: int) -> int:
    """Read a run of digits, and return its last token."""
    value, scale, first, in_fraction = 0.0, 1.0, at, False
    while at < parser.count and parser.tokens[at, OP] == DIGIT:
        if parser.tokens[at, A] == POINT:
            in_fraction = True
        elif at - first < 15:
            value, scale = 10.0 * value + parser.tokens[at, A], scale * (10.0 if in_fraction else 1.0)
        at += 1
    put_constant(code, parser.rows, value / scale)
    _push(parser, first, at - 1)
    return at - 1


@kernel
def parse(parser: Parser, code: Array) -> int:
    """Append the tokens' code, at most two rows a token, and return the row of their value, or INVALID."""
    tokens, at, wants_value = parser.tokens, 0, True
    parser.height, parser.waiting = 0, 0
    while at < parser.count:
        op, is_between = tokens[at, OP], tokens[at, OP] >= 0 and tokens[at, A] == BETWEEN
        if wants_value and is_between and op == parser.subtract:  # A minus sign: 0 - x.
            put_constant(code, parser.rows, 0.0)
            _push(parser, at, at)
            _wait(parser, at, _SIGN)
        elif wants_value == (is_between or op in (CLOSE, COMMA)):
            return INVALID
        elif not wants_value:
            _reduce(parser, code, parser.bindings[op] + (parser.bindings[op] == _POWER) if is_between else 1)
            if is_between:
                _wait(parser, at, parser.bindings[op])
            elif not (_close(parser, code, at) if op == CLOSE else parser.waiting > 0):
                return INVALID
            wants_value = op != CLOSE
        elif op == OPEN:
            _wait(parser, at, 0)
        elif op >= 0 and parser.arities[op]:
            if at + 1 == parser.count or tokens[at + 1, OP] != OPEN:
                return INVALID
        elif op == DIGIT:
            at, wants_value = _number(parser, code, at), False
        else:
            put(code, parser.rows, op, tokens[at, A] * (op < 0), tokens[at, B], 0)
            _push(parser, at, at)
            wants_value = False
        at += 1
    if wants_value:
        return INVALID
    _reduce(parser, code, 1)
    return INVALID if parser.waiting else parser.values[0, 0]


@inline
def spell(parser: Parser, table: Array, symbol: int, origin: int) -> None:
    """Append a token from a table of them."""
    put(parser.tokens, parser.count, table[symbol, OP], table[symbol, A], table[symbol, B], 0)
    parser.tokens[parser.count, C] = origin
    parser.count += 1
