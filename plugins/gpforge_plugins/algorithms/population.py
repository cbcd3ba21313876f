"""A population of genomes, and the steps that every algorithm takes with one.

Individuals live in slots. The first `count` are the population, and the rest hold children.
"""

import numpy as np

from gpforge.kernels import (
    OP,
    Array,
    Bound,
    Rng,
    Struct,
    below,
    chance,
    inline,
    kernel,
    mark_active,
    prefer_wide_vectors,
)
from gpforge_plugins.representations.strings import copy_rows


class Champion(Struct):
    """The best program so far, which outlives restarts."""

    code: Array
    outputs: Array
    length: int = 0
    error: float = np.inf
    size: int = 0
    validation: float = np.inf
    lowest_error: float = np.inf
    """On the training cases. With validation, the champion's own error may be higher."""
    crowned: int = 0
    """The candidates that had been scored when it was found."""
    solved_at: int = -1


class Clock(Struct):
    generation: int = -1
    step: int = 0
    filled: int = 0
    """Slots of the population that hold a scored individual."""
    seeded: int = 0
    """Leading slots whose genomes were put there by the user."""
    evaluations: int = 0
    lowest_error: float = np.inf
    """Since the last restart."""
    improved: int = 0
    migrated: int = 0
    finished: bool = False


class Population(Struct):
    rng: Rng
    create: Bound
    cross: Bound
    mutate: Bound
    decode: Bound
    repair: Bound
    score: Bound
    validate: Bound
    validates: bool
    champion: Champion
    clock: Clock
    genomes: Array
    errors: Array
    sizes: Array
    """Each slot's size where it breaks ties, and otherwise 0."""
    heap: Array
    """The population's slots as a binary heap, with the worst first."""
    code: Array
    outputs: Array
    active: Array
    arities: Array
    costs: Array
    count: int
    goal: float
    crossover_rate: float
    tournament: int
    elite: int
    drift: bool
    always_parsimonious: bool
    polish: int
    restart: int


@inline
def worse(p: Population, one: int, other: int) -> bool:
    if p.errors[one] != p.errors[other]:
        return p.errors[one] > p.errors[other]
    return p.sizes[one] > p.sizes[other]


@inline
def sink(p: Population, at: int) -> None:
    """Restore the heap's order below position `at`."""
    heap, slot = p.heap, p.heap[at]
    while 2 * at + 1 < p.count:
        child = 2 * at + 1
        if child + 1 < p.count and worse(p, heap[child + 1], heap[child]):
            child += 1
        if worse(p, slot, heap[child]):
            break
        heap[at], at = heap[child], child
    heap[at] = slot


@inline
def heapify(p: Population) -> None:
    for at in range(p.count // 2, -1, -1):
        sink(p, at)


@inline
def copy_slot(p: Population, source: int, target: int) -> None:
    copy_rows(p.genomes[source], 0, p.genomes[target], 0, p.genomes.shape[1])
    p.errors[target], p.sizes[target] = p.errors[source], p.sizes[source]


@kernel
def replace_worst(p: Population, child: int) -> None:
    """Put a child in the place of the worst individual, if it earns it."""
    prefer_wide_vectors()
    worst = p.heap[0]
    if worse(p, worst, child) or (p.drift and not worse(p, child, worst)):
        copy_slot(p, child, worst)
        sink(p, 0)


@inline
def select(p: Population) -> int:
    """A q-tournament."""
    best = below(p.rng, p.count)
    for _ in range(p.tournament - 1):
        rival = below(p.rng, p.count)
        if worse(p, best, rival):
            best = rival
    return best


@inline
def breed(p: Population, mother: int, father: int, daughter: int, son: int) -> None:
    """Cross two parents into two slots, or copy them there."""
    genomes = p.genomes
    if chance(p.rng, p.crossover_rate):
        p.cross(p.rng, genomes[mother], genomes[father], genomes[daughter], genomes[son])
    else:
        copy_slot(p, mother, daughter)
        copy_slot(p, father, son)


@inline
def _size(p: Population, code: Array) -> int:
    mark_active(code, p.outputs, p.arities, p.active)
    size = 0
    for row in range(len(code)):
        if p.active[row] and code[row, OP] >= 0:
            size += p.costs[code[row, OP]]
    return size


@inline
def _crown(p: Population, code: Array, error: float, size: int) -> None:
    """Consider a program that is the best yet on the training cases. Validation has the last word."""
    best, now = p.champion, p.clock.generation + 1
    best.lowest_error = error
    if error <= p.goal and best.solved_at < 0:
        best.solved_at = now
    validation = 0.0
    if p.validates and error > p.goal:
        validation = p.validate(code, p.outputs, np.inf)
        validation = np.inf if np.isnan(validation) else validation
        if validation > best.validation:
            return
    copy_rows(code, 0, best.code, 0, len(code))
    for k in range(len(p.outputs)):
        best.outputs[k] = p.outputs[k]
    best.length, best.error, best.size, best.crowned = len(code), error, size, p.clock.evaluations
    best.validation = validation if error > p.goal else -np.inf
    if error <= p.goal and p.polish == 0:
        p.clock.finished = True


@kernel
def assess(p: Population, slot: int, cutoff: float) -> None:
    """Decode and score a genome, repairing it until it raises no exception."""
    genome, best, clock = p.genomes[slot], p.champion, p.clock
    error, length, size = np.inf, 0, 0
    clock.evaluations += 1
    for _ in range(len(p.code) + 1):
        length = p.decode(genome, p.code, p.outputs)
        error = p.score(p.code[:length], p.outputs, cutoff) if length else np.inf
        if not np.isnan(error) or not p.repair(p.rng, genome, p.outputs[0]):
            break
    error = np.inf if np.isnan(error) else max(error, p.goal)
    size_counts = error <= p.goal or (p.always_parsimonious and error <= cutoff and error < np.inf)
    if size_counts or error < best.lowest_error:
        size = _size(p, p.code[:length])
        if error < best.lowest_error or (error == best.error == best.lowest_error and size < best.size):
            _crown(p, p.code[:length], error, size)
    if error < clock.lowest_error:
        clock.lowest_error, clock.improved = error, clock.evaluations
    p.errors[slot], p.sizes[slot] = error, size * size_counts


@kernel
def fill_slot(p: Population) -> None:
    """Add one random individual. Filling the population counts as a generation."""
    clock = p.clock
    if clock.filled >= clock.seeded:
        p.create(p.rng, p.genomes[clock.filled])
    assess(p, clock.filled, np.inf)
    clock.filled += 1
    if clock.filled == p.count:
        heapify(p)
        clock.generation += 1


@inline
def end_generation(p: Population) -> None:
    clock = p.clock
    clock.generation += 1
    clock.step = 0
    if p.champion.solved_at >= 0:
        clock.finished = clock.evaluations - p.champion.crowned >= p.polish
    elif p.restart and clock.evaluations - clock.improved >= p.restart:
        clock.filled, clock.seeded, clock.lowest_error = 0, 0, np.inf


@inline
def is_due(p: Population, until: int) -> bool:
    return p.clock.generation < until and not p.clock.finished
