"""Builds a tour with a formula. The exported drivers do the same arithmetic in the same order."""

import math
from collections.abc import Sequence

import numpy as np

from gpforge.kernels import (
    INPUT,
    OP,
    A,
    Array,
    Struct,
    doubles,
    inline,
    kernel,
    mark_active,
    pointer,
    to_code,
)
from gpforge.plugin import Primitive, Program
from gpforge_plugins.formulas.evaluate.machine import Machine, aligned, execute, machine
from gpforge_plugins.tsp.graphs import CITIES, SYMMETRIC, Graphs, distances, graphs_of
from gpforge_plugins.tsp.terminals import (
    ALL,
    HOME_1,
    HOME_2,
    LARGEST_LOGARITHM,
    LEFT,
    LENGTH,
    MAX_1,
    MAX_2,
    MEAN_1,
    MEAN_2,
    MIN_1,
    MIN_2,
    PROD_1,
    PROD_2,
    SUM_1,
    SUM_2,
    D,
)
from gpforge_plugins.tsp.tsplib import Instance

_LOGS, _ZEROS, _INWARD, _ROW = range(len(ALL), len(ALL) + 4)
"""More columns: each city's product as a sum of logarithms and a count of zeros, and two for distances."""
_TILE = 256
_KEPT = (MIN_2, MAX_2, SUM_2, HOME_2, _LOGS, _ZEROS)
_OF_HERE = 1 << MIN_1 | 1 << MAX_1 | 1 << SUM_1 | 1 << MEAN_1 | 1 << PROD_1
_OF_NEXT = 1 << MIN_2 | 1 << MAX_2 | 1 << SUM_2 | 1 << PROD_2


class TourBuilder(Struct):
    """A tour under construction, and the formula that builds it."""

    graphs: Graphs
    machine: Machine
    columns: Array
    """A row for each terminal, with an entry for each unvisited city, in the order of `cities`."""
    cities: Array
    """The unvisited cities, in rising order."""
    tour: Array
    """The visited cities, in the order of their visits."""
    steps: Array
    """The rows of the code that the formula needs."""
    step_count: int = 0
    used: int = 0
    """A bit for each column that must be kept up."""
    output: Array
    """One entry: the row of the formula."""
    all_finite: bool = True
    """Cleared when the formula gives an infinity or NaN."""


