"""Kernels that simulate a netlist on a set of rows, and add up its errors.

Errors are bit-sliced: a port of w bits has w planes, and plane k holds bit k of each row's absolute error. One more
plane holds the rows that are wrong in any port. It counts as a last port of one bit, whose mean is the error rate.
"""

from typing import Any

import numpy as np

from gpforge.kernels import (
    Array,
    Struct,
    address_of,
    as_int,
    doubles,
    inline,
    kernel,
    pointer,
    popcount,
    prefer_wide_vectors,
    trailing_zeros,
)
from gpforge_plugins.circuits.approximation.bounds import Approximation
from gpforge_plugins.circuits.approximation.rows import TILE, RowSet, tile_address
from gpforge_plugins.circuits.network.blocks import (
    BYTES,
    aligned,
    choose,
    column_of,
    is_empty,
    load,
    look_up_columns,
    look_up_pair,
    spread,
    store,
)
from gpforge_plugins.circuits.windows.netlist import FANIN, PINS, TABLE, WIDTH

SIZE = TILE // 8
"""The bytes in a tile's column."""
ABSOLUTE, SQUARED, RELATIVE, SIGNED = range(4)
"""The rows of `Meter.sums`."""
BOUND, MEANS, PEAKS, MOMENTS = range(4)
"""What a scan finds. Each includes those before it."""
_STRIDE = 1_000_003
"""A prime, by which a scan steps through the tiles so that its first failures are unlike each other."""


class Meter(Struct):
    """The ports, the bound on the worst error, and room to work in. One thread uses it at a time."""

    firsts: Array
    """Each port's first plane, and then the count of all planes."""
    signed: Array
    """By port: all ones if it is two's complement."""
    places: Array
    """By plane: its output."""
    bound: Array
    """By plane: all ones where the bound on the port's worst error has that bit."""
    sources: Array
    """By plane: the address of its output's column, which `flips` inverts if it is all ones."""
    flips: Array
    planes: Array
    negative: Array
    """A column for each port: the rows where the result is too low."""
    beyond: Array
    """Two columns: the rows that break the bound, and room for another."""
    values: Array
    """A column for each node, and `addresses` of where those are."""
    addresses: Array
    pins: Array
    numbers: Array
    """(2, TILE): room for a port's errors and its exact values."""
    sums: Array
    """(4, ports + 1): the weighted sums of each kind of error."""
    peaks: Array
    """As `bound`, for the worst error that was met; `peak_rows` has its row for each port."""
    peak_rows: Array
    failures: Array
    """Rows that break the bound. A scan stops once this is full."""
    failure_count: int = 0
    work: int = 0


def new_meter(approximation: Approximation, gates: int, max_error: int | None, failures: int) -> Meter:
    """A meter for netlists of up to so many gates."""
    results, words = approximation.results, SIZE // 8
    places = [place for result in results for place in result.places]
    bounds = [one.span if max_error is None else min(max_error, one.span) for one in results]
    nodes = approximation.inputs + 1 + gates
    return Meter(
        firsts=np.cumsum([0, *(len(result.places) for result in results), 1]),
        signed=-np.array([result.signed for result in results], np.int64),
        places=np.array(places),
        bound=-np.array(
            [most >> at & 1 for most, one in zip(bounds, results) for at in range(len(one.places))]
        ),
        sources=np.zeros(len(places), np.int64),
        flips=np.zeros(len(places), np.int64),
        planes=aligned(len(places) + 1, words),
        negative=aligned(len(results), words),
        beyond=aligned(2, words),
        values=aligned(nodes, words),
        addresses=np.zeros(nodes, np.int64),
        pins=np.zeros(PINS, np.int64),
        numbers=np.zeros((2, TILE)),
        sums=np.zeros((4, len(results) + 1)),
        peaks=np.zeros(len(places), np.int64),
        peak_rows=np.zeros(len(results), np.int64),
        failures=np.zeros(failures, np.int64),
    )


@inline
def word_at(address: int, word: int) -> int:
    """A word of a column."""
    return as_int(doubles(address)[word])


