"""The graft algorithm on one island. Each output has a flock of its own, and they take turns."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpforge.kernels import Array, Struct, new_rng
from gpforge.plugin import Builder, Candidate, InputError, Island, Program, Search, Task
from gpforge_plugins.algorithms.states import gather, scatter
from gpforge_plugins.formulas.problems.task import TableTask
from gpforge_plugins.formulas.search.polishing import exact_loss
from gpforge_plugins.formulas.search.population import Flock, Settings, Shelf, work
from gpforge_plugins.formulas.search.workspace import Workbench
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_model, linear_program
from gpforge_plugins.formulas.tables.dataset import Rows

_GENERATION = 10_000_000
"""The work in a generation, which is about 12 ms."""
_STEPS_ONCE_EXACT = 1500
_MEETINGS_APART = 200
_DEFAULT_SIZE = 64
_MOST_ROWS = 2048
"""The search sees a sample of a large table; the choice among its results sees many more rows."""


def defaults(task: Task) -> dict[str, Any]:
    rows = task.data.train.size if isinstance(task, TableTask) else 0
    return {
        "population": 3,
        "generations": int(np.clip(3 * rows, 60, 500) * min(len(task.spec.outputs), 3) ** 0.5),
    }


def _shelf(slots: int, length: int) -> Shelf:
    return Shelf(
        codes=np.zeros((slots, length, 4), np.int32),
        lengths=np.zeros(slots, np.int64),
        losses=np.full(slots, np.inf),
    )


class Grafting(Search):
    epoch = 25

    def __init__(self, island: Island) -> None:
        task, options = island.task, island.options
        if not isinstance(task, TableTask) or not task.can_graft:
            raise InputError("graft needs a table, evolved constants, and add and mul among the functions")
        self.task, self.rng = task, new_rng(options.seed, island.number)
        self.starts = (
            [task.start.with_outputs([at]).pruned() for at in task.start.outputs] if task.start else []
        )
        self.max_size = options.max_size or min(
            max([_DEFAULT_SIZE, *(formula_size(s) + 10 for s in self.starts)]), 400
        )
        self.shown_size = options.max_size or max(self.max_size, 200 * (task.loss == losses.LOGISTIC))
        self.rows = task.data.train.take(slice(_MOST_ROWS))
        self.bench = Workbench(task, self.rows, self.max_size, screens=True)
        self.settings = Settings(max_size=self.max_size, price=2.0 / self.rows.size)
        self.flocks = [self._flock(output, options.population) for output in range(len(task.spec.outputs))]
        self.generation_size = 100
        self.offered = 0
        work(self.rng, self.bench.tuner, self.flocks[0], self.settings, 0)

    def _flock(self, output: int, population: int) -> Flock:
        wanted, length = self.task.wanted(self.rows)[output], len(self.bench.tree.code) // 2
        codes = [
            self.bench.tree.code[: self.bench.tree.length].copy()
            for seed in self._seeds(output, wanted)
            if self.bench.load(seed)
        ]
        seeds = _shelf(len(codes), length)
        for slot, code in enumerate(codes):
            seeds.codes[slot, : len(code)], seeds.lengths[slot] = code, len(code)
        flock = Flock(
            walkers=_shelf(population, length),
            scores=np.full(population, np.inf),
            records=np.full(population, np.inf),
            stalls=np.zeros(population, np.int64),
            limits=np.full(population, self.max_size),
            heats=np.full(population, self.settings.cool),
            front=_shelf(self.max_size + 1, length),
            seeds=seeds,
            floor=exact_loss(self.task, self.rows, output),
            typical=float(np.abs(wanted - np.median(wanted)).sum()),
        )
        for walker, code in zip(range(population), codes[::-1]):
            flock.walkers.codes[walker, : len(code)], flock.walkers.lengths[walker] = code, len(code)
        return flock

    def _seeds(self, output: int, wanted: Array) -> list[Program]:
        """A constant, the linear model of the strongest inputs, a product of powers, and the user's formula."""
        rows, logistic = self.rows, self.task.loss == losses.LOGISTIC
        linear = _strongest(rows.x, wanted, rows, logistic, (self.max_size - 2) // 3)
        seeds = [linear_program(np.array([[0.0 if logistic else np.median(wanted)]])), linear_program(linear)]
        positive = np.flatnonzero(self.task.known.x.min(axis=1) > 0)
        if (
            len(positive)
            and "pow" in {p.name for p in self.task.primitives}
            and abs(np.sign(wanted).sum()) == rows.size
        ):
            scale, *powers = _strongest(np.log(rows.x[positive]), np.log(np.abs(wanted)), rows, False, 10)[
                0
            ].tolist()
            builder = Builder("real")
            product = builder.constant(math.copysign(math.exp(min(scale, 700)), wanted[0]))
            for number, power in zip(positive.tolist(), powers):
                product = builder.apply(
                    "mul", product, builder.apply("pow", builder.input(number), builder.constant(power))
                )
            seeds.append(builder.finish([product]))
        return seeds + self.starts[output : output + 1]

    @property
    def generation(self) -> int:
        return self.bench.lab.work // _GENERATION if all(map(_sizes, self.flocks)) else -1

    @property
    def evaluations(self) -> int:
        return sum(flock.steps for flock in self.flocks)

    @property
    def finished(self) -> bool:
        return all(map(_is_done, self.flocks))

    @property
    def solved_at(self) -> int | None:
        return self.generation if all(flock.exact_size for flock in self.flocks) else None

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work. Outputs take turns of a generation."""
        lab = self.bench.lab
        stop = lab.work + 1000 * effort
        while lab.work < stop and self.generation < until and not self.finished:
            turn = lab.work // _GENERATION
            waiting = [k for k, flock in enumerate(self.flocks) if not _sizes(flock)]
            active = waiting or [k for k, flock in enumerate(self.flocks) if not _is_done(flock)]
            lab.output = active[turn % len(active)]
            flock = self.flocks[lab.output]
            one_step = bool(waiting)
            work(
                self.rng,
                self.bench.tuner,
                flock,
                self.settings,
                lab.work + 1 if one_step else min(stop, (turn + 1) * _GENERATION),
            )

    def _candidate(self, sizes: Sequence[int]) -> Candidate:
        builder, outputs, loss = Builder("real"), [], 0.0
        for flock, size in zip(self.flocks, sizes):
            outputs += builder.include(
                self.bench.program(flock.front.codes[size, : flock.front.lengths[size]])
            )
            loss += flock.front.losses[size] / (
                self.rows.size * len(sizes) * (1 + (self.task.loss == losses.LOGISTIC))
            )
        rank = (math.log(loss) + self.settings.price * sum(sizes) / len(sizes),)
        return Candidate(
            builder.finish(outputs),
            loss,
            sum(sizes),
            rank=rank,
            notes={"grafted": True, "max_size": self.shown_size},
        )

    def leader(self) -> Candidate | None:
        if self.generation < 0:
            return None
        prices = self.settings.price * np.arange(self.max_size + 1)
        return self._candidate([int(np.argmin(np.log(flock.front.losses) + prices)) for flock in self.flocks])

    def candidates(self) -> Sequence[Candidate]:
        """Each output's front, zipped together; and the user's formula."""
        leader, fronts = self.leader(), list(map(_sizes, self.flocks))
        if leader is None:
            return []
        found = [
            leader,
            *(
                self._candidate([f[min(at, len(f) - 1)] for f in fronts])
                for at in range(max(map(len, fronts)))
            ),
        ]
        start = self.task.start
        return found + ([Candidate(start, math.inf, start.size(), rank=(math.inf,))] if start else [])

    def offer(self) -> Any:
        if self.generation - self.offered < _MEETINGS_APART:
            return None
        self.offered = self.generation
        return [flock.front.state() for flock in self.flocks]

    def accept(self, offer: Any) -> None:
        for flock, theirs in zip(self.flocks, offer):
            better = theirs["losses"] < flock.front.losses
            for name, values in theirs.items():
                getattr(flock.front, name)[better] = values[better]

    def _parts(self) -> dict[str, Struct]:
        parts: dict[str, Struct] = {"rng": self.rng}
        for k, flock in enumerate(self.flocks):
            parts |= {f"flock{k}": flock, f"walkers{k}": flock.walkers, f"front{k}": flock.front}
        return parts

    def state(self) -> dict[str, Any]:
        return gather(self._parts()) | {"work": self.bench.lab.work, "offered": self.offered}

    def restore(self, state: Mapping[str, Any]) -> None:
        scatter(self._parts(), state)
        self.bench.lab.work, self.offered = int(state["work"]), int(state["offered"])


def _is_done(flock: Flock) -> bool:
    return flock.exact_size > 0 and flock.steps >= flock.exact_since + _STEPS_ONCE_EXACT


def _sizes(flock: Flock) -> list[int]:
    """The sizes at which the front is better than at every smaller one."""
    losses = flock.front.losses
    return (1 + np.flatnonzero(losses[1:] < np.minimum.accumulate(losses)[:-1])).tolist()


def _strongest(x: Array, wanted: Array, rows: Rows, logistic: bool, most: int) -> Array:
    """A linear model's coefficients, with all but `most` of the slopes at zero."""
    slopes = linear_model(x, wanted[None], rows.weights, logistic, 1e-3 * (1 + 1000 * logistic))[0, 1:]
    kept = np.sort(np.argsort(-np.abs(slopes) * x.std(axis=1))[:most])
    coefficients = np.zeros((1, 1 + len(x)))
    coefficients[:, [0, *(1 + kept)]] = linear_model(x[kept], wanted[None], rows.weights, logistic)
    return coefficients
