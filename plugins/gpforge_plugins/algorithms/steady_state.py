"""The standard MEP algorithm (thesis, section 3.2), for any representation."""

from gpforge.kernels import kernel
from gpforge.plugin import Island
from gpforge_plugins.algorithms.population import (
    Population,
    assess,
    breed,
    end_generation,
    fill_slot,
    is_due,
    replace_worst,
    select,
    worse,
)
from gpforge_plugins.algorithms.search import PopulationSearch


@kernel
def steady_state(p: Population, until: int, effort: int) -> None:
    daughter, son, clock = p.count, p.count + 1, p.clock
    for _ in range(effort):
        if not is_due(p, until):
            return
        if clock.filled < p.count:
            fill_slot(p)
            continue
        breed(p, select(p), select(p), daughter, son)
        p.mutate(p.rng, p.genomes[daughter])
        p.mutate(p.rng, p.genomes[son])
        to_beat = p.errors[p.heap[0]]
        assess(p, daughter, to_beat)
        assess(p, son, min(to_beat, p.errors[daughter]))
        replace_worst(p, daughter if worse(p, son, daughter) else son)
        clock.step += 1
        if clock.step >= p.count // 2:
            end_generation(p)


def build(island: Island) -> PopulationSearch:
    pairs = max(1, island.options.population // 2)
    return PopulationSearch(island, steady_state, children=2, generation_size=2 * pairs)
