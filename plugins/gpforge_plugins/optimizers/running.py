"""Runs an algorithm, given as code, on an inner problem. A batch of runs goes side by side, so that it vectorises.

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


class Simulation(Struct):
    """An inner problem, and room for a batch of runs on it."""

    rng: Rng
    seeds: Array
    """One for each batch. All candidates get the same."""
    function: int
    dimensions: int
    batch: int
    """The runs that go side by side."""
    bound: float
    shift: float
    """How far the domain may be moved off centre, as a share of `bound`."""
    sigmas: Array
    """For each generation."""
    noise: Array
    """Normal numbers, of which each mutation takes a stretch."""
    dist: Array
    """(cities, cities): the distances, for tours."""
    work: Array
    """(6, cities): room for DPX."""
    keeps_best: bool
    """A run's result is the best that it ever scored; otherwise the best that it ends with."""
    arities: Array
    centres: Array
    """(dimensions, batch): the middle of each run's shifted domain."""
    solutions: Array
    """For each row of code: (dimensions, batch) coordinates, and then `batch` scores."""
    carried: Array
    """Like `solutions`: copies of those that move to another place in the population."""
    best: Array
    """For each run of the batch, the best score so far."""
    scratch: Array
    """A number for each run of the batch, for the test functions."""
    active: Array
    """For each row of code, whether it is run."""
    scored: Array
    """For each row of code, whether its solution is scored."""
    results: Array
    """For each run; and below, summed over the runs for each row of code."""
    totals: Array
    evaluations: int = 0


@inline
def _scores(sim: Simulation, row: int) -> int:
    """The address of a row's scores."""
    return address_of(sim.solutions) + 8 * (row * sim.solutions.shape[1] + sim.dimensions * sim.batch)


@kernel
def _score(sim: Simulation, row: int) -> None:
    """Score a row's solutions, which is one evaluation in each run."""
    scores = doubles(_scores(sim, row))
    if sim.function == TOURS:
        scores[0] = tour_length(sim.dist, sim.solutions[row])
    else:
        points = address_of(sim.solutions[row])
        evaluate(sim.function, points, sim.dimensions, sim.batch, _scores(sim, row), address_of(sim.scratch))
    for run in range(sim.batch):
        sim.best[run] = scores[run] if scores[run] < sim.best[run] else sim.best[run]
    sim.evaluations += 1


@kernel
def _operate(sim: Simulation, op: int, row: int, first: int, second: int, sigma: float) -> None:
    """Apply an operator to the solutions in the rows `first` and `second`, and put the result in `row`."""
    prefer_wide_vectors()
    out, x, y = pointer(sim.solutions[row]), pointer(sim.solutions[first]), pointer(sim.solutions[second])
    batch, size, centres, bound = sim.batch, sim.dimensions * sim.batch, pointer(sim.centres), sim.bound
    if op == SELECT and batch == 1:
        winner = y if y[size] < x[size] else x
        for at in range(size + 1):
            out[at] = winner[at]
    elif op == SELECT:
        for start in range(0, size + batch, batch):
            for run in range(batch):
                one, other = x[start + run], y[start + run]
                out[start + run] = other if y[size + run] < x[size + run] else one
    elif sim.function == TOURS:
        if op == INITIALIZE:
            nearest_neighbour_tour(sim.dist, below(sim.rng, size), sim.solutions[row])
        elif op == CROSSOVER:
            dpx(sim.dist, sim.solutions[first], sim.solutions[second], sim.solutions[row], sim.work)
        else:
            two_exchange(sim.rng, size, sim.solutions[first], sim.solutions[row])
    elif op == INITIALIZE:
        for at in range(size):
            out[at] = centres[at] + bound * (2.0 * uniform(sim.rng) - 1.0)
    elif op == CROSSOVER:
        for at in range(size):
            out[at] = 0.5 * (x[at] + y[at])
    else:
        noise = doubles(address_of(sim.noise) + 8 * below(sim.rng, len(sim.noise) - size))
        for at in range(size):
            moved, low, high = x[at] + sigma * noise[at], centres[at] - bound, centres[at] + bound
            moved = moved if moved > low else low
            out[at] = moved if moved < high else high


