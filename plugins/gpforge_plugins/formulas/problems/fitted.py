"""The part of a table's specification that says how well its formulas are determined."""

import itertools
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from gpforge.codegen import closed_form
from gpforge.plugin import Builder, InputError, Program, Specification
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.units import short_names
from gpforge_plugins.formulas.tables.forms import Form
from gpforge_plugins.formulas.tables.uncertainty import Uncertainty

_CHECKED_ROWS = 24
_DRIFT = 1e-3
"""Rounding the constants may move the values by this share of the residuals."""
_CONSTANTS_ON_A_LINE = 3


class FittedSpec(Specification):
    """A specification whose formulas were fitted to rows.

    `data` has a "sample" of the rows and the inputs' "ranges". Its "fits" have, by a program's fingerprint, an
    `Uncertainty` for each output. A run file of format 1 has only the sample.
    """

    @property
    def ranges(self) -> Array | None:
        """(inputs, 2): the lowest and the highest value among the rows that were fitted, if the run kept them."""
        return np.array(self.data["ranges"], float) if "ranges" in self.data else None

    def keep(self, program: Program, outputs: Sequence[Uncertainty]) -> None:
        """Note a program's fit. A classifier has no intervals, so it needs no covariance."""
        kept = [replace(each, root=[]) if self.data["classes"] else each for each in outputs]
        self.data.setdefault("fits", {})[program.fingerprint()] = list(map(asdict, kept))

    def _fits(self, program: Program) -> list[Uncertainty]:
        try:
            return [Uncertainty(**each) for each in self.data.get("fits", {}).get(program.fingerprint(), ())]
        except (TypeError, AttributeError) as error:
            raise InputError(f"the run file is damaged ({error})") from None

    def has_interval(self, program: Program) -> bool:
        """Whether `interval` works: for a regression whose constants were fitted."""
        return bool(self._fits(program)) and not self.data["classes"]

    def fitted_forms(self, program: Program, for_interval: bool = False) -> list[tuple[Uncertainty, Form]]:
        """Each output's fit, with the formula in symbols; none if the constants were not fitted."""
        if for_interval and not self.has_interval(program):
            raise InputError(
                "this run has no intervals; they need a finished regression by the default search"
            )
        cones = (program.with_outputs([at]).pruned() for at in program.outputs)
        return [(fit, fit.form(cone, len(self.inputs))) for fit, cone in zip(self._fits(program), cones)]

    def interval(self, program: Program, rows: Any, level: float = 0.95) -> tuple[Array, Array]:
        """The low and high ends, each (outputs, rows), of the prediction interval at (rows, inputs)."""
        x = np.asarray(rows, float).T
        low, high = zip(*(fit.interval(form, x, level) for fit, form in self.fitted_forms(program, True)))
        return np.array(low), np.array(high)

    def constants(self, program: Program) -> dict[str, dict[str, Any]]:
        """Those without a name are c1, c2 and so on, unless such names are taken. One that has a "unit" says so."""
        pairs = [pair for fit, form in self.fitted_forms(program) for pair in zip(form.constants, fit.errors)]
        names = (*short_names([*self.inputs, *self.outputs]), *(each.name for each, _ in pairs))
        taken = {name.rstrip("0123456789") for name in names if name[-1:].isdigit()}
        letter = next(
            each for each in ("c", "k", "p", "c" * (1 + max(map(len, taken), default=0))) if each not in taken
        )
        numbers = itertools.count(1)
        return {
            each.name or f"{letter}{next(numbers)}": {"value": each.value, "standard_error": error}
            | ({"unit": each.unit} if each.unit else {})
            for each, error in pairs
        }

    def symbolic(self, program: Program) -> tuple[Program, Specification]:
        """The program with its `constants` as further inputs, and a specification that names those too."""
        builder, outputs = Builder("real"), list[int]()
        columns, numbers = (
            list(map(builder.input, range(len(self.inputs)))),
            itertools.count(len(self.inputs)),
        )
        for _, form in self.fitted_forms(program):
            outputs += builder.include(
                form.program, [*columns, *(builder.input(next(numbers)) for _ in form.constants)]
            )
        names = Specification(
            self.name, self.title, "real", [*self.inputs, *self.constants(program)], self.outputs
        )
        return builder.finish(outputs), names

    def describe(self, program: Program) -> list[str]:
        """The formula, in the columns' names without their units."""
        return equations(program, self.inputs, self.outputs, self.digits(program))

    def constant_facts(self, program: Program) -> list[tuple[str, str]]:
        """Lines for the summary: the formula with names for its constants, and their values and standard errors."""
        constants, digits = self.constants(program), self.digits(program)
        if not constants:
            return []
        texts = [
            f"{name} = {each['value']:.{digits}g}{_margin(each['standard_error'])} {each.get('unit', '')}".rstrip()
            for name, each in constants.items()
        ]
        lines = [
            ",  ".join(texts[at : at + _CONSTANTS_ON_A_LINE])
            for at in range(0, len(texts), _CONSTANTS_ON_A_LINE)
        ]
        symbolic, names = self.symbolic(program)
        forms = equations(symbolic, names.inputs, self.outputs, digits)
        return [*(("form", line) for line in forms), *(("constants", line) for line in lines)]

    def digits(self, program: Program) -> int:
        """The fewest that keep the score, on sample rows from the lowest target to the highest."""
        x, y = (np.array(self.data["sample"][part], float) for part in "xy")
        rows = np.argsort(y[:, 0])[np.linspace(0, len(y) - 1, min(len(y), _CHECKED_ROWS)).astype(int)]

        def values(form: Program) -> Array:
            return np.array([form.evaluate(row) for row in x[rows].tolist()])

        exact = values(program)
        with np.errstate(all="ignore"):
            misses = np.ones_like(exact) if self.data["classes"] else np.abs(exact - y[rows])
            usable = np.isfinite(misses + exact).all(axis=1)
            allowed = _summary((_DRIFT * misses + 1e-14 * np.abs(exact))[usable])
            is_model = any(each.name for _, form in self.fitted_forms(program) for each in form.constants)
            fewest = 4 if self._fits(program) and not is_model else 6
            for digits in range(max(fewest, _digits_for_steps(program, x[rows])), 17):
                drift = np.abs(values(_rounded(program, digits)) - exact)
                if (_summary(drift[usable]) <= allowed * [[1], [10]]).all():
                    return digits
        return 17


