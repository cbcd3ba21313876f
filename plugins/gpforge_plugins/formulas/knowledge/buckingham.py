"""The search under `--units`.

Most rounds look for a function of dimensionless groups, which is consistent with pure constants whatever it
is. The others look at the columns themselves, where a constant may have to carry a unit, at a price.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpforge.plugin import Builder, Candidate, InputError, Island, Program, Task
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.knowledge.groups import (
    independent,
    is_regular,
    product_node,
    product_values,
    simplest_products,
)
from gpforge_plugins.formulas.knowledge.rounds import Entry, Rounds, subtask
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.knowledge.units import rescaled, trust_units
from gpforge_plugins.formulas.search import Tuned
from gpforge_plugins.formulas.search.graft import Grafting
from gpforge_plugins.formulas.search.judge import Judged
from gpforge_plugins.formulas.simplify.rewriting import tidy
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_MOST_SCALES, _MOST_GROUPS = 20, 40
_FEW_GROUPS = 2
_TIDIED, _SHORT = 3, 60
"""So many of a round's formulas have their groups multiplied out, if they have at most so many nodes."""


def defaults(task: Task) -> dict[str, Any]:
    """A budget that grows with the rows, as graft's does."""
    rows = task.data.train.size if isinstance(task, FitTask) else 0
    return {"generations": int(np.clip(rows // 25, 4, 7))}


class Buckingham(Rounds):
    """An entry's data is its program, in coherent units."""

    first_round = SETTINGS.group_round

    def __init__(self, island: Island) -> None:
        task = island.task
        if not isinstance(task, InformedTask) or task.column_units is None or task.model is not None:
            raise InputError("buckingham needs a table, --units, and no --model")
        self.units, self.task = task.column_units, task.coherent
        super().__init__(island, self.task)
        self.judge = self.task.judge(self.rows, 0)
        self.groups, scales = simplest_products(self.units.dimensions, self.task.known.x)
        self.scales = sorted(scales, key=self._misfit)[:_MOST_SCALES]
        self.frame: list[Array] = []
        """This round's products: its inputs, and last the scale that the target is divided by."""

    def _grafting(self, task: FitTask) -> Grafting:
        graft = super()._grafting(task)
        trust_units(graft.space)
        trust_units(graft.outputs[0].judge.space)
        return graft

    def _misfit(self, scale: Array) -> float:
        values = product_values(scale, self.rows.x)
        return -abs(values @ self.rows.y[0]) / (np.linalg.norm(values) or 1.0)

    def _judged(self, program: Program) -> Judged | None:
        return self.judge.judge(self.judge.read(program), 2, 4)

    def _keep(self, found: Sequence[Judged | None]) -> None:
        self.keep(
            Entry(
                self.judge.space.program(each.code).to_json(), each.size, each.nats, each.noise.kind == "none"
            )
            for each in found
            if each and each.size <= self.max_size
        )

    def _open(self, random: np.random.Generator) -> None:
        programs = [self.task.start] if self.task.start else []
        for scale in [np.zeros(len(self.rows.x)), *self.scales]:
            builder, values = Builder("real"), product_values(scale, self.rows.x)
            factor = builder.constant(1.001 * values @ self.rows.y[0] / (values @ values or 1.0))
            programs.append(builder.finish([builder.apply("mul", factor, product_node(builder, scale))]))
        self._keep(list(map(self._judged, programs)))
        self.tried += len(programs)

    def _pose(self, random: np.random.Generator) -> FitTask:
        """The columns themselves get one round in two, or one in four while the best formula has pure constants."""
        best, x = Program.from_json(self.ranked()[0].data), self.rows.x
        is_pure = not self.units.price(Form.of(best, len(x), fitted_numbers(best)))
        if not self.groups or (self.round + self.island.number) % (4 if is_pure else 2) == 2 * is_pure:
            self.frame, task = [], subtask(self.task, self.rows, best)
            task.noise, task.loss = self.task.noise, self.task.loss
            return task
        groups = self._some_groups(random)
        if self.scales:
            self.frame = [*groups, self.scales[(random.geometric(0.6) - 1) % len(self.scales)]]
        else:  # No formula can do without a constant that carries a unit.
            self.frame = [
                *np.eye(len(x)),
                *(each for each in groups if np.abs(each).sum() > 1),
                np.zeros(len(x)),
            ]
        judged = self.judge.judge(self.judge.read(best), 0)
        roots = judged.noise.roots if judged and judged.size > 1 else self.judge.models.roots
        values = np.array([product_values(each, x) for each in self.frame])
        weights = (roots * values[-1] / (np.abs(roots * values[-1]).max() or 1.0)) ** 2
        kept = weights > 1e-40
        rows = Rows(values[:-1], self.rows.y / np.where(kept, values[-1], 1.0), weights, self.rows.lines)
        start = self._in_groups(best) if is_pure and self.scales else None
        return subtask(
            self.task, rows.take(kept) if kept.sum() > 1 else rows._replace(weights=weights + 1), start
        )

    def _some_groups(self, random: np.random.Generator) -> list[Array]:
        """A basis, and as many other groups again, of which the simplest are the likeliest.

        A ratio that is mostly below 1 comes the right way up for a series, as v/c does. Few groups come both ways.
        """
        sizes = np.abs(self.groups).sum(axis=1) * np.exp(0.3 * random.normal(size=len(self.groups)))
        ordered = np.array(self.groups)[np.argsort(sizes)]
        basis = independent(ordered)
        others = [at for at in range(len(ordered)) if at not in basis]
        chosen = []
        for group in ordered[[*basis, *others[: min(len(basis), max(_MOST_GROUPS - len(basis), 0))]]]:
            ways = (
                [group, -group]
                if np.abs(group).sum() > 1 and is_regular(-group, self.task.known.x)
                else [group]
            )
            ways.sort(
                key=lambda each: np.median(np.abs(product_values(each, self.rows.x))) * random.lognormal()
            )
            chosen += ways[: 2 if len(ordered) <= _FEW_GROUPS else 1]
        return chosen

    def _in_groups(self, program: Program) -> Program:
        """A formula with pure constants in this round's frame, by a choice of units in which the scale is 1."""
        frame, builder = np.array(self.frame), Builder("real")
        rows = independent(frame)
        columns = independent(frame[rows].T)
        powers = np.zeros(frame.T.shape)
        powers[np.ix_(columns, rows)] = np.linalg.inv(frame[np.ix_(rows, columns)]).round(9)
        return builder.finish(builder.include(program, [product_node(builder, each[:-1]) for each in powers]))

    def _in_columns(self, program: Program) -> Program:
        builder = Builder("real")
        *inputs, scale = (product_node(builder, each) for each in self.frame)
        return builder.finish([builder.apply("mul", scale, builder.include(program, inputs)[0])])

    def _harvest(self, programs: Sequence[Program], random: np.random.Generator) -> None:
        wholes = list(map(self._in_columns, programs)) if self.frame else programs
        found = [each for each in map(self._judged, wholes) if each]
        self._keep(found)
        short = [each for each in found if each.size <= _SHORT and self.frame]
        for each in sorted(short, key=lambda each: each.noise.nats + each.price / 2)[:_TIDIED]:
            program = self.judge.space.program(each.code)
            self._keep(
                [self._judged(tidy(program, self.task.positive(program), self.task.keeps_units(program)))]
            )

    def _candidate(self, entry: Entry, is_leader: bool) -> Candidate:
        """`FitTask.finish` judges the formulas in `notes`. The program is in the table's own units."""
        coherent = Program.from_json(entry.data)
        program = rescaled(coherent, self.units.factors, self.units.zeros)
        error = self.task.mean_loss(run(coherent, self.rows.x), self.rows) if is_leader else np.inf
        size, notes = formula_size(program), {"coherent": coherent}
        return Tuned(program, error, size, rank=(entry.nats,), notes=notes, max_size=self.max_size)

    def leader(self) -> Candidate | None:
        return next((self._candidate(entry, True) for entry in self.ranked()), None)

    def candidates(self) -> Sequence[Candidate]:
        return [self._candidate(entry, not at) for at, entry in enumerate(self.results())]
