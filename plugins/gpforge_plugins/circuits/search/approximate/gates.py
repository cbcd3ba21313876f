"""Anneals a circuit of gates under the guard."""

import math

from gpforge.kernels import below, inline, kernel, put
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, spread, store
from gpforge_plugins.circuits.network.network import A
from gpforge_plugins.circuits.search.annealing import (
    UNBOUNDED,
    Annealer,
    begin,
    commit,
    copy_out,
    draft,
    draw_growth,
    move_work,
    withdraw,
)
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
from gpforge_plugins.circuits.search.approximate.tuning import MOVES
from gpforge_plugins.circuits.search.dont_cares import close_pivot, find_care_set, flip_pivot, open_pivot
from gpforge_plugins.circuits.search.graph import ALWAYS_READ, Graph, put_circuit, simulate
from gpforge_plugins.circuits.windows.netlist import KIND, TABLE

BUFFER = A
"""The table of the gate that stands for an output while it is rewired. The gates' costs must make it free."""


@kernel
def go_back(annealer: Annealer, guard: Guard) -> None:
    """Put the safe circuit in the graph, on the working rows as they now are."""
    graph, safe = annealer.graph, guard.safe
    put_circuit(graph, safe.gates, safe.outputs, safe.count)
    graph.readers[0] = ALWAYS_READ
    copy_inputs(guard, graph.values)
    begin(annealer)
    safe.size, safe.late = graph.size, _lateness(annealer)
    guard.course.work += 30 * graph.count


@inline
def _lateness(annealer: Annealer) -> int:
    graph, late = annealer.graph, 0
    for k in range(graph.output_count * (annealer.schedule.max_depth != UNBOUNDED)):
        late += max(graph.levels[graph.outputs[k] >> 1] - annealer.schedule.max_depth, 0)
    return late


@kernel
def _check(annealer: Annealer, guard: Guard, allowance: float) -> None:
    candidate, rows = guard.candidate, annealer.best_gates
    candidate.count = copy_out(annealer, rows, candidate.outputs)
    for gate in range(candidate.count):
        for field in range(4):
            candidate.gates[gate, field] = rows[gate, field]
        candidate.gates[gate, KIND] = rows[gate, TABLE]
    candidate.size, candidate.late = annealer.graph.size, _lateness(annealer)
    if not review(guard, allowance):
        go_back(annealer, guard)


@inline
def _add_buffer(graph: Graph, k: int) -> None:
    """Put a gate before an output, and last in the order. It takes over the output's hold on its driver."""
    graph.spare_count -= 1
    node, literal = graph.spare[graph.spare_count], graph.outputs[k]
    put(graph.gates, node, BUFFER, literal >> 1, 0, 0)
    for at in range(0, graph.column, BYTES):
        value = load(column_of(graph.values, literal >> 1) + at) ^ spread(-(literal & 1))
        store(column_of(graph.values, node) + at, value)
    graph.readers[node], graph.levels[node], graph.outputs[k] = 1, graph.levels[literal >> 1], 2 * node
    graph.order[graph.count] = node
    graph.count += 1


@inline
def _find_targets(annealer: Annealer, guard: Guard) -> None:
    graph, pivot = annealer.graph, annealer.pivot
    if guard.limited and not guard.priced:
        find_care_set(graph, pivot)
        return
    flip_pivot(graph, pivot)
    find_cares(guard, graph.values, graph.flipped, graph.outputs, pivot.in_cone)
    for at in range(0, graph.column, BYTES):
        care, wish = load(column_of(guard.care, 0) + at), load(column_of(guard.care, 1) + at)
        wanted = load(column_of(graph.values, pivot.gate) + at) ^ wish
        store(column_of(pivot.targets, 0) + at, care & wanted)
        store(column_of(pivot.targets, 1) + at, care & ~wanted)


@inline
def _is_worth_it(annealer: Annealer, guard: Guard, literal: int, allowance: float) -> bool:
    graph, proposal = annealer.graph, annealer.proposal
    for at in range(proposal.made):
        simulate(graph, graph.spare[graph.spare_count - 1 - at])
    old, new = column_of(graph.values, annealer.pivot.gate), column_of(graph.values, literal >> 1)
    return is_promising(guard, old, new, -(literal & 1), allowance, proposal.growth < 0)


@kernel
def _move(annealer: Annealer, guard: Guard, hot: float, temperature: float) -> None:
    graph, pivot, proposal, rng = annealer.graph, annealer.pivot, annealer.proposal, annealer.rng
    position = graph.inputs + below(rng, graph.count - graph.inputs + graph.output_count)
    k, driver, growth = (
        position - graph.count,
        0,
        draw_growth(annealer, MOVES.priced_heat if guard.priced else hot),
    )
    if k >= 0:
        position, driver = graph.count, graph.outputs[k]
        _add_buffer(graph, k)
    open_pivot(graph, pivot, position)
    _find_targets(annealer, guard)
    annealer.divisors.work = annealer.schedule.work = 0
    literal, allowance = draft(annealer, growth), 0.0
    if literal >= 0 and guard.priced:
        allowance = tolerance(guard, temperature) - proposal.growth
        if not _is_worth_it(annealer, guard, literal, allowance):
            withdraw(annealer, literal)
            literal = -1
    if literal >= 0:
        commit(annealer, literal)
    elif k >= 0:
        graph.count, graph.readers[pivot.gate], graph.outputs[k] = graph.count - 1, 0, driver
        graph.spare_count += 1
    close_pivot(pivot)
    guard.course.work += move_work(annealer) + annealer.schedule.work
    guard.course.moves += 1
    if literal >= 0 and (guard.priced or beats_best(guard, graph.size, _lateness(annealer))):
        _check(annealer, guard, allowance)


@kernel
def anneal_gates(annealer: Annealer, guard: Guard, work_limit: int) -> None:
    """Go on from the guard's safe circuit until its course has counted `work_limit`."""
    go_back(annealer, guard)
    while guard.course.work < work_limit:
        end, hot = begin_phase(guard), heat(guard)
        temperature = -1 / math.log(hot)
        while guard.course.work < end:
            _move(annealer, guard, hot, temperature)
        if not guard.priced:
            _check(annealer, guard, tolerance(guard, temperature))
