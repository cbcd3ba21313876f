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
    pointer,
    prefer_wide_vectors,
)
from gpforge_plugins.representations.strings import copy_rows

_LONG_PATIENCE = 10
"""How many times as long a long attempt waits for a gain."""


class Champion(Struct):
    """The best program so far, which outlives restarts."""

    code: Array
    outputs: Array
    length: int = 0
    error: float = np.inf
    size: int = 0
    validation: float = np.inf
    lowest_error: float = np.inf
    """On the training cases, with any penalty for size. With validation, the champion's own error may be higher."""
    crowned: int = 0
    """The candidates that had been scored when it was found."""
    solved_at: int = -1


class Clock(Struct):
    """How far the search has got. It is saved in checkpoints."""

    generation: int = -1
    step: int = 0
    filled: int = 0
    """Slots of the population that hold a scored individual."""
    seeded: int = 0
    """Leading slots whose genomes were put there by the user."""
    evaluations: int = 0
    lowest_error: float = np.inf
    """The error at the last gain since the last restart."""
    improved: int = 0
    """The candidates that had been scored when `lowest_error` last fell."""
    migrated: int = 0
    """The generation of the last migration."""
    restarts: int = 0
    finished: bool = False


class Population(Struct):
    """One island: its individuals, the kernels that vary and score them, and the algorithm's options."""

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
    """(slots, rows, columns) of int32."""
    errors: Array
    """Each slot's error, with any penalty for its size."""
    sizes: Array
    """Each slot's size where it breaks ties, and otherwise 0."""
    heap: Array
    """The population's slots as a binary heap, with the worst first."""
    code: Array
    """(capacity, 4): the genome that was last decoded. `outputs` and `active` describe it too."""
    outputs: Array
    active: Array
    arities: Array
    """By opcode, as are `costs`."""
    costs: Array
    count: int
    goal: float
    """The error at which a program counts as exact."""
    crossover_rate: float
    tournament: int
    elite: int
    drift: bool
    distinct: bool
    always_parsimonious: bool
    size_penalty: float
    """The share by which each unit of size raises an error that is not exact. A smaller fall is no gain."""
    polish: int
    restart: int
    long_every: int


@inline
def worse(pop: Population, one: int, other: int) -> bool:
    """Whether slot `one` has the higher error, or at equal errors the larger size."""
    if pop.errors[one] != pop.errors[other]:
        return pop.errors[one] > pop.errors[other]
    return pop.sizes[one] > pop.sizes[other]


@inline
def sift_down(pop: Population, at: int) -> None:
    """Restore the heap's order below position `at`."""
    heap, slot = pop.heap, pop.heap[at]
    while 2 * at + 1 < pop.count:
        child = 2 * at + 1
        if child + 1 < pop.count and worse(pop, heap[child + 1], heap[child]):
            child += 1
        if worse(pop, slot, heap[child]):
            break
        heap[at], at = heap[child], child
    heap[at] = slot


