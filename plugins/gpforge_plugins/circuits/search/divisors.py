"""Step 2 of a mutation, the parts: find signals, and pairs of them, that match a target on its rows.

A literal is twice a node, plus one if inverted. A target is two columns, by address: `on` and `off`.
"""

from typing import Any

from gpforge.kernels import Array, Rng, Struct, below, inline, kernel, pointer, random_bits
from gpforge_plugins.circuits.network.network import AND, XOR
from gpforge_plugins.circuits.search.blocks import BYTES, fold, is_empty, load, spread
from gpforge_plugins.circuits.search.graph import Graph, column_of

_SCRAMBLE = 0x2545F4914F6CDD1D


class Matches(Struct):
    covers: Array
    """Row 0 lists the literals that are 1 on all of `on`, and row 1 those that are 1 on all of `off`."""
    counts: Array
    equal: Array
    """The literals that match the target as they stand."""
    equal_count: int = 0
    hashes: Array
    buckets: Array
    table: int = 0
    """With `a`, `b` and `c`, the gate that was last found."""
    a: int = 0
    b: int = 0
    c: int = 0
    work: int = 0


@inline
def block_of(g: Graph, literal: int, block: int) -> Any:
    return load(column_of(g.values, literal >> 1) + block) ^ spread(-(literal & 1))


@inline
def _constancy(value: Any, ones: Any, zeros: Any) -> int:
    """Bits 0 and 1: the value is all 1, all 0 on `ones`. Bits 2 and 3: the same on `zeros`."""
    low = is_empty(~value & ones) + 2 * is_empty(value & ones)
    return low + 4 * is_empty(~value & zeros) + 8 * is_empty(value & zeros)


@kernel
def scan(g: Graph, m: Matches, usable: int, on: int, off: int, deepest: int) -> None:
    """List the signals that are constant on one side of the target. The first block screens out most."""
    order, levels, covers, equal = pointer(g.order), pointer(g.levels), pointer(m.covers), pointer(m.equal)
    ones, zeros, second_row, kept = load(on), load(off), m.covers.shape[1], pointer(m.hashes)
    survivors = 0
    for at in range(usable):
        node = order[at]
        flags = _constancy(load(column_of(g.values, node)), ones, zeros)
        kept[survivors] = node << 4 | flags
        survivors += flags != 0
    on_count, off_count, equal_count, blocks = 0, 0, 0, 0
    for at in range(survivors):
        node, flags = kept[at] >> 4, kept[at] & 15
        column, block = column_of(g.values, node), BYTES
        while block < g.column and flags:
            flags &= _constancy(load(column + block), load(on + block), load(off + block))
            block += BYTES
            blocks += 1
        equal[equal_count] = 2 * node + (flags & 9 != 9)
        equal_count += ((flags & 9 == 9) | (flags & 6 == 6)) & (levels[node] <= deepest + 1)
        flags *= levels[node] <= deepest
        covers[on_count] = 2 * node + (flags & 1 == 0)
        on_count += flags & 3 != 0
        covers[second_row + off_count] = 2 * node + (flags & 4 == 0)
        off_count += flags & 12 != 0
    m.counts[0], m.counts[1], m.equal_count = on_count, off_count, equal_count
    m.work += 20 + 2 * usable + 4 * survivors + 3 * blocks


@inline
def and_table(g: Graph, a: int, b: int, side: int) -> int:
    """The table of the AND of two literals, inverted for side 1."""
    table = g.library.inverted[AND, 0] if a & 1 else AND
    return (g.library.inverted[table, 1] if b & 1 else table) ^ (0xFF * side)


@inline
def _is_new(g: Graph, avoid: int, table: int, a: int, b: int) -> bool:
    """Whether this differs from the gate `avoid`."""
    old, x, y = g.gates[avoid, 0], g.gates[avoid, 1], g.gates[avoid, 2]
    swapped = table & 0x99 | (table & 0x22) << 1 | (table & 0x44) >> 1
    return not ((old == table and x == a and y == b) or (old == swapped and x == b and y == a))


