"""Draws a support: signals whose values determine a target on its care set.

A target is two columns, by address: its `value` and its `care` set. Each signal splits the care set into
classes. A class in which the target is both 0 and 1 is a conflict, and a support leaves none.
"""

from gpforge.kernels import (
    Array,
    Rng,
    Struct,
    as_int,
    below,
    doubles,
    inline,
    kernel,
    pointer,
    random_bits,
    shuffle,
    trailing_zeros,
)
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, is_empty, load, spread, store
from gpforge_plugins.circuits.search.mapped.graph import MappedGraph
from gpforge_plugins.circuits.windows.netlist import PINS, VARIABLES

_PAIRS = 3
CLASSES = 2 << PINS
"""Columns for the conflicts before a split and after it."""


class Support(Struct):
    """A support as it is drawn: the first `size` of `signals`."""

    signals: Array
    size: int = 0
    classes: Array
    """A column for each conflict, from `first` on."""
    first: int = 0
    conflicts: int = 0
    on: int = 0
    off: int = 0
    """After `project`, the target as a partial function of the signals, over 64 rows."""


@inline
def _has_both(graph: MappedGraph, rows: int, one: int, other: int) -> bool:
    """Whether, among the rows, the columns `one` and `other` both agree and differ."""
    agree, differ, at = False, False, 0
    while at < graph.column and not (agree & differ):
        difference, mask = load(one + at) ^ load(other + at), load(rows + at)
        agree, differ = agree | (not is_empty(mask & ~difference)), differ | (not is_empty(mask & difference))
        at += BYTES
    return agree & differ


@kernel
def restart(graph: MappedGraph, support: Support, value: int, care: int) -> None:
    """Begin with no signal."""
    for at in range(0, graph.column, BYTES):
        store(column_of(support.classes, 0) + at, load(care + at))
    support.size = support.first = 0
    support.conflicts = _has_both(graph, care, value, column_of(graph.values, 0))


@kernel
def add_signal(graph: MappedGraph, support: Support, value: int, signal: int) -> None:
    """Split the conflicts by a signal."""
    column, first, count = column_of(graph.values, signal), CLASSES // 2 - support.first, 0
    for half in range(2 * support.conflicts):
        rows, out = (
            column_of(support.classes, support.first + half // 2),
            column_of(support.classes, first + count),
        )
        ones = zeros = spread(0)
        for at in range(0, graph.column, BYTES):
            mask = load(rows + at) & (load(column + at) ^ spread(-(half & 1)))
            ones, zeros = ones | mask & load(value + at), zeros | mask & ~load(value + at)
            store(out + at, mask)
        count += not (is_empty(ones) | is_empty(zeros))
    graph.work += 10 + support.conflicts * (6 + 2 * graph.column // BYTES)
    support.signals[support.size], support.first, support.conflicts = signal, first, count
    support.size += 1


@kernel
def last_signal(rng: Rng, graph: MappedGraph, support: Support, value: int, avoid: int) -> int:
    """A divisor that settles every conflict, or 0."""
    order, count, conflict = pointer(graph.circuit.order), graph.divisor_count, 0
    at = below(rng, count)
    for _ in range(count):
        at = at + 1 if at + 1 < count else 0
        column, settled = column_of(graph.values, order[at]), 0
        while not _has_both(graph, column_of(support.classes, support.first + conflict), column, value):
            conflict, settled = conflict + 1 if conflict + 1 < support.conflicts else 0, settled + 1
            if settled == support.conflicts:
                break
        graph.work += 4 + settled * (4 + graph.column // BYTES)
        if settled == support.conflicts and order[at] != avoid:
            return order[at]
    return 0


@inline
def _random_row(rng: Rng, graph: MappedGraph, rows: Array, conflict: int, value: int, wanted: int) -> int:
    """A row of a conflict in which the target is `wanted`."""
    words, turn = graph.column // 8, random_bits(rng) & 63
    word, bits = below(rng, words), 0
    while not bits:
        word = word + 1 if word + 1 < words else 0
        bits = rows[conflict, word] & (as_int(doubles(value)[word]) ^ wanted - 1)
    return 64 * word + trailing_zeros(bits >> turn << turn if bits >> turn else bits)


@kernel
def helpful_signal(rng: Rng, graph: MappedGraph, support: Support, value: int, avoid: int) -> int:
    """Of the divisors, one that tells the most of a few random pairs of conflicting rows apart; or 0."""
    order, scores, count = pointer(graph.circuit.order), pointer(graph.stack), graph.divisor_count
    for at in range(count):
        scores[at] = below(rng, 256) if order[at] != avoid else -(1 << 20)
    for _ in range(_PAIRS):
        conflict = support.first + below(rng, support.conflicts)
        one = _random_row(rng, graph, support.classes, conflict, value, 1)
        zero = _random_row(rng, graph, support.classes, conflict, value, 0)
        for at in range(count):
            differ = graph.values[order[at], one >> 6] >> (one & 63) ^ graph.values[order[at], zero >> 6] >> (
                zero & 63
            )
            scores[at] += 256 * (differ & 1)
    best = 0
    for at in range(count):
        best = at if scores[at] > scores[best] else best
    graph.work += 30 + (4 + 2 * _PAIRS) * count
    return order[best] if scores[best] >= 256 else 0


@kernel
def project(rng: Rng, graph: MappedGraph, support: Support, value: int, care: int) -> None:
    """Find `on` and `off` for a support, in a random order, and drop the signals that it can do without."""
    signals, size, on, off = pointer(support.signals), support.size, 0, 0
    shuffle(rng, support.signals, size)
    masks = column_of(support.classes, 0)
    for at in range(0, graph.column, BYTES):
        store(masks, load(care + at))
        for pin in range(size):
            signal = load(column_of(graph.values, signals[pin]) + at)
            for row in range(masks, masks + (BYTES << pin), BYTES):
                store(row + (BYTES << pin), load(row) & signal)
                store(row, load(row) & ~signal)
        for row in range(1 << size):
            on |= (not is_empty(load(masks + BYTES * row) & load(value + at))) << row
            off |= (not is_empty(load(masks + BYTES * row) & ~load(value + at))) << row
    graph.work += 30 + (graph.column // BYTES * 2 << size)
    for pin in range(size, PINS):
        on, off = on | on << (1 << pin), off | off << (1 << pin)
    for pin in range(size - 1, -1, -1):
        if _for_either(on, pin) & _for_either(off, pin) == 0:
            on, off, size = _for_either(on, pin), _for_either(off, pin), size - 1
            for above in range(pin, size):
                on, off, signals[above] = _swapped(on, above), _swapped(off, above), signals[above + 1]
    support.on, support.off, support.size = on, off, size


@inline
def _for_either(table: int, pin: int) -> int:
    """The rows that are in the table for some value of a pin."""
    half = (table | table >> (1 << pin)) & ~VARIABLES[pin]
    return half | half << (1 << pin)


@inline
def _swapped(table: int, pin: int) -> int:
    """The table with a pin and the next exchanged."""
    moved = (table ^ table >> (1 << pin)) & VARIABLES[pin] & ~VARIABLES[pin + 1]
    return table ^ moved ^ moved << (1 << pin)
