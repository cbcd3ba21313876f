"""Runs an algorithm, given as code, on an inner problem. A batch of runs goes side by side, one to a lane.

A solution is scored only if something looks at its score, so evaluations can be counted fairly.
"""

import numpy as np

from gpforge.kernels import (
    FREE,
    INPUT,
    OP,
    A,
    Array,
    B,
    Rng,
    Struct,
    address_of,
    below,
    doubles,
    inline,
    kernel,
    mark_active,
    pointer,
    prefer_wide_vectors,
    put,
    uniform,
)
from gpforge_plugins.optimizers.functions import evaluate
from gpforge_plugins.optimizers.tours import dpx, nearest_neighbour_tour, tour_length, two_exchange

SELECT, CROSSOVER, MUTATE, INITIALIZE = range(4)
TOURS = -1
"""In place of a test function's number."""


class Arena(Struct):
    rng: Rng
    seeds: Array
    """One for each batch. All candidates get the same."""
    function: int
    dimensions: int
    lanes: int
    bound: float
    shift: float
    """How far the domain may be moved off centre, as a share of `bound`."""
    sigmas: Array
    """For each generation."""
    noise: Array
    """Normal numbers, of which each mutation takes a stretch."""
    dist: Array
    work: Array
    keeps_best: bool
    """A run's result is the best that it ever scored; otherwise the best that it ends with."""
    arities: Array
    centres: Array
    solutions: Array
    """For each row of code: (dimensions, lanes) coordinates, and then `lanes` scores."""
    carried: Array
    best: Array
    scratch: Array
    active: Array
    scored: Array
    results: Array
    """For each run; and below, summed over the runs for each row of code."""
    totals: Array
    evaluations: int = 0


@inline
def _scores(a: Arena, row: int) -> int:
    return address_of(a.solutions) + 8 * (row * a.solutions.shape[1] + a.dimensions * a.lanes)


@kernel
def _score(a: Arena, row: int) -> None:
    scores = doubles(_scores(a, row))
    if a.function == TOURS:
        scores[0] = tour_length(a.dist, a.solutions[row])
    else:
        evaluate(
            a.function,
            address_of(a.solutions[row]),
            a.dimensions,
            a.lanes,
            _scores(a, row),
            address_of(a.scratch),
        )
    for lane in range(a.lanes):
        a.best[lane] = scores[lane] if scores[lane] < a.best[lane] else a.best[lane]
    a.evaluations += 1


@kernel
def _operate(a: Arena, op: int, row: int, first: int, second: int, sigma: float) -> None:
    prefer_wide_vectors()
    out, x, y = pointer(a.solutions[row]), pointer(a.solutions[first]), pointer(a.solutions[second])
    lanes, size, centres, bound = a.lanes, a.dimensions * a.lanes, pointer(a.centres), a.bound
    if op == SELECT and lanes == 1:
        winner = y if y[size] < x[size] else x
        for at in range(size + 1):
            out[at] = winner[at]
    elif op == SELECT:
        for start in range(0, size + lanes, lanes):
            for lane in range(lanes):
                one, other = x[start + lane], y[start + lane]
                out[start + lane] = other if y[size + lane] < x[size + lane] else one
    elif a.function == TOURS:
        if op == INITIALIZE:
            nearest_neighbour_tour(a.dist, below(a.rng, size), a.solutions[row])
        elif op == CROSSOVER:
            dpx(a.dist, a.solutions[first], a.solutions[second], a.solutions[row], a.work)
        else:
            two_exchange(a.rng, size, a.solutions[first], a.solutions[row])
    elif op == INITIALIZE:
        for at in range(size):
            out[at] = centres[at] + bound * (2.0 * uniform(a.rng) - 1.0)
    elif op == CROSSOVER:
        for at in range(size):
            out[at] = 0.5 * (x[at] + y[at])
    else:
        noise = doubles(address_of(a.noise) + 8 * below(a.rng, len(a.noise) - size))
        for at in range(size):
            moved, low, high = x[at] + sigma * noise[at], centres[at] - bound, centres[at] + bound
            moved = moved if moved > low else low
            out[at] = moved if moved < high else high