@inline
def any_row(column: int, start: int) -> int:
    """A row in which a tile's column is 1, looking from the row `start` on; or -1."""
    for step in range(SIZE // 8):
        word = (start // 64 + step) % (SIZE // 8)
        bits, turn = word_at(column, word), start & 63
        if bits:
            return 64 * word + trailing_zeros(bits >> turn << turn if bits >> turn else bits)
    return -1


@kernel
def simulate_tile(meter: Meter, gates: Array, outputs: Array, rows: RowSet, tile: int) -> None:
    """Simulate a Netlist's arrays on one tile, and point the meter's `sources` at the outputs."""
    addresses, fields, pins = pointer(meter.addresses), pointer(gates), pointer(meter.pins)
    addresses[0], out = address_of(meter.values), column_of(meter.values, rows.inputs)
    for number in range(rows.inputs):
        addresses[1 + number] = tile_address(rows, tile, number)
    for gate in range(len(gates)):
        out += SIZE
        addresses[rows.inputs + 1 + gate], table, at = out, fields[WIDTH * gate + TABLE], WIDTH * gate + FANIN
        if fields[at + 2] | fields[at + 3] | fields[at + 4] | fields[at + 5] == 0:
            look_up_pair(table, out, addresses[fields[at]], addresses[fields[at + 1]], SIZE)
            continue
        arity = 0
        for pin in range(PINS):
            pins[pin], arity = addresses[fields[at + pin]], pin + 1 if fields[at + pin] else arity
        look_up_columns(table, arity, out, pins, SIZE)
        meter.work += 2 << arity
    for plane in range(rows.outputs):
        literal = outputs[meter.places[plane]]
        meter.sources[plane], meter.flips[plane] = addresses[literal >> 1], -(literal & 1)
    meter.work += 20 + 4 * len(gates)


@kernel
def fill_exact(meter: Meter, gates: Array, outputs: Array, rows: RowSet) -> None:
    """Take a netlist's outputs as the exact ones."""
    for tile in range(len(rows.columns)):
        simulate_tile(meter, gates, outputs, rows, tile)
        for plane in range(rows.outputs):
            for at in range(0, SIZE, BYTES):
                value = load(meter.sources[plane] + at) ^ spread(meter.flips[plane])
                store(tile_address(rows, tile, rows.inputs + plane) + at, value)


@inline
def _exceeds(so_far: Any, bit: Any, limit: int) -> Any:
    """One step, from the lowest bit up, of comparing sliced numbers with a constant."""
    return choose(spread(limit), bit | so_far, bit & so_far)


@kernel
def find_errors(meter: Meter, rows: RowSet, tile: int, planes: int) -> None:
    """Subtract the exact outputs from `sources`. Fill `negative`, `beyond`, and the planes at an address."""
    firsts, sources, flips, bound = (
        pointer(meter.firsts),
        pointer(meter.sources),
        pointer(meter.flips),
        pointer(meter.bound),
    )
    exact, count, has_cares = tile_address(rows, tile, rows.inputs), rows.outputs, rows.has_cares
    for at in range(0, SIZE, BYTES):
        wrong = beyond = spread(0)
        for port in range(len(meter.signed)):
            borrow = differ = seen = above = spread(0)
            for plane in range(firsts[port], firsts[port + 1]):
                wanted = load(exact + SIZE * plane + at)
                differ = load(sources[plane] + at) ^ spread(flips[plane]) ^ wanted
                if has_cares:
                    differ = differ & load(exact + SIZE * (count + plane) + at)
                store(planes + SIZE * plane + at, differ ^ borrow)
                borrow = choose(differ, borrow, wanted)
            borrow = borrow ^ (differ & spread(meter.signed[port]))  # A sign bit counts the other way.
            for plane in range(firsts[port], firsts[port + 1]):
                bit = load(planes + SIZE * plane + at)
                bit, seen = bit ^ (seen & borrow), seen | bit
                store(planes + SIZE * plane + at, bit)
                above = _exceeds(above, bit, bound[plane])
            store(column_of(meter.negative, port) + at, borrow)
            wrong, beyond = wrong | seen, beyond | above
        store(planes + SIZE * count + at, wrong)
        store(address_of(meter.beyond) + at, beyond)
    meter.work += 20 + 7 * count


@inline
def is_clear(column: int) -> bool:
    """Whether a tile's column is all 0."""
    bits = spread(0)
    for at in range(0, SIZE, BYTES):
        bits = bits | load(column + at)
    return is_empty(bits)


@kernel(reorder_sums=True)
def _add_means(meter: Meter, rows: RowSet, tile: int) -> None:
    prefer_wide_vectors()
    weights = doubles(address_of(rows.weights) + 8 * TILE * tile)
    for port in range(len(meter.firsts) - 1):
        total = 0.0
        for plane in range(meter.firsts[port + 1] - 1, meter.firsts[port] - 1, -1):
            column, count, weight = column_of(meter.planes, plane), 0, 0.0
            if not len(rows.weights):
                for word in range(SIZE // 8):
                    count += popcount(word_at(column, word))
            elif not is_clear(column):
                meter.work += 200
                for word in range(SIZE // 8):
                    bits = word_at(column, word)
                    for row in range(64):
                        weight += weights[64 * word + row] if bits >> row & 1 else 0.0
            total = 2 * total + count + weight
        meter.sums[ABSOLUTE, port] += total
    meter.work += 3 * rows.outputs


@kernel
def _raise_peak(meter: Meter, tile: int, port: int) -> None:
    """While some row's error is above the port's peak, make that the peak."""
    first, end, spare = meter.firsts[port], meter.firsts[port + 1], column_of(meter.beyond, 1)
    while True:
        for at in range(0, SIZE, BYTES):
            above = spread(0)
            for plane in range(first, end):
                above = _exceeds(above, load(column_of(meter.planes, plane) + at), meter.peaks[plane])
            store(spare + at, above)
        if is_clear(spare):
            return
        row = any_row(spare, meter.peak_rows[port] * _STRIDE % TILE)
        meter.peak_rows[port] = TILE * tile + row
        for plane in range(first, end):
            meter.peaks[plane] = -(meter.planes[plane, row // 64] >> (row & 63) & 1)


@kernel
def _unslice(planes: int, count: int, sign: int, numbers: int) -> None:
    """Write a double for each row of `count` planes. All three others are addresses, and `sign` is a mask."""
    prefer_wide_vectors()
    out = doubles(numbers)
    for row in range(TILE):
        out[row] = 0.0
    while count and not sign and is_clear(planes + SIZE * (count - 1)):
        count -= 1
    for plane in range(count - 1, -1, -1):
        unit = -1.0 if sign and plane == count - 1 else 1.0
        for word in range(SIZE // 8):
            bits, part = word_at(planes + SIZE * plane, word), doubles(numbers + 512 * word)
            for row in range(64):
                part[row] = 2 * part[row] + (unit if bits >> row & 1 else 0.0)


@kernel(reorder_sums=True)
def _add_moments(meter: Meter, rows: RowSet, tile: int, port: int) -> None:
    prefer_wide_vectors()
    first, count = meter.firsts[port], meter.firsts[port + 1] - meter.firsts[port]
    _unslice(column_of(meter.planes, first), count, 0, column_of(meter.numbers, 0))
    _unslice(
        tile_address(rows, tile, rows.inputs + first), count, meter.signed[port], column_of(meter.numbers, 1)
    )
    errors, exact = doubles(column_of(meter.numbers, 0)), doubles(column_of(meter.numbers, 1))
    weights, is_weighted = doubles(address_of(rows.weights) + 8 * TILE * tile), len(rows.weights) > 0
    squared = relative = signed = 0.0
    for word in range(SIZE // 8):
        negative = meter.negative[port, word]
        for row in range(64 * word, 64 * word + 64):
            weighted = errors[row] * weights[row] if is_weighted else errors[row]
            squared += weighted * errors[row]
            relative += weighted / max(abs(exact[row]), 1.0)
            signed += -weighted if negative >> (row & 63) & 1 else weighted
    meter.sums[SQUARED, port] += squared
    meter.sums[RELATIVE, port] += relative
    meter.sums[SIGNED, port] += signed


@inline
def nth_tile(rows: RowSet, step: int) -> int:
    """Any run of as many steps as there are tiles visits each once."""
    return step * _STRIDE % len(rows.columns)


@kernel
def scan(meter: Meter, gates: Array, outputs: Array, rows: RowSet, depth: int, start: int) -> None:
    """Measure a netlist from the step `start` on. If `failures` has room, rows that break the bound go there."""
    meter.failure_count = 0
    for at in range(meter.sums.size):
        pointer(meter.sums)[at] = 0.0
    for step in range(start, start + len(rows.columns)):
        tile = nth_tile(rows, step)
        simulate_tile(meter, gates, outputs, rows, tile)
        find_errors(meter, rows, tile, address_of(meter.planes))
        if len(meter.failures) and not is_clear(address_of(meter.beyond)):
            row = any_row(address_of(meter.beyond), step * _STRIDE % TILE)
            meter.failures[meter.failure_count] = TILE * tile + row
            meter.failure_count += 1
            if meter.failure_count == len(meter.failures):
                return
        if depth >= MEANS:
            _add_means(meter, rows, tile)
        for port in range(len(meter.signed) * (depth >= PEAKS)):
            _raise_peak(meter, tile, port)
            if depth == MOMENTS:
                _add_moments(meter, rows, tile, port)
