"""Finds outputs that are the bits of a sum of weighted products of the inputs, in any order and polarity.

Adders, subtractors, counters, multipliers, squarers and dot products are such sums. A polynomial of low
degree is fixed by the rows with few 1s, the probes, and some random rows test it.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.decompose.support import Function
from gpforge_plugins.circuits.network.adders import Term, digits, term_columns
from gpforge_plugins.circuits.network.truth_table import Array, all_rows, unpack
from gpforge_plugins.circuits.network.xaig import Xaig

_TEST_ROWS, _REFITS, _BEAM = 200, 5, 6
_LEAST_BITS, _MOST_BITS, _MOST_OUTPUTS = 3, 40, 64


class Sum(NamedTuple):
    """A polynomial, modulo 2 to the number of its bits."""

    bits: tuple[int, ...]
    """From the lowest: twice the number of a function, plus one if it is inverted."""
    coefficients: Array
    """By product of `products`, each of which is a mask of inputs. The first is the constant."""
    products: Array
    flipped: int = 0
    """The mask of the inputs that are inverted."""

    def terms(self) -> list[Term]:
        """Without the constant."""
        found, width = list[Term](), len(self.bits)
        for product, weight in zip(self.products[1:].tolist(), self.coefficients[1:].tolist()):
            inputs = tuple(at for at in range(product.bit_length()) if product >> at & 1)
            found += (term for term in digits(weight % (1 << width), inputs) if term.column < width)
        return found

    def cost(self) -> int:
        """The number of terms: the digits of the non-adjacent forms."""
        mask = (1 << len(self.bits)) - 1
        weights = self.coefficients[1:] & mask
        return int(np.bitwise_count((3 * weights ^ weights) >> 1 & mask).sum())

    def roughness(self) -> int:
        """The columns from each coefficient's lowest 1 upwards. It falls as each input gets its right polarity."""
        weights = self.coefficients[1:]
        return int(np.bitwise_count((weights | -weights) & (1 << len(self.bits)) - 1).sum())

    def inverted(self) -> "Sum":
        """The sum of the inverted bits, which is -1 less this one."""
        coefficients = -self.coefficients - (self.products == 0)
        return self._replace(bits=tuple(bit ^ 1 for bit in self.bits), coefficients=coefficients)

    def with_flipped(self, variable: int) -> "Sum":
        """The same sum, with 1 - x in the place of x."""
        has, coefficients = self.products >> variable & 1 == 1, self.coefficients.copy()
        coefficients[np.searchsorted(self.products, self.products[has] ^ 1 << variable)] += coefficients[has]
        coefficients[has] *= -1
        return self._replace(coefficients=coefficients, flipped=self.flipped ^ 1 << variable)

    def columns(self, xaig: Xaig, signals: Sequence[int]) -> list[list[int]]:
        """The literals to add."""
        literals = [signal ^ (self.flipped >> at & 1) for at, signal in enumerate(signals)]
        return term_columns(xaig, self.terms(), int(self.coefficients[0]), len(self.bits), literals)


class _Fit:
    """Fits each output, and its inverse, with a polynomial over the integers. Both tables are by such a literal."""

    def __init__(self, columns: Sequence[Array], variables: int, degree: int, tests: Array) -> None:
        subsets = (itertools.combinations(range(variables), size) for size in range(degree + 1))
        self.products = np.sort([sum(1 << at for at in subset) for subset in itertools.chain(*subsets)])
        rows = np.concatenate([self.products, tests])
        values = np.array([column[rows] ^ flip for column in columns for flip in (0, 1)], np.int64)
        self.coefficients = values[:, : len(self.products)]
        for variable in range(variables):
            has = np.flatnonzero(self.products >> variable & 1)
            without = np.searchsorted(self.products, self.products[has] ^ 1 << variable)
            self.coefficients[:, has] -= self.coefficients[:, without]
        holds = self.products[:, None] & tests == self.products[:, None]
        self.misses = values[:, len(self.products) :] - (self.coefficients @ holds.astype(float)).astype(int)

    def longest(self, free: Sequence[int]) -> Sum:
        """Grow sums of the `free` outputs a bit at a time, and keep those with the fewest terms."""
        beam = [Sum((), np.zeros_like(self.products), self.products)]
        for place in range(_MOST_BITS):
            longer = []
            for known in beam:
                missed = (self.misses[list(known.bits)] << np.arange(place)[:, None]).sum(axis=0) >> place
                for k in np.flatnonzero(~((self.misses[::2] + missed) & 1).any(axis=1)).tolist():
                    if k in free and k not in (bit >> 1 for bit in known.bits):
                        for bit in (2 * k, 2 * k + 1):
                            weights = known.coefficients + (self.coefficients[bit] << place)
                            longer.append(Sum((*known.bits, bit), weights, self.products))
            if not longer:
                break
            beam = sorted(longer, key=Sum.cost)[: _BEAM if place else None]
        return beam[0]


def _descended(found: Sum, variables: int, cost: Callable[[Sum], int]) -> Sum:
    """Invert inputs while that lowers the cost."""
    while cost(better := min(map(found.with_flipped, range(variables)), key=cost)) < cost(found):
        found = better
    return found


def _plainest(found: Sum, variables: int) -> Sum:
    """The polarities that give the fewest terms, and the fewest of those to subtract."""
    starts = found, _descended(found, variables, Sum.roughness)
    best = min((_descended(start, variables, Sum.cost) for start in starts), key=Sum.cost)
    return min(best, best.inverted(), key=lambda each: sum(term.negative for term in each.terms()))


def _wrong_rows(found: Sum, columns: Sequence[Array], variables: int) -> Array:
    values = np.zeros(1 << variables, np.int64)
    values[found.products] = found.coefficients
    for variable in range(variables):
        halves = values.reshape(-1, 2, 1 << variable)
        halves[:, 1] += halves[:, 0]
    for place, bit in enumerate(found.bits):
        values ^= (columns[bit >> 1] ^ (bit & 1)).astype(np.int64) << place
    return np.flatnonzero(values & (1 << len(found.bits)) - 1)


def _longest_sum(columns: Sequence[Array], free: Sequence[int], variables: int) -> Sum | None:
    """One that is right on every row. Rows on which a candidate is wrong join the tests."""
    random = np.random.default_rng(0)
    tests = random.integers(0, 1 << variables, _TEST_ROWS)
    for _ in range(_REFITS):
        candidates = (_Fit(columns, variables, degree, tests).longest(free) for degree in (1, 2, 3))
        found = max(candidates, key=lambda each: (len(each.bits), -each.cost()))
        if len(found.bits) < _LEAST_BITS:
            break
        if not len(wrong := _wrong_rows(found, columns, variables)):
            return _plainest(found, variables)
        tests = np.concatenate([tests, random.choice(wrong, _TEST_ROWS // 10)])
    return None


def find_sums(functions: Sequence[Function], variables: int) -> list[Sum]:
    """Sums of degree 3 at most, no two of which share a function. Functions with don't-cares are in none."""
    free = [k for k, (on, off) in enumerate(functions) if on | off == all_rows(variables)]
    if len(functions) > _MOST_OUTPUTS:
        return []
    columns, sums = [unpack(on, 1 << variables) for on, _ in functions], list[Sum]()
    while len(free) >= _LEAST_BITS and (found := _longest_sum(columns, free, variables)):
        sums.append(found)
        free = [k for k in free if k not in (bit >> 1 for bit in found.bits)]
    return sums
