"""The Python side of the population algorithms: set-up, results, migration and checkpoints."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpforge.kernels import Encoding, Struct, from_code, new_rng
from gpforge.plugin import Candidate, InputError, Island, Search
from gpforge_plugins.algorithms.memory import aligned_zeros
from gpforge_plugins.algorithms.population import Champion, Clock, Population, replace_worst
from gpforge_plugins.algorithms.states import gather, scatter
from gpforge_plugins.algorithms.symbols import biased

_MEMORY_LIMIT = 8 << 30
_EPOCH_NANOSECONDS = 2e8
_SAVED = ("genomes", "errors", "sizes", "heap")
Loop = Callable[[Population, int, int], None]


class PopulationSearch(Search):
    """Drives a kernel `loop(population, until, effort)`, which may use `children` spare slots."""

    def __init__(self, island: Island, loop: Loop, children: int, generation_size: int) -> None:
        island = replace(island, task=biased(island.task, island.options))
        task, options = island.task, island.options
        self.task, self.loop, self.migrate = task, loop, options.migrate
        encoding = island.representation.build(task, options)
        self.pop = _population(island, encoding, options.population + children)
        self.generation_size = generation_size
        nanoseconds = generation_size * (encoding.capacity * task.work + 100)
        self.epoch = max(1, int(min(_EPOCH_NANOSECONDS / nanoseconds, self.migrate or math.inf)))
        if task.start is not None:
            if encoding.encode is None:
                raise InputError(f"{island.representation.name} cannot begin from a given program; use mep")
            encoding.create(self.pop.rng, self.pop.genomes[0])
            encoding.encode(task.start, self.pop.genomes[0])
            self.pop.clock.seeded = 1

    @property
    def generation(self) -> int:
        return self.pop.clock.generation

    @property
    def evaluations(self) -> int:
        return self.pop.clock.evaluations

    @property
    def finished(self) -> bool:
        return self.pop.clock.finished

    @property
    def solved_at(self) -> int | None:
        return None if self.pop.champion.solved_at < 0 else self.pop.champion.solved_at

    def advance(self, until: int, effort: int) -> None:
        self.loop(self.pop, until, effort)

    def candidates(self) -> Sequence[Candidate]:
        best = self.pop.champion
        if not best.length:
            return []
        program = from_code(best.code[: best.length], best.outputs, self.task.primitives).pruned()
        return [Candidate(program, best.error, best.size, rank=(best.validation, best.error, best.size))]

    def offer(self) -> Any:
        pop, clock = self.pop, self.pop.clock
        if not self.migrate or clock.generation - clock.migrated < self.migrate or clock.filled < pop.count:
            return None
        clock.migrated = clock.generation
        best = np.lexsort((pop.sizes[: pop.count], pop.errors[: pop.count]))[0]
        return pop.genomes[best].copy(), pop.errors[best], pop.sizes[best]

    def accept(self, offer: Any) -> None:
        pop = self.pop
        if pop.clock.filled == pop.count:
            pop.genomes[pop.count], pop.errors[pop.count], pop.sizes[pop.count] = offer
            replace_worst(pop, pop.count)

    def _parts(self) -> dict[str, Struct]:
        return {"rng": self.pop.rng, "champion": self.pop.champion, "clock": self.pop.clock}

    def state(self) -> dict[str, Any]:
        return gather(self._parts()) | {name: getattr(self.pop, name).copy() for name in _SAVED}

    def restore(self, state: Mapping[str, Any]) -> None:
        scatter(self._parts(), {"clock.restarts": np.array(0), **state})  # Format 1 did not count them.
        self.pop.restore({name: state[name] for name in _SAVED})


def _population(island: Island, encoding: Encoding, slots: int) -> Population:
    task, options, capacity = island.task, island.options.to_dict(), encoding.capacity
    needed = 4 * slots * math.prod(encoding.shape) * options["islands"]
    if needed > _MEMORY_LIMIT:
        limit = f"the limit is {_MEMORY_LIMIT >> 30} GB"
        raise InputError(f"the populations would take {needed >> 30:,} GB, and {limit}; lower --population")
    score, validate, outputs = task.scorer(capacity), task.validator(capacity), len(task.spec.outputs)
    return Population(
        rng=new_rng(options["seed"], island.number),
        create=encoding.create,
        cross=encoding.cross,
        mutate=encoding.mutate,
        decode=encoding.decode,
        repair=encoding.repair,
        score=score,
        validate=validate or score,
        validates=validate is not None,
        champion=Champion(code=np.zeros((capacity, 4), np.int32), outputs=np.zeros(outputs, np.int32)),
        clock=Clock(),
        genomes=aligned_zeros((slots, *encoding.shape), np.int32),
        errors=np.full(slots, np.inf),
        sizes=np.zeros(slots, np.int64),
        heap=np.arange(options["population"]),
        code=aligned_zeros((capacity, 4), np.int32),
        outputs=np.zeros(outputs, np.int32),
        active=np.zeros(capacity, np.uint8),
        arities=np.array([primitive.arity for primitive in task.primitives]),
        costs=np.array([primitive.cost for primitive in task.primitives]),
        count=options["population"],
        goal=-math.inf if task.goal is None else task.goal,
        crossover_rate=options["crossover_rate"],
        tournament=options.get("tournament", 1),
        elite=options.get("elite", 0),
        drift=options.get("drift", True),
        distinct=options.get("distinct", False),
        always_parsimonious=options["parsimony"] == "always",
        size_penalty=options["size_penalty"],
        long_every=options["long_every"],
        polish=min(options["polish"], 1 << 62),
        restart=min(options["restart"], 1 << 62),
    )
