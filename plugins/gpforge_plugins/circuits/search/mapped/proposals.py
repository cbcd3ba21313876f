"""Proposes new cells or LUTs that can stand for the pivot."""

from typing import Any, NamedTuple

import numpy as np

from gpforge.kernels import (
    Array,
    Rng,
    Struct,
    address_of,
    below,
    chance,
    inline,
    kernel,
    random_bits,
    shuffle,
)
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, spread, store
from gpforge_plugins.circuits.search.mapped.graph import (
    MappedGraph,
    hold,
    simulate,
)
from gpforge_plugins.circuits.search.mapped.support import (
    Support,
    add_signal,
    helpful_signal,
    last_signal,
    project,
    restart,
)
from gpforge_plugins.circuits.search.mapped.trees import MOST_CELLS, Trees, cheapest_tree
from gpforge_plugins.circuits.windows.circuit import Circuit
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, PINS, TABLE

CONSTANT = 0
"""The kind of the gate that is always 1. A LUT's kind is its count of inputs."""
HEADROOM = 2 * MOST_CELLS + 4
"""The spare nodes that a move may need."""


class Tuning(NamedTuple):
    """The tuned numbers of a move."""

    tries: int = 5  # Supports drawn for one pivot, until a move is taken.
    expand: float = 0.55  # How often the cut below the pivot goes one gate deeper.
    drop: float = 0.7  # How often a support leaves out a signal of that cut.
    drop_another: float = 0.2  # How often it then leaves out a second.
    widen: float = 0.6  # Where no divisor completes a support, how often it takes a helpful one and goes on.
    split: float = 0.3  # How often it is completed with a new gate instead.
    invert: float = 0.03  # How often a tree is built for the complement, with an inverter after it.
    scatter: float = 0.3  # How often a LUT's don't-cares are filled at random, and not all alike.
    upsize: float = 0.15  # Under a bound on delay, how often a new cell is made one size larger.


TUNING = Tuning()


class Cells(Struct):
    """What a move may build. Arrays are by kind."""

    width: int
    """The most signals in a support."""
    luts: bool
    trees: Trees
    tables: Array
    partners: Array
    """The kind of the other output of a full or half adder, or -1."""
    stronger: Array
    """The next larger cell of the same function; for the largest, itself."""
    inverter: int


class MappedAnnealer(Struct):
    """All that the annealing of one window works on."""

    rng: Rng
    graph: MappedGraph
    cells: Cells
    support: Support
    inner: Support
    """The support of a new signal that is to settle the conflicts of the other."""
    target: Array
    """Two columns: that signal's value and care set."""
    nearby: Array
    """The signals of a cut below the pivot."""
    operands: Array
    """While a tree is built, the node that each of its operands stands for."""
    order: Array
    """Room for the order that a proposal would give the circuit."""
    best: Circuit
    """The best that the window has been. It is saved only before a move that would leave it."""
    hot: float = 0.0
    cold: float = 0.0
    """The first and the last temperature of each window, as areas."""
    excess: float = 0.0
    """How much worse the window is than its best."""
    price: float = 0.0
    """The area that is worth a unit of lateness."""
    late: float = 0.0
    draft_area: float = 0.0
    """Of the last proposal that fitted, with the lateness that it would leave."""
    draft_late: float = 0.0


@inline
def _new_gate(graph: MappedGraph, kind: int, table: int) -> int:
    graph.made += 1
    node = graph.spare[graph.spare_count - graph.made]
    for pin in range(FANIN, KIND):
        graph.circuit.gates[node, pin] = 0
    graph.circuit.gates[node, TABLE], graph.circuit.gates[node, KIND] = table, kind
    return node


@kernel
def _existing(graph: MappedGraph, node: int) -> int:
    """A divisor that is the same gate as a new one; else that one."""
    gates = graph.circuit.gates
    for at in range(graph.circuit.inputs, graph.divisor_count):
        other = graph.circuit.order[at]
        same = gates[other, KIND] == gates[node, KIND]
        for column in range(KIND * same):
            same &= gates[other, column] == gates[node, column]
        if same:
            return other
    return node


@kernel
def _build_tree(annealer: MappedAnnealer, support: Support, tree: int) -> int:
    graph, cells, operands, node = annealer.graph, annealer.cells, annealer.operands, 0
    for pin in range(support.size):
        operands[pin] = support.signals[pin]
    for step in range(MOST_CELLS):
        kind: Any = np.int64(cells.trees.steps[tree, step, 0])
        if kind == CONSTANT:
            break
        while graph.circuit.timed and chance(annealer.rng, TUNING.upsize):
            kind = np.int64(cells.stronger[kind])
        node = _new_gate(graph, kind, cells.tables[kind])
        for pin in range(graph.circuit.costs.arities[kind]):
            graph.circuit.gates[node, FANIN + pin] = operands[cells.trees.steps[tree, step, 1 + pin]]
        node = operands[PINS + step] = _existing(graph, node)
    return node


