"""Anneals on a sample of a long truth table, so that a move's cost does not grow with the rows.

After each burst of moves, the circuit is simulated on all rows. If one is wrong, the burst is undone and that
counterexample joins the sample. Only circuits that have passed this check can become the best.
"""

from gpforge.kernels import Array, Struct, inline, kernel, pointer
from gpforge_plugins.circuits.network.blocks import (
    BYTES,
    ROWS,
    WORDS,
    column_of,
    is_empty,
    load,
    spread,
    store,
)
from gpforge_plugins.circuits.search.annealing import Annealer, anneal, copy_out, note_best, settle
from gpforge_plugins.circuits.search.graph import Graph, evaluate, put_circuit
from gpforge_plugins.circuits.search.tuning import TUNING


class Sample(Struct):
    """The whole table, the rows of it that the annealer sees, and the last circuit that was right on all."""

    inputs: Array
    ones: Array
    cares: Array
    """A column for each input, and two for each output."""
    column: int
    """Bytes in such a column."""
    picks: Array
    """For each row of the annealer, its place in those columns."""
    counterexamples: int = 0
    burst: int = 0
    """The work between two checks."""
    gates: Array
    outputs: Array
    count: int = 0
    """The last correct circuit, as a Network's arrays and its number of gates."""


@inline
def _wrong_in_tile(graph: Graph, sample: Sample, start: int) -> int:
    """A row on which an output is wrong, or -1. `graph.flipped` holds the columns from the byte `start` on."""
    for k in range(graph.output_count):
        found, inverted = column_of(graph.flipped, graph.outputs[k] >> 1), -(graph.outputs[k] & 1)
        ones, cares = column_of(sample.ones, k) + start, column_of(sample.cares, k) + start
        for block in range(0, graph.column, BYTES):
            if is_empty((load(found + block) ^ spread(inverted) ^ load(ones + block)) & load(cares + block)):
                continue
            for word in range(block // 8, block // 8 + WORDS):
                at = start // 8 + word
                wrong = graph.flipped[graph.outputs[k] >> 1, word] ^ inverted ^ sample.ones[k, at]
                wrong &= sample.cares[k, at]
                for bit in range(64 * (wrong != 0)):
                    if wrong >> bit & 1:
                        return 64 * at + bit
    return -1


@kernel
def _counterexample(annealer: Annealer, sample: Sample) -> int:
    """A row of the whole table on which the circuit is wrong, or -1."""
    graph, column, row, start = annealer.graph, annealer.graph.column, -1, 0
    gates, order, tile = pointer(graph.gates), pointer(graph.order), graph.flipped
    while start < sample.column and row < 0:
        graph.column = min(sample.column - start, 8 * tile.shape[1])
        for number in range(graph.inputs):
            for block in range(0, graph.column, BYTES):
                store(
                    column_of(tile, 1 + number) + block,
                    load(column_of(sample.inputs, number) + start + block),
                )
        for at in range(graph.inputs, graph.count):
            node = order[at]
            a, b, c = gates[4 * node + 1], gates[4 * node + 2], gates[4 * node + 3]
            x, y, z = column_of(tile, a), column_of(tile, b), column_of(tile, c)
            evaluate(graph, gates[4 * node], column_of(tile, node), x, y, z, c != 0)
        row = _wrong_in_tile(graph, sample, start)
        annealer.schedule.work += (graph.count + graph.output_count) * (8 + 3 * graph.column // (2 * BYTES))
        start += graph.column
    graph.column = column
    return row


@inline
def _copy_row(source: Array, row: int, target: Array, first: int, place: int) -> None:
    """From all columns of `source` to those of `target` from `first` on."""
    for number in range(len(source)):
        differs = (
            source[number, row >> 6] >> (row & 63) ^ target[first + number, place >> 6] >> (place & 63)
        ) & 1
        target[first + number, place >> 6] ^= differs << (place & 63)


@kernel
def _undo(annealer: Annealer, sample: Sample, row: int) -> None:
    """Put a row in the sample, which grows by a block when it must, and go back to the last correct circuit."""
    graph = annealer.graph
    place = TUNING.random_rows + sample.counterexamples % (len(sample.picks) - TUNING.random_rows)
    sample.picks[place], sample.counterexamples = row, sample.counterexamples + 1
    _copy_row(sample.inputs, row, graph.values, 1, place)
    _copy_row(sample.cares, row, graph.cares, 0, place)
    graph.column = max(graph.column, (place // ROWS + 1) * BYTES)
    put_circuit(graph, sample.gates, sample.outputs, sample.count)
    settle(graph)
    annealer.schedule.work += graph.count * (30 + graph.column // BYTES)


@kernel
def anneal_on_sample(annealer: Annealer, sample: Sample, work_limit: int) -> None:
    """As `anneal`. Bursts lengthen while they pass their checks, and shorten when they fail."""
    schedule = annealer.schedule
    sample.count = copy_out(annealer, sample.gates, sample.outputs)
    while schedule.done < schedule.moves and schedule.work < work_limit:
        excess, schedule.best_excess = schedule.best_excess, -1  # Nothing beats that, so the best stays.
        anneal(annealer, schedule.work + sample.burst + 1)
        schedule.best_excess, before = excess, schedule.work
        row = _counterexample(annealer, sample)
        if row < 0:
            check = schedule.work - before
            sample.burst = min(sample.burst + sample.burst // 32 + check // 8, TUNING.longest_burst * check)
            sample.count = copy_out(annealer, sample.gates, sample.outputs)
            note_best(annealer, True)
        else:
            sample.burst -= sample.burst // 4
            _undo(annealer, sample, row)