def tour_builder(graphs: Graphs, primitives: Sequence[Primitive], capacity: int) -> TourBuilder:
    """A builder for these graphs, and code of up to `capacity` rows."""
    most = int(graphs.headers[:, CITIES].max())
    return TourBuilder(
        graphs=graphs,
        machine=machine(primitives, capacity, _TILE),
        columns=aligned(_ROW + 1, most // 8 * 8 + 8),
        cities=np.zeros(most, np.int32),
        tour=np.zeros(most, np.int32),
        steps=np.zeros(capacity, np.int32),
        output=np.zeros(1, np.int32),
    )


@kernel
def choose_formula(builder: TourBuilder, code: Array, row: int) -> None:
    """Build later tours with the formula at a row: note its instructions, and the columns that they read."""
    builder.output[0], builder.step_count, used = row, 0, 0
    mark_active(code, builder.output, builder.machine.arities, builder.machine.active)
    for at in range(row + 1):
        if builder.machine.active[at]:
            builder.steps[builder.step_count] = at
            builder.step_count += 1
            used |= (code[at, OP] == INPUT) << (code[at, A] & 31)
    builder.used = used | (used >> MEAN_2 & 1) << SUM_2 | (used >> PROD_2 & 1) * (1 << _LOGS | 1 << _ZEROS)


@inline
def _uses(builder: TourBuilder, column: int) -> bool:
    return builder.used >> column & 1 != 0


@inline
def _product(logs: float, zeros: float) -> float:
    return 0.0 if zeros else math.exp(min(max(logs, -LARGEST_LOGARITHM), LARGEST_LOGARITHM))


@kernel
def _summarise(
    row: Array, count: int, skip: int, with_logs: bool
) -> tuple[float, float, float, float, float]:
    """The least, the greatest, the sum, the sum of logarithms and the zeros of some distances."""
    least, most, total, logs, zeros = np.inf, 0.0, 0.0, 0.0, 0.0
    for at in range(count):
        if at != skip:
            least, most, total = min(least, row[at]), max(most, row[at]), total + row[at]
            if with_logs:
                logs, zeros = (logs + math.log(row[at]), zeros) if row[at] > 0.0 else (logs, zeros + 1.0)
    return least, most, total, logs, zeros


@kernel
def _leave(builder: TourBuilder, graph: int, at: int, count: int) -> None:
    """Visit the unvisited city at this position, which leaves `count`, and update what is kept for them."""
    table, cities, city = builder.columns, pointer(builder.cities), builder.cities[at]
    for j in range(at, count):
        cities[j] = cities[j + 1]
    for column in _KEPT:
        values = pointer(table[column])
        for j in range(at, count * _uses(builder, column)):
            values[j] = values[j + 1]
    distances(builder.graphs, graph, city, builder.cities, count, table[D], False)
    inward = table[D]
    if builder.used & _OF_NEXT and not builder.graphs.headers[graph, SYMMETRIC]:
        inward = table[_INWARD]
        distances(builder.graphs, graph, city, builder.cities, count, inward, True)
    for j in range(count * _uses(builder, SUM_2)):
        table[SUM_2, j] -= inward[j]
    for j in range(count * _uses(builder, PROD_2)):
        table[_LOGS, j] -= math.log(inward[j]) if inward[j] > 0.0 else 0.0
        table[_ZEROS, j] -= inward[j] <= 0.0
        table[PROD_2, j] = _product(table[_LOGS, j], table[_ZEROS, j])
    least, most = _uses(builder, MIN_2), _uses(builder, MAX_2)
    for j in range(count * (least | most)):
        if (least & (inward[j] == table[MIN_2, j])) | (most & (inward[j] == table[MAX_2, j])):
            distances(builder.graphs, graph, cities[j], builder.cities, count, table[_ROW], False)
            table[MIN_2, j], table[MAX_2, j], _, _, _ = _summarise(table[_ROW], count, j, False)


@inline
def _set_all(builder: TourBuilder, column: int, value: float, count: int) -> None:
    values = pointer(builder.columns[column])
    for j in range(count * _uses(builder, column)):
        values[j] = value


@kernel
def _next_city(builder: TourBuilder, code: Array, count: int, length: float, home: float) -> int:
    """The position of the lowest score; the first on a tie, and never one of NaN."""
    table = builder.columns
    if builder.used & _OF_HERE:
        least, most, total, logs, zeros = _summarise(table[D], count, -1, _uses(builder, PROD_1))
        for column, value in ((MIN_1, least), (MAX_1, most), (SUM_1, total), (MEAN_1, total / count)):
            _set_all(builder, column, value, count)
        _set_all(builder, PROD_1, _product(logs, zeros), count)
    for column, value in ((LENGTH, length), (HOME_1, home), (LEFT, float(count))):
        _set_all(builder, column, value, count)
    sums, means = pointer(table[SUM_2]), pointer(table[MEAN_2])
    for j in range(count * _uses(builder, MEAN_2)):
        means[j] = sums[j] / (count - 1)
    chosen, lowest, finite = 0, np.inf, True
    for start in range(0, count, _TILE):
        address, size = 0, min(_TILE, count - start)
        for step in range(builder.step_count):
            address = execute(builder.machine, code, builder.steps[step], table, start, size)
        scores = doubles(address)
        for j in range(size):
            finite &= abs(scores[j]) < np.inf
            if scores[j] < lowest:
                chosen, lowest = start + j, scores[j]
    builder.all_finite &= finite
    return chosen


@kernel
def build_tour(builder: TourBuilder, code: Array, graph: int, start: int) -> float:
    """Fill in `tour` with the chosen formula, and return its length."""
    n, table = builder.graphs.headers[graph, CITIES], builder.columns
    for j in range(n):
        builder.cities[j] = j
    for j in range(n * (builder.used & _OF_NEXT != 0)):
        distances(builder.graphs, graph, j, builder.cities, n, table[_ROW], False)
        summary = _summarise(table[_ROW], n, j, _uses(builder, PROD_2))
        table[MIN_2, j], table[MAX_2, j], table[SUM_2, j], table[_LOGS, j], table[_ZEROS, j] = summary
    distances(builder.graphs, graph, start, builder.cities, n, table[HOME_2], True)
    at, length = start, 0.0
    for step in range(n - 1):
        builder.tour[step] = builder.cities[at]
        distances(builder.graphs, graph, start, builder.tour[step:], 1, table[_ROW], True)
        home = table[_ROW, 0]
        _leave(builder, graph, at, n - step - 1)
        at = _next_city(builder, code, n - step - 1, length, home) if step < n - 2 else 0
        length += table[D, at]
    builder.tour[n - 1] = builder.cities[0]
    distances(builder.graphs, graph, start, builder.cities, 1, table[_ROW], True)
    return length + table[_ROW, 0]


def best_tour(program: Program, instance: Instance, starts: Sequence[int]) -> tuple[float, list[int]]:
    """The shortest of the formula's tours from these first cities, after its length."""
    used = dict.fromkeys(["add", *(node.op for node in program.nodes if not node.is_terminal)])
    primitives = [program.primitives[name] for name in used]
    code, outputs = to_code(program, primitives)
    builder = tour_builder(graphs_of([instance]), primitives, len(code))
    choose_formula(builder, code, int(outputs[0]))
    lengths = [build_tour(builder, code, 0, start) for start in starts] if len(starts) > 1 else [0.0]
    return build_tour(builder, code, 0, starts[lengths.index(min(lengths))]), builder.tour.tolist()