@kernel
def find_and(
    rng: Rng, g: Graph, m: Matches, side: int, excluded: int, avoid: int, tries: int, dearest: int
) -> bool:
    """Two literals that cover one side of the target, and whose AND is 0 on all of `excluded`, the other."""
    count, covers, row = m.counts[side], pointer(m.covers), side * m.covers.shape[1]
    first, start = below(rng, count), below(rng, count)
    for _ in range(min(count - 1, tries)):
        first = first + 1 if first + 1 < count else 0
        a, at = covers[row + first], start
        rest = load(excluded) & block_of(g, a, 0)
        m.work += 5 + count
        for _ in range(count):
            at = at + 1 if at + 1 < count else 0
            b = covers[row + at]
            if not is_empty(rest & block_of(g, b, 0)) or a == b:
                continue
            table, block = and_table(g, a, b, side), BYTES
            if g.library.prices[table] > dearest or not _is_new(g, avoid, table, a >> 1, b >> 1):
                continue
            while block < g.column and is_empty(
                load(excluded + block) & block_of(g, a, block) & block_of(g, b, block)
            ):
                block += BYTES
            m.work += 5 + block // 32
            if block == g.column:
                m.table, m.a, m.b, m.c = table, a >> 1, b >> 1, 0
                return True
    return False


@inline
def _bucket(m: Matches, key: int) -> int:
    return (key * _SCRAMBLE >> 40) & (len(m.buckets) - 1)


@inline
def _xor_polarity(g: Graph, a: int, b: int, on: int, off: int) -> int:
    """0 if a ^ b matches the target, 1 if its inverse does, and -1 if neither."""
    flags, block = 15, 0
    while block < g.column and (flags & 9 == 9 or flags & 6 == 6):
        value = load(column_of(g.values, a) + block) ^ load(column_of(g.values, b) + block)
        flags &= _constancy(value, load(on + block), load(off + block))
        block += BYTES
    return 0 if flags & 9 == 9 else 1 if flags & 6 == 6 else -1


@kernel
def find_xor(
    rng: Rng, g: Graph, m: Matches, usable: int, on: int, off: int, avoid: int, deepest: int
) -> bool:
    """Hash each signal on the rows that matter; its partner's hash then follows from the target's."""
    order, hashes, buckets, block = pointer(g.order), pointer(m.hashes), pointer(m.buckets), 0
    while block + BYTES < g.column and (is_empty(load(on + block)) or is_empty(load(off + block))):
        block += BYTES
    matters = load(on + block) | load(off + block)
    inversion, target = fold(matters), fold(load(on + block))
    for at in range(usable):
        key = fold(load(column_of(g.values, order[at]) + block) & matters)
        hashes[at] = min(key, key ^ inversion)
        buckets[_bucket(m, hashes[at])] = at
    m.work += 20 + 4 * usable
    at = below(rng, usable)
    for _ in range(usable):
        at = at + 1 if at + 1 < usable else 0
        wanted = min(hashes[at] ^ target, hashes[at] ^ target ^ inversion)
        other = buckets[_bucket(m, wanted)]
        if (hashes[other] != wanted) | (other >= usable) | (other == at):
            continue
        a, b = order[at], order[other]
        polarity = _xor_polarity(g, a, b, on, off) if max(g.levels[a], g.levels[b]) <= deepest else -1
        m.work += 10 + g.column // 64
        if polarity >= 0 and _is_new(g, avoid, XOR ^ (0xFF * polarity), a, b):
            m.table, m.a, m.b, m.c = XOR ^ (0xFF * polarity), a, b, 0
            return True
    return False


@kernel
def find_gate(
    rng: Rng,
    g: Graph,
    m: Matches,
    usable: int,
    on: int,
    off: int,
    avoid: int,
    deepest: int,
    dearest: int,
    tries: int,
) -> bool:
    """One gate over two signals that matches the target just scanned, trying the kinds in random order."""
    library, coins = g.library, random_bits(rng)
    xor = min(library.prices[XOR], library.prices[XOR ^ 0xFF]) <= dearest
    if xor and coins & 6 == 0 and find_xor(rng, g, m, usable, on, off, avoid, deepest):
        return True
    for turn in range(2):
        side = (coins ^ turn) & 1
        if m.counts[side] > 1 and find_and(rng, g, m, side, on if side else off, avoid, tries, dearest):
            return True
    return xor and coins & 6 != 0 and find_xor(rng, g, m, usable, on, off, avoid, deepest)
