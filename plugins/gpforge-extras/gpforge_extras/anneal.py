"""Simulated annealing of one genome of any representation. Each generation cools from the top again."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpforge.kernels import Array, Bound, Rng, Struct, from_code, inline, kernel, new_rng, uniform
from gpforge.plugin import Candidate, Island, Search

_STEPS = 2000


class Chain(Struct):
    rng: Rng
    mutate: Bound
    decode: Bound
    score: Bound
    temperature: float
    goal: float
    genome: Array
    trial: Array
    code: Array
    outputs: Array
    best_code: Array
    best_outputs: Array
    best_length: int = 0
    error: float = math.inf
    best_error: float = math.inf
    steps: int = 0


@inline
def _copy(source: Array, target: Array) -> None:
    for at in range(source.size):
        target.flat[at] = source.flat[at]


@kernel
def anneal(c: Chain, until: int, effort: int) -> None:
    for _ in range(min(effort, until * _STEPS + 1 - c.steps)):
        if c.best_error <= c.goal:
            return
        _copy(c.genome, c.trial)
        c.mutate(c.rng, c.trial)
        heat = c.temperature * (1.0 - c.steps % _STEPS / _STEPS)
        bar = (
            c.error - abs(c.error) * heat * math.log(1.0 - uniform(c.rng)) if c.error < math.inf else math.inf
        )
        length = c.decode(c.trial, c.code, c.outputs)
        error = c.score(c.code[:length], c.outputs, bar) if length else math.inf
        c.steps += 1
        if error <= bar or bar == math.inf:
            _copy(c.trial, c.genome)
            c.error = math.inf if math.isnan(error) else error
        if error < c.best_error:
            _copy(c.code, c.best_code)
            _copy(c.outputs, c.best_outputs)
            c.best_length, c.best_error = length, error


class Annealing(Search):
    generation_size = _STEPS

    def __init__(self, island: Island) -> None:
        self.task, options = island.task, island.options
        encoding = island.representation.build(self.task, options)
        shapes = dict.fromkeys(("genome", "trial"), encoding.shape) | dict.fromkeys(
            ("code", "best_code"), (encoding.capacity, 4)
        )
        self.chain = Chain(
            rng=new_rng(options.seed, island.number),
            mutate=encoding.mutate,
            decode=encoding.decode,
            score=self.task.scorer(encoding.capacity),
            temperature=options.temperature,
            goal=-math.inf if self.task.goal is None else self.task.goal,
            outputs=np.zeros(len(self.task.spec.outputs), np.int32),
            best_outputs=np.zeros(len(self.task.spec.outputs), np.int32),
            **{name: np.zeros(shape, np.int32) for name, shape in shapes.items()},  # type: ignore[arg-type]
        )
        encoding.create(self.chain.rng, self.chain.genome)

    @property
    def generation(self) -> int:
        return (self.chain.steps - 1) // _STEPS

    @property
    def evaluations(self) -> int:
        return self.chain.steps

    @property
    def finished(self) -> bool:
        return self.chain.best_error <= self.chain.goal

    def advance(self, until: int, effort: int) -> None:
        anneal(self.chain, until, effort)

    def candidates(self) -> Sequence[Candidate]:
        c = self.chain
        if not c.best_length:
            return []
        program = from_code(c.best_code[: c.best_length], c.best_outputs, self.task.primitives).pruned()
        return [Candidate(program, c.best_error, program.size())]

    def state(self) -> dict[str, Any]:
        return {**self.chain.state(), "rng": self.chain.rng.position}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.chain.restore({name: value for name, value in state.items() if name != "rng"})
        self.chain.rng.position = int(state["rng"])
