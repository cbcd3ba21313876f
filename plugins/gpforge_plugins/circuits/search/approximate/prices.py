"""The care set of a pivot under bounds on the error, and the price of a replacement.

A row's price is what flipping the pivot there adds to its error. Resubstitution wants a care set, so rows are drawn
into one with a chance in proportion to their price. A replacement that is right on those is likely to be cheap.
"""

import math

from gpforge.kernels import (
    Array,
    address_of,
    below,
    chance,
    inline,
    kernel,
    popcount,
    prefer_wide_vectors,
    uniform,
)
from gpforge_plugins.circuits.approximation.meter import SIZE, find_errors, word_at
from gpforge_plugins.circuits.network.blocks import BYTES, choose, column_of, load, spread, store
from gpforge_plugins.circuits.search.approximate.guard import Guard, affordable, point_at_outputs
from gpforge_plugins.circuits.search.approximate.tuning import MOVES


@inline
def _subtract(guard: Guard) -> None:
    """From the errors with the pivot flipped, take those without. Leave the size in `planes`, the sign in `gains`."""
    meter = guard.meter
    for port in range(len(guard.weights)):
        for at in range(0, SIZE * (guard.weights[port] > 0), BYTES):
            borrow = seen = spread(0)
            for plane in range(meter.firsts[port], meter.firsts[port + 1]):
                now = load(column_of(meter.planes, plane) + at)
                differ = load(column_of(guard.planes, plane) + at) ^ now
                store(column_of(guard.planes, plane) + at, differ ^ borrow)
                borrow = choose(differ, borrow, now)
            for plane in range(meter.firsts[port], meter.firsts[port + 1]):
                bit = load(column_of(guard.planes, plane) + at)
                store(column_of(guard.planes, plane) + at, bit ^ (seen & borrow))
                seen = seen | bit
            store(column_of(guard.gains, port) + at, borrow)


@kernel
def _total_price(guard: Guard, port: int, rows: int, signed: bool) -> float:
    """Over the sample's rows that are in a column, the sum of a port's prices; unless `signed`, of their sizes."""
    prefer_wide_vectors()
    total, gains, mask = 0.0, column_of(guard.gains, port), -int(signed)
    for plane in range(guard.meter.firsts[port + 1] - 1, guard.meter.firsts[port] - 1, -1):
        column, count = column_of(guard.planes, plane), 0
        for word in range(MOVES.sample // 64):
            bits = word_at(column, word) & word_at(rows, word)
            count += popcount(bits) - 2 * popcount(bits & word_at(gains, word) & mask)
        total = 2 * total + count
    return total


@inline
def _draw_rows(guard: Guard) -> None:
    """Add rows to the care set by their prices. Some of those that gain from a flip are to have one."""
    rng, meter, masks, total = guard.rng, guard.meter, guard.masks, 0.0
    care, wish = column_of(guard.care, 0), column_of(guard.care, 1)
    for port in range(len(guard.weights)):
        if guard.weights[port] > 0:
            total += guard.weights[port] * _total_price(guard, port, address_of(masks), False)
    fewest, most = MOVES.care_rows
    sure, wishes = total / (fewest * (most / fewest) ** uniform(rng)), spread(-chance(rng, MOVES.wish_rate))
    for port in range(len(guard.weights) * (total > 0)):
        if guard.weights[port] > 0:
            first = meter.firsts[port]
            top = first + int(math.floor(math.log2(sure / guard.weights[port]) + 0.5))  # noqa: RUF046
            for plane in range(max(first, top - len(masks) + 1), meter.firsts[port + 1]):
                mask = column_of(masks, max(top - plane, 0)) + 8 * below(rng, masks.shape[1] - SIZE // 8)
                for at in range(0, MOVES.sample // 8, BYTES):
                    drawn = load(column_of(guard.planes, plane) + at) & load(mask + at)
                    gains = load(column_of(guard.gains, port) + at)
                    store(care + at, load(care + at) | (drawn & ~gains))
                    store(wish + at, load(wish + at) | (drawn & gains & wishes))
    for at in range(0, SIZE, BYTES):
        wished = load(wish + at) & ~load(care + at)
        store(wish + at, wished)
        store(care + at, load(care + at) | wished)


@kernel
def find_cares(guard: Guard, values: Array, flipped: Array, outputs: Array, in_cone: Array) -> None:
    """Fill the guard's `care`, given a graph's columns as they are and with the pivot flipped."""
    meter = guard.meter
    point_at_outputs(guard, values, outputs, in_cone, address_of(flipped) - address_of(values))
    find_errors(meter, guard.working, 0, address_of(guard.planes))
    for at in range(0, SIZE, BYTES):
        store(column_of(guard.care, 0) + at, load(address_of(meter.beyond) + at))
        store(column_of(guard.care, 1) + at, spread(0))
    guard.course.work += 20 + 8 * len(meter.places)
    if guard.priced:
        point_at_outputs(guard, values, outputs, in_cone, 0)
        find_errors(meter, guard.working, 0, address_of(meter.planes))
        _subtract(guard)
        _draw_rows(guard)
        guard.course.work += 100 + 25 * len(meter.places)


@kernel
def is_promising(guard: Guard, old: int, new: int, flip: int, allowance: float, shrinks: bool) -> bool:
    """Whether a priced move deserves a check, by its price on the sample.

    The columns at `old` and `new` are the pivot's and its replacement's, which `flip` inverts if it is all ones.
    """
    differs, load_after, change = column_of(guard.care, 2), 0.0, 0.0
    for at in range(0, SIZE, BYTES):
        store(differs + at, load(old + at) ^ load(new + at) ^ spread(flip))
    for port in range(len(guard.weights)):
        if guard.weights[port] > 0:
            price = guard.weights[port] * _total_price(guard, port, differs, True) / MOVES.sample
            load_after, change = max(load_after, guard.loads[0, port] + price), change + price / guard.limited
    guard.course.work += 20 + 3 * len(guard.meter.places)
    return (shrinks or change != 0) and affordable(guard, load_after, guard.safe.strain + change, allowance)
