"""Simulated annealing among correct circuits. A move that adds k gates is taken with probability heat**k."""

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, put
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, is_empty, load
from gpforge_plugins.circuits.network.network import NOT
from gpforge_plugins.circuits.search.divisors import Divisors
from gpforge_plugins.circuits.search.dont_cares import (
    Pivot,
    close_pivot,
    find_care_set,
    height_above,
    open_pivot,
)
from gpforge_plugins.circuits.search.graph import Graph, reference, simulate, update_level
from gpforge_plugins.circuits.search.resubstitution import (
    Proposal,
    choose_polarities,
    classify_for_stage,
    propose_chain,
    propose_fork,
    propose_multiplexer,
)
from gpforge_plugins.circuits.search.rewiring import build, hold, replace_gate
from gpforge_plugins.circuits.search.tuning import TUNING

UNBOUNDED = 1 << 20


class Schedule(Struct):
    """One trial of cooling, and the best circuit that it has met."""

    moves: int
    hot: float
    cold: float
    ceiling: int
    """The most nodes that the circuit may grow to."""
    max_depth: int
    done: int = 0
    work: int = 0
    """About a nanosecond each, and the same on every machine."""
    best_size: int = 0
    best_excess: int = 0
    best_count: int = 0


class Annealer(Struct):
    """All that one trial works on."""

    rng: Rng
    graph: Graph
    pivot: Pivot
    divisors: Divisors
    proposal: Proposal
    schedule: Schedule
    best_gates: Array
    best_outputs: Array
    """The best circuit so far, as a Network's arrays."""
    operands: Array
    """While a recipe is built, the node that each of its operands stands for."""
    numbers: Array
    """While the circuit is copied out, each node's number there."""


@kernel
def copy_out(annealer: Annealer, gates: Array, outputs: Array) -> int:
    """Write the circuit as a Network's arrays, and return its number of gates."""
    graph, numbers = annealer.graph, annealer.numbers
    for at in range(graph.count):
        node = graph.order[at]
        numbers[node] = at + 1
        if at >= graph.inputs:
            a, b, c = (
                numbers[graph.gates[node, 1]],
                numbers[graph.gates[node, 2]],
                numbers[graph.gates[node, 3]],
            )
            put(gates, at - graph.inputs, graph.gates[node, 0], a, b, c)
    for k in range(graph.output_count):
        outputs[k] = 2 * numbers[graph.outputs[k] >> 1] + (graph.outputs[k] & 1)
    return graph.count - graph.inputs


@kernel
def note_best(annealer: Annealer, ties: bool) -> None:
    graph, schedule, excess = annealer.graph, annealer.schedule, 0
    if schedule.max_depth != UNBOUNDED:
        for k in range(graph.output_count):
            excess += max(graph.levels[graph.outputs[k] >> 1] + graph.tails[k] - schedule.max_depth, 0)
    if excess < schedule.best_excess or (
        excess == schedule.best_excess and graph.size < schedule.best_size + ties
    ):
        schedule.best_size, schedule.best_excess = graph.size, excess
        schedule.best_count = copy_out(annealer, annealer.best_gates, annealer.best_outputs)


@inline
def settle(graph: Graph) -> None:
    """Simulate gates that have just been put in the graph, and count them and their readers."""
    for at in range(graph.inputs, graph.count):
        simulate(graph, graph.order[at])
        update_level(graph, graph.order[at])
    for k in range(graph.output_count):
        graph.size += hold(graph, graph.outputs[k] >> 1, 1)


@kernel
def begin(annealer: Annealer) -> None:
    """Take the circuit that Python has put in the graph as the best so far."""
    settle(annealer.graph)
    annealer.schedule.best_excess = 1 << 60
    note_best(annealer, False)


@inline
def _constant_literal(graph: Graph, pivot: Pivot) -> int:
    """0 or 1 if a constant will do for the gate, else -1."""
    for literal in range(2):
        block = 0
        while block < graph.column and is_empty(load(column_of(pivot.targets, literal) + block)):
            block += BYTES
        if block == graph.column:
            return literal
    return -1


@kernel
def _propose(annealer: Annealer) -> int:
    """The literal of a signal that can stand for the gate; -1 for the annealer's proposal; -2 for nothing."""
    rng, graph, pivot, divisors, proposal = (
        annealer.rng,
        annealer.graph,
        annealer.pivot,
        annealer.divisors,
        annealer.proposal,
    )
    constant = _constant_literal(graph, pivot)
    if constant >= 0 and (graph.library.free_inverters or pivot.cone_size == 0):
        return constant
    classify_for_stage(graph, pivot, divisors, 0, proposal.deepest)
    if divisors.equal_count:
        literal = divisors.equal[below(rng, divisors.equal_count)]
        if graph.library.free_inverters or literal & 1 == 0:
            return literal
        if chance(rng, 0.5):
            put(proposal.gates, 0, NOT, literal >> 1, 0, 0)
            proposal.length = 1
            return -1
    if graph.library.has_mux and chance(rng, 0.5):
        return -1 if propose_multiplexer(rng, graph, pivot, divisors, proposal) else -2
    length = 1 + below(rng, 3) if proposal.budget > 3 else max(proposal.budget, 1)
    length = length if graph.library.free_inverters else 1 + below(rng, length)
    for attempt in range(length == 1 or not chance(rng, TUNING.one_gate_first), 2):
        if attempt and length == 3 and chance(rng, TUNING.fork_share):
            return -1 if propose_fork(rng, graph, pivot, divisors, proposal) else -2
        if propose_chain(rng, graph, pivot, divisors, proposal, length if attempt else 1):
            return -1
    return -2