@inline
def _plan(sim: Simulation, code: Array, outputs: Array) -> None:
    """Which rows to run, and which of those to score."""
    mark_active(code, outputs, sim.arities, sim.active)
    for row in range(len(code)):
        sim.scored[row] = outputs[0] == FREE
    for k in range(len(outputs) * (outputs[0] != FREE)):
        sim.scored[outputs[k]] = True
    for row in range(len(code)):
        if sim.active[row] and code[row, OP] == SELECT:
            sim.scored[code[row, A]], sim.scored[code[row, B]] = True, True


@inline
def _standard_ga(sim: Simulation, code: Array, outputs: Array) -> None:
    """Write one generation of the thesis's standard GA, with new tournaments."""
    count = len(outputs)
    for k in range(count):
        row = count + 4 * k
        put(code, k, INPUT, k, 0, 0)
        put(code, row, SELECT, below(sim.rng, count), below(sim.rng, count), 0)
        put(code, row + 1, SELECT, below(sim.rng, count), below(sim.rng, count), 0)
        put(code, row + 2, CROSSOVER, row, row + 1, 0)
        put(code, row + 3, MUTATE, row + 2, 0, 0)
        outputs[k] = row + 3


@inline
def _copy(source: Array, target: Array) -> None:
    old, new = pointer(source), pointer(target)
    for at in range(len(source)):
        new[at] = old[at]


@kernel
def _run_batch(sim: Simulation, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    """The first `population` rows of the code are its inputs: the solutions that the last generation left."""
    prefer_wide_vectors()
    for at in range(sim.dimensions * sim.batch):
        sim.centres[at] = sim.shift * sim.bound * (2.0 * uniform(sim.rng) - 1.0)
    for run in range(sim.batch):
        sim.best[run] = np.inf
    for row in range(population):
        _operate(sim, INITIALIZE, row, row, row, 0.0)
        _score(sim, row)
    for generation in range(len(sim.sigmas)):
        if is_ga:
            _standard_ga(sim, code, outputs)
        if is_ga or generation == 0:
            _plan(sim, code, outputs)
        for row in range(population, len(code)):
            if sim.active[row]:
                _operate(sim, code[row, OP], row, code[row, A], code[row, B], sim.sigmas[generation])
                if sim.scored[row] and code[row, OP] != SELECT:
                    _score(sim, row)
        for k in range(population):
            if outputs[k] < population and outputs[k] != k:
                _copy(sim.solutions[outputs[k]], sim.carried[k])
        for k in range(population):
            if outputs[k] != k:
                _copy(
                    sim.carried[k] if outputs[k] < population else sim.solutions[outputs[k]], sim.solutions[k]
                )


@kernel
def simulate(sim: Simulation, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    """Fill in `results` and `totals`, and count the evaluations of one run."""
    for row in range(len(code)):
        sim.totals[row] = 0.0
    for number in range(len(sim.seeds)):
        sim.rng.position, sim.evaluations = sim.seeds[number], 0
        _run_batch(sim, code, outputs, population, is_ga)
        for run in range(sim.batch):
            final = np.inf if population else doubles(_scores(sim, max(outputs[0], 0)))[run]
            for k in range(population):
                final = min(final, doubles(_scores(sim, k))[run])
            sim.results[number * sim.batch + run] = sim.best[run] if sim.keeps_best and population else final
        for row in range(len(code) * (outputs[0] == FREE)):
            for run in range(sim.batch):
                sim.totals[row] += doubles(_scores(sim, row))[run]


@kernel
def score(code: Array, outputs: Array, cutoff: float, sim: Simulation) -> float:
    """The mean result. With FREE outputs, each row's ancestry is an algorithm, and the best is chosen."""
    simulate(sim, code, outputs, len(outputs) * (len(outputs) > 1), False)
    if outputs[0] != FREE:
        return sum(sim.results) / len(sim.results)
    outputs[0] = 0
    for row in range(len(code)):
        outputs[0] = row if sim.totals[row] < sim.totals[outputs[0]] else outputs[0]
    return sim.totals[outputs[0]] / len(sim.results)
