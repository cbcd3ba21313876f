"""A table to be fitted, with what the user knows of it."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

from gpforge.plugin import Program
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.knowledge.units import ColumnUnits, PricingJudge
from gpforge_plugins.formulas.search.judge import Judge
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask


class InformedTask(FitTask):
    """With neither a model nor units, this is the plain task."""

    model: Model | None = None
    column_units: ColumnUnits | None = None
    """Only if formulas must be dimensionally consistent."""

    @cached_property
    def coherent(self) -> Self:
        """The task on which formulas are compared: under --units, the one in coherent units."""
        if (units := self.column_units) is None or units.is_coherent:
            return self
        other, data = copy.copy(self), self.data
        vars(other).pop("known", None)
        train, validation, test = map(units.coherent_rows, (data.train, data.validation, data.test))
        other.data = replace(data, train=train, validation=validation, test=test)
        other.start = self.start and units.in_coherent_units(self.start)
        return other

    def judge(self, rows: Rows, output: int) -> Judge:
        """A judge that knows the price of constants that carry units."""
        units = self.column_units
        return Judge(self, rows, output) if units is None else PricingJudge(self, rows, units)

    def keeps_units(self, program: Program) -> Callable[[Program], bool]:
        """A check that another way to write a program needs no more constants with units than it does."""
        if (units := self.column_units) is None:
            return lambda _: True

        def price(each: Program) -> float:
            return units.price(Form.of(each, len(self.spec.inputs), fitted_numbers(each)))

        return lambda other: price(other) <= price(program)

    def positive(self, program: Program) -> list[bool]:
        """Which inputs algebra may take to be positive. None may if that would split a power of a pure number."""
        exponents = [program.nodes[node.args[1]] for node in program.nodes if node.op == "pow"]
        may_split = self.column_units is None or all(
            op == "constant" and 12 * n % 1 == 0 for op, _, n in exponents
        )
        return ((self.known.x.min(axis=1) > 0) & may_split).tolist()
