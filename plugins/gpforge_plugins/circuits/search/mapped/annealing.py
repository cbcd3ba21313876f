"""Takes or refuses proposals by the Metropolis rule, in one window after another."""

import math

from gpforge.kernels import Array, below, inline, kernel, uniform
from gpforge_plugins.circuits.network.blocks import fill_inputs
from gpforge_plugins.circuits.search.mapped.graph import (
    begin,
    hold,
    new_order,
    open_pivot,
    reference,
    replace_pivot,
)
from gpforge_plugins.circuits.search.mapped.proposals import HEADROOM, TUNING, MappedAnnealer, propose
from gpforge_plugins.circuits.windows.circuit import Circuit, lateness
from gpforge_plugins.circuits.windows.cutting import Cutter, cut, paste
from gpforge_plugins.circuits.windows.netlist import WIDTH


@kernel
def _copy(source: Circuit, target: Circuit) -> None:
    target.count = source.count
    for at in range(source.count):
        node = target.order[at] = source.order[at]
        for column in range(WIDTH):
            target.gates[node, column] = source.gates[node, column]
    for k in range(len(target.outputs)):
        target.outputs[k] = source.outputs[k]


@inline
def draft(annealer: MappedAnnealer, freed: float, allowance: float) -> int:
    """A node, held once, that can stand for the released pivot; or -1. Its area and lateness fit the allowance."""
    graph, circuit = annealer.graph, annealer.graph.circuit
    budget = min(allowance, freed + 4 * circuit.costs.areas[annealer.cells.inverter])
    for _ in range(TUNING.tries):
        graph.made = 0
        root = propose(annealer, budget)
        if root < 0:
            continue
        area, late = hold(graph, root, 1), 0.0
        if area <= budget and circuit.timed:
            late = lateness(circuit, annealer.order, new_order(graph, annealer.order), graph.pivot, root)
            graph.work += 15 * circuit.count
        if area <= budget and area + annealer.price * late <= allowance:
            annealer.draft_area, annealer.draft_late = area, late
            return root
        hold(graph, root, -1)
    return -1


@kernel
def _move(annealer: MappedAnnealer, temperature: float) -> None:
    rng, graph, circuit = annealer.rng, annealer.graph, annealer.graph.circuit
    open_pivot(graph, circuit.inputs + below(rng, circuit.count - circuit.inputs))
    freed = reference(graph, graph.pivot, -1)
    allowance = freed - temperature * math.log(1.0 - uniform(rng)) + annealer.price * annealer.late + 1e-9
    root = draft(annealer, freed, allowance)
    if root < 0:
        reference(graph, graph.pivot, 1)
        return
    area, late = annealer.draft_area, annealer.draft_late
    excess = annealer.excess + area - freed + annealer.price * (late - annealer.late)
    if annealer.excess == 0 and excess > 1e-6:
        _copy(circuit, annealer.best)
    replace_pivot(graph, root)
    annealer.late, annealer.excess = late, excess if excess > 1e-6 else 0.0


@kernel
def anneal_mapped_windows(
    cutter: Cutter, annealer: MappedAnnealer, patterns: Array, moves_a_gate: int, work: int
) -> None:
    """Cool each window, and keep its best circuit, until the cutter has counted `work`."""
    graph, window = annealer.graph, cutter.window
    while cutter.work < work and cutter.host.count > cutter.host.inputs:
        cut(cutter)
        if not cutter.whole:
            graph.column = fill_inputs(graph.values, patterns, window.inputs)
        graph.work, moves = 500, moves_a_gate * (window.count - window.inputs)
        begin(graph, annealer.cells.partners)
        annealer.late = lateness(window, window.order, window.count, -1, 0) if window.timed else 0.0
        annealer.excess = 0.0
        for move in range(moves):
            if window.count == window.inputs or graph.spare_count < HEADROOM:
                break
            _move(annealer, annealer.hot + (annealer.cold - annealer.hot) * move / moves)
        if annealer.excess:
            _copy(annealer.best, window)
        cutter.work, cutter.moves = cutter.work + graph.work, cutter.moves + moves
        paste(cutter)
