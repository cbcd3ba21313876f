"""Functions of up to six inputs, as tables of 64 rows: bit r is the value where input i is bit i of r."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

from gpforge_plugins.circuits.network.network import XOR
from gpforge_plugins.circuits.network.truth_table import input_columns
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig

MAX_PINS = 6
ONES = (1 << 64) - 1
COLUMNS = input_columns(MAX_PINS)
Cube = tuple[int, ...]
"""A product of literals. A literal is twice an input, plus one if it is inverted."""


def widen(table: int, inputs: int) -> int:
    """A table of so many inputs, repeated to fill 64 rows."""
    return table * (ONES // ((1 << (1 << inputs)) - 1))


def cofactors(table: int, at: int) -> tuple[int, int]:
    """The function with one input held at 0, and at 1."""
    low, high = table & ~COLUMNS[at], table & COLUMNS[at]
    return low | low << (1 << at), high | high >> (1 << at)


def support(table: int) -> list[int]:
    """The inputs on which the function depends."""
    return [at for at in range(MAX_PINS) if len(set(cofactors(table, at))) == 2]


@lru_cache(1 << 16)
def cover(table: int) -> tuple[Cube, ...]:
    """An irredundant sum of products, by the method of Minato and Morreale."""
    return tuple(_cover_between(table, table, MAX_PINS - 1)[0])


def _cover_between(least: int, most: int, at: int) -> tuple[list[Cube], int]:
    if least == 0 or most == ONES:
        return ([()], ONES) if least else ([], 0)
    (least0, least1), (most0, most1) = cofactors(least, at), cofactors(most, at)
    low, covered0 = _cover_between(least0 & ~most1, most0, at - 1)
    high, covered1 = _cover_between(least1 & ~most0, most1, at - 1)
    both, covered = _cover_between(least0 & ~covered0 | least1 & ~covered1, most0 & most1, at - 1)
    cubes = [(*cube, 2 * at + 1) for cube in low] + [(*cube, 2 * at) for cube in high] + both
    return cubes, covered | covered0 & ~COLUMNS[at] | covered1 & COLUMNS[at]


def formula(table: int, names: Sequence[str], operators: Sequence[str] = "!*+") -> str:
    """A sum of products, written with the given signs for NOT, AND and OR."""
    no, both, either = operators
    products = (f" {both} ".join(no * (x & 1) + names[x >> 1] for x in cube) or "1" for cube in cover(table))
    return f" {either} ".join(products) or "0"


def build(xaig: Xaig, table: int, arguments: Sequence[int]) -> int:
    """Add a function to a network in factored form, and return its literal."""
    for at, argument in enumerate(arguments):
        low, high = cofactors(table, at)
        if low == high ^ ONES:
            return xaig.xor(argument, build(xaig, low, arguments))
    inverted = sum(map(len, cover(table ^ ONES))) < sum(map(len, cover(table)))
    return _factored(xaig, cover(table ^ ONES * inverted), arguments) ^ inverted


def _factored(xaig: Xaig, cubes: Sequence[Cube], arguments: Sequence[int]) -> int:
    if not cubes or () in cubes:
        return TRUE if cubes else FALSE
    if len(cubes) == 1:
        return xaig.tree(xaig.and_, (arguments[x >> 1] ^ x & 1 for x in cubes[0]), TRUE)
    common = Counter(x for cube in cubes for x in cube).most_common(1)[0][0]
    quotient = [tuple(x for x in cube if x != common) for cube in cubes if common in cube]
    product = xaig.and_(arguments[common >> 1] ^ common & 1, _factored(xaig, quotient, arguments))
    return xaig.or_(product, _factored(xaig, [cube for cube in cubes if common not in cube], arguments))


@lru_cache(1 << 16)
def expression(table: int) -> str:
    """A function in factored form as Verilog, with {0} to {5} for its inputs."""
    xaig = Xaig(MAX_PINS)

    def text(literal: int, within: str) -> str:
        node, inverted = divmod(literal, 2)
        if node <= MAX_PINS:
            return "~" * inverted + f"{{{node - 1}}}" if node else f"1'b{inverted}"
        kind, a, b, _ = xaig.gates[node - MAX_PINS - 1]
        if kind == XOR:
            sign, operands = "^", (2 * a + inverted, 2 * b)
        else:
            row = (kind & 0xF).bit_length() - 1
            sign, operands = "&|"[inverted], (2 * a + (row & 1 == inverted), 2 * b + (row >> 1 == inverted))
        joined = f" {sign} ".join(text(operand, sign) for operand in operands)
        return joined if within in ("", sign) else f"({joined})"

    return text(build(xaig, table, xaig.inputs), "")


def evaluate(text: str, columns: Mapping[str, int], ones: int = ONES) -> int:
    """The table of a Liberty function. NOT binds first, then XOR, then AND (also a space), then OR.

    Raises KeyError for a name that is not among the columns, and ValueError for bad syntax.
    """
    tokens = ["", *reversed(re.findall(r"[\w.$\[\]]+|[^\s\\\"]", text))]

    def take(*signs: str) -> bool:
        return tokens[-1] in signs and bool(tokens.pop())

    def operand() -> int:
        if take("!", "~"):
            return operand() ^ ones
        if take("("):
            value = either()
            if not take(")"):
                raise ValueError("a bracket is not closed")
        elif re.match(r"\w", tokens[-1]):
            word = tokens.pop()
            value = ones * int(word) if word in ("0", "1") else columns[word]
        else:
            raise ValueError("a pin's name is missing")
        while take("'"):
            value ^= ones
        return value

    def parity() -> int:
        value = operand()
        while take("^"):
            value ^= operand()
        return value

    def product() -> int:
        value = parity()
        while take("&", "*") or re.match(r"[\w(!~]", tokens[-1]):
            value &= parity()
        return value

    def either() -> int:
        value = product()
        while take("|", "+"):
            value |= product()
        return value

    value = either()
    if tokens[-1]:
        raise ValueError(f"{tokens[-1]!r} is out of place")
    return value
