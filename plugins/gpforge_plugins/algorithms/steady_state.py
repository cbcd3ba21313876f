"""The standard MEP algorithm (thesis, section 3.2), for any representation."""

from gpforge.kernels import kernel
from gpforge.plugin import Island
from gpforge_plugins.algorithms.population import (
    Population,
    breed,
    end_generation,
    evaluate,
    fill_slot,
    is_running,
    replace_worst,
    select,
    worse,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@kernel
def steady_state(pop: Population, until: int, effort: int) -> None:
    """Take up to `effort` steps, each of which scores two children, stopping after generation `until`."""
    daughter, son, clock = pop.count, pop.count + 1, pop.clock
    for _ in range(effort):
        if not is_running(pop, until):
            return
        if clock.filled < pop.count:
            fill_slot(pop)
            continue
        breed(pop, select(pop), select(pop), daughter, son)
        pop.mutate(pop.rng, pop.genomes[daughter])
        pop.mutate(pop.rng, pop.genomes[son])
        to_beat = pop.errors[pop.heap[0]]
        evaluate(pop, daughter, to_beat)
        evaluate(pop, son, min(to_beat, pop.errors[daughter]))
        replace_worst(pop, daughter if worse(pop, son, daughter) else son)
        clock.step += 1
        if clock.step >= pop.count // 2:
            end_generation(pop)


def build(island: Island) -> PopulationSearch:
    """One island's search."""
    pairs = max(1, island.options.population // 2)
    return PopulationSearch(island, steady_state, children=2, generation_size=2 * pairs)
