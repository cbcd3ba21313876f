"""What a search needs to know of a table that is to be fitted."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpforge.plugin import Builder, Primitive, Program, Specification, Task
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.dataset import Dataset
from gpforge_plugins.formulas.tables.rows import Rows


class FitTask(Task):
    """Rows, and the loss to minimise on them."""

    has_answer = False
    """Whether an exact formula is known to exist."""
    noise = "additive"
    """What --noise allows: auto, additive or proportional; or given, if the weights are from known errors."""
    wants_test_scores = True
    """False if the user asked for no test rows."""
    can_graft = False
    """Whether the options leave the constants free to be tuned."""

    def __init__(
        self, spec: Specification, primitives: Sequence[Primitive], data: Dataset, loss: int
    ) -> None:
        super().__init__(spec, primitives)
        self.data, self.loss = data, loss
        self.units = np.ones((len(spec.outputs), 1))
        """The search fits the targets over these."""
        self.length = 30 + 10 * len(spec.outputs)
        self.work = 20.0 + data.train.size * (5.0 if loss == losses.LOGISTIC else 0.5)
        self._set_goal()

    def _set_goal(self) -> None:
        exact = losses.exact_loss(self.data.train.y / self.units[: len(self.data.train.y)], self.loss)
        self.goal = exact if not self.data.classes else None if self.data.validation.size else 0.0

    def scale_targets(self) -> None:
        """Random constants are near 1, so targets far from 1 are fitted in units of a power of ten."""
        size = np.abs(self.data.train.y).mean(axis=1, keepdims=True)
        powers = np.floor(np.log10(np.where(size > 0, size, 1.0)))
        self.units = 10.0 ** np.where(np.abs(powers) > 3, powers, 0)
        self._set_goal()

    def in_own_units(self, program: Program) -> Program:
        """A program that was fitted over `units`, scaled back to the targets' own."""
        builder = Builder("real")
        pairs = zip(builder.include(program), self.units[:, 0].tolist())
        return builder.finish(
            at if unit == 1 else builder.apply("mul", builder.constant(unit), at) for at, unit in pairs
        )

    def wanted(self, rows: Rows) -> Array:
        """The (outputs, rows) that the formulas should give."""
        return losses.wanted_values(rows.y, self.loss, len(self.data.classes))

    @cached_property
    def known(self) -> Rows:
        """The rows that the result may depend on."""
        return self.data.train.join(self.data.validation)

    def mean_loss(self, values: Array, rows: Rows, outputs: slice = slice(None)) -> float:
        """The weighted mean loss of (outputs, rows) of values."""
        each = losses.row_losses(values, self.wanted(rows)[outputs], self.loss, len(self.data.classes))
        return float(each.mean(axis=0) @ rows.weights / rows.weights.sum())

    def error(self, program: Program) -> float:
        return self.mean_loss(run(program, self.data.train.x), self.data.train)
