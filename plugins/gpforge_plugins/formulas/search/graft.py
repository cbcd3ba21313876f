"""Graft: simulated annealing of formulas, with edits that the residual guides.

Each island holds a small population for each output. A step edits one member, fits its constants by
Levenberg-Marquardt, prunes it, and keeps the result by the Metropolis rule. A Pareto archive holds the
best formula of each size, and members that stall restart from it. Edits are screened with the Jacobian
before anything is fitted: a graft by Rao's score test, and a pruning by Wald's test.

Fitting constants inside the search follows Kommenda and others, "Parameter identification for symbolic
regression using nonlinear least squares" (2020). Rejecting poles by interval arithmetic follows Keijzer,
"Improving symbolic regression with interval arithmetic and linear scaling" (2003). The pruning step is
that of Hassibi and Stork's Optimal Brain Surgeon (1993). The tuned numbers are in `settings.py`.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpforge.kernels import Array, Struct, new_rng
from gpforge.plugin import Builder, Candidate, InputError, Island, Program, Search, Task
from gpforge_plugins.algorithms.states import gather, scatter
from gpforge_plugins.formulas.search import Tuned
from gpforge_plugins.formulas.search.population import Archive, Population, work
from gpforge_plugins.formulas.search.tree import POW
from gpforge_plugins.formulas.search.workspace import Workspace
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_model, linear_program
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_GENERATION = 10_000_000
"""The work in a generation, which is about 12 ms."""
_STEPS_ONCE_EXACT = 1500
_MEETINGS_APART = 200
_DEFAULT_SIZE = 64
_MOST_ROWS = 2048
"""The search sees a sample of a large table; the choice among its results sees many more rows."""


def defaults(task: Task) -> dict[str, Any]:
    """A budget that grows with the rows and the outputs."""
    rows = task.data.train.size if isinstance(task, FitTask) else 0
    generations = np.clip(3 * rows, 60, 500) * min(len(task.spec.outputs), 3) ** 0.5
    return {"population": 3, "generations": int(generations)}


def _archive(slots: int, length: int) -> Archive:
    codes = np.zeros((slots, length, 4), np.int32)
    return Archive(codes=codes, lengths=np.zeros(slots, np.int64), losses=np.full(slots, np.inf))


class Grafting(Search):
    """One island's search. Each output has a population of its own, and they take turns."""

    epoch = 25

    def __init__(self, island: Island) -> None:
        task, options, start = island.task, island.options, island.task.start
        if not isinstance(task, FitTask) or not task.can_graft:
            raise InputError("graft needs a table, evolved constants, and add and mul among the functions")
        self.task, self.rng = task, new_rng(options.seed, island.number)
        self.starts = [start.with_outputs([at]).pruned() for at in start.outputs] if start else []
        roomy = max([_DEFAULT_SIZE, *(formula_size(each) + 10 for each in self.starts)])
        self.max_size = options.max_size or min(roomy, 400)
        self.shown_size = options.max_size or max(self.max_size, 200 * (task.loss == losses.LOGISTIC))
        self.rows = task.data.train.take(slice(_MOST_ROWS))
        self.space = Workspace(task, self.rows, self.max_size, screens=True)
        self.settings = self.space.tape.settings
        self.populations = [self._population(k, options.population) for k in range(len(task.spec.outputs))]
        self.generation_size = 100
        self.offered = 0
        work(self.rng, self.space.fit, self.populations[0], 0)

    def _population(self, output: int, population: int) -> Population:
        wanted, length = self.task.wanted(self.rows)[output], len(self.space.tree.code) // 2
        codes = [
            self.space.tree.code[: self.space.tree.length].copy()
            for seed in self._seeds(output, wanted)
            if self.space.load(seed)
        ]
        seeds = _archive(len(codes), length)
        for slot, code in enumerate(codes):
            seeds.codes[slot, : len(code)], seeds.lengths[slot] = code, len(code)
        pop = Population(
            members=_archive(population, length),
            scores=np.full(population, np.inf),
            records=np.full(population, np.inf),
            stalls=np.zeros(population, np.int64),
            limits=np.full(population, self.max_size),
            heats=np.full(population, self.settings.cool),
            front=_archive(self.max_size + 1, length),
            seeds=seeds,
            floor=self.rows.size * losses.exact_loss(wanted, self.task.loss),
            typical=float(np.abs(wanted - np.median(wanted)).sum()),
        )
        for member, code in zip(range(population), codes[::-1]):
            pop.members.codes[member, : len(code)], pop.members.lengths[member] = code, len(code)
        return pop

    def _seeds(self, output: int, wanted: Array) -> list[Program]:
        """A constant, the linear model of the strongest inputs, a product of powers, and the user's formula."""
        rows, logistic = self.rows, self.task.loss == losses.LOGISTIC
        linear = _strongest(rows.x, wanted, rows, logistic, (self.max_size - 2) // 3)
        seeds = [linear_program(np.array([[0.0 if logistic else np.median(wanted)]])), linear_program(linear)]
        positive = np.flatnonzero(self.task.known.x.min(axis=1) > 0)
        has_one_sign = abs(np.sign(wanted).sum()) == rows.size
        if len(positive) and has_one_sign and self.space.tree.operations.allowed[POW]:
            seeds.append(_power_law(rows, wanted, positive))
        return seeds + self.starts[output : output + 1]

    @property
    def generation(self) -> int:
        return self.space.tape.work // _GENERATION if all(map(_sizes, self.populations)) else -1

    @property
    def evaluations(self) -> int:
        return sum(pop.steps for pop in self.populations)

    @property
    def finished(self) -> bool:
        return all(map(_is_done, self.populations))

    @property
    def solved_at(self) -> int | None:
        return self.generation if all(pop.exact_size for pop in self.populations) else None

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work. Outputs take turns of a generation."""
        tape = self.space.tape
        stop = tape.work + 1000 * effort
        while tape.work < stop and self.generation < until and not self.finished:
            turn = tape.work // _GENERATION
            waiting = [k for k, pop in enumerate(self.populations) if not _sizes(pop)]
            active = waiting or [k for k, pop in enumerate(self.populations) if not _is_done(pop)]
            tape.output = active[turn % len(active)]
            limit = tape.work + 1 if waiting else min(stop, (turn + 1) * _GENERATION)
            work(self.rng, self.space.fit, self.populations[tape.output], limit)

    def _candidate(self, sizes: Sequence[int]) -> Candidate:
        builder, outputs, loss = Builder("real"), [], 0.0
        terms = self.rows.size * len(sizes) * (1 + (self.task.loss == losses.LOGISTIC))
        for pop, size in zip(self.populations, sizes):
            outputs += builder.include(self.space.program(pop.front.codes[size, : pop.front.lengths[size]]))
            loss += pop.front.losses[size] / terms
        rank = (math.log(loss) + self.settings.price * sum(sizes) / len(sizes),)
        return Tuned(builder.finish(outputs), loss, sum(sizes), rank=rank, max_size=self.shown_size)

    def leader(self) -> Candidate | None:
        if self.generation < 0:
            return None
        prices = self.settings.price * np.arange(self.max_size + 1)
        return self._candidate([int(np.argmin(np.log(p.front.losses) + prices)) for p in self.populations])

    def candidates(self) -> Sequence[Candidate]:
        """Each output's front, zipped together; and the user's formula."""
        leader, fronts = self.leader(), list(map(_sizes, self.populations))
        if leader is None:
            return []
        ranks = range(max(map(len, fronts)))
        found = [leader, *(self._candidate([f[min(at, len(f) - 1)] for f in fronts]) for at in ranks)]
        start = self.task.start
        return found + ([Candidate(start, math.inf, start.size(), rank=(math.inf,))] if start else [])

    def offer(self) -> Any:
        if self.generation - self.offered < _MEETINGS_APART:
            return None
        self.offered = self.generation
        return [pop.front.state() for pop in self.populations]

    def accept(self, offer: Any) -> None:
        for pop, theirs in zip(self.populations, offer):
            better = theirs["losses"] < pop.front.losses
            for name, values in theirs.items():
                getattr(pop.front, name)[better] = values[better]

    def _parts(self) -> dict[str, Struct]:
        parts: dict[str, Struct] = {"rng": self.rng}
        for k, pop in enumerate(self.populations):
            parts |= {f"flock{k}": pop, f"walkers{k}": pop.members, f"front{k}": pop.front}
        return parts  # The keys are those of run files.

    def state(self) -> dict[str, Any]:
        return gather(self._parts()) | {"work": self.space.tape.work, "offered": self.offered}

    def restore(self, state: Mapping[str, Any]) -> None:
        scatter(self._parts(), state)
        self.space.tape.work, self.offered = int(state["work"]), int(state["offered"])


def _is_done(pop: Population) -> bool:
    return pop.exact_size > 0 and pop.steps >= pop.exact_since + _STEPS_ONCE_EXACT


def _sizes(pop: Population) -> list[int]:
    """The sizes at which the front is better than at every smaller one."""
    losses = pop.front.losses
    return (1 + np.flatnonzero(losses[1:] < np.minimum.accumulate(losses)[:-1])).tolist()


def _power_law(rows: Rows, wanted: Array, positive: Array) -> Program:
    scale, *powers = _strongest(np.log(rows.x[positive]), np.log(np.abs(wanted)), rows, False, 10)[0].tolist()
    builder = Builder("real")
    product = builder.constant(math.copysign(math.exp(min(scale, 700)), wanted[0]))
    for number, power in zip(positive.tolist(), powers):
        factor = builder.apply("pow", builder.input(number), builder.constant(power))
        product = builder.apply("mul", product, factor)
    return builder.finish([product])


def _strongest(x: Array, wanted: Array, rows: Rows, logistic: bool, most: int) -> Array:
    """A linear model's coefficients, with all but `most` of the slopes at zero."""
    slopes = linear_model(x, wanted[None], rows.weights, logistic, 1e-3 * (1 + 1000 * logistic))[0, 1:]
    kept = np.sort(np.argsort(-np.abs(slopes) * x.std(axis=1))[:most])
    coefficients = np.zeros((1, 1 + len(x)))
    coefficients[:, [0, *(1 + kept)]] = linear_model(x[kept], wanted[None], rows.weights, logistic)
    return coefficients