@inline
def _plan(a: Arena, code: Array, outputs: Array) -> None:
    """Which rows to run, and which of those to score."""
    mark_active(code, outputs, a.arities, a.active)
    for row in range(len(code)):
        a.scored[row] = outputs[0] == FREE
    for k in range(len(outputs) * (outputs[0] != FREE)):
        a.scored[outputs[k]] = True
    for row in range(len(code)):
        if a.active[row] and code[row, OP] == SELECT:
            a.scored[code[row, A]], a.scored[code[row, B]] = True, True


@inline
def _standard_ga(a: Arena, code: Array, outputs: Array) -> None:
    """Write one generation of the thesis's standard GA, with new tournaments."""
    count = len(outputs)
    for k in range(count):
        row = count + 4 * k
        put(code, k, INPUT, k, 0, 0)
        put(code, row, SELECT, below(a.rng, count), below(a.rng, count), 0)
        put(code, row + 1, SELECT, below(a.rng, count), below(a.rng, count), 0)
        put(code, row + 2, CROSSOVER, row, row + 1, 0)
        put(code, row + 3, MUTATE, row + 2, 0, 0)
        outputs[k] = row + 3


@inline
def _copy(source: Array, target: Array) -> None:
    old, new = pointer(source), pointer(target)
    for at in range(len(source)):
        new[at] = old[at]


@kernel
def _run_batch(a: Arena, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    """The first `population` rows of the code are its inputs: the solutions that the last generation left."""
    prefer_wide_vectors()
    for at in range(a.dimensions * a.lanes):
        a.centres[at] = a.shift * a.bound * (2.0 * uniform(a.rng) - 1.0)
    for lane in range(a.lanes):
        a.best[lane] = np.inf
    for row in range(population):
        _operate(a, INITIALIZE, row, row, row, 0.0)
        _score(a, row)
    for generation in range(len(a.sigmas)):
        if is_ga:
            _standard_ga(a, code, outputs)
        if is_ga or generation == 0:
            _plan(a, code, outputs)
        for row in range(population, len(code)):
            if a.active[row]:
                _operate(a, code[row, OP], row, code[row, A], code[row, B], a.sigmas[generation])
                if a.scored[row] and code[row, OP] != SELECT:
                    _score(a, row)
        for k in range(population):
            if outputs[k] < population and outputs[k] != k:
                _copy(a.solutions[outputs[k]], a.carried[k])
        for k in range(population):
            if outputs[k] != k:
                _copy(a.carried[k] if outputs[k] < population else a.solutions[outputs[k]], a.solutions[k])


@kernel
def run(a: Arena, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    """Fill in `results` and `totals`, and count the evaluations of one run."""
    for row in range(len(code)):
        a.totals[row] = 0.0
    for batch in range(len(a.seeds)):
        a.rng.position, a.evaluations = a.seeds[batch], 0
        _run_batch(a, code, outputs, population, is_ga)
        for lane in range(a.lanes):
            final = np.inf if population else doubles(_scores(a, max(outputs[0], 0)))[lane]
            for k in range(population):
                final = min(final, doubles(_scores(a, k))[lane])
            a.results[batch * a.lanes + lane] = a.best[lane] if a.keeps_best and population else final
        for row in range(len(code) * (outputs[0] == FREE)):
            for lane in range(a.lanes):
                a.totals[row] += doubles(_scores(a, row))[lane]


@kernel
def score(code: Array, outputs: Array, cutoff: float, a: Arena) -> float:
    """The mean result. With FREE outputs, each row's ancestry is an algorithm, and the best is chosen."""
    run(a, code, outputs, len(outputs) * (len(outputs) > 1), False)
    if outputs[0] != FREE:
        return sum(a.results) / len(a.results)
    outputs[0] = 0
    for row in range(len(code)):
        outputs[0] = row if a.totals[row] < a.totals[outputs[0]] else outputs[0]
    return a.totals[outputs[0]] / len(a.results)
