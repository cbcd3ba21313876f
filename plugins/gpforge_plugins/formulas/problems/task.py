"""The task of fitting a table, for any representation."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpforge.kernels import Bound
from gpforge.plugin import Builder, Candidate, Outcome, Primitive, Program, Task
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.problems.scoring import Prepared
from gpforge_plugins.formulas.problems.spec import TableSpec
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.dataset import Dataset, Rows

_EXACT = 1e-10
"""An error this small, beside the targets' own size, is rounding."""


class TableTask(Task):
    spec: TableSpec
    has_answer = False
    """Whether an exact formula is known to exist."""
    can_graft = False

    def __init__(self, spec: TableSpec, primitives: Sequence[Primitive], data: Dataset, loss: int) -> None:
        super().__init__(spec, primitives)
        self.data, self.loss = data, loss
        self.units = np.ones((len(spec.outputs), 1))
        """The search fits the targets over these."""
        self.length = 30 + 10 * len(spec.outputs)
        self.work = 20.0 + data.train.size * (5.0 if loss == losses.LOGISTIC else 0.5)
        self._set_goal()

    def _set_goal(self) -> None:
        size = float(np.abs(self.data.train.y / self.units[: len(self.data.train.y)]).mean())
        self.goal = 0.0 if self.data.classes else (_EXACT * size) ** (2 if self.loss == losses.SQUARED else 1)
        self.goal = None if self.data.classes and self.data.validation.size else self.goal

    def scale_targets(self) -> None:
        """Random constants are near 1, so targets far from 1 are fitted in units of a power of ten."""
        size = np.abs(self.data.train.y).mean(axis=1, keepdims=True)
        powers = np.floor(np.log10(np.where(size > 0, size, 1.0)))
        self.units = 10.0 ** np.where(np.abs(powers) > 3, powers, 0)
        self._set_goal()

    def in_own_units(self, program: Program) -> Program:
        builder = Builder("real")
        pairs = zip(builder.include(program), self.units[:, 0].tolist())
        return builder.finish(
            at if unit == 1 else builder.apply("mul", builder.constant(unit), at) for at, unit in pairs
        )

    def wanted(self, rows: Rows) -> Array:
        return losses.wanted_values(rows.y, self.loss, len(self.data.classes))

    @cached_property
    def known(self) -> Rows:
        """The rows that the result may depend on."""
        return self.data.train.join(self.data.validation)

    def _prepare(self, rows: Rows) -> Prepared:
        return Prepared(
            rows.x, self.wanted(rows) / self.units, rows.weights, self.loss, len(self.data.classes)
        )

    @cached_property
    def _prepared(self) -> list[Prepared]:
        return [self._prepare(rows) for rows in (self.data.train, self.data.validation) if rows.size]

    def scorer(self, capacity: int) -> Bound:
        return self._prepared[0].scorer(self.primitives, capacity)

    def validator(self, capacity: int) -> Bound | None:
        return self._prepared[1].scorer(self.primitives, capacity) if self.data.validation.size else None

    def mean_loss(self, values: Array, rows: Rows, outputs: slice = slice(None)) -> float:
        each = losses.row_losses(values, self.wanted(rows)[outputs], self.loss, len(self.data.classes))
        return float(each.mean(axis=0) @ rows.weights / rows.weights.sum())

    def error(self, program: Program) -> float:
        return self.mean_loss(run(program, self.data.train.x), self.data.train)

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        from gpforge_plugins.formulas.problems.results import outcome

        return outcome(self, candidates)