def equations(program: Program, inputs: Sequence[str], outputs: Sequence[str], digits: int) -> list[str]:
    """A program as lines for a person, in which columns go by their names without their units."""
    names = short_names([*inputs, *outputs])
    return _Printer("", "", "real", names[: len(inputs)], names[len(inputs) :], {"digits": digits}).describe(
        program
    )


class _Printer(Specification):
    def digits(self, program: Program) -> int:
        return self.data["digits"]


def _margin(error: float | None) -> str:
    return " (not determined)" if error is None else f" +/- {error:.2g}" * bool(error)


def _rounded(program: Program, digits: int) -> Program:
    """The program as it is printed: whole numbers and closed forms stay exact."""

    def printed(value: float) -> float:
        return (
            value
            if (value % 1 == 0 and abs(value) < 1e15) or (len(repr(value)) > 8 and closed_form(value))
            else float(f"{value:.{digits}g}")
        )

    nodes = (
        node._replace(value=printed(node.value)) if node.op == "constant" else node for node in program.nodes
    )
    return replace(program, nodes=tuple(nodes))


def _digits_for_steps(program: Program, rows: Array) -> int:
    """The digits that keep a steep tanh's edge in its place, which a few rows cannot show."""
    if not (arguments := [node.args[0] for node in program.nodes if node.op == "tanh"]):
        return 0
    inner = program.with_outputs(arguments)
    largest = np.nan_to_num(np.abs([inner.evaluate(row) for row in rows.tolist()]), posinf=0.0).max()
    return int(np.log10(largest + 1)) + 3


def _summary(sizes: Array) -> Array:
    """The norm and the median of each column. The median stands for the small values under proportional noise."""
    return np.array([np.hypot.reduce(sizes), np.median(sizes, axis=0)]) if len(sizes) else np.zeros((2, 1))