@inline
def withdraw(annealer: Annealer, literal: int) -> None:
    """Drop a draft, and bring the pivot back to life."""
    if literal >= 0:
        hold(annealer.graph, literal >> 1, -1)
    reference(annealer.graph, annealer.pivot.gate, 1)


@inline
def draft(annealer: Annealer, growth: int) -> int:
    """A literal that can stand for the pivot with at most `growth` more gates, to `commit` or `withdraw`; or -1."""
    graph, pivot, proposal, schedule = annealer.graph, annealer.pivot, annealer.proposal, annealer.schedule
    level, highest, too_deep = graph.levels[pivot.gate], UNBOUNDED, False
    if schedule.max_depth != UNBOUNDED:
        allowed = schedule.max_depth - height_above(graph, pivot)
        too_deep = level > allowed and chance(annealer.rng, 0.5) and graph.count < schedule.ceiling
        highest = level - 1 if too_deep else max(level, allowed)
    freed = reference(graph, pivot.gate, -1)
    proposal.deepest, proposal.budget = highest - 1, freed + growth + TUNING.level_price * too_deep
    literal, made = _propose(annealer), 0
    if literal == -1:
        if not graph.library.free_inverters:
            choose_polarities(graph, proposal)
        made = build(graph, proposal, annealer.operands)
        literal = 2 * graph.spare[graph.spare_count - made] if made else -2
    if literal >= 0:
        cost = hold(graph, literal >> 1, 1)
        fits = graph.count + made < len(graph.order) - 2 * len(annealer.operands) or cost < freed
        if cost <= proposal.budget and graph.levels[literal >> 1] <= highest and fits:
            proposal.made, proposal.growth, proposal.shortens = made, cost - freed, too_deep
            return literal
    withdraw(annealer, literal)
    return -1


@inline
def commit(annealer: Annealer, literal: int) -> None:
    """Put a draft in the pivot's place."""
    graph, pivot, proposal, schedule = annealer.graph, annealer.pivot, annealer.proposal, annealer.schedule
    replace_gate(graph, pivot, literal, proposal.made)
    graph.size += proposal.growth
    schedule.work += 40 + 2 * graph.count + (pivot.cone_size + proposal.made) * (graph.column // BYTES)
    for at in range(pivot.cone_size * (schedule.max_depth != UNBOUNDED)):
        update_level(graph, pivot.cone[at])


@inline
def draw_growth(annealer: Annealer, heat: float) -> int:
    """How many gates the next move may add."""
    growth = 0
    while growth < 4 and annealer.graph.count < annealer.schedule.ceiling and chance(annealer.rng, heat):
        growth += 1
    return growth


@inline
def move_work(annealer: Annealer) -> int:
    """What the last move cost, apart from its `commit`."""
    graph = annealer.graph
    cone = (annealer.pivot.cone_size + 4) * (4 + 3 * graph.column // (2 * BYTES))
    return 150 + graph.count + annealer.divisors.work + cone


@kernel
def _mutate(annealer: Annealer, growth: int) -> None:
    literal = draft(annealer, growth)
    if literal >= 0:
        commit(annealer, literal)
        if annealer.proposal.growth < 0 or annealer.proposal.shortens:
            note_best(annealer, True)


@kernel
def anneal(annealer: Annealer, work_limit: int) -> None:
    """Make moves until the trial ends or `work_limit` is reached."""
    rng, graph, pivot, schedule = annealer.rng, annealer.graph, annealer.pivot, annealer.schedule
    while True:
        if graph.count == graph.inputs:
            schedule.done = schedule.moves
        if schedule.done >= schedule.moves or schedule.work >= work_limit:
            return
        heat = schedule.hot + (schedule.cold - schedule.hot) * schedule.done / schedule.moves
        # A warm circuit carries idle gates, and only a quench shows its true size.
        quenching = schedule.done // (TUNING.quench * schedule.ceiling) % 4 == 3
        growth = draw_growth(annealer, 0.0 if quenching else heat)
        open_pivot(graph, pivot, graph.inputs + below(rng, graph.count - graph.inputs))
        find_care_set(graph, pivot)
        annealer.divisors.work = 0
        _mutate(annealer, growth)
        close_pivot(pivot)
        schedule.done += 1
        schedule.work += move_work(annealer)
