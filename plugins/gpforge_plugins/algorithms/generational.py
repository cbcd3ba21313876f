"""A generational genetic algorithm with elitism."""

import numpy as np

from gpforge.kernels import inline, kernel
from gpforge.plugin import InputError, Island
from gpforge_plugins.algorithms.population import (
    Population,
    breed,
    copy_slot,
    end_generation,
    evaluate,
    fill_slot,
    heapify,
    is_running,
    select,
    sift_down,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@inline
def _replace_all_but_elite(pop: Population, children: int) -> None:
    """Take the worst off the heap, one for each child."""
    count, heap = pop.count, pop.heap
    for child in range(count, count + children):
        pop.count -= 1
        heap[0], heap[pop.count] = heap[pop.count], heap[0]
        sift_down(pop, 0)
        copy_slot(pop, child, heap[pop.count])
    pop.count = count
    heapify(pop)


@kernel
def generational(pop: Population, until: int, effort: int) -> None:
    """Take up to `effort` steps, each of which scores one child, stopping after generation `until`."""
    clock, children = pop.clock, pop.count - pop.elite
    for _ in range(effort):
        if not is_running(pop, until):
            return
        if clock.filled < pop.count:
            fill_slot(pop)
            continue
        child = pop.count + clock.step
        if clock.step % 2 == 0:
            breed(pop, select(pop), select(pop), child, child + 1)
        pop.mutate(pop.rng, pop.genomes[child])
        evaluate(pop, child, np.inf)
        clock.step += 1
        if clock.step == children:
            _replace_all_but_elite(pop, children)
            end_generation(pop)


def build(island: Island) -> PopulationSearch:
    """One island's search."""
    children = island.options.population - island.options.elite
    if children < 1:
        raise InputError(f"--population must be larger than --elite, which is {island.options.elite}")
    return PopulationSearch(island, generational, children=children + 1, generation_size=children)
