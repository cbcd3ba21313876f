"""Step 3 of a move: propose up to three new gates over the divisors that compute the pivot on its care set.

A proposal is a list of rows (table, a, b, c), innermost first. An argument below zero is an earlier gate
of the list: -1 is the first. Taking off an outer gate leaves the target of the next stage.
"""

from typing import Any

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, put, random_bits
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, store
from gpforge_plugins.circuits.network.network import XOR
from gpforge_plugins.circuits.search.divisors import (
    Divisors,
    and_table,
    block_of,
    classify_divisors,
    find_gate,
    zeros_among,
)
from gpforge_plugins.circuits.search.dont_cares import Pivot
from gpforge_plugins.circuits.search.graph import Graph
from gpforge_plugins.circuits.search.tuning import TUNING

_MULTIPLEXER = 0xCA


class Proposal(Struct):
    gates: Array
    length: int = 0
    deepest: int = 0
    """The highest level that an argument of the last gate may have."""
    budget: int = 0
    """The most that the gates may cost."""
    made: int = 0
    """Once it is built: its gates, what it adds to the size, and whether it shortens a path that is too deep."""
    growth: int = 0
    shortens: bool = False


@inline
def _nearby(rng: Rng, graph: Graph, pivot: Pivot) -> int:
    """A usable signal, most often one that lies a few gates below the pivot."""
    coins, node = random_bits(rng), pivot.gate
    for step in range(1 + (coins & 1) + (coins >> 1 & 1)):
        argument = graph.gates[node, 1 + (coins >> (4 + step) & 1)]
        node = argument if node > graph.inputs and argument else node
    return node if node != pivot.gate and coins & 12 else graph.order[below(rng, pivot.divisor_count)]


@inline
def _pick_side(rng: Rng, divisors: Divisors) -> int:
    return int(below(rng, divisors.counts[0] + divisors.counts[1]) >= divisors.counts[0])


@inline
def _outer_literal(rng: Rng, graph: Graph, pivot: Pivot, divisors: Divisors, stage: int, side: int) -> int:
    """Of a few unate divisors, the one that settles the most rows of the target's other side, in a sample."""
    best, most = 0, -1
    for _ in range(TUNING.tournament):
        literal: Any = np.int64(divisors.unate[side, below(rng, divisors.counts[side])])
        settled = zeros_among(graph, literal, column_of(pivot.targets, 2 * stage + 1 - side))
        if settled > most:
            best, most = literal, settled
    return best


@inline
def _under_and(graph: Graph, pivot: Pivot, stage: int, side: int, one: int, other: int) -> None:
    """The next stage's target, where this one is its AND with `one | other`, inverted for side 1."""
    kept, excluded = (
        column_of(pivot.targets, 2 * stage + side),
        column_of(pivot.targets, 2 * stage + 1 - side),
    )
    on, off = column_of(pivot.targets, 2 * stage + 2), column_of(pivot.targets, 2 * stage + 3)
    for block in range(0, graph.column, BYTES):
        store(on + block, load(kept + block))
        store(
            off + block,
            load(excluded + block) & (block_of(graph, one, block) | block_of(graph, other, block)),
        )


@inline
def _under_xor(graph: Graph, pivot: Pivot, stage: int, node: int) -> None:
    on, off = column_of(pivot.targets, 2 * stage), column_of(pivot.targets, 2 * stage + 1)
    for block in range(0, graph.column, BYTES):
        moved = (load(on + block) | load(off + block)) & block_of(graph, 2 * node, block)
        store(column_of(pivot.targets, 2 * stage + 2) + block, load(on + block) ^ moved)
        store(column_of(pivot.targets, 2 * stage + 3) + block, load(off + block) ^ moved)


@inline
def classify_for_stage(graph: Graph, pivot: Pivot, divisors: Divisors, stage: int, deepest: int) -> None:
    classify_divisors(
        graph,
        divisors,
        pivot.divisor_count,
        column_of(pivot.targets, 2 * stage),
        column_of(pivot.targets, 2 * stage + 1),
        deepest,
    )


@inline
def _innermost(
    rng: Rng, graph: Graph, pivot: Pivot, divisors: Divisors, proposal: Proposal, stage: int, budget: int
) -> bool:
    """Make the proposal's first gate match the target of a stage that has been scanned."""
    on, off = column_of(pivot.targets, 2 * stage), column_of(pivot.targets, 2 * stage + 1)
    if not find_gate(
        rng,
        graph,
        divisors,
        pivot.divisor_count,
        on,
        off,
        pivot.gate,
        proposal.deepest - stage,
        budget,
        TUNING.pair_tries,
    ):
        return False
    put(proposal.gates, 0, divisors.table, divisors.a, divisors.b, 0)
    return True


