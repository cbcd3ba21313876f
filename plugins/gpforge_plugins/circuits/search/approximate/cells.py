"""Anneals a netlist of cells or LUTs under the guard."""

from gpforge.kernels import address_of, below, inline, kernel
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, store
from gpforge_plugins.circuits.search.approximate.guard import (
    Guard,
    beats_best,
    begin_phase,
    copy_inputs,
    heat,
    review,
    tolerance,
)
from gpforge_plugins.circuits.search.approximate.prices import find_cares, is_promising
from gpforge_plugins.circuits.search.mapped.annealing import draft
from gpforge_plugins.circuits.search.mapped.graph import (
    MappedGraph,
    begin,
    hold,
    open_pivot,
    reference,
    replace_pivot,
    simulate,
)
from gpforge_plugins.circuits.search.mapped.proposals import CONSTANT, HEADROOM, MappedAnnealer
from gpforge_plugins.circuits.windows.circuit import lateness
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, TABLE, WIDTH


@kernel
def go_back(annealer: MappedAnnealer, guard: Guard) -> None:
    """Put the safe circuit in the graph, on the working rows as they now are, and find its area."""
    graph, circuit, safe = annealer.graph, annealer.graph.circuit, guard.safe
    circuit.count = circuit.inputs + safe.count
    for at in range(circuit.count):
        circuit.order[at] = at + 1
    for gate in range(safe.count):
        for field in range(WIDTH):
            circuit.gates[circuit.inputs + 1 + gate, field] = safe.gates[gate, field]
    for k in range(circuit.output_count):
        circuit.outputs[k] = safe.outputs[k]
    copy_inputs(guard, graph.values)
    graph.work, area = 0, 0.0
    begin(graph, annealer.cells.partners)
    for node in range(circuit.inputs + 1, circuit.count + 1):
        area += circuit.costs.areas[circuit.gates[node, KIND]] * (graph.twins[node] < node)
    annealer.late = lateness(circuit, circuit.order, circuit.count, -1, 0) if circuit.timed else 0.0
    guard.candidate.size = safe.size = area
    safe.late = annealer.late
    guard.course.work += graph.work + 30 * circuit.count


@kernel
def _check(annealer: MappedAnnealer, guard: Guard, allowance: float) -> None:
    circuit, candidate = annealer.graph.circuit, guard.candidate
    for at in range(circuit.count):
        node = circuit.order[at]
        circuit.numbers[node] = at + 1
        for field in range(WIDTH * (at >= circuit.inputs)):
            value = circuit.gates[node, field]
            candidate.gates[at - circuit.inputs, field] = (
                circuit.numbers[value] if FANIN <= field < KIND else value
            )
    for k in range(circuit.output_count):
        candidate.outputs[k] = 2 * circuit.numbers[circuit.outputs[k] >> 1]
    candidate.count, candidate.late = circuit.count - circuit.inputs, annealer.late
    if not review(guard, allowance):
        go_back(annealer, guard)


@inline
def _add_buffer(graph: MappedGraph, k: int) -> None:
    """Put a gate before an output, and last in the order. It is free, and has the output's values and no fanin."""
    graph.spare_count -= 1
    circuit, node = graph.circuit, graph.spare[graph.spare_count]
    for field in range(FANIN, KIND):
        circuit.gates[node, field] = 0
    circuit.gates[node, TABLE], circuit.gates[node, KIND] = 0, CONSTANT
    for at in range(0, graph.column, BYTES):
        store(column_of(graph.values, node) + at, load(column_of(graph.values, circuit.outputs[k] >> 1) + at))
    graph.readers[node], circuit.outputs[k], circuit.order[circuit.count] = 1, 2 * node, node
    circuit.count += 1


@inline
def _grant_wishes(graph: MappedGraph, guard: Guard) -> None:
    """Flip the pivot's column where it should flip, as that is what a proposal matches; or flip it back."""
    own = column_of(graph.values, graph.pivot)
    for at in range(0, graph.column * guard.priced, BYTES):
        store(own + at, load(own + at) ^ load(column_of(guard.care, 1) + at))


@inline
def _mark_cone(graph: MappedGraph, mark: int) -> None:
    graph.in_cone[graph.pivot] = mark
    for at in range(graph.cone_size):
        graph.in_cone[graph.cone[at]] = mark


@inline
def _find_care_set(graph: MappedGraph, guard: Guard) -> None:
    _mark_cone(graph, 1)
    find_cares(guard, graph.values, graph.flipped, graph.circuit.outputs, graph.in_cone)
    _mark_cone(graph, 0)
    for at in range(0, graph.column, BYTES):
        store(address_of(graph.care_set) + at, load(address_of(guard.care) + at))


@inline
def _is_worth_it(graph: MappedGraph, guard: Guard, root: int, allowance: float, shrinks: bool) -> bool:
    for at in range(graph.made):
        simulate(graph, graph.spare[graph.spare_count - 1 - at], 0)
    old, new = column_of(graph.values, graph.pivot), column_of(graph.values, root)
    return is_promising(guard, old, new, 0, allowance, shrinks)


@kernel
def _move(annealer: MappedAnnealer, guard: Guard, temperature: float) -> None:
    graph, circuit = annealer.graph, annealer.graph.circuit
    position = circuit.inputs + below(annealer.rng, circuit.count - circuit.inputs + circuit.output_count)
    k, graph.work = position - circuit.count, 0
    driver = circuit.outputs[max(k, 0)] >> 1
    if k >= 0:
        position = circuit.count
        _add_buffer(graph, k)
    open_pivot(graph, position)
    if guard.priced or not guard.limited:
        _find_care_set(graph, guard)
    freed = reference(graph, graph.pivot, -1) + (hold(graph, driver, -1) if k >= 0 else 0.0)
    allowance = freed + tolerance(guard, temperature) + annealer.price * annealer.late + 1e-9
    _grant_wishes(graph, guard)
    root = draft(annealer, freed, allowance + guard.priced * tolerance(guard, 3 * temperature))
    _grant_wishes(graph, guard)
    growth = annealer.draft_area - freed
    allowance -= annealer.draft_area + annealer.price * annealer.draft_late
    if root >= 0 and guard.priced and not _is_worth_it(graph, guard, root, allowance, growth < -1e-9):
        hold(graph, root, -1)
        root = -1
    if root >= 0:
        replace_pivot(graph, root)
        guard.candidate.size, annealer.late = guard.candidate.size + growth, annealer.draft_late
    elif k >= 0:
        hold(graph, driver, 1)
        circuit.count, graph.readers[graph.pivot], circuit.outputs[k] = circuit.count - 1, 0, 2 * driver
        graph.spare_count += 1
    else:
        reference(graph, graph.pivot, 1)
    guard.course.work += graph.work
    guard.course.moves += 1
    if root >= 0 and (guard.priced or beats_best(guard, guard.candidate.size, annealer.late)):
        _check(annealer, guard, allowance if guard.priced else 0.0)


@kernel
def anneal_cells(annealer: MappedAnnealer, guard: Guard, work_limit: int) -> None:
    """Go on from the guard's safe circuit until its course has counted `work_limit`."""
    go_back(annealer, guard)
    while guard.course.work < work_limit:
        end, temperature = begin_phase(guard), heat(guard)
        while guard.course.work < end and annealer.graph.spare_count > HEADROOM:
            _move(annealer, guard, temperature)
        if not guard.priced:
            _check(annealer, guard, tolerance(guard, temperature))
        if annealer.graph.spare_count <= HEADROOM:
            guard.course.work = max(guard.course.work, guard.course.total)
