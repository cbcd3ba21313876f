"""A random walk among correct circuits. It takes k more gates with probability heat**k."""

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, put
from gpforge_plugins.circuits.network.network import NOT
from gpforge_plugins.circuits.search.blocks import BYTES, is_empty, load
from gpforge_plugins.circuits.search.divisors import Matches
from gpforge_plugins.circuits.search.dont_cares import (
    Window,
    close_window,
    find_targets,
    height_above,
    open_window,
)
from gpforge_plugins.circuits.search.graph import Graph, column_of, recount, simulate, update_level
from gpforge_plugins.circuits.search.resubstitution import (
    Proposal,
    choose_polarities,
    propose_chain,
    propose_fork,
    propose_multiplexer,
    scan_stage,
)
from gpforge_plugins.circuits.search.rewiring import build, hold, replace_gate

UNBOUNDED = 1 << 20
_PRICE_OF_A_LEVEL = 3
"""The extra gates allowed for shortening a path that is too deep."""
_ONE_GATE_FIRST = 0.3
"""How often a single gate is tried before a longer chain."""


class Schedule(Struct):
    """One episode of cooling, and the best circuit that it has met."""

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


class Walk(Struct):
    rng: Rng
    graph: Graph
    window: Window
    matches: Matches
    proposal: Proposal
    schedule: Schedule
    best_gates: Array
    best_outputs: Array
    operands: Array
    numbers: Array


@kernel
def copy_out(walk: Walk, gates: Array, outputs: Array) -> int:
    """Write the circuit as a Network's arrays, and return its number of gates."""
    g, numbers = walk.graph, walk.numbers
    for at in range(g.count):
        node = g.order[at]
        numbers[node] = at + 1
        if at >= g.inputs:
            a, b, c = numbers[g.gates[node, 1]], numbers[g.gates[node, 2]], numbers[g.gates[node, 3]]
            put(gates, at - g.inputs, g.gates[node, 0], a, b, c)
    for k in range(len(outputs)):
        outputs[k] = 2 * numbers[g.outputs[k] >> 1] + (g.outputs[k] & 1)
    return g.count - g.inputs


@kernel
def _note_best(walk: Walk, ties: bool) -> None:
    g, s, excess = walk.graph, walk.schedule, 0
    if s.max_depth != UNBOUNDED:
        for literal in g.outputs:
            excess += max(g.levels[literal >> 1] - s.max_depth, 0)
    if excess < s.best_excess or (excess == s.best_excess and g.size < s.best_size + ties):
        s.best_size, s.best_excess = g.size, excess
        s.best_count = copy_out(walk, walk.best_gates, walk.best_outputs)


@kernel
def begin(walk: Walk) -> None:
    """Simulate the circuit that Python has put in the graph."""
    g = walk.graph
    for at in range(g.inputs, g.count):
        simulate(g, g.order[at])
        update_level(g, g.order[at])
    for literal in g.outputs:
        g.size += hold(g, literal >> 1, 1)
    walk.schedule.best_excess = 1 << 60
    _note_best(walk, False)


@inline
def _constant_literal(g: Graph, w: Window) -> int:
    """0 or 1 if a constant will do for the gate, else -1."""
    for literal in range(2):
        block = 0
        while block < g.column and is_empty(load(column_of(w.targets, literal) + block)):
            block += BYTES
        if block == g.column:
            return literal
    return -1


@kernel
def _propose(walk: Walk) -> int:
    """The literal of a signal that can stand for the gate; -1 for the walk's proposal; -2 for nothing."""
    rng, g, w, m, p = walk.rng, walk.graph, walk.window, walk.matches, walk.proposal
    constant = _constant_literal(g, w)
    if constant >= 0 and (g.library.free_inverters or w.cone_size == 0):
        return constant
    scan_stage(g, w, m, 0, p.deepest)
    if m.equal_count:
        literal = m.equal[below(rng, m.equal_count)]
        if g.library.free_inverters or literal & 1 == 0:
            return literal
        if chance(rng, 0.5):
            put(p.gates, 0, NOT, literal >> 1, 0, 0)
            p.length = 1
            return -1
    if g.library.has_mux and chance(rng, 0.5):
        return -1 if propose_multiplexer(rng, g, w, m, p) else -2
    length = 1 + below(rng, 3) if p.dearest > 3 else max(p.dearest, 1)
    length = length if g.library.free_inverters else 1 + below(rng, length)
    for attempt in range(length == 1 or not chance(rng, _ONE_GATE_FIRST), 2):
        if attempt and length == 3 and chance(rng, p.fork_share):
            return -1 if propose_fork(rng, g, w, m, p) else -2
        if propose_chain(rng, g, w, m, p, length if attempt else 1):
            return -1
    return -2


@kernel
def _mutate(walk: Walk, growth: int) -> None:
    g, w, p, s = walk.graph, walk.window, walk.proposal, walk.schedule
    level, highest, too_deep = g.levels[w.gate], UNBOUNDED, False
    if s.max_depth != UNBOUNDED:
        allowed = s.max_depth - height_above(g, w)
        too_deep = level > allowed and chance(walk.rng, 0.5) and g.count < s.ceiling
        highest = level - 1 if too_deep else max(level, allowed)
    freed = recount(g, w.gate, -1)
    p.deepest, p.dearest = highest - 1, freed + growth + _PRICE_OF_A_LEVEL * too_deep
    literal, made = _propose(walk), 0
    if literal == -1:
        if not g.library.free_inverters:
            choose_polarities(g, p)
        made = build(g, p, walk.operands)
        literal = 2 * g.spare[g.spare_count - made] if made else -2
    if literal >= 0:
        cost = hold(g, literal >> 1, 1)
        fits = g.count + made < len(g.order) - 2 * len(walk.operands) or cost < freed
        if cost <= p.dearest and g.levels[literal >> 1] <= highest and fits:
            replace_gate(g, w, literal, made)
            g.size += cost - freed
            s.work += 40 + 2 * g.count + (w.cone_size + made) * (g.column // BYTES)
            for at in range(w.cone_size * (s.max_depth != UNBOUNDED)):
                update_level(g, w.cone[at])
            if cost < freed or too_deep:
                _note_best(walk, True)
            return
        hold(g, literal >> 1, -1)
    recount(g, w.gate, 1)


@kernel
def anneal(walk: Walk, work_limit: int) -> None:
    """Make moves until the episode ends or `work_limit` is reached."""
    rng, g, w, s = walk.rng, walk.graph, walk.window, walk.schedule
    while True:
        if g.count == g.inputs:
            s.done = s.moves
        if s.done >= s.moves or s.work >= work_limit:
            return
        heat, growth = s.hot + (s.cold - s.hot) * s.done / s.moves, 0
        while growth < 4 and g.count < s.ceiling and chance(rng, heat):
            growth += 1
        open_window(g, w, g.inputs + below(rng, g.count - g.inputs))
        find_targets(g, w)
        walk.matches.work = 0
        _mutate(walk, growth)
        close_window(w)
        s.done += 1
        s.work += 150 + g.count + walk.matches.work + (w.cone_size + 4) * (4 + 3 * g.column // (2 * BYTES))