@kernel
def propose_chain(
    rng: Rng, graph: Graph, pivot: Pivot, divisors: Divisors, proposal: Proposal, length: int
) -> bool:
    """Peel off outer gates at random, and look for one gate that computes what is left."""
    for stage in range(length - 1):
        inner = stage + 1 - length
        if graph.library.has_xor and (
            chance(rng, TUNING.xor_share) or divisors.counts[0] + divisors.counts[1] == 0
        ):
            node = _nearby(rng, graph, pivot)
            put(proposal.gates, -inner, XOR, node, inner, 0)
            _under_xor(graph, pivot, stage, node)
        elif divisors.counts[0] + divisors.counts[1]:
            side = _pick_side(rng, divisors)
            literal = _outer_literal(rng, graph, pivot, divisors, stage, side)
            put(proposal.gates, -inner, and_table(graph, literal, 0, side), literal >> 1, inner, 0)
            _under_and(graph, pivot, stage, side, literal, literal)
        else:
            return False
        classify_for_stage(graph, pivot, divisors, stage + 1, proposal.deepest - stage - 1)
        if divisors.equal_count and chance(rng, TUNING.lean):
            return False
    proposal.length = length
    return _innermost(
        rng,
        graph,
        pivot,
        divisors,
        proposal,
        length - 1,
        proposal.budget if length == 1 else proposal.budget + 1,
    )


@kernel
def propose_fork(rng: Rng, graph: Graph, pivot: Pivot, divisors: Divisors, proposal: Proposal) -> bool:
    """(a | b) & gate, or its inverse: the shape of an XOR or a multiplexer in AND gates."""
    side, one = below(rng, 2), 2 * _nearby(rng, graph, pivot) + below(rng, 2)
    _under_and(graph, pivot, 0, 1 - side, one ^ 1, one ^ 1)
    classify_for_stage(graph, pivot, divisors, 1, proposal.deepest - 1)
    if divisors.counts[1] == 0:
        return False
    other = divisors.unate[1, below(rng, divisors.counts[1])]
    if other >> 1 == one >> 1:
        return False
    _under_and(graph, pivot, 0, side, one, other)
    classify_for_stage(graph, pivot, divisors, 1, proposal.deepest - 1)
    put(proposal.gates, 1, and_table(graph, one ^ 1, other ^ 1, 1), one >> 1, other >> 1, 0)
    put(proposal.gates, 2, and_table(graph, 0, 0, side), -2, -1, 0)
    proposal.length = 3
    if divisors.equal_count and chance(rng, TUNING.lean):
        return False
    return _innermost(rng, graph, pivot, divisors, proposal, 1, proposal.budget + 1)


@kernel
def propose_multiplexer(rng: Rng, graph: Graph, pivot: Pivot, divisors: Divisors, proposal: Proposal) -> bool:
    """Choose a select signal, and look for a signal that matches on each side of it."""
    select, table = _nearby(rng, graph, pivot), _MULTIPLEXER
    for position in range(2):
        for block in range(0, graph.column, BYTES):
            rows = block_of(graph, 2 * select + 1 - position, block)
            store(column_of(pivot.targets, 2) + block, load(column_of(pivot.targets, 0) + block) & rows)
            store(column_of(pivot.targets, 3) + block, load(column_of(pivot.targets, 1) + block) & rows)
        classify_for_stage(graph, pivot, divisors, 1, proposal.deepest - 1)
        if divisors.equal_count == 0:
            return False
        literal = divisors.equal[below(rng, divisors.equal_count)]
        table = graph.library.inverted[table, position] if literal & 1 else table
        proposal.gates[0, 1 + position] = literal >> 1
    proposal.gates[0, 0], proposal.gates[0, 3], proposal.length = table, select, 1
    return True


@kernel
def choose_polarities(graph: Graph, proposal: Proposal) -> None:
    """Where inverters cost, invert an inner gate and its reader if that is cheaper."""
    library = graph.library
    for outer in range(1, proposal.length):
        for position in range(2):
            inner = -1 - proposal.gates[outer, 1 + position]
            if inner >= 0:
                one, other = proposal.gates[inner, 0], proposal.gates[outer, 0]
                changed = library.inverted[other, position]
                if (
                    library.prices[one ^ 0xFF] + library.prices[changed]
                    < library.prices[one] + library.prices[other]
                ):
                    proposal.gates[inner, 0], proposal.gates[outer, 0] = one ^ 0xFF, changed
