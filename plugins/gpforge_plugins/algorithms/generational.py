"""A generational genetic algorithm with elitism."""

import numpy as np

from gpforge.kernels import inline, kernel
from gpforge.plugin import InputError, Island
from gpforge_plugins.algorithms.population import (
    Population,
    assess,
    breed,
    copy_slot,
    end_generation,
    fill_slot,
    heapify,
    is_due,
    select,
    sink,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@inline
def _replace_all_but_elite(p: Population, children: int) -> None:
    """Take the worst off the heap, one for each child."""
    count, heap = p.count, p.heap
    for child in range(count, count + children):
        p.count -= 1
        heap[0], heap[p.count] = heap[p.count], heap[0]
        sink(p, 0)
        copy_slot(p, child, heap[p.count])
    p.count = count
    heapify(p)


@kernel
def generational(p: Population, until: int, effort: int) -> None:
    clock, children = p.clock, p.count - p.elite
    for _ in range(effort):
        if not is_due(p, until):
            return
        if clock.filled < p.count:
            fill_slot(p)
            continue
        child = p.count + clock.step
        if clock.step % 2 == 0:
            breed(p, select(p), select(p), child, child + 1)
        p.mutate(p.rng, p.genomes[child])
        assess(p, child, np.inf)
        clock.step += 1
        if clock.step == children:
            _replace_all_but_elite(p, children)
            end_generation(p)


def build(island: Island) -> PopulationSearch:
    children = island.options.population - island.options.elite
    if children < 1:
        raise InputError(f"--population must be larger than --elite, which is {island.options.elite}")
    return PopulationSearch(island, generational, children=children + 1, generation_size=children)
