"""`--gates`: the allowed gates, and the way from a network of any gates to a Program of those."""

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property

from gpforge.plugin import Builder, InputError, Primitive, Program, find_primitives
from gpforge_plugins.circuits.network.network import AND, NOT, XOR, A, B, C, Network, look_up, with_inverted
from gpforge_plugins.circuits.network.recipes import ONE, ZERO, Recipe, arity, find_recipes
from gpforge_plugins.primitives.gates import table_of

_FAMILIES = {"xaig": "6-15", "aig": "6-9"}


def _names(text: str) -> list[str]:
    names: list[str] = []
    for word in text.lower().replace(",", " ").split():
        span = re.fullmatch(r"(\d{1,2})-(\d{1,2})", _FAMILIES.get(word, word))
        names += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [word]
    return names


class GateSet:
    def __init__(self, text: str) -> None:
        self.text = text
        self.free_inverters = any(word in _FAMILIES for word in text.lower().replace(",", " ").split())
        try:
            gates = find_primitives("bit", _names(text) + ["not"] * self.free_inverters)
        except InputError as error:
            raise InputError(f"--gates takes xaig, aig, names or the numbers 0 to 19: {error}") from None
        free = ("not", "not_b") if self.free_inverters else ()
        self.primitives = tuple(replace(gate, cost=0) if gate.name in free else gate for gate in gates)
        self.by_table: dict[int, tuple[Primitive, tuple[int, ...]]] = {}
        """For each table, its gate and which of the table's arguments that gate takes."""
        for gate in self.primitives:
            table, reads = (
                (NOT, (0, 0)) if gate.name == "not_b" else (table_of(gate), tuple(range(gate.arity)))
            )
            if table not in (A, B):
                self.by_table.setdefault(table, (gate, reads))

    @cached_property
    def variants(self) -> dict[int, tuple[int, tuple[int, ...], int]]:
        """With free inverters, the tables that one gate makes.

        For each: the gate's table, the literal of the argument at each of its positions, and whether its
        result is inverted. The plainest way comes first.
        """
        found: dict[int, tuple[int, tuple[int, ...], int]] = {}
        ways = []
        for table in self.by_table:
            for order in itertools.permutations(range(arity(table))) if arity(table) > 1 else ():
                for *flips, inverted in itertools.product((0, 1), repeat=len(order) + 1):
                    literals = tuple(2 * position + flip for position, flip in zip(order, flips))
                    ways.append((2 * sum(flips) + inverted, order, table, literals, inverted))
        for _, _, table, literals, inverted in sorted(ways):
            columns = [(A, B, C)[literal >> 1] ^ 0xFF * (literal & 1) for literal in literals]
            found.setdefault(
                look_up(table, *(*columns, 0)[:3]) ^ 0xFF * inverted, (table, literals, inverted)
            )
        return found

    @cached_property
    def recipes(self) -> dict[int, Recipe]:
        """How a rewrite makes each function."""
        if self.free_inverters:
            return {table: ((table, 1, 2, 3 * (arity(table) == 3)),) for table in self.variants}
        return find_recipes(list(self.by_table))

    def cost(self, table: int) -> int:
        if self.free_inverters:
            return self.by_table[self.variants[table][0]][0].cost if table in self.variants else 1
        return self.by_table[table][0].cost if table in self.by_table else 1

    @property
    def is_complete(self) -> bool:
        return self.free_inverters or (AND in self.recipes and NOT in self.recipes)

    @property
    def has_xor(self) -> bool:
        return any(len(self.recipes.get(table, ())) == 1 for table in (XOR, XOR ^ 0xFF))

    def holds(self, net: Network) -> bool:
        """Whether a network is made of allowed gates as it stands."""
        tables = set(net.gates[:, 0].tolist())
        if self.free_inverters:
            return tables <= self.variants.keys()
        return tables <= self.by_table.keys() and all(at < 2 or at % 2 == 0 for at in net.outputs.tolist())

    def program(self, net: Network) -> Program:
        """A network that this set `holds`, as a Program."""
        builder = Builder("bit")
        nodes = [builder.apply("zero"), *map(builder.input, range(net.inputs))]
        outputs, flipped = net.outputs.tolist(), [0] * len(nodes)
        wanted_inverted = {at >> 1 for at in outputs if at & 1} - {at >> 1 for at in outputs if not at & 1}
        for table, *arguments in net.gates.tolist():
            sources, flip = [nodes[at] for at in arguments], 0
            if self.free_inverters:
                flip = int(len(nodes) in wanted_inverted)
                table = with_inverted(table, *(flipped[at] for at in arguments)) ^ 0xFF * flip
                table, sources, flip = self._plainest(builder, table, sources, flip)
            gate, reads = self.by_table[table]
            nodes.append(builder.apply(gate.name, *(sources[position] for position in reads)))
            flipped.append(flip)

        def output(literal: int) -> int:
            if literal & 1 == flipped[literal >> 1]:
                return nodes[literal >> 1]
            return builder.apply("one") if literal == 1 else builder.apply("not", nodes[literal >> 1])

        return builder.finish(map(output, outputs))

    def _plainest(
        self, builder: Builder, table: int, sources: list[int], flip: int
    ) -> tuple[int, list[int], int]:
        if table not in self.variants:
            raise ValueError(f"no gate of {self.text} has the table {table:#x}")
        gate, literals, inverted = self.variants[table]
        arguments = [
            builder.apply("not", sources[at >> 1]) if at & 1 else sources[at >> 1] for at in literals
        ]
        return gate, arguments, flip ^ inverted


@cache
def gate_set(text: str) -> GateSet:
    """Finding a set's recipes takes a moment, so runs share them."""
    return GateSet(text)


class Mapper:
    """Builds a network gate by gate from recipes, for a set without free inverters."""

    def __init__(self, inputs: int, recipes: Mapping[int, Recipe]) -> None:
        self.inputs, self.recipes = inputs, recipes
        self.constants = {ZERO: 0, ONE: 0}
        """The nodes that stand for the recipes' constants."""
        self._gates: dict[tuple[int, ...], int] = {}

    def make(self, table: int, a: int, b: int = 0) -> int:
        operands = [0, a, b, 0, self.constants[ZERO], self.constants[ONE]]
        for gate, *reads in self.recipes[table]:
            key = (gate, *(operands[at] for at in reads))
            operands.append(self._gates.setdefault(key, self.inputs + 1 + len(self._gates)))
        return operands[-1]

    def include(self, lifted: Network) -> list[int]:
        """Copy in a network of two-input gates, each in its cheaper polarity; return its outputs."""
        nodes, flipped = list(range(self.inputs + 1)), [0] * (self.inputs + 1)
        for table, a, b, _ in lifted.gates.tolist():
            table = with_inverted(table, flipped[a], flipped[b])
            flipped.append(int(len(self.recipes[table ^ 0xFF]) < len(self.recipes[table])))
            nodes.append(self.make(table ^ 0xFF * flipped[-1], nodes[a], nodes[b]))
        return [
            at
            if at < 2
            else 2 * (nodes[at >> 1] if at & 1 == flipped[at >> 1] else self.make(NOT, nodes[at >> 1]))
            for at in lifted.outputs.tolist()
        ]

    def net(self, outputs: Sequence[int]) -> Network:
        return Network.of(self.inputs, list(self._gates), outputs)
