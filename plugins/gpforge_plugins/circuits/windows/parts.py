"""Divides a large netlist into parts that can be changed side by side, and puts changed parts back.

The parts are ranges of a topological order, so no change inside them can make a loop. The order visits the
outputs' cones depth first, with cones that share gates next to each other, and differs each time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpforge.kernels import Array, kernel
from gpforge_plugins.circuits.windows.circuit import compact, netlist_of, new_circuit, put_netlist
from gpforge_plugins.circuits.windows.netlist import (
    FANIN,
    KIND,
    PINS,
    TABLE,
    Costs,
    Netlist,
    with_pin_inverted,
)


@dataclass(frozen=True, eq=False)
class Part:
    """A range of the whole's gates as a netlist of its own, with the whole's nodes for its inputs and outputs."""

    netlist: Netlist
    span: slice
    sources: Array
    """Node 0 and then the inputs."""
    roots: Array


@kernel
def _spread_labels(gates: Array, labels: Array) -> None:
    """Give each node the least label in its cone, so that cones that share gates tend to share it (MinHash)."""
    first = len(labels) - len(gates)
    for gate in range(len(gates)):
        for pin in range(FANIN, KIND):
            labels[first + gate] = min(labels[first + gate], labels[gates[gate, pin]])


@kernel
def _depth_first(gates: Array, roots: Array, turns: Array, numbers: Array, stack: Array) -> None:
    """Number each gate whose number is -1 after its fanins, which are visited from the pin in `turns` on."""
    first = count = len(numbers) - len(gates)
    for root in roots:
        stack[0], height = root, int(numbers[root] < 0)
        while height:
            node, waiting = stack[height - 1], 0
            for pin in range(PINS):
                fanin = gates[node - first, FANIN + (pin + turns[node]) % PINS]
                waiting = fanin if numbers[fanin] < 0 else waiting
            if waiting:
                stack[height], height = waiting, height + 1
            else:
                numbers[node], count, height = count, count + 1, height - 1


def reordered(netlist: Netlist, random: np.random.Generator) -> Netlist:
    """The same netlist, in an order whose ranges make good parts."""
    first, nodes = netlist.inputs + 1, netlist.inputs + 1 + len(netlist)
    labels, roots = random.random((3, nodes)), netlist.outputs >> 1
    labels[:, :first] = 1.0
    for row in labels:
        _spread_labels(netlist.gates, row)
    roots = np.roll(roots[np.lexsort(labels[:, roots])], random.integers(len(roots)))
    numbers = np.where(np.arange(nodes) < first, np.arange(nodes), -1)
    _depth_first(netlist.gates, roots, random.integers(0, 3, nodes), numbers, np.zeros(nodes, np.int64))
    gates = netlist.gates[np.argsort(numbers[first:])]
    gates[:, FANIN:KIND] = numbers[gates[:, FANIN:KIND]]
    outputs = 2 * numbers[netlist.outputs >> 1] + (netlist.outputs & 1)
    return Netlist(netlist.inputs, gates, outputs.astype(np.int32))


def divide(netlist: Netlist, count: int) -> list[Part]:
    """So many parts of equal size, in order."""
    first, fanins = netlist.inputs + 1, netlist.gates[:, FANIN:KIND]
    last_reader = np.zeros(first + len(netlist), np.int64)
    np.maximum.at(last_reader, fanins, np.arange(len(netlist))[:, None])
    last_reader[netlist.outputs >> 1] = len(netlist)
    parts = []
    for number in range(count):
        span = slice(len(netlist) * number // count, len(netlist) * (number + 1) // count)
        own, gates = np.arange(first + span.start, first + span.stop), netlist.gates[span].copy()
        known = np.unique(np.concatenate([[0], fanins[span].ravel(), own]))
        gates[:, FANIN:KIND], roots = np.searchsorted(known, fanins[span]), own[last_reader[own] >= span.stop]
        part = Netlist(len(known) - len(own) - 1, gates, 2 * np.searchsorted(known, roots).astype(np.int32))
        parts.append(Part(part, span, known[: -len(own)], roots))
    return parts


def join(whole: Netlist, changes: Sequence[tuple[Part, Netlist]]) -> tuple[Netlist, Array]:
    """The whole with parts replaced, in order, and the literal there of its old nodes. It may have dead gates."""
    first, pieces, done = whole.inputs + 1, list[Array](), 0
    literals = 2 * np.arange(first + len(whole))

    def append(rows: Array, moved: Array, own: slice) -> None:
        start = first + sum(map(len, pieces))
        moved[own], rows = 2 * np.arange(start, start + len(rows)), rows.copy()
        for pin in range(PINS):
            fanins = moved[rows[:, FANIN + pin]]
            rows[:, TABLE] = np.where(fanins & 1, with_pin_inverted(rows[:, TABLE], pin), rows[:, TABLE])
            rows[:, FANIN + pin] = fanins >> 1
        pieces.append(rows)

    for part, new in changes:
        append(whole.gates[done : part.span.start], literals, slice(first + done, first + part.span.start))
        inner, done = np.concatenate([literals[part.sources], np.zeros(len(new), np.int64)]), part.span.stop
        append(new.gates, inner, slice(len(part.sources), None))
        literals[part.roots] = inner[new.outputs >> 1] ^ new.outputs & 1
    append(whole.gates[done:], literals, slice(first + done, None))
    outputs = literals[whole.outputs >> 1] ^ whole.outputs & 1
    return Netlist(whole.inputs, np.concatenate(pieces), outputs.astype(np.int32)), literals


def pruned(netlist: Netlist, costs: Costs) -> Netlist:
    """The netlist without the gates that no output needs."""
    circuit = new_circuit(costs, netlist.inputs + 1 + len(netlist), len(netlist.outputs))
    put_netlist(circuit, netlist)
    compact(circuit)
    return netlist_of(circuit)
