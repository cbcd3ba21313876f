"""Step 2 of a move: find divisors, and pairs of them, that match a target on its care set.

A literal is twice a node, plus one if inverted. A target is two columns, by address: `on` and `off`.
No gate that is found reads a signal above the level `deepest`, or costs more than `budget`.
"""

from typing import Any

import numpy as np

from gpforge.kernels import (
    Array,
    Rng,
    Struct,
    address_of,
    below,
    inline,
    kernel,
    pointer,
    popcount,
    random_bits,
)
from gpforge_plugins.circuits.network.blocks import BYTES, WORDS, column_of, fold, is_empty, load, spread
from gpforge_plugins.circuits.network.network import AND, XOR
from gpforge_plugins.circuits.search.graph import Graph
from gpforge_plugins.circuits.search.tuning import TUNING

_SCRAMBLE = 0x2545F4914F6CDD1D


class Divisors(Struct):
    """What is known of the divisors for one target."""

    unate: Array
    """Row 0 lists the literals that are 1 on all of `on`, and row 1 those that are 1 on all of `off`."""
    counts: Array
    """The lengths of those two lists."""
    equal: Array
    """The literals that match the target as they stand."""
    equal_count: int = 0
    hashes: Array
    buckets: Array
    """A hash table of places in the graph's order, whose keys are in `hashes`. It is never cleared."""
    links: Array
    """For each place, the one before it in its bucket, or -1."""
    table: int = 0
    """With `a`, `b` and `c`, the gate that was last found."""
    a: int = 0
    b: int = 0
    c: int = 0
    work: int = 0


@inline
def block_of(graph: Graph, literal: int, block: int) -> Any:
    return load(column_of(graph.values, literal >> 1) + block) ^ spread(-(literal & 1))


@inline
def zeros_among(graph: Graph, literal: int, rows: int) -> int:
    """On how many rows of a column's first block a literal is 0. `rows` is the column's address."""
    words, count = pointer(graph.values), 0
    own, other = (literal >> 1) * graph.values.shape[1], (rows - address_of(graph.values)) >> 3
    for word in range(WORDS):
        count += popcount(words[other + word] & (words[own + word] ^ ((literal & 1) - 1)))
    return count


@inline
def _constancy(value: Any, ones: Any, zeros: Any) -> int:
    """Bits 0 and 1: the value is all 1, all 0 on `ones`. Bits 2 and 3: the same on `zeros`."""
    low = is_empty(~value & ones) + 2 * is_empty(value & ones)
    return low + 4 * is_empty(~value & zeros) + 8 * is_empty(value & zeros)


@kernel
def classify_divisors(
    graph: Graph, divisors: Divisors, divisor_count: int, on: int, off: int, deepest: int
) -> None:
    """List the unate divisors, which are constant on one side of the target. The first block screens out most."""
    order, levels, unate, equal = (
        pointer(graph.order),
        pointer(graph.levels),
        pointer(divisors.unate),
        pointer(divisors.equal),
    )
    ones, zeros, second_row, kept = load(on), load(off), divisors.unate.shape[1], pointer(divisors.hashes)
    survivors = 0
    for at in range(divisor_count):
        node = order[at]
        flags = _constancy(load(column_of(graph.values, node)), ones, zeros)
        kept[survivors] = node << 4 | flags
        survivors += flags != 0
    on_count, off_count, equal_count, blocks = 0, 0, 0, 0
    for at in range(survivors):
        node, flags = kept[at] >> 4, kept[at] & 15
        column, block = column_of(graph.values, node), BYTES
        while block < graph.column and flags:
            flags &= _constancy(load(column + block), load(on + block), load(off + block))
            block += BYTES
            blocks += 1
        equal[equal_count] = 2 * node + (flags & 9 != 9)
        equal_count += ((flags & 9 == 9) | (flags & 6 == 6)) & (levels[node] <= deepest + 1)
        flags *= levels[node] <= deepest
        unate[on_count] = 2 * node + (flags & 1 == 0)
        on_count += flags & 3 != 0
        unate[second_row + off_count] = 2 * node + (flags & 4 == 0)
        off_count += flags & 12 != 0
    divisors.counts[0], divisors.counts[1], divisors.equal_count = on_count, off_count, equal_count
    divisors.work += 20 + 2 * divisor_count + 4 * survivors + 3 * blocks


@inline
def and_table(graph: Graph, a: int, b: int, side: int) -> int:
    """The table of the AND of two literals, inverted for side 1."""
    table = graph.library.inverted[AND, 0] if a & 1 else AND
    return (graph.library.inverted[table, 1] if b & 1 else table) ^ (0xFF * side)


@inline
def _is_new(graph: Graph, avoid: int, table: int, a: int, b: int) -> bool:
    """Whether this differs from the gate `avoid`."""
    old, x, y = graph.gates[avoid, 0], graph.gates[avoid, 1], graph.gates[avoid, 2]
    swapped = table & 0x99 | (table & 0x22) << 1 | (table & 0x44) >> 1
    return not ((old == table and x == a and y == b) or (old == swapped and x == b and y == a))


