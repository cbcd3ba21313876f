"""Runs an algorithm, given as code, on an inner problem. A batch of runs goes side by side, so that it vectorises.

A solution counts as an evaluation only if a Select or the population takes it, so that the count is fair.
Work that cannot change a run's result is skipped, but it still counts, and still draws its random numbers.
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
from gpforge_plugins.optimizers.tours import (
    Pieces,
    dpx,
    nearest_neighbour_tour,
    random_stretch,
    tour_length,
    two_exchange,
)

SELECT, CROSSOVER, MUTATE, INITIALIZE = range(4)
TOURS = -1
"""In place of a test function's number."""
_ALWAYS = 1 << 30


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
    pieces: Pieces
    first_tours: Array
    """(cities, cities): the nearest-neighbour tour from each city; zeros until it is first needed."""
    keeps_best: bool
    """A run's result is the best that it ever scored; otherwise the best that it ends with."""
    arities: Array
    centres: Array
    """(dimensions, batch): the middle of each run's shifted domain."""
    solutions: Array
    """For each slot: (dimensions, batch) coordinates, and then `batch` scores."""
    tours: Array
    """(slots, cities): these take the place of the coordinates."""
    has_score: Array
    """For each slot, whether its scores have been computed."""
    is_held: Array
    """For each slot, whether it holds one of the population that this generation began with."""
    slots: Array
    """For each row of code, the slot of its solution. Rows that give the same solution may share one."""
    carried: Array
    """The slots of the next population."""
    best: Array
    """For each run of the batch, the best score so far."""
    scratch: Array
    """A number for each run of the batch, for the test functions."""
    active: Array
    """For each row of code, whether it is run."""
    scored: Array
    """For each row of code, whether its solution counts as an evaluation."""
    horizons: Array
    """For each row of code, the number of final generations in which it can change the result."""
    results: Array
    """For each run; and below, summed over the runs for each row of code."""
    totals: Array
    evaluations: int = 0


@inline
def _address(sim: Simulation, slot: int) -> int:
    return address_of(sim.solutions) + 8 * slot * sim.solutions.shape[1]


@kernel
def _score(sim: Simulation, slot: int) -> None:
    prefer_wide_vectors()
    points, best = _address(sim, slot), pointer(sim.best)
    address = points + 8 * sim.dimensions * sim.batch
    scores = doubles(address)
    if sim.function == TOURS:
        scores[0] = tour_length(sim.dist, sim.tours[slot])
    else:
        evaluate(sim.function, points, sim.dimensions, sim.batch, address, address_of(sim.scratch))
    for run in range(sim.batch):
        best[run] = scores[run] if scores[run] < best[run] else best[run]
    sim.has_score[slot] = True


@inline
def _scores(sim: Simulation, slot: int) -> int:
    """The address of a slot's scores, which are computed when they are first asked for."""
    if not sim.has_score[slot]:
        _score(sim, slot)
    return _address(sim, slot) + 8 * sim.dimensions * sim.batch


@kernel
def _select(sim: Simulation, slot: int, first: int, second: int) -> int:
    """Return the slot of the winners: in a batch of one the winner's own, and otherwise `slot`."""
    prefer_wide_vectors()
    ones, others, batch = doubles(_scores(sim, first)), doubles(_scores(sim, second)), sim.batch
    if batch == 1 or first == second:
        return second if others[0] < ones[0] else first
    out, x, y = doubles(_address(sim, slot)), doubles(_address(sim, first)), doubles(_address(sim, second))
    for start in range(0, (sim.dimensions + 1) * batch, batch):
        for run in range(batch):
            one, other = x[start + run], y[start + run]
            out[start + run] = other if others[run] < ones[run] else one
    sim.has_score[slot] = True
    return slot


@kernel
def _vary_tour(sim: Simulation, op: int, slot: int, first: int, second: int) -> None:
    child = sim.tours[slot]
    if op == INITIALIZE:
        start = below(sim.rng, len(child))
        known = sim.first_tours[start]
        if known[0] == known[1]:
            nearest_neighbour_tour(sim.dist, start, known)
        for at in range(len(child)):
            child[at] = known[at]
    elif op == CROSSOVER:
        dpx(sim.pieces, sim.tours[first], sim.tours[second], child)
    else:
        two_exchange(sim.rng, sim.tours[first], child)


@kernel
def _vary_points(sim: Simulation, op: int, slot: int, first: int, second: int, sigma: float) -> None:
    prefer_wide_vectors()
    out, x, y = doubles(_address(sim, slot)), doubles(_address(sim, first)), doubles(_address(sim, second))
    size, centres, bound = sim.dimensions * sim.batch, pointer(sim.centres), sim.bound
    if op == INITIALIZE:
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
def _operate(sim: Simulation, op: int, slot: int, first: int, second: int, sigma: float) -> int:
    """Apply an operator to the slots `first` and `second`. Return the result's slot: `slot`, or one of those."""
    if op == SELECT:
        return _select(sim, slot, first, second)
    if op == CROSSOVER and first == second and not sim.pieces.greedy:
        return first
    sim.has_score[slot] = False
    if sim.function == TOURS:
        _vary_tour(sim, op, slot, first, second)
    else:
        _vary_points(sim, op, slot, first, second, sigma)
    return slot


