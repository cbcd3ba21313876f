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


class Builder(Struct):
    graphs: Graphs
    machine: Machine
    columns: Array
    """A row for each terminal, with an entry for each unvisited city, in the order of `cities`."""
    cities: Array
    tour: Array
    steps: Array
    """The rows of the code that the formula needs."""
    step_count: int = 0
    used: int = 0
    """A bit for each column that must be kept up."""
    output: Array
    all_finite: bool = True


def builder(graphs: Graphs, primitives: Sequence[Primitive], capacity: int) -> Builder:
    most = int(graphs.facts[:, CITIES].max())
    return Builder(
        graphs=graphs,
        machine=machine(primitives, capacity, _TILE),
        columns=aligned(_ROW + 1, most // 8 * 8 + 8),
        cities=np.zeros(most, np.int32),
        tour=np.zeros(most, np.int32),
        steps=np.zeros(capacity, np.int32),
        output=np.zeros(1, np.int32),
    )


@kernel
def choose_formula(b: Builder, code: Array, row: int) -> None:
    b.output[0], b.step_count, used = row, 0, 0
    mark_active(code, b.output, b.machine.arities, b.machine.active)
    for at in range(row + 1):
        if b.machine.active[at]:
            b.steps[b.step_count] = at
            b.step_count += 1
            used |= (code[at, OP] == INPUT) << (code[at, A] & 31)
    b.used = used | (used >> MEAN_2 & 1) << SUM_2 | (used >> PROD_2 & 1) * (1 << _LOGS | 1 << _ZEROS)


@inline
def _uses(b: Builder, column: int) -> bool:
    return b.used >> column & 1 != 0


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
def _leave(b: Builder, graph: int, at: int, count: int) -> None:
    """Visit the unvisited city at this position, which leaves `count`, and update what is kept for them."""
    c, cities, city = b.columns, pointer(b.cities), b.cities[at]
    for j in range(at, count):
        cities[j] = cities[j + 1]
    for column in _KEPT:
        values = pointer(c[column])
        for j in range(at, count * _uses(b, column)):
            values[j] = values[j + 1]
    distances(b.graphs, graph, city, b.cities, count, c[D], False)
    inward = c[D]
    if b.used & _OF_NEXT and not b.graphs.facts[graph, SYMMETRIC]:
        inward = c[_INWARD]
        distances(b.graphs, graph, city, b.cities, count, inward, True)
    for j in range(count * _uses(b, SUM_2)):
        c[SUM_2, j] -= inward[j]
    for j in range(count * _uses(b, PROD_2)):
        c[_LOGS, j] -= math.log(inward[j]) if inward[j] > 0.0 else 0.0
        c[_ZEROS, j] -= inward[j] <= 0.0
        c[PROD_2, j] = _product(c[_LOGS, j], c[_ZEROS, j])
    least, most = _uses(b, MIN_2), _uses(b, MAX_2)
    for j in range(count * (least | most)):
        if (least & (inward[j] == c[MIN_2, j])) | (most & (inward[j] == c[MAX_2, j])):
            distances(b.graphs, graph, cities[j], b.cities, count, c[_ROW], False)
            c[MIN_2, j], c[MAX_2, j], _, _, _ = _summarise(c[_ROW], count, j, False)


@inline
def _set_all(b: Builder, column: int, value: float, count: int) -> None:
    values = pointer(b.columns[column])
    for j in range(count * _uses(b, column)):
        values[j] = value


@kernel
def _next_city(b: Builder, code: Array, count: int, length: float, home: float) -> int:
    """The position of the lowest score; the first on a tie, and never one of NaN."""
    c = b.columns
    if b.used & _OF_HERE:
        least, most, total, logs, zeros = _summarise(c[D], count, -1, _uses(b, PROD_1))
        for column, value in ((MIN_1, least), (MAX_1, most), (SUM_1, total), (MEAN_1, total / count)):
            _set_all(b, column, value, count)
        _set_all(b, PROD_1, _product(logs, zeros), count)
    for column, value in ((LENGTH, length), (HOME_1, home), (LEFT, float(count))):
        _set_all(b, column, value, count)
    sums, means = pointer(c[SUM_2]), pointer(c[MEAN_2])
    for j in range(count * _uses(b, MEAN_2)):
        means[j] = sums[j] / (count - 1)
    chosen, lowest, finite = 0, np.inf, True
    for start in range(0, count, _TILE):
        address, size = 0, min(_TILE, count - start)
        for step in range(b.step_count):
            address = execute(b.machine, code, b.steps[step], c, start, size)
        scores = doubles(address)
        for j in range(size):
            finite &= abs(scores[j]) < np.inf
            if scores[j] < lowest:
                chosen, lowest = start + j, scores[j]
    b.all_finite &= finite
    return chosen


@kernel
def build_tour(b: Builder, code: Array, graph: int, start: int) -> float:
    """Fill in `tour` with the chosen formula, and return its length."""
    n, c = b.graphs.facts[graph, CITIES], b.columns
    for j in range(n):
        b.cities[j] = j
    for j in range(n * (b.used & _OF_NEXT != 0)):
        distances(b.graphs, graph, j, b.cities, n, c[_ROW], False)
        c[MIN_2, j], c[MAX_2, j], c[SUM_2, j], c[_LOGS, j], c[_ZEROS, j] = _summarise(
            c[_ROW], n, j, _uses(b, PROD_2)
        )
    distances(b.graphs, graph, start, b.cities, n, c[HOME_2], True)
    at, length = start, 0.0
    for step in range(n - 1):
        b.tour[step] = b.cities[at]
        distances(b.graphs, graph, start, b.tour[step:], 1, c[_ROW], True)
        home = c[_ROW, 0]
        _leave(b, graph, at, n - step - 1)
        at = _next_city(b, code, n - step - 1, length, home) if step < n - 2 else 0
        length += c[D, at]
    b.tour[n - 1] = b.cities[0]
    distances(b.graphs, graph, start, b.cities, 1, c[_ROW], True)
    return length + c[_ROW, 0]


def best_tour(program: Program, instance: Instance, starts: Sequence[int]) -> tuple[float, list[int]]:
    used = dict.fromkeys(["add", *(node.op for node in program.nodes if not node.is_terminal)])
    primitives = [program.primitives[name] for name in used]
    code, outputs = to_code(program, primitives)
    b = builder(graphs_of([instance]), primitives, len(code))
    choose_formula(b, code, int(outputs[0]))
    lengths = [build_tour(b, code, 0, start) for start in starts] if len(starts) > 1 else [0.0]
    return build_tour(b, code, 0, starts[lengths.index(min(lengths))]), b.tour.tolist()