@kernel
def find_and(
    rng: Rng, graph: Graph, divisors: Divisors, side: int, excluded: int, avoid: int, tries: int, budget: int
) -> bool:
    """Two literals that cover one side of the target, and whose AND is 0 on all of `excluded`, the other.

    One of the two is then 0 on at least half of those rows, and only such a literal is tried as the first.
    """
    count, unate, row = divisors.counts[side], pointer(divisors.unate), side * divisors.unate.shape[1]
    first, start = below(rng, count), below(rng, count)
    total = zeros_among(graph, 0, excluded)
    for _ in range(count):
        first = first + 1 if first + 1 < count else 0
        a, at = unate[row + first], start
        divisors.work += 4
        if 2 * zeros_among(graph, a, excluded) < total:
            continue
        if tries == 0:
            return False
        tries -= 1
        rest = load(excluded) & block_of(graph, a, 0)
        divisors.work += 5 + count
        for _ in range(count):
            at = at + 1 if at + 1 < count else 0
            b = unate[row + at]
            if not is_empty(rest & block_of(graph, b, 0)) or a == b:
                continue
            table, block = and_table(graph, a, b, side), BYTES
            if graph.library.prices[table] > budget or not _is_new(graph, avoid, table, a >> 1, b >> 1):
                continue
            while block < graph.column and is_empty(
                load(excluded + block) & block_of(graph, a, block) & block_of(graph, b, block)
            ):
                block += BYTES
            divisors.work += 5 + block // 32
            if block == graph.column:
                divisors.table, divisors.a, divisors.b, divisors.c = table, a >> 1, b >> 1, 0
                return True
    return False


@inline
def _bucket(divisors: Divisors, key: int) -> int:
    return (key * _SCRAMBLE >> 40) & (len(divisors.buckets) - 1)


@inline
def _xor_polarity(graph: Graph, a: int, b: int, on: int, off: int) -> int:
    """0 if a ^ b matches the target, 1 if its inverse does, and -1 if neither."""
    flags, block = 15, 0
    while block < graph.column and (flags & 9 == 9 or flags & 6 == 6):
        value = load(column_of(graph.values, a) + block) ^ load(column_of(graph.values, b) + block)
        flags &= _constancy(value, load(on + block), load(off + block))
        block += BYTES
    return 0 if flags & 9 == 9 else 1 if flags & 6 == 6 else -1


@inline
def _is_xor(
    graph: Graph, divisors: Divisors, a: int, b: int, on: int, off: int, avoid: int, deepest: int
) -> bool:
    """Whether the XOR of two nodes, or its inverse, will do. If so, it is the gate that was found."""
    polarity = _xor_polarity(graph, a, b, on, off) if max(graph.levels[a], graph.levels[b]) <= deepest else -1
    divisors.work += 10 + graph.column // 64
    if polarity < 0 or not _is_new(graph, avoid, XOR ^ (0xFF * polarity), a, b):
        return False
    divisors.table, divisors.a, divisors.b, divisors.c = XOR ^ (0xFF * polarity), a, b, 0
    return True


@kernel
def find_xor(
    rng: Rng,
    graph: Graph,
    divisors: Divisors,
    divisor_count: int,
    on: int,
    off: int,
    avoid: int,
    deepest: int,
) -> bool:
    """Hash each signal on the rows that matter; its partner's hash then follows from the target's."""
    order, hashes, buckets, block = (
        pointer(graph.order),
        pointer(divisors.hashes),
        pointer(divisors.buckets),
        0,
    )
    while block + BYTES < graph.column and (is_empty(load(on + block)) or is_empty(load(off + block))):
        block += BYTES
    matters = load(on + block) | load(off + block)
    inversion, target = fold(matters), fold(load(on + block))
    for at in range(divisor_count):
        key = fold(load(column_of(graph.values, order[at]) + block) & matters)
        hashes[at] = min(key, key ^ inversion)
        bucket = _bucket(divisors, hashes[at])
        before, buckets[bucket] = buckets[bucket], at
        is_current = (before < at) & (_bucket(divisors, hashes[before]) == bucket)
        divisors.links[at] = before if is_current else -1
    divisors.work += 20 + 4 * divisor_count
    at = below(rng, divisor_count)
    for _ in range(divisor_count):
        at = at + 1 if at + 1 < divisor_count else 0
        wanted = min(hashes[at] ^ target, hashes[at] ^ target ^ inversion)
        other, tries = np.int64(buckets[_bucket(divisors, wanted)]), 0
        while 0 <= other < divisor_count and tries < TUNING.xor_tries:
            if hashes[other] == wanted and other != at:
                if _is_xor(graph, divisors, order[at], order[other], on, off, avoid, deepest):
                    return True
            elif _bucket(divisors, hashes[other]) != _bucket(divisors, wanted):
                break
            other, tries = np.int64(divisors.links[other]), tries + 1
    return False


@kernel
def find_gate(
    rng: Rng,
    graph: Graph,
    divisors: Divisors,
    divisor_count: int,
    on: int,
    off: int,
    avoid: int,
    deepest: int,
    budget: int,
    tries: int,
) -> bool:
    """One gate over two signals that matches the target just scanned, trying the kinds in random order."""
    library, coins = graph.library, random_bits(rng)
    xor = min(library.prices[XOR], library.prices[XOR ^ 0xFF]) <= budget
    if xor and coins & 6 == 0 and find_xor(rng, graph, divisors, divisor_count, on, off, avoid, deepest):
        return True
    for turn in range(2):
        side = (coins ^ turn) & 1
        if divisors.counts[side] > 1 and find_and(
            rng, graph, divisors, side, on if side else off, avoid, tries, budget
        ):
            return True
    return xor and coins & 6 != 0 and find_xor(rng, graph, divisors, divisor_count, on, off, avoid, deepest)