@kernel
def _implement(annealer: MappedAnnealer, support: Support, value: int, care: int, budget: float) -> int:
    """A node that computes a target from its support, from new gates if need be; -1 if that is over the budget."""
    rng, graph, cells = annealer.rng, annealer.graph, annealer.cells
    project(rng, graph, support, value, care)
    on, off, size = support.on, support.off, support.size
    if size == 0:
        return _new_gate(graph, CONSTANT, -1) if on else 0
    if size == 1 and off & 1:
        return support.signals[0]
    if cells.luts:
        filling = random_bits(rng) if chance(rng, TUNING.scatter) else -below(rng, 2)
        for pin in range(size, PINS):
            filling = filling & (1 << (1 << pin)) - 1 | filling << (1 << pin)
        node = _new_gate(graph, size, on | filling & ~off)
        for pin in range(size):
            graph.circuit.gates[node, FANIN + pin] = support.signals[pin]
        return node
    for pin in range(size):
        budget -= hold(graph, support.signals[pin], 1)
    for pin in range(size):
        hold(graph, support.signals[pin], -1)
    if size == 1 or not chance(rng, TUNING.invert):
        tree = cheapest_tree(cells.trees, size, on, off, budget)
        graph.work += 60
        return -1 if tree < 0 else _build_tree(annealer, support, tree)
    tree = cheapest_tree(cells.trees, size, off, on, budget - graph.circuit.costs.areas[cells.inverter])
    graph.work += 60
    if tree < 0:
        return -1
    inverse, node = (
        _build_tree(annealer, support, tree),
        _new_gate(graph, cells.inverter, cells.tables[cells.inverter]),
    )
    graph.circuit.gates[node, FANIN] = inverse
    return node


@kernel
def _draw_cut(annealer: MappedAnnealer) -> int:
    """Put in `nearby` the pivot's fanins, some replaced by their own, in a random order. Return how many."""
    rng, graph, nearby = annealer.rng, annealer.graph, annealer.nearby
    circuit, node, count = graph.circuit, graph.pivot, 0
    while True:
        for pin in range(circuit.costs.arities[circuit.gates[node, KIND]]):
            fanin, at = circuit.gates[node, FANIN + pin], 0
            while at < count and nearby[at] != fanin:
                at += 1
            nearby[at], count = fanin, count + (at == count)
        shuffle(rng, nearby, count)
        if count == 0 or count > PINS or not chance(rng, TUNING.expand):
            return count
        chosen = count - 1
        for at in range(count):  # A gate that dies with the pivot is the best to look through.
            chosen = at if graph.readers[nearby[at]] == 0 or nearby[chosen] <= circuit.inputs else chosen
        if nearby[chosen] <= circuit.inputs:
            return count
        node, nearby[chosen], count = nearby[chosen], nearby[count - 1], count - 1


@kernel
def _complete(annealer: MappedAnnealer, support: Support, value: int, avoid: int) -> bool:
    """Add divisors to a support until it has no conflict, or give up."""
    rng, graph = annealer.rng, annealer.graph
    while support.conflicts and support.size < annealer.cells.width:
        signal = last_signal(rng, graph, support, value, avoid)
        if signal:
            support.signals[support.size], support.size = signal, support.size + 1
            return True
        if support.size + 1 < annealer.cells.width and chance(rng, TUNING.widen):
            signal = helpful_signal(rng, graph, support, value, avoid)
        if not signal:
            return False
        add_signal(graph, support, value, signal)
    return support.conflicts == 0


@kernel
def _add_new_signal(annealer: MappedAnnealer, value: int, kept: int, count: int, budget: float) -> bool:
    """Settle the support's conflicts with a new gate, over the nearby signals that it left out and others."""
    graph, support, inner = annealer.graph, annealer.support, annealer.inner
    wanted, care = column_of(annealer.target, 0), column_of(annealer.target, 1)
    flips = random_bits(annealer.rng) * below(annealer.rng, 2)
    for at in range(0, graph.column, BYTES):
        rows, inverted = spread(0), spread(0)
        for conflict in range(support.conflicts):
            mask = load(column_of(support.classes, support.first + conflict) + at)
            rows, inverted = rows | mask, inverted | mask & spread(-(flips >> conflict & 1))
        store(care + at, rows)
        store(wanted + at, load(value + at) ^ inverted)
    restart(graph, inner, wanted, care)
    for at in range(kept, min(count, kept + annealer.cells.width)):
        add_signal(graph, inner, wanted, annealer.nearby[at])
    node = _implement(annealer, inner, wanted, care, budget) if _complete(annealer, inner, wanted, 0) else -1
    if node <= 0:
        return False
    for at in range(graph.made):
        simulate(graph, graph.spare[graph.spare_count - 1 - at], 0)
    support.signals[support.size], support.size = node, support.size + 1
    return True


@kernel
def propose(annealer: MappedAnnealer, budget: float) -> int:
    """A node that can stand for the pivot, or -1. It keeps most of a cut below the pivot, and finds the rest."""
    rng, graph, support, width = annealer.rng, annealer.graph, annealer.support, annealer.cells.width
    value, care, count = column_of(graph.values, graph.pivot), address_of(graph.care_set), _draw_cut(annealer)
    least = graph.circuit.costs.areas[annealer.cells.inverter]
    splits = budget >= 2 * least and count > 2 and chance(rng, TUNING.split)
    kept = count
    if splits:
        kept = 1 + below(rng, min(count - 1, width) - 1)
    elif count > width or chance(rng, TUNING.drop):
        kept = max(min(count, width) - 1 - chance(rng, TUNING.drop_another), 0)
    restart(graph, support, value, care)
    for at in range(kept):
        if support.conflicts:
            add_signal(graph, support, value, annealer.nearby[at])
    if splits and support.conflicts:
        found = _add_new_signal(annealer, value, kept, count, budget - least)
    else:
        found = _complete(annealer, support, value, annealer.nearby[count - 1] if kept < count else 0)
    return _implement(annealer, support, value, care, budget) if found else -1
