"""Ways to add up weighted bits. Column k of a sum holds the literals that count 2**k."""

import itertools
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.network.network import OR, A, B
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig

PAIR_GATES = (OR, A & ~B)
"""The gates that `add_in_pairs` needs beside AND and XOR."""
Pair = tuple[int, int]
"""Two bits x and y of one column, as the literals of x and of x ^ y."""


class Term(NamedTuple):
    """A part of a sum: the AND of some inputs, times 2**column. It is subtracted if `negative`."""

    column: int
    inputs: tuple[int, ...]
    negative: bool


def digits(coefficient: int, inputs: tuple[int, ...]) -> Iterator[Term]:
    """A term for each digit of the non-adjacent form, which has the fewest."""
    for column in range(coefficient.bit_length() + 1):
        digit = (2 - coefficient % 4) * (coefficient % 2)
        coefficient = (coefficient - digit) // 2
        if digit:
            yield Term(column, inputs, digit < 0)


def term_columns(
    xaig: Xaig, terms: Sequence[Term], constant: int, width: int, inputs: Sequence[int] = ()
) -> list[list[int]]:
    """The literals to add in each column. As in Baugh and Wooley's multiplier, -x becomes (not x) - 1."""
    columns: list[list[int]] = [[] for _ in range(width)]
    for term in terms:
        product = reduce(xaig.and_, ((inputs or xaig.inputs)[at] for at in term.inputs))
        columns[term.column].append(product ^ term.negative)
        constant -= term.negative << term.column
    return [column + [TRUE] * (constant >> at & 1) for at, column in enumerate(columns)]


def prefix_adder(xaig: Xaig, a: list[int], b: list[int], cin: list[int] | None = None) -> list[int]:
    """Sklansky's adder, whose carries take logarithmic depth."""
    halves = list(map(xaig.xor, a, b))
    generates, passes = [*(cin or []), *map(xaig.and_, a, b)], [FALSE] * bool(cin) + halves
    for level in range((len(passes) - 1).bit_length()):
        for at in range(len(passes)):
            if at >> level & 1:
                below = (at >> level << level) - 1
                generates[at] = xaig.or_(generates[at], xaig.and_(passes[at], generates[below]))
                passes[at] = xaig.and_(passes[at], passes[below])
    carries = generates if cin else [FALSE, *generates]
    return [*map(xaig.xor, halves, carries), carries[-1]]


def add_columns(xaig: Xaig, columns: list[list[int]], keep: int) -> list[int]:
    """Sum each column with full adders, shallowest signals first, down to `keep`. A prefix adder does the rest."""
    columns = [*columns, []]
    for column, following in itertools.pairwise(columns):
        while len(column) > keep:
            column.sort(key=lambda literal: xaig.levels[literal >> 1])
            count = 2 if (len(column) - keep) % 2 else 3
            bit, carry = xaig.add(*column[:count])
            column[:count] = [bit]
            following.append(carry)
    first, second = ([[*column, FALSE, FALSE][row] for column in columns[:-1]] for row in (0, 1))
    return prefix_adder(xaig, first, second)[:-1]


def _add_pair(xaig: Xaig, bit: int, pair: Pair) -> tuple[int, int]:
    """The sum and the carry of a bit and a pair."""
    first, differ = pair
    total = xaig.xor(bit, differ)
    if bit in (FALSE, TRUE):
        return total, xaig.or_(first, differ) if bit else xaig.and_(first, differ ^ 1)
    return total, xaig.xor(xaig.or_(differ, xaig.xor(first, bit)), total)


def _add_two_pairs(xaig: Xaig, bit: int, one: Pair, other: Pair) -> tuple[int, Pair]:
    """Two full adders in eight gates, whose carries are a pair again."""
    middle, mixed = xaig.xor(bit, one[1]), xaig.or_(one[1], xaig.xor(one[0], bit))
    outvoted = xaig.and_(xaig.xor(other[0], middle), other[1] ^ 1)
    return xaig.xor(middle, other[1]), (xaig.xor(mixed, middle), xaig.xor(mixed, outvoted))


def add_in_pairs(xaig: Xaig, columns: list[list[int]]) -> list[int]:
    """The sum's bits, at 4.5 gates for each bit added where full adders take 5.

    This is the MDFA block of Demenkov, Kojevnikov, Kulikov and Yaroslavtsev (2010).
    """
    bits, carries, pairs = [], list[int](), list[Pair]()
    for column in columns:
        singles = sorted([*column, *carries], key=lambda literal: literal == TRUE)
        bit = singles.pop() if len(singles) % 2 else FALSE
        waiting = pairs + [(x, xaig.xor(x, y)) for x, y in zip(singles[::2], singles[1::2])]
        carries, pairs = [], []
        if len(waiting) % 2:
            bit, carry = _add_pair(xaig, bit, waiting.pop())
            carries.append(carry)
        while waiting:
            bit, pair = _add_two_pairs(xaig, bit, waiting.pop(), waiting.pop())
            pairs.append(pair)
        bits.append(bit)
    return bits


def add_at_random(xaig: Xaig, columns: list[list[int]], random: np.random.Generator) -> list[int]:
    """The sum's bits, in few gates and an order drawn at random: in pairs, or by a chain or a tree of full adders."""
    if random.random() < 0.5:
        columns = [random.permutation(column).tolist() for column in columns]
    if xaig.xor_gates and random.random() < 0.5:
        return add_in_pairs(xaig, columns)
    bits, carries, chain_rate = list[int](), list[int](), random.choice([0.0, 0.5, 1.0])
    for column in columns:
        column, carries = [*column, *carries], []
        while len(column) > 1:
            count = 2 + len(column) % 2
            bit, carry = xaig.add(*column[:count])
            column = [bit, *column[count:]] if random.random() < chain_rate else [*column[count:], bit]
            carries.append(carry)
        bits.append(column[0] if column else FALSE)
    return bits
