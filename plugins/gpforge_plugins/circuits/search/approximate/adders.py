"""Puts a sum into a library's full adders, which no local move finds easily."""

import numpy as np

from gpforge_plugins.circuits.cells.functions import widen
from gpforge_plugins.circuits.cells.library import INVERTER
from gpforge_plugins.circuits.network.network import with_inverted
from gpforge_plugins.circuits.network.xaig import FALSE, TRUE, Xaig
from gpforge_plugins.circuits.search.mapped.proposals import CONSTANT
from gpforge_plugins.circuits.search.windowed.technology import StandardCells
from gpforge_plugins.circuits.windows.netlist import PINS, WIDTH, Netlist

_SUM, _CARRY = 0x96, 0xE8


class AdderXaig(Xaig):
    """Remembers its full adders."""

    def __init__(self, inputs: int) -> None:
        super().__init__(inputs)
        self.adders: dict[int, tuple[int, int, tuple[int, ...]]] = {}
        """By the node of a sum or a carry: its literal, its table, and the three literals that are added."""

    def add(self, a: int, b: int, carry: int = FALSE) -> tuple[int, int]:
        first, results = len(self.levels), super().add(a, b, carry)
        if len(self.levels) == first + 5:
            self.adders |= {at >> 1: (at, table, (a, b, carry)) for at, table in zip(results, (_SUM, _CARRY))}
        return results


def full_adder(technology: StandardCells) -> int | None:
    """The place of the library's smallest full adder, if it has one. Its outputs may be inverted."""
    library, wanted = technology.library, {_SUM ^ 0xFF, _CARRY ^ 0xFF}
    found = [
        at
        for at, cell in enumerate(library.cells)
        if len(cell.inputs) == 3 and {min(table, table ^ 0xFF) for table in cell.tables} == wanted
    ]
    return min(found, key=library.cell_areas.take, default=None)


class AdderMapper:
    """Gives each full adder the library's cell, and each other gate its cheapest tree of cells.

    A full adder of inverted bits gives the inverted sum, so with `inverted` the partial products are NAND gates.
    """

    def __init__(self, xaig: AdderXaig, technology: StandardCells, adder: int, inverted: int) -> None:
        self.xaig, self.cells, self.arities = xaig, technology.cells, technology.costs.arities
        self.adder, self.tables, self.inverted = adder, technology.library.cells[adder].tables, inverted
        self.rows: list[list[int]] = []
        self.nodes = {literal: literal >> 1 for literal in (FALSE, *xaig.inputs)}
        """The node that computes each literal."""

    def netlist(self, outputs: list[int]) -> Netlist | None:
        """None if the library has no small tree for one of the gates."""
        try:
            for node in self.xaig.adders:
                self._at_hand(node)
            nodes = [2 * self._node(literal) for literal in outputs]
        except IndexError:
            return None
        rows = np.array(self.rows, np.int64).reshape(-1, WIDTH)
        return Netlist(len(self.xaig.inputs), rows, np.array(nodes, np.int32))

    def _gate(self, kind: int, fanins: list[int]) -> int:
        table = -1 if kind == CONSTANT else int(self.cells.tables[kind])
        self.rows.append([table, *fanins, *[0] * (PINS - len(fanins)), kind])
        return len(self.xaig.inputs) + len(self.rows)

    def _tree(self, table: int, signals: list[int]) -> int:
        trees, operands = self.cells.trees, [*signals, *[0] * (PINS - len(signals))]
        start, end = trees.starts[len(signals) : len(signals) + 2]
        tree = (
            start + np.flatnonzero(trees.tables[start:end].view(np.uint64) == widen(table, len(signals)))[0]
        )
        for kind, *reads in trees.steps[tree].tolist():
            operands += (
                [self._gate(kind, [operands[at] for at in reads[: self.arities[kind]]])] if kind else []
            )
        return operands[-1]

    def _at_hand(self, node: int) -> int:
        """A literal of the node that has been built, if need be just now."""
        if node in self.xaig.adders and not self.nodes.keys() & {2 * node, 2 * node + 1}:
            literal, table, added = self.xaig.adders[node]
            pin = int(self.tables[0] not in (table, table ^ 0xFF))
            fanins = [self._node(one ^ self.inverted) for one in added]
            built = literal ^ self.inverted ^ (self.tables[pin] != table)
            self.nodes[built] = self._gate(1 + 2 * self.adder + pin, fanins)
        literal = 2 * node + (2 * node + 1 in self.nodes and 2 * node not in self.nodes)
        self._node(literal)
        return literal

    def _node(self, literal: int) -> int:
        node, inputs = literal >> 1, len(self.xaig.inputs)
        if literal in self.nodes:
            return self.nodes[literal]
        if literal == TRUE:
            made = self._gate(CONSTANT, [])
        elif literal ^ 1 in self.nodes:
            made = self._tree(INVERTER, [self.nodes[literal ^ 1]])
        else:
            table, *arguments, _ = self.xaig.gates[node - inputs - 1]
            a, b = map(self._at_hand, arguments)
            table = with_inverted(table, a & 1, b & 1) ^ 0xFF * (literal & 1)
            made = self._tree(table & 15, [self.nodes[a], self.nodes[b]])
        self.nodes[literal] = made
        return made
