"""Anneals a wide circuit of gates, one window at a time, with the moves that work on whole truth tables."""

from gpforge.kernels import Array, kernel
from gpforge_plugins.circuits.network.blocks import fill_inputs
from gpforge_plugins.circuits.search.annealing import UNBOUNDED, Annealer, anneal, begin, note_best
from gpforge_plugins.circuits.search.graph import ALWAYS_READ
from gpforge_plugins.circuits.windows.circuit import Circuit
from gpforge_plugins.circuits.windows.cutting import Cutter, cut, paste
from gpforge_plugins.circuits.windows.netlist import KIND, TABLE, WIDTH

_HORIZON = UNBOUNDED // 4


@kernel
def _load(annealer: Annealer, window: Circuit) -> None:
    graph, schedule, capacity = annealer.graph, annealer.schedule, len(annealer.graph.order)
    graph.inputs, graph.count, graph.output_count, graph.size = (
        window.inputs,
        window.count,
        window.output_count,
        0,
    )
    graph.spare_count, schedule.max_depth = capacity - window.count, _HORIZON if window.timed else UNBOUNDED
    for node in range(1, capacity + 1):
        graph.order[node - 1], graph.spare[capacity - node] = node, node
        graph.readers[node] = ALWAYS_READ * (node <= window.inputs)
        graph.levels[node] = max(window.ready[node], 0.0) if node <= window.inputs else 0.0
        for column in range(4):
            graph.gates[node, column] = window.gates[node, column] * (window.inputs < node <= window.count)
    for k in range(window.output_count):
        graph.outputs[k], graph.tails[k] = window.outputs[k], _HORIZON - min(window.deadlines[k], _HORIZON)


@kernel
def _unload(annealer: Annealer, window: Circuit, count: int) -> bool:
    """Put the annealer's best circuit in the window. False if that needs an inverter that is not free."""
    inverts = False
    for k in range(window.output_count):
        inverts |= annealer.best_outputs[k] & ~window.outputs[k] & 1 == 1
    if inverts and not annealer.graph.library.free_inverters:
        return False
    for k in range(window.output_count):
        window.outputs[k] = annealer.best_outputs[k]
    for at in range(count):
        node = window.order[window.inputs + at] = window.inputs + 1 + at
        for column in range(WIDTH):
            window.gates[node, column] = annealer.best_gates[at, column] if column < 4 else 0
        window.gates[node, KIND] = window.gates[node, TABLE]
    window.count = window.inputs + count
    return True


@kernel
def anneal_gate_windows(
    cutter: Cutter, annealer: Annealer, patterns: Array, moves_a_gate: int, work: int
) -> None:
    """Cool each window as the schedule says, and keep its best circuit, until the cutter has counted `work`."""
    window, graph, schedule = cutter.window, annealer.graph, annealer.schedule
    while cutter.work < work and cutter.host.count > cutter.host.inputs:
        cut(cutter)
        _load(annealer, window)
        if not cutter.whole:
            graph.column = fill_inputs(graph.values, patterns, window.inputs)
        begin(annealer)
        schedule.done, schedule.work, schedule.moves = 0, 0, moves_a_gate * (window.count - window.inputs)
        anneal(annealer, 1 << 60)
        cutter.work += schedule.work
        cutter.moves += schedule.done
        note_best(annealer, True)
        if _unload(annealer, window, schedule.best_count):
            paste(cutter)
