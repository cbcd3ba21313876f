"""Correct circuits straight from a truth table: one quickly, or many that differ in structure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpforge_plugins.circuits.decompose import symmetry
from gpforge_plugins.circuits.decompose.bidecomposition import Bidecomposition
from gpforge_plugins.circuits.decompose.covers import Covers
from gpforge_plugins.circuits.decompose.diagrams import SHANNON, Diagram, TooLarge, greedy_order
from gpforge_plugins.circuits.decompose.support import Cube, Function, project
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.network.xaig import Xaig

_NARROW = 12
"""Up to this many variables, every method is quick, and outputs are decomposed together."""
_GREEDY_BITS = 1 << 17


@dataclass
class _Group:
    """Outputs over the inputs that they need."""

    inputs: list[int]
    outputs: list[int]
    functions: list[Function]

    @cached_property
    def symmetries(self) -> list[list[int]]:
        return symmetry.symmetric_groups(self.functions, len(self.inputs))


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


class Decomposer:
    def __init__(self, table: TruthTable, xor_gates: bool) -> None:
        self.table, self.xor_gates, self.groups = table, xor_gates, _groups(table)
        self.work = 0
        """A rough count of the nanoseconds that the last circuit took."""

    def plain(self) -> Network:
        """The smallest Shannon expansion in a regular order; each order is dropped once it is far behind."""
        xaig, outputs = Xaig(self.table.inputs, self.xor_gates), [0] * len(self.table.ones)
        for group in self.groups:
            count = len(group.inputs)
            ways = [(order, _reordered(group.functions, count, order)) for order in _regular_orders(count)]
            sizes = (
                self._size(order, functions, limit) for limit in (500, 5000) for order, functions in ways
            )
            first = [next(sizes) for _ in ways]
            first = first if min(first) < math.inf else list(sizes)
            order, functions = ways[first.index(min(first))]
            diagram = Diagram(
                xaig, [xaig.inputs[group.inputs[v]] for v in order], [SHANNON] * count, math.inf
            )
            for k, function in zip(group.outputs, functions):
                outputs[k] = diagram.build(function)
        return xaig.net(outputs)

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
        method, self.work = random.random(), 300_000
        try:
            for group in self.groups:
                for k, literal in zip(
                    group.outputs, self._build(xaig, group, random, method, limit, shallow)
                ):
                    outputs[k] = literal
        except TooLarge:
            return None
        finally:
            self.work += 8000 * len(xaig.gates)
        return xaig.net(outputs)

    def _build(
        self, xaig: Xaig, group: _Group, random: np.random.Generator, method: float, limit: int, shallow: bool
    ) -> list[int]:
        signals, functions = [xaig.inputs[number] for number in group.inputs], group.functions
        swappable = len(signals) - len(group.symmetries)
        if random.random() < min(0.8, 1.5 * swappable / len(signals)):
            signals, functions = symmetry.encode(xaig, signals, functions, group.symmetries, random)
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
