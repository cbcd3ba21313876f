"""Anneals the light terms of a truncated sum, so that some make up for those that are left out.

A product may count double or half, and an input bit may be added by itself, which is free in an empty column. This
searches among the designs that the literature calls variable correction, at a tenth of a microsecond each.

The worst error is exact. No term has two of the *free* inputs, so once the others, the *listed* ones, are fixed, each
free input adds a known amount, and the extremes take all amounts of one sign. Only the listed inputs are enumerated.
"""

import math

from gpforge.kernels import (
    Array,
    Rng,
    Struct,
    below,
    chance,
    inline,
    kernel,
    pointer,
    prefer_wide_vectors,
    uniform,
)
from gpforge_plugins.circuits.search.approximate.tuning import TERMS

ABSENT = -1
COLUMN, SIGN, HOME, MASK, FREE, GATES = range(6)
"""A slot is a row: the column of its term now, or ABSENT; 1 or -1; its column in the exact sum, or ABSENT for an
input by itself; its listed inputs as bits; 1 + its free input's number, or 0; and the gates that make it."""


class Sum(Struct):
    """A sum of terms under annealing. What it has `lost` is the exact sum less this one, constants aside."""

    rng: Rng
    slots: Array
    movable: Array
    """The slots that moves may change."""
    edge: int
    """The column at which the truncation ended."""
    heights: Array
    """The terms in each column."""
    products: int = 0
    """The gates that make the terms."""
    room: Array
    """The least and the greatest constant with which the sum cannot overflow."""
    offset: int
    """What is added with the constant: the exact sum's own, and what its negative terms need."""
    constants: Array
    """The least and the greatest constant that `_load` found to do."""
    amounts: Array
    """(1 + free inputs, values of the listed ones): what is lost whatever the free inputs are, and for each."""
    lows: Array
    highs: Array
    """For each value of the listed inputs, the extremes of what is lost. Empty with no bound on the worst error."""
    values: Array
    """(slots, rows): each term's product on typical rows, of which there are none with no bound on the mean."""
    lost: Array
    max_error: float
    mean_error: float
    best: Array
    """The slots of the cheapest sum that met the bounds."""
    undo: Array


@kernel
def count_term(terms: Sum, slot: int, change: int) -> None:
    """Add a slot's term to the sum (+1), or take it away (-1)."""
    prefer_wide_vectors()
    column, mask, free = terms.slots[slot, COLUMN], terms.slots[slot, MASK], terms.slots[slot, FREE]
    if column == ABSENT:
        return
    weight, count = change * terms.slots[slot, SIGN] << column, len(terms.lows)
    terms.heights[column] += change
    terms.products += change * terms.slots[slot, GATES]
    terms.room[int(terms.slots[slot, SIGN] > 0)] -= weight
    terms.offset += weight * (terms.slots[slot, SIGN] < 0)
    amounts, lows, highs = pointer(terms.amounts[free]), pointer(terms.lows), pointer(terms.highs)
    for row in range(count):
        old = amounts[row]
        new = amounts[row] = old - (weight if row & mask == mask else 0)
        lows[row] += min(new, 0) - min(old, 0) if free else new - old
        highs[row] += max(new, 0) - max(old, 0) if free else new - old
    values, lost = pointer(terms.values[slot]), pointer(terms.lost)
    for row in range(len(terms.lost)):
        lost[row] -= weight if values[row] else 0


@kernel
def adder_gates(heights: Array, constant: int) -> int:
    """What `add_in_pairs` takes for columns of these heights and a constant."""
    gates, pairs, carry = 0, 0, 0
    for column in range(len(heights)):
        singles = heights[column] + carry
        joins = constant >> column & singles & 1  # A 1 is free, unless it must pair with an odd bit.
        waiting, odd = pairs + singles // 2 + joins, (singles & 1) - joins
        pairs, carry = waiting // 2, waiting & 1
        gates += (
            singles // 2 + carry * (1 + 3 * odd - joins) + 8 * pairs - 2 * (pairs > 0 and not (odd | carry))
        )
    return gates


