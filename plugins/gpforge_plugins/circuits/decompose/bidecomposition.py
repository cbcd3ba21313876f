"""Splits a function into two of fewer variables, joined by AND, OR or XOR.

After Mishchenko, Steinbach and Perkowski, "An algorithm for bi-decomposition of logic functions" (2001).
Where there is no such split, it expands on the variable that simplifies the most.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np

from gpforge_plugins.circuits.decompose.diagrams import TooLarge
from gpforge_plugins.circuits.decompose.support import Cube, Function
from gpforge_plugins.circuits.network.truth_table import all_rows
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig

Split = tuple[list[int], list[int]]


class Bidecomposition:
    def __init__(self, xaig: Xaig, signals: Sequence[int], random: np.random.Generator, limit: float) -> None:
        self.xaig, self.signals, self.random, self.limit = xaig, signals, random, limit
        self.cube, self.full = Cube(len(signals)), all_rows(len(signals))
        self.made = {0: FALSE} | dict(zip(self.cube.columns, signals))

    def build(self, function: Function) -> int:
        return self._make(function, self.random.permutation(len(self.signals)).tolist())[0]

    def _make(self, function: Function, variables: list[int]) -> tuple[int, int]:
        """A literal for the function, and the column that it has."""
        on, off = function
        for column, literal in self.made.items():
            if not column & off and column & on == on:
                return literal, column
            if not column & on and column & off == off:
                return literal ^ TRUE, column ^ self.full
        if len(self.xaig.gates) > self.limit:
            raise TooLarge
        function, variables = self.cube.reduce(function, variables)
        literal, column = self._decompose(function, variables)
        self.made[column] = literal
        return literal, column

    def _decompose(self, function: Function, variables: list[int]) -> tuple[int, int]:
        on, off = function
        splits = [
            self._grow(variables, off, self.cube.exists, lambda a, b, _: not on & a & b),
            self._grow(variables, on, self.cube.exists, lambda a, b, _: not off & a & b),
            self._grow(variables, on, self._at_zero, lambda a, b, both: on ^ a ^ b == both())
            if on | off == self.full
            else None,
        ]
        scores = [
            0 if split is None else len(split[0] + split[1]) + min(map(len, split)) / 2 for split in splits
        ]
        kind = scores.index(max(scores))
        split = splits[kind]
        if split is None:
            return self._expand(function, variables)
        if kind == 2:
            part = reduce(self._at_zero, split[1], on)
            a, b = (self._make((column, column ^ self.full), variables) for column in (part, part ^ on))
            return self.xaig.xor(a[0], b[0]), a[1] ^ b[1]
        literal, column = self._either((off, on) if kind else function, split, variables)
        return literal ^ kind, column ^ self.full * kind

    def _at_zero(self, column: int, variable: int) -> int:
        return self.cube.cofactor(column, variable, 0)

    def _grow(
        self, variables: list[int], column: int, drop: Callable[[int, int], int], works: Callable[..., bool]
    ) -> Split | None:
        """Two disjoint sets of variables, each of which one part can do without, as large as greed makes them."""
        without = {variable: drop(column, variable) for variable in variables}
        for x, y in itertools.combinations(variables, 2):
            if works(without[x], without[y], lambda x=x, y=y: drop(without[x], y)):
                break
        else:
            return None
        sets, columns = ([x], [y]), [without[x], without[y]]
        for variable in (other for other in variables if other not in (x, y)):
            for side in sorted((0, 1), key=lambda side: len(sets[side])):
                wider = drop(columns[side], variable)
                if works(wider, columns[1 - side], lambda w=wider, s=sets[1 - side]: reduce(drop, s, w)):
                    sets[side].append(variable)
                    columns[side] = wider
                    break
        return sets

    def _either(self, function: Function, split: Split, variables: list[int]) -> tuple[int, int]:
        (on, off), exists = function, self.cube.exists
        first_off, second_off = (reduce(exists, dropped, off) for dropped in split)
        a, column = self._make((reduce(exists, split[0], on & second_off), first_off), variables)
        b, other = self._make((reduce(exists, split[1], on & ~column), second_off), variables)
        return self.xaig.or_(a, b), column | other

    def _expand(self, function: Function, variables: list[int]) -> tuple[int, int]:
        def halves(variable: int) -> list[Function]:
            cofactor = self.cube.cofactor
            return [(cofactor(function[0], variable, v), cofactor(function[1], variable, v)) for v in (0, 1)]

        def difficulty(variable: int) -> float:
            needed = sum(len(self.cube.reduce(half, variables)[1]) for half in halves(variable))
            return (
                needed
                + sum(min(on.bit_count(), off.bit_count()) for on, off in halves(variable))
                / self.full.bit_length()
            )

        variable = min(variables, key=difficulty)
        (low, zero), (high, one) = (self._make(half, variables) for half in halves(variable))
        x, select = self.cube.columns[variable], self.signals[variable]
        return self.xaig.mux(select, high, low), one & x | zero & ~x
