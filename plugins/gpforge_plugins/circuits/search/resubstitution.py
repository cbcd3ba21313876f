"""Step 2 of a mutation: propose up to three new gates that compute a target.

A proposal is a list of gates, innermost first. An argument below zero is an earlier gate of the list:
-1 is the first.
"""

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, put, random_bits
from gpforge_plugins.circuits.network.network import XOR
from gpforge_plugins.circuits.search.blocks import BYTES, load, store
from gpforge_plugins.circuits.search.divisors import Matches, and_table, block_of, find_gate, scan
from gpforge_plugins.circuits.search.dont_cares import Window
from gpforge_plugins.circuits.search.graph import Graph, column_of

_MULTIPLEXER = 0xCA


class Proposal(Struct):
    gates: Array
    length: int = 0
    deepest: int = 0
    """The highest level that an argument of the last gate may have."""
    dearest: int = 0
    """The most that the gates may cost."""
    lean: float = 0.3
    """How often a proposal is dropped when a shorter one would do."""
    pair_tries: int = 30
    xor_share: float = 0.3
    """How often the outer gate of a chain is an XOR."""
    fork_share: float = 0.4
    """How often three gates form a fork, not a chain."""


@inline
def _nearby(rng: Rng, g: Graph, w: Window) -> int:
    """A usable signal, most often one that lies a few gates below the window's."""
    coins, node = random_bits(rng), w.gate
    for step in range(1 + (coins & 1) + (coins >> 1 & 1)):
        argument = g.gates[node, 1 + (coins >> (4 + step) & 1)]
        node = argument if node > g.inputs and argument else node
    return node if node != w.gate and coins & 12 else g.order[below(rng, w.usable)]


@inline
def _pick_side(rng: Rng, m: Matches) -> int:
    return int(below(rng, m.counts[0] + m.counts[1]) >= m.counts[0])


@inline
def _under_and(g: Graph, w: Window, stage: int, side: int, one: int, other: int) -> None:
    """The next stage's target, where this one is its AND with `one | other`, inverted for side 1."""
    kept, excluded = column_of(w.targets, 2 * stage + side), column_of(w.targets, 2 * stage + 1 - side)
    on, off = column_of(w.targets, 2 * stage + 2), column_of(w.targets, 2 * stage + 3)
    for block in range(0, g.column, BYTES):
        store(on + block, load(kept + block))
        store(off + block, load(excluded + block) & (block_of(g, one, block) | block_of(g, other, block)))


@inline
def _under_xor(g: Graph, w: Window, stage: int, node: int) -> None:
    on, off = column_of(w.targets, 2 * stage), column_of(w.targets, 2 * stage + 1)
    for block in range(0, g.column, BYTES):
        moved = (load(on + block) | load(off + block)) & block_of(g, 2 * node, block)
        store(column_of(w.targets, 2 * stage + 2) + block, load(on + block) ^ moved)
        store(column_of(w.targets, 2 * stage + 3) + block, load(off + block) ^ moved)


@inline
def scan_stage(g: Graph, w: Window, m: Matches, stage: int, deepest: int) -> None:
    scan(g, m, w.usable, column_of(w.targets, 2 * stage), column_of(w.targets, 2 * stage + 1), deepest)


@inline
def _innermost(rng: Rng, g: Graph, w: Window, m: Matches, p: Proposal, stage: int, dearest: int) -> bool:
    """Make the proposal's first gate match the target of a stage that has been scanned."""
    on, off = column_of(w.targets, 2 * stage), column_of(w.targets, 2 * stage + 1)
    if not find_gate(rng, g, m, w.usable, on, off, w.gate, p.deepest - stage, dearest, p.pair_tries):
        return False
    put(p.gates, 0, m.table, m.a, m.b, 0)
    return True


@kernel
def propose_chain(rng: Rng, g: Graph, w: Window, m: Matches, p: Proposal, length: int) -> bool:
    """Peel off outer gates at random, and look for one gate that computes what is left."""
    for stage in range(length - 1):
        inner = stage + 1 - length
        if g.library.has_xor and (chance(rng, p.xor_share) or m.counts[0] + m.counts[1] == 0):
            node = _nearby(rng, g, w)
            put(p.gates, -inner, XOR, node, inner, 0)
            _under_xor(g, w, stage, node)
        elif m.counts[0] + m.counts[1]:
            side = _pick_side(rng, m)
            literal = m.covers[side, below(rng, m.counts[side])]
            put(p.gates, -inner, and_table(g, literal, 0, side), literal >> 1, inner, 0)
            _under_and(g, w, stage, side, literal, literal)
        else:
            return False
        scan_stage(g, w, m, stage + 1, p.deepest - stage - 1)
        if m.equal_count and chance(rng, p.lean):
            return False
    p.length = length
    return _innermost(rng, g, w, m, p, length - 1, p.dearest if length == 1 else p.dearest + 1)


@kernel
def propose_fork(rng: Rng, g: Graph, w: Window, m: Matches, p: Proposal) -> bool:
    """(a | b) & gate, or its inverse: the shape of an XOR or a multiplexer in AND gates."""
    side, one = below(rng, 2), 2 * _nearby(rng, g, w) + below(rng, 2)
    _under_and(g, w, 0, 1 - side, one ^ 1, one ^ 1)
    scan_stage(g, w, m, 1, p.deepest - 1)
    if m.counts[1] == 0:
        return False
    other = m.covers[1, below(rng, m.counts[1])]
    if other >> 1 == one >> 1:
        return False
    _under_and(g, w, 0, side, one, other)
    scan_stage(g, w, m, 1, p.deepest - 1)
    put(p.gates, 1, and_table(g, one ^ 1, other ^ 1, 1), one >> 1, other >> 1, 0)
    put(p.gates, 2, and_table(g, 0, 0, side), -2, -1, 0)
    p.length = 3
    if m.equal_count and chance(rng, p.lean):
        return False
    return _innermost(rng, g, w, m, p, 1, p.dearest + 1)


@kernel
def propose_multiplexer(rng: Rng, g: Graph, w: Window, m: Matches, p: Proposal) -> bool:
    """Choose a select signal, and look for a signal that matches on each side of it."""
    select, table = _nearby(rng, g, w), _MULTIPLEXER
    for position in range(2):
        for block in range(0, g.column, BYTES):
            rows = block_of(g, 2 * select + 1 - position, block)
            store(column_of(w.targets, 2) + block, load(column_of(w.targets, 0) + block) & rows)
            store(column_of(w.targets, 3) + block, load(column_of(w.targets, 1) + block) & rows)
        scan_stage(g, w, m, 1, p.deepest - 1)
        if m.equal_count == 0:
            return False
        literal = m.equal[below(rng, m.equal_count)]
        table = g.library.inverted[table, position] if literal & 1 else table
        p.gates[0, 1 + position] = literal >> 1
    p.gates[0, 0], p.gates[0, 3], p.length = table, select, 1
    return True


@kernel
def choose_polarities(g: Graph, p: Proposal) -> None:
    """Where inverters cost, invert an inner gate and its reader if that is cheaper."""
    library = g.library
    for outer in range(1, p.length):
        for position in range(2):
            inner = -1 - p.gates[outer, 1 + position]
            if inner >= 0:
                one, other = p.gates[inner, 0], p.gates[outer, 0]
                changed = library.inverted[other, position]
                if (
                    library.prices[one ^ 0xFF] + library.prices[changed]
                    < library.prices[one] + library.prices[other]
                ):
                    p.gates[inner, 0], p.gates[outer, 0] = one ^ 0xFF, changed