@inline
def _gates(terms: Sum) -> int:
    """With the cheapest of a few round constants that `_load` allows."""
    least, greatest = terms.offset + terms.constants[0], terms.offset + terms.constants[1]
    gates = adder_gates(terms.heights, 0) + TERMS.constant_gates
    for column in range(terms.edge + 2, -1, -1):
        rounded = greatest >> column << column
        if rounded >= least and rounded >> column & 1:
            gates = min(gates, adder_gates(terms.heights, rounded))
    return terms.products + gates


@kernel
def _load(terms: Sum) -> float:
    """The greater of the errors over their bounds, with a constant that suits both."""
    prefer_wide_vectors()
    lows, highs, lost, count = pointer(terms.lows), pointer(terms.highs), pointer(terms.lost), len(terms.lost)
    low, high, total = 1 << 62, -1 << 62, 0
    for row in range(len(terms.lows)):
        low, high = min(low, lows[row]), max(high, highs[row])
    for row in range(count):
        total += lost[row]
    constant, load = total // count if count else (low + high) // 2, 0.0
    if len(terms.lows):
        reach = max(int(terms.max_error), (high - low + 1) // 2)
        constant = min(max(constant, high - reach), low + reach)
    constant = min(max(constant, terms.room[0]), terms.room[1])
    terms.constants[0], terms.constants[1] = (
        constant - int(terms.mean_error / 8),
        constant + int(terms.mean_error / 8),
    )
    if len(terms.lows):
        load = max(high - constant, constant - low) / terms.max_error
        if not count:
            terms.constants[0], terms.constants[1] = (
                max(high - reach, terms.room[0]),
                min(low + reach, terms.room[1]),
            )
    total = 0
    for row in range(count):
        total += abs(lost[row] - constant)
    return max(load, total / count / terms.mean_error) if count else load


@inline
def _set(terms: Sum, slot: int, column: int, sign: int) -> None:
    count_term(terms, slot, -1)
    terms.slots[slot, COLUMN], terms.slots[slot, SIGN] = column, sign
    count_term(terms, slot, 1)


@inline
def _change(terms: Sum, slot: int) -> None:
    rng, now, home = terms.rng, terms.slots[slot, COLUMN], terms.slots[slot, HOME]
    column, sign = home + (below(rng, 3) - 1 if chance(rng, TERMS.shift) else 0), terms.slots[slot, SIGN]
    if home == ABSENT:
        column = terms.edge + 1 - below(rng, 1 + below(rng, terms.edge + 2))
        sign = -1 if chance(rng, TERMS.negative) else 1
    column = column + 1 if column == now else column
    drops = column >= len(terms.heights) or (now != ABSENT and chance(rng, TERMS.drop))
    _set(terms, slot, ABSENT if drops else column, sign)


@kernel
def anneal_terms(terms: Sum, moves: int) -> None:
    """Leave in `best` the sum of the fewest gates that met the bounds, and of those the most accurate."""
    rng, undo, least, energy = terms.rng, terms.undo, math.inf, math.inf
    slope = TERMS.slope * math.sqrt(_gates(terms) + 1)
    for move in range(moves):
        count = (1 + below(rng, len(undo))) * (move > 0)
        for step in range(count):
            slot = terms.movable[below(rng, len(terms.movable))]
            undo[step, 0], undo[step, 1], undo[step, 2] = (
                slot,
                terms.slots[slot, COLUMN],
                terms.slots[slot, SIGN],
            )
            _change(terms, slot)
        load = _load(terms)
        gates = _gates(terms)
        after = gates + slope * math.log(load + 0.01) * (TERMS.steepness if load > 1 else 1.0)
        temperature = TERMS.hot + (TERMS.cold - TERMS.hot) * move / moves
        if load <= 1 and gates + load < least:
            least = gates + load
            for at in range(terms.slots.size):
                pointer(terms.best)[at] = pointer(terms.slots)[at]
        if after <= energy - temperature * math.log(1.0 - uniform(rng)):
            energy = after
            continue
        for step in range(count - 1, -1, -1):
            _set(terms, undo[step, 0], undo[step, 1], undo[step, 2])