@inline
def heapify(pop: Population) -> None:
    """Put the whole heap in order."""
    for at in range(pop.count // 2, -1, -1):
        sift_down(pop, at)


@inline
def copy_slot(pop: Population, source: int, target: int) -> None:
    """Copy a genome with its error and size."""
    copy_rows(pop.genomes[source], 0, pop.genomes[target], 0, pop.genomes.shape[1])
    pop.errors[target], pop.sizes[target] = pop.errors[source], pop.sizes[source]


@inline
def _twin_of(pop: Population, child: int) -> int:
    """An individual of the child's error and size, or -1."""
    twin, errors, sizes = -1, pointer(pop.errors), pointer(pop.sizes)
    error, size = errors[child], sizes[child]
    for slot in range(pop.count):
        twin = max(twin, slot if (errors[slot] == error) & (sizes[slot] == size) else -1)
    return twin


@kernel
def replace_worst(pop: Population, child: int) -> None:
    """Put a child in the place of the worst individual, if it earns it."""
    prefer_wide_vectors()
    worst = pop.heap[0]
    if worse(pop, worst, child) or (pop.drift and not worse(pop, child, worst)):
        twin = _twin_of(pop, child) if pop.distinct else -1
        copy_slot(pop, child, worst if twin < 0 else twin)
        sift_down(pop, 0)


@inline
def select(pop: Population) -> int:
    """Tournament selection. Returns the winner's slot."""
    best = below(pop.rng, pop.count)
    for _ in range(pop.tournament - 1):
        rival = below(pop.rng, pop.count)
        if worse(pop, best, rival):
            best = rival
    return best


@inline
def breed(pop: Population, mother: int, father: int, daughter: int, son: int) -> None:
    """Cross two parents into two slots, or copy them there."""
    genomes = pop.genomes
    if chance(pop.rng, pop.crossover_rate):
        pop.cross(pop.rng, genomes[mother], genomes[father], genomes[daughter], genomes[son])
    else:
        copy_slot(pop, mother, daughter)
        copy_slot(pop, father, son)


@inline
def _size(pop: Population, code: Array) -> int:
    mark_active(code, pop.outputs, pop.arities, pop.active)
    size = 0
    for row in range(len(code)):
        if pop.active[row] and code[row, OP] >= 0:
            size += pop.costs[code[row, OP]]
    return size


@inline
def _is_long_attempt(pop: Population) -> bool:
    """Some formulas can only be reached through larger ones, so now and then a population is left to grow."""
    return pop.long_every > 0 and (pop.clock.restarts + 1) % pop.long_every == 0


@inline
def _penalised(pop: Population, error: float, size: int) -> float:
    is_free = pop.size_penalty == 0.0 or error <= pop.goal or not np.isfinite(error)
    return error if is_free else error + abs(error) * pop.size_penalty * size


@inline
def _update_champion(pop: Population, code: Array, error: float, size: int) -> None:
    """Consider a program that is the best yet on the training cases. Validation has the last word."""
    best, now = pop.champion, pop.clock.generation + 1
    best.lowest_error = _penalised(pop, error, size)
    if error <= pop.goal and best.solved_at < 0:
        best.solved_at = now
    validation = 0.0
    if pop.validates and error > pop.goal:
        validation = pop.validate(code, pop.outputs, np.inf)
        validation = np.inf if np.isnan(validation) else _penalised(pop, validation, size)
        if validation > best.validation:
            return
    copy_rows(code, 0, best.code, 0, len(code))
    for k in range(len(pop.outputs)):
        best.outputs[k] = pop.outputs[k]
    best.length, best.error, best.size, best.crowned = len(code), error, size, pop.clock.evaluations
    best.validation = validation if error > pop.goal else -np.inf
    if error <= pop.goal and pop.polish == 0:
        pop.clock.finished = True


@kernel
def evaluate(pop: Population, slot: int, cutoff: float) -> None:
    """Decode and score a genome, repairing it until it raises no exception."""
    genome, best, clock = pop.genomes[slot], pop.champion, pop.clock
    error, length, size = np.inf, 0, 0
    clock.evaluations += 1
    for _ in range(len(pop.code) + 1):
        length = pop.decode(genome, pop.code, pop.outputs)
        error = pop.score(pop.code[:length], pop.outputs, cutoff) if length else np.inf
        if not np.isnan(error) or not pop.repair(pop.rng, genome, pop.outputs[0]):
            break
    error = np.inf if np.isnan(error) else max(error, pop.goal)
    penalises = pop.size_penalty > 0.0 and not _is_long_attempt(pop)
    minds_size = pop.always_parsimonious or penalises
    size_counts, fitness = error <= pop.goal or (minds_size and error <= cutoff and error < np.inf), error
    if size_counts or error < best.lowest_error:
        size = _size(pop, pop.code[:length])
        fitness = _penalised(pop, error, size)
        if fitness < best.lowest_error or (error == best.error == best.lowest_error and size < best.size):
            _update_champion(pop, pop.code[:length], error, size)
    fitness = fitness if penalises else error
    if fitness < clock.lowest_error and fitness + pop.size_penalty * abs(fitness) <= clock.lowest_error:
        clock.lowest_error, clock.improved = fitness, clock.evaluations
    pop.errors[slot], pop.sizes[slot] = fitness, size * size_counts


@kernel
def fill_slot(pop: Population) -> None:
    """Add one random individual. Filling the population counts as a generation."""
    clock = pop.clock
    if clock.filled >= clock.seeded:
        pop.create(pop.rng, pop.genomes[clock.filled])
    evaluate(pop, clock.filled, np.inf)
    clock.filled += 1
    if clock.filled == pop.count:
        heapify(pop)
        clock.generation += 1


@inline
def end_generation(pop: Population) -> None:
    """Count a generation, and decide whether to stop or to restart."""
    clock = pop.clock
    clock.generation += 1
    clock.step = 0
    waited = (clock.evaluations - clock.improved) // (_LONG_PATIENCE if _is_long_attempt(pop) else 1)
    if pop.champion.solved_at >= 0:
        clock.finished = clock.evaluations - pop.champion.crowned >= pop.polish
    elif pop.restart and waited >= pop.restart:
        clock.restarts += 1
        clock.filled, clock.seeded, clock.lowest_error = 0, 0, np.inf


@inline
def is_running(pop: Population, until: int) -> bool:
    """Whether there is still work to do before generation `until` is complete."""
    return pop.clock.generation < until and not pop.clock.finished