@inline
def _skip_mutation(sim: Simulation) -> None:
    """Draw what a mutation would."""
    if sim.function == TOURS:
        random_stretch(sim.rng, sim.dimensions)
    else:
        below(sim.rng, 1)


@kernel
def _plan(sim: Simulation, code: Array, outputs: Array) -> None:
    """Which rows to run, and which of those count as evaluations."""
    mark_active(code, outputs, sim.arities, sim.active)
    for row in range(len(code)):
        sim.scored[row], sim.horizons[row] = outputs[0] == FREE, _ALWAYS
    for k in range(len(outputs) * (outputs[0] != FREE)):
        sim.scored[outputs[k]] = True
    for row in range(len(code)):
        if sim.active[row] and code[row, OP] == SELECT:
            sim.scored[code[row, A]], sim.scored[code[row, B]] = True, True


@kernel
def _find_horizons(sim: Simulation, code: Array, outputs: Array) -> None:
    """Liveness analysis, backwards from the last generation. An output matters only if it is read in the next."""
    horizons, generations = sim.horizons, len(sim.sigmas)
    for row in range(len(code)):
        horizons[row] = 0
    for remaining in range(min(generations, len(outputs) + 1)):
        reach = _ALWAYS if remaining == len(outputs) else remaining + 1  # By then the live rows repeat.
        for k in range(len(outputs)):
            sim.carried[k] = horizons[k] >= remaining
        for k in range(len(outputs)):
            horizons[outputs[k]] = reach if sim.carried[k] else horizons[outputs[k]]
        for row in range(len(code) - 1, len(outputs) - 1, -1):
            for argument in range(sim.arities[code[row, OP]] if horizons[row] == reach else 0):
                horizons[code[row, A + argument]] = reach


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


@kernel
def _run_generation(sim: Simulation, code: Array, outputs: Array, population: int, generation: int) -> None:
    """The first `population` rows of the code are its inputs: the solutions that the last generation left."""
    slots, free, remaining = sim.slots, 0, len(sim.sigmas) - 1 - generation
    for k in range(population):
        sim.is_held[slots[k]] = True
    for row in range(population, len(code)):
        op = code[row, OP]
        if not sim.active[row]:
            continue
        sim.evaluations += sim.scored[row] and op != SELECT
        if remaining >= sim.horizons[row] and op != INITIALIZE:
            slots[row] = slots[0]
            if op == MUTATE:
                _skip_mutation(sim)
            continue
        while sim.is_held[free]:
            free += 1
        slots[row] = _operate(sim, op, free, slots[code[row, A]], slots[code[row, B]], sim.sigmas[generation])
        free += slots[row] == free
        if (sim.keeps_best and sim.scored[row]) or outputs[0] == FREE:
            _scores(sim, slots[row])
    for k in range(population):
        sim.is_held[slots[k]], sim.carried[k] = False, slots[outputs[k]]
    for k in range(population):
        slots[k] = sim.carried[k]


@inline
def _run_batch(sim: Simulation, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    for at in range(sim.dimensions * sim.batch):
        sim.centres[at] = sim.shift * sim.bound * (2.0 * uniform(sim.rng) - 1.0)
    for run in range(sim.batch):
        sim.best[run] = np.inf
    for row in range(population):
        sim.slots[row] = _operate(sim, INITIALIZE, row, row, row, 0.0)
        _scores(sim, row)
    sim.evaluations = population
    for generation in range(len(sim.sigmas)):
        if is_ga:
            _standard_ga(sim, code, outputs)
            _plan(sim, code, outputs)
        _run_generation(sim, code, outputs, population, generation)


@kernel
def simulate(sim: Simulation, code: Array, outputs: Array, population: int, is_ga: bool) -> None:
    """Fill in `results` and `totals`, and count the evaluations of one run."""
    for row in range(len(code)):
        sim.totals[row] = 0.0
    if not is_ga:
        _plan(sim, code, outputs)
    if population and not (is_ga or sim.keeps_best):
        _find_horizons(sim, code, outputs)
    for number in range(len(sim.seeds)):
        sim.rng.position = sim.seeds[number]
        _run_batch(sim, code, outputs, population, is_ga)
        for run in range(sim.batch):
            final = np.inf if population else doubles(_scores(sim, sim.slots[max(outputs[0], 0)]))[run]
            for k in range(population):
                final = min(final, doubles(_scores(sim, sim.slots[k]))[run])
            sim.results[number * sim.batch + run] = sim.best[run] if sim.keeps_best and population else final
        for row in range(len(code) * (outputs[0] == FREE)):
            scores, total = doubles(_scores(sim, sim.slots[row])), sim.totals[row]
            for run in range(sim.batch):
                total += scores[run]
            sim.totals[row] = total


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
