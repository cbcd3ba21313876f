"""Collects the gates of a netlist file, in any order, and checks its wiring."""

from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import networkx as nx

from gpforge.plugin import InputError
from gpforge_plugins.circuits.network.network import AND, NOT, A, Network
from gpforge_plugins.circuits.network.recipes import arity

Signal = Hashable
"""A wire's name, or the number of a gate that has none."""
MAX_GATES = 200_000


class _Gate(NamedTuple):
    table: int
    arguments: tuple[Signal, ...]
    line: int | None


class Netlist:
    """Gates by the signals that they drive. Each remembers its line, for messages."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.inputs: dict[Signal, int] = {}
        self.gates: dict[Signal, _Gate] = {}

    def add_input(self, name: Signal, line: int | None) -> None:
        """Declare the next input."""
        self._claim(name, line)
        self.inputs[name] = len(self.inputs) + 1

    def drive(self, name: Signal, source: Signal, line: int | None) -> None:
        """Make the wire `name` carry `source`."""
        self._claim(name, line)
        self.gates[name] = _Gate(A, (source,), line)

    def gate(self, table: int, arguments: Sequence[Signal], line: int | None) -> Signal:
        """A new gate with this table, as a Network has it."""
        self.gates[len(self.gates)] = _Gate(table, tuple(arguments), line)
        if len(self.gates) > 4 * MAX_GATES:
            raise InputError(
                f"the netlist has more than {MAX_GATES:,} gates, which is the limit", self.file, line
            )
        return len(self.gates) - 1

    def constant(self, value: int, line: int | None) -> Signal:
        """A signal that is always `value`."""
        return self.gate(0xFF * value, (), line)

    def invert(self, signal: Signal, line: int | None) -> Signal:
        """The complement of a signal."""
        return self.gate(NOT, (signal,), line)

    def join(self, table: int, signals: Iterable[Signal], line: int | None, inverted: bool = False) -> Signal:
        """A balanced tree of AND, OR or XOR gates; the last of them takes the inversion."""
        queue = list(signals)
        if len(queue) < 2:
            whole = queue[0] if queue else self.constant(table == AND, line)
            return self.invert(whole, line) if inverted else whole
        for at in range(0, 2 * len(queue) - 4, 2):
            queue.append(self.gate(table, queue[at : at + 2], line))
        return self.gate(table ^ 0xFF * inverted, queue[-2:], line)

    def _claim(self, name: Signal, line: int | None) -> None:
        if name in self.inputs:
            raise InputError(f"{name} is already an input", self.file, line)
        if name in self.gates:
            raise InputError(
                f"{name} is driven twice, first on line {self.gates[name].line}", self.file, line
            )

    def _ordered(self, outputs: Sequence[tuple[Signal, int | None]]) -> list[Signal]:
        graph = nx.DiGraph((source, name) for name, gate in self.gates.items() for source in gate.arguments)
        graph.add_nodes_from(self.gates)
        graph.add_edges_from((name, ()) for name, _ in outputs)
        try:
            order = list(nx.topological_sort(graph))
        except nx.NetworkXUnfeasible:
            loop = [name for name, _ in nx.find_cycle(graph)]
            named = [name for name in loop if not isinstance(name, int)]
            cause = f"a combinational loop runs through {', '.join(map(str, named[:8]))}"
            raise InputError(cause, self.file, self.gates[named[0]].line) from None
        needed = nx.ancestors(graph, ())
        readers = [
            *outputs,
            *((s, g.line) for name, g in self.gates.items() if name in needed for s in g.arguments),
        ]
        for name, line in readers:
            if name not in self.gates and name not in self.inputs:
                raise InputError(f"nothing drives {name}; is the file cut off?", self.file, line)
        return [name for name in order if name in needed and name in self.gates]

    def net(self, outputs: Sequence[tuple[Signal, int | None]]) -> Network:
        """The gates that these outputs need, as the file has them. Each output comes with its line."""
        nodes = dict(self.inputs)
        rows: list[list[int]] = []
        for name in self._ordered(outputs):
            table, arguments, _ = self.gates[name]
            if table != A:
                rows.append([table, *(nodes[source] for source in arguments[: arity(table)]), 0, 0, 0][:4])
            nodes[name] = nodes[arguments[0]] if table == A else len(self.inputs) + len(rows)
        return Network.of(len(self.inputs), rows, [2 * nodes[name] for name, _ in outputs])
