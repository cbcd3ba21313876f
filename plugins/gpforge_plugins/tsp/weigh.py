"""The default TSP search: tune a weighted sum of terminals, then let MEP go on from it.

Tour lengths are a noisy function of the weights, and a new term needs three genes at once, so MEP alone
stalls at one or two terms. The weights are therefore found by a (μ/μ, λ) evolution strategy, in Rechenberg's
and Schwefel's notation: each generation draws λ Gaussian offspring round a centre, and the mean of the best μ
is the next centre, which averages out the noise. The step size falls on a fixed schedule, and the result is
the mean of the last centres (Polyak-Ruppert averaging). That sum then seeds the steady-state MEP with which
the thesis evolves such heuristics (section 6.3).
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpforge.kernels import Array, Bound, to_code
from gpforge.plugin import Builder, Candidate, InputError, Island, Program, Search
from gpforge_plugins.algorithms import steady_state
from gpforge_plugins.algorithms.states import nested, part_of
from gpforge_plugins.tsp.task import Tsp
from gpforge_plugins.tsp.terminals import HOME_2, MAX_2, MEAN_2, MIN_2, D

_TERMS = (MEAN_2, HOME_2, MIN_2, MAX_2)
"""Each distance that is known of the next city, beside the distance to it."""
_CAPACITY = 4 * len(_TERMS) + 1
"""The rows of code in a weighted sum."""


@dataclass(frozen=True)
class _Parameters:
    """The evolution strategy's tuned numbers."""

    generations: int = 60
    """How long it runs before MEP takes over."""
    offspring: int = 24
    """λ, the weight vectors that a generation scores."""
    parents: int = 7
    """μ, the best of them, which are averaged."""
    trials: int = 48
    """The training tours that score a generation, drawn afresh for each."""
    first_step: float = 0.2
    """The standard deviation of a mutation at the start."""
    step_decay: float = 0.975
    """What each generation multiplies that by."""


_ES = _Parameters()


def _weighted_sum(weights: Array) -> Program:
    """The distance to the next city plus the weighted terms, to three decimals."""
    builder = Builder("real")
    total = builder.input(D)
    for terminal, weight in zip(_TERMS, weights.round(3).tolist()):
        if weight:
            term = builder.apply("mul", builder.constant(weight), builder.input(terminal))
            total = builder.apply("add", total, term)
    return builder.finish([total])


class WeightedSumSearch(Search):
    """The evolution strategy, and after its last generation steady-state MEP."""

    def __init__(self, island: Island) -> None:
        if not isinstance(island.task, Tsp) or not island.task.can_weigh:
            raise InputError(
                "weigh works on tsp, with add and mul among the functions, and no preset or start"
            )
        self.island, self.task = island, island.task
        self.centres = np.zeros((0, len(_TERMS)))
        """The weights after each generation; generation 0 is nearest neighbour."""
        self.errors: list[float] = []
        """Of this generation's offspring so far."""
        self.error = np.inf
        self.sample: tuple[int, Array, Bound] | None = None
        self.mep = self._mep(np.ones(len(_TERMS)))
        self.epoch, self.generation_size = self.mep.epoch, self.mep.generation_size

    def _mep(self, weights: Array) -> Search:
        task = copy.copy(self.task)
        task.start = _weighted_sum(weights)
        search = steady_state.build(replace(self.island, task=task))
        search.advance(0, 0)
        return search

    @property
    def _weights(self) -> Array:
        """The mean of the last third of the centres."""
        return self.centres[2 * len(self.centres) // 3 :].mean(axis=0)

    @property
    def generation(self) -> int:
        return len(self.centres) + self.mep.generation

    @property
    def evaluations(self) -> int:
        # Generation 0 scores its centre alone, and each later one its offspring too.
        completed = max(len(self.centres) * (_ES.offspring + 1) - _ES.offspring, 0)
        return completed + len(self.errors) + self.mep.evaluations

    def advance(self, until: int, effort: int) -> None:
        while effort and len(self.centres) < _ES.generations and self.generation < until:
            self._step()
            effort -= 1
        if len(self.centres) == _ES.generations:
            self.mep.advance(until - _ES.generations, effort)

    def _sample(self, generation: int) -> tuple[int, Array, Bound]:
        """A generation's offspring and their scorer. Both follow from the seed, so no checkpoint holds them."""
        random = np.random.default_rng([self.island.options.seed, self.island.number, generation])
        sigma = _ES.first_step * _ES.step_decay**generation
        offspring = self.centres[-1] + sigma * random.standard_normal((_ES.offspring, len(_TERMS)))
        trials = random.permutation(len(self.task.train.starts))[: _ES.trials]
        return generation, offspring, self.task.train.scorer(self.task.primitives, _CAPACITY, sample=trials)

    def _error(self, weights: Array, score: Bound) -> float:
        return score(*to_code(_weighted_sum(weights), self.task.primitives), np.inf)

    def _step(self) -> None:
        """Score one offspring."""
        if not len(self.centres):
            return self._end_generation(np.zeros(len(_TERMS)))
        if self.sample is None or self.sample[0] != len(self.centres):
            self.sample = self._sample(len(self.centres))
        _, offspring, score = self.sample
        self.errors.append(self._error(offspring[len(self.errors)], score))
        if len(self.errors) == _ES.offspring:
            self._end_generation(
                offspring[np.argsort(self.errors, kind="stable")[: _ES.parents]].mean(axis=0)
            )

    def _end_generation(self, centre: Array) -> None:
        self.centres, self.errors = np.vstack([self.centres, centre]), []
        self.error = self._error(self._weights, self.task.train.scorer(self.task.primitives, _CAPACITY))
        if len(self.centres) == _ES.generations:
            self.mep = self._mep(self._weights)

    def candidates(self) -> Sequence[Candidate]:
        if self.mep.evaluations or not len(self.centres):
            return self.mep.candidates()
        program = _weighted_sum(self._weights)
        return [Candidate(program, self.error, program.size(), rank=(np.inf, self.error))]

    def offer(self) -> Any:
        return self.mep.offer()

    def accept(self, offer: Any) -> None:
        self.mep.accept(offer)

    def state(self) -> dict[str, Any]:
        own = {"centres": self.centres, "errors": np.array(self.errors), "error": self.error}
        return own | nested("mep", self.mep.state())

    def restore(self, state: Mapping[str, Any]) -> None:
        self.centres, self.errors = state["centres"], state["errors"].tolist()
        self.error = float(state["error"])
        self.mep.restore(part_of("mep", state))
