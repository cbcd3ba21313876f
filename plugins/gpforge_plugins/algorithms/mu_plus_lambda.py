"""The (μ+λ) evolution strategy. Offspring win ties, which gives CGP its neutral drift."""

from gpforge.kernels import below, kernel
from gpforge.plugin import Island
from gpforge_plugins.algorithms.population import (
    Population,
    breed,
    end_generation,
    evaluate,
    fill_slot,
    is_running,
    replace_worst,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@kernel
def mu_plus_lambda(pop: Population, until: int, effort: int) -> None:
    """Take up to `effort` steps, each of which scores one child, stopping after generation `until`."""
    clock, children = pop.clock, len(pop.genomes) - pop.count - 1
    for _ in range(effort):
        if not is_running(pop, until):
            return
        if clock.filled < pop.count:
            fill_slot(pop)
            continue
        child = pop.count + clock.step
        if clock.step % 2 == 0:
            breed(pop, below(pop.rng, pop.count), below(pop.rng, pop.count), child, child + 1)
        pop.mutate(pop.rng, pop.genomes[child])
        evaluate(pop, child, pop.errors[pop.heap[0]])
        clock.step += 1
        if clock.step == children:
            for child in range(pop.count, pop.count + children):
                replace_worst(pop, child)
            end_generation(pop)


def build(island: Island) -> PopulationSearch:
    """One island's search."""
    children = island.options.offspring or max(4, island.options.population)
    return PopulationSearch(island, mu_plus_lambda, children=children + 1, generation_size=children)
