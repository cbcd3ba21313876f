"""Correct circuits straight from a truth table: one quickly, or many that differ in structure."""

import math
from collections.abc import Callable, Container, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.decompose import symmetry
from gpforge_plugins.circuits.decompose.bidecomposition import Bidecomposition
from gpforge_plugins.circuits.decompose.covers import Covers
from gpforge_plugins.circuits.decompose.diagrams import SHANNON, Diagram, TooLarge, greedy_order
from gpforge_plugins.circuits.decompose.logarithms import Logarithms, find_logarithms
from gpforge_plugins.circuits.decompose.sums import Sum, find_sums
from gpforge_plugins.circuits.decompose.support import Cube, Function, project
from gpforge_plugins.circuits.decompose.thresholds import Thresholds, find_thresholds
from gpforge_plugins.circuits.network.adders import add_at_random, add_columns, add_in_pairs
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.network.xaig import Xaig

_NARROW = 12
"""Up to this many variables, every method is quick, and outputs are decomposed together."""
_GREEDY_BITS = 1 << 17
_STRUCTURE_RATE = 0.6
"""Of the circuits for a function that has an arithmetic structure, those that are built on it."""
_PART_TRIES = 3
"""Each small part of such a circuit is the best of so many."""


@dataclass
class _Group:
    """Outputs over the inputs that they need."""

    inputs: list[int]
    outputs: list[int]
    functions: list[Function]

    @cached_property
    def symmetries(self) -> list[list[int]]:
        return symmetry.symmetric_groups(self.functions, len(self.inputs))

    @cached_property
    def sums(self) -> list[Sum]:
        return find_sums(self.functions, len(self.inputs))

    @cached_property
    def structure(self) -> Thresholds | Logarithms | None:
        """What else is found, where neither sums nor symmetry explain the outputs."""
        if sum(len(found.bits) for found in self.sums) == len(self.outputs) or len(self.symmetries) == 1:
            return None
        count = len(self.inputs)
        return find_thresholds(self.functions, count) or find_logarithms(self.functions, count)


def _groups(table: TruthTable) -> list[_Group]:
    cube, groups = Cube(table.inputs), list[_Group]()
    functions = [(function, list(range(table.inputs))) for function in zip(table.ones, table.zeros)]
    if table.inputs > _NARROW:
        functions = [cube.reduce(*pair) for pair in functions]
    for k in sorted(range(len(functions)), key=lambda k: -len(functions[k][1])):
        function, needed = functions[k]
        group = next((group for group in groups if set(needed) <= set(group.inputs)), None)
        if group is None:
            groups.append(group := _Group(needed or [0], [], []))
        group.outputs.append(k)
        group.functions += _reordered([function], table.inputs, group.inputs)
    return groups


def _reordered(functions: Sequence[Function], variables: int, order: Sequence[int]) -> list[Function]:
    if list(order) == list(range(variables)):
        return list(functions)
    return [(project(on, variables, order), project(off, variables, order)) for on, off in functions]


