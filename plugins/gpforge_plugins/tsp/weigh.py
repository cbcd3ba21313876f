"""The default TSP search: tune a weighted sum of terminals, then let MEP go on from it.

Tour lengths are a noisy function of the weights, and a new term needs three genes at once, so MEP alone
stalls at one or two terms. An evolution strategy that averages its best offspring sees through the noise.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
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
_ROUNDS, _OFFSPRING, _PARENTS, _TRIALS = 60, 24, 7, 48
_FIRST_STEP, _STEP_DECAY = 0.2, 0.975


def _weighted_sum(weights: Array) -> Program:
    builder = Builder("real")
    total = builder.input(D)
    for terminal, weight in zip(_TERMS, weights.round(3).tolist()):
        if weight:
            term = builder.apply("mul", builder.constant(weight), builder.input(terminal))
            total = builder.apply("add", total, term)
    return builder.finish([total])


class Weighing(Search):
    def __init__(self, island: Island) -> None:
        if not isinstance(island.task, Tsp) or not island.task.can_weigh:
            raise InputError(
                "weigh works on tsp, with add and mul among the functions, and no preset or start"
            )
        self.island, self.task = island, island.task
        self.centres = np.zeros((0, len(_TERMS)))
        """The weights after each round; round 0 is nearest neighbour."""
        self.errors: list[float] = []
        """Of this round's offspring so far."""
        self.error = np.inf
        self.round: tuple[int, Array, Bound] | None = None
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
        """The mean of the last third of the rounds."""
        return self.centres[2 * len(self.centres) // 3 :].mean(axis=0)

    @property
    def generation(self) -> int:
        return len(self.centres) + self.mep.generation

    @property
    def evaluations(self) -> int:
        return (
            max(len(self.centres) * (_OFFSPRING + 1) - _OFFSPRING, 0)
            + len(self.errors)
            + self.mep.evaluations
        )

    def advance(self, until: int, effort: int) -> None:
        while effort and len(self.centres) < _ROUNDS and self.generation < until:
            self._step()
            effort -= 1
        if len(self.centres) == _ROUNDS:
            self.mep.advance(until - _ROUNDS, effort)

    def _step(self) -> None:
        """Score one offspring. Each round has its own sample of the training trials."""
        number, train = len(self.centres), self.task.train
        if number == 0:
            return self._end_round(np.zeros(len(_TERMS)))
        if self.round is None or self.round[0] != number:
            random = np.random.default_rng([self.island.options.seed, self.island.number, number])
            steps = _FIRST_STEP * _STEP_DECAY**number * random.standard_normal((_OFFSPRING, len(_TERMS)))
            sample = random.permutation(len(train.starts))[:_TRIALS]
            self.round = (
                number,
                self.centres[-1] + steps,
                train.scorer(self.task.primitives, 20, sample=sample),
            )
        _, offspring, score = self.round
        self.errors.append(
            score(*to_code(_weighted_sum(offspring[len(self.errors)]), self.task.primitives), np.inf)
        )
        if len(self.errors) == _OFFSPRING:
            self._end_round(offspring[np.argsort(self.errors, kind="stable")[:_PARENTS]].mean(axis=0))

    def _end_round(self, centre: Array) -> None:
        self.centres, self.errors = np.vstack([self.centres, centre]), []
        code = to_code(_weighted_sum(self._weights), self.task.primitives)
        self.error = self.task.train.scorer(self.task.primitives, 20)(*code, np.inf)
        if len(self.centres) == _ROUNDS:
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
        self.centres, self.errors, self.error = (
            state["centres"],
            state["errors"].tolist(),
            float(state["error"]),
        )
        self.mep.restore(part_of("mep", state))
