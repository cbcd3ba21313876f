"""The (μ+λ) evolution strategy. Offspring win ties, which gives CGP its neutral drift."""

from gpforge.kernels import below, kernel
from gpforge.plugin import Island
from gpforge_plugins.algorithms.population import (
    Population,
    assess,
    breed,
    end_generation,
    fill_slot,
    is_due,
    replace_worst,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@kernel
def mu_plus_lambda(p: Population, until: int, effort: int) -> None:
    clock, children = p.clock, len(p.genomes) - p.count - 1
    for _ in range(effort):
        if not is_due(p, until):
            return
        if clock.filled < p.count:
            fill_slot(p)
            continue
        child = p.count + clock.step
        if clock.step % 2 == 0:
            breed(p, below(p.rng, p.count), below(p.rng, p.count), child, child + 1)
        p.mutate(p.rng, p.genomes[child])
        assess(p, child, p.errors[p.heap[0]])
        clock.step += 1
        if clock.step == children:
            for child in range(p.count, p.count + children):
                replace_worst(p, child)
            end_generation(p)


def build(island: Island) -> PopulationSearch:
    children = island.options.offspring or max(4, island.options.population)
    return PopulationSearch(island, mu_plus_lambda, children=children + 1, generation_size=children)