def _regular_orders(variables: int) -> list[list[int]]:
    """Inputs are often the bits of one or two numbers."""
    plain = list(range(variables))
    interleaved = sorted(plain, key=lambda variable: variable % max(variables // 2, 1))
    return [interleaved, plain, interleaved[::-1], plain[::-1]]


class _Draw(NamedTuple):
    """How one circuit is to be made."""

    random: np.random.Generator
    method: float
    """From 0 to 1; it chooses among the methods that suit any function."""
    limit: int
    shallow: bool


def _added(
    xaig: Xaig, signals: list[int], sums: Sequence[Sum], add: Callable[..., list[int]]
) -> dict[int, int]:
    """The literals of the functions that are bits of these sums, by their numbers."""
    return {
        bit >> 1: literal ^ (bit & 1)
        for found in sums
        for bit, literal in zip(found.bits, add(xaig, found.columns(xaig, signals)))
    }


def _others(
    functions: Sequence[Function], made: Container[int], make: Callable[[list[Function]], list[int]]
) -> dict[int, int]:
    """The same for the functions that are not made yet."""
    numbers = [k for k in range(len(functions)) if k not in made]
    return dict(zip(numbers, make([functions[k] for k in numbers]))) if numbers else {}


class Decomposer:
    def __init__(self, table: TruthTable, xor_gates: bool) -> None:
        self.table, self.xor_gates, self.groups = table, xor_gates, _groups(table)
        self.work = 0
        """A rough count of the nanoseconds that the last circuit took."""

    def plain(self) -> Network:
        """Sums by adders, and the rest by Shannon expansion; or all by that, if it is smaller."""
        xaig, outputs = Xaig(self.table.inputs, self.xor_gates), [0] * len(self.table.ones)
        add = add_in_pairs if self.xor_gates else partial(add_columns, keep=1)
        for group in self.groups:
            signals, before = [xaig.inputs[number] for number in group.inputs], len(xaig.gates)
            made = _added(xaig, signals, group.sums, add)
            if (
                made
                and self._size(
                    range(len(signals)), [group.functions[k] for k in made], len(xaig.gates) - before
                )
                < math.inf
            ):
                made = {}
            made |= _others(group.functions, made, partial(self._expanded, xaig, signals))
            for at, k in enumerate(group.outputs):
                outputs[k] = made[at]
        return xaig.net(outputs)

    def _expanded(self, xaig: Xaig, signals: list[int], functions: list[Function]) -> list[int]:
        """The smallest Shannon expansion in a regular order; each order is dropped once it is far behind."""
        count = len(signals)
        ways = [(order, _reordered(functions, count, order)) for order in _regular_orders(count)]
        sizes = (self._size(order, functions, limit) for limit in (500, 5000) for order, functions in ways)
        first = [next(sizes) for _ in ways]
        first = first if min(first) < math.inf else list(sizes)
        order, functions = ways[first.index(min(first))]
        diagram = Diagram(xaig, [signals[variable] for variable in order], [SHANNON] * count, math.inf)
        return [diagram.build(function) for function in functions]

    def _size(self, order: Sequence[int], functions: Sequence[Function], limit: int) -> float:
        xaig = Xaig(len(order), self.xor_gates)
        diagram = Diagram(xaig, xaig.inputs, [SHANNON] * len(order), limit)
        try:
            return len(xaig.net([diagram.build(function) for function in functions]))
        except TooLarge:
            return math.inf

    def varied(self, random: np.random.Generator, limit: int, shallow: bool = False) -> Network | None:
        """A circuit by a method drawn at random; None if it would pass `limit` gates."""
        xaig, outputs = Xaig(self.table.inputs, self.xor_gates), [0] * len(self.table.ones)
        draw, self.work = _Draw(random, random.random(), limit, shallow), 300_000
        structured = random.random() < _STRUCTURE_RATE
        try:
            for group in self.groups:
                signals = [xaig.inputs[number] for number in group.inputs]
                for k, literal in zip(group.outputs, self._build(xaig, signals, group, draw, structured)):
                    outputs[k] = literal
        except TooLarge:
            return None
        finally:
            self.work += 8000 * len(xaig.gates)
        return xaig.net(outputs)

    def _build(
        self, xaig: Xaig, signals: list[int], group: _Group, draw: _Draw, structured: bool
    ) -> list[int]:
        functions, random = group.functions, draw.random
        if structured and isinstance(group.structure, Logarithms):
            return group.structure.build(xaig, signals, functions, random, partial(self._part, xaig, draw))
        if structured and isinstance(group.structure, Thresholds):
            encoded = group.structure.encode(xaig, signals, functions, random)
            self.work += group.structure.work
            if encoded is None:
                raise TooLarge
            return self._part(xaig, draw, *encoded)
        if structured and group.sums:
            add = partial(add_columns, keep=2) if draw.shallow else partial(add_at_random, random=random)
            made = _added(xaig, signals, group.sums, add)
            made |= _others(functions, made, partial(self._decomposed, xaig, draw, signals))
            return [made[k] for k in range(len(functions))]
        swappable = len(signals) - len(group.symmetries)
        if random.random() < min(0.8, 1.5 * swappable / len(signals)):
            signals, functions = symmetry.encode(xaig, signals, functions, group.symmetries, random)
        return self._decomposed(xaig, draw, signals, functions)

    def _part(self, xaig: Xaig, draw: _Draw, signals: list[int], functions: list[Function]) -> list[int]:
        """The smallest of a few decompositions of some functions of few signals."""
        nets = []
        for turn in range(1 + _PART_TRIES):
            own, again = Xaig(len(signals), self.xor_gates), draw._replace(method=draw.random.random())
            with suppress(TooLarge):
                make = partial(self._decomposed, own, again) if turn else partial(self._expanded, own)
                nets.append(own.net(make(own.inputs, functions)))
            self.work += 100_000 + 8000 * len(own.gates)
        return xaig.outputs_of(min(nets, key=len), signals)

    def _decomposed(
        self, xaig: Xaig, draw: _Draw, signals: list[int], functions: list[Function]
    ) -> list[int]:
        """By bi-decomposition, a cover or a decision diagram, which suit any function."""
        random, method, limit, shallow = draw
        count, builder = len(signals), None
        self.work += (30 * len(functions) << count) // 4
        if method < 0.3 and count <= _NARROW:
            builder, before = Bidecomposition(xaig, signals, random, min(limit, 1500)), len(xaig.gates)
            try:
                return _in_random_order(builder, functions, random)
            finally:
                self.work += (len(xaig.gates) - before) * (40_000 + (40 << count))
        order = self._order(functions, count, random)
        signals, functions = [signals[variable] for variable in order], _reordered(functions, count, order)
        if method > (0.5 if shallow else 0.85):
            covers = Covers(xaig, signals, not shallow, limit)
            try:
                return _in_random_order(covers, functions, random)
            finally:
                self.work += 20_000 * covers.products
        davio = random.random() < (0.5 if self.xor_gates else 0.2)
        expansions = (
            random.choice(3, count, p=random.dirichlet([0.7] * 3)).tolist() if davio else [SHANNON] * count
        )
        return _in_random_order(Diagram(xaig, signals, expansions, limit), functions, random)

    def _order(self, functions: Sequence[Function], count: int, random: np.random.Generator) -> list[int]:
        draw = random.random()
        if draw < 0.45 and len(functions) << count <= _GREEDY_BITS:
            self.work += count * count * (20_000 + (len(functions) << count))
            return greedy_order(functions, count, random)
        if draw < 0.8:
            return _regular_orders(count)[random.integers(4)]
        return random.permutation(count).tolist()


def _in_random_order(
    builder: Bidecomposition | Covers | Diagram, functions: Sequence[Function], random: np.random.Generator
) -> list[int]:
    literals = {k: builder.build(functions[k]) for k in random.permutation(len(functions)).tolist()}
    return [literals[k] for k in range(len(functions))]
