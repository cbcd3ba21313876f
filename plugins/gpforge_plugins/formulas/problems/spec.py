"""The specification of a formula over a table's columns."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from gpforge.codegen import model_cases, varied_inputs
from gpforge.plugin import Cases, Driver, Figure, InputError, Options, Program, Solution
from gpforge_plugins.exporters.drivers import built_in_driver
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.reading import read_table
from gpforge_plugins.files.writing import write_csv
from gpforge_plugins.formulas.problems.applying import input_rows, interval_level, predicted_table, table_of
from gpforge_plugins.formulas.problems.figures import figures
from gpforge_plugins.formulas.problems.fitted import FittedSpec
from gpforge_plugins.formulas.problems.forecasting import Forecast
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.features import Feature
from gpforge_plugins.formulas.tables.layout import Layout


class TableSpec(FittedSpec):
    """`data` holds the features, targets, classes, rule, the fields of `Layout`, and a sample of the rows."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.features = [Feature(*feature) for feature in self.data["features"]]
        self.layout = Layout.stored_in(self.data)
        self.input_columns = list(dict.fromkeys(feature.column for feature in self.features))
        self.lags = max((feature.lag for feature in self.features), default=0)
        self.classes: list[str] = list(self.data["classes"])
        self.loss = losses.NEAREST if self.data["rule"] == "nearest" else losses.LOGISTIC
        self.sample = np.array(self.data["sample"]["x"], float).reshape(-1, len(self.inputs))

    @property
    def labels(self) -> list[Any]:
        """The classes as callers get them: numbers if they all are, and otherwise text."""
        if not all(
            re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d*[1-9])?", label, re.ASCII) for label in self.classes
        ):
            return self.classes
        return [float(label) if "." in label else int(label) for label in self.classes]

    def driver(self, language: str) -> Driver | None:
        """Classifiers come with a function that turns the scores into a class."""
        return built_in_driver("classifier", language, "predict", "score scores") if self.classes else None

    def _questions(self, program: Program) -> Array:
        """Rows of the user's own, and then rows at which operations break. Fewer for a long program."""
        count = max(20, min(300, 300_000 // len(program.nodes)))
        return np.vstack([self.sample[:count], varied_inputs("real", len(self.inputs), count)])

    def simplify(self, program: Program) -> Program:
        """A simpler form that gives the same values, and the same classes."""
        from gpforge_plugins.formulas.simplify.rewriting import behaves_like, simplify

        def acceptable(other: Program) -> bool:
            same_values = behaves_like(program, self._questions(program))(other)
            return same_values and (
                not self.classes or np.array_equal(self.cases(program).expected, self.cases(other).expected)
            )

        return simplify(program, len(self.inputs), acceptable)

    def cases(self, program: Program) -> Cases:
        """The values, or the numbers of the classes, that an export must give."""
        cases = model_cases(program, self._questions(program))
        if not self.classes:
            return cases
        chosen = losses.classes_of(cases.expected.T, self.loss, len(self.classes))[:, None]
        return Cases(cases.inputs, chosen, np.ones(chosen.shape, bool))

    def describe(self, program: Program) -> list[str]:
        """The formula, and for a classifier the rule that picks the class."""
        lines = super().describe(program)
        if not self.classes:
            return lines
        target, names = self.data["targets"][0], self.classes
        if self.loss == losses.NEAREST:
            numbered = ", ".join(f"{label} ({number})" for number, label in enumerate(names))
            return [*lines, f"{target} is the class whose number is nearest the score: {numbered}"]
        rule = (
            f"{names[1]} if the score is above 0, else {names[0]}"
            if len(names) == 2
            else "the class with the top score"
        )
        return [*lines, f"{target} is {rule}"]

    def pinned_options(self) -> dict[str, Any]:
        """The inputs and the classes that the run had, even those of rows that are now known to be totals.

        Format 1 could misread the columns' names, so there they go by number.
        """
        columns = self.layout.columns
        by_number = "units" not in self.data and not any(name.isdecimal() for name in columns)

        def place(name: str) -> str:
            return str(columns.index(name) + 1) if by_number else name

        inputs = [(place(each.column), each.level) for each in self.features if not each.lag]
        return {"target": list(map(place, self.data["targets"])), "earlier": (inputs, self.classes)}

    def predict(self, program: Program, rows: Any) -> Array:
        """A value or a class for each row. Named columns are matched by name, and plain rows by position."""
        values = self.values(program, input_rows(self, program, rows))
        if self.classes:
            return np.array(self.labels)[losses.classes_of(values, self.loss, len(self.classes))]
        return values[0] if len(values) == 1 else values.T

    def forecast(self, program: Program, rows: Any, steps: int) -> Array:
        """The next values after named columns, or after a plain series of the target."""
        if (table := table_of(self, rows)) is None:
            raise InputError(
                "a forecast needs a run with --lags, and named columns or a plain series of the target"
            )
        values = Forecast(self, program, table, steps).values()
        return values[0] if len(values) == 1 else values.T

    def probabilities(self, program: Program, rows: Any) -> Array:
        """(rows, classes). The nearest-class rule is always certain."""
        values = self.values(program, input_rows(self, program, rows))
        chosen = np.eye(len(self.classes))[losses.classes_of(values, self.loss, len(self.classes))]
        if self.loss == losses.NEAREST:
            return chosen
        return np.where(np.isnan(values).any(axis=0), chosen.T, losses.probabilities(values)).T

    def values(self, program: Program, rows: Any) -> Array:
        """The (outputs, rows) of the formula on (rows, inputs)."""
        from gpforge_plugins.formulas.evaluate.machine import run

        matrix = np.asarray(rows, float)
        if matrix.ndim != 2 or matrix.shape[1] != len(self.inputs):
            raise InputError(
                f"expected rows of {len(self.inputs)} input(s), and found the shape {matrix.shape}"
            )
        return run(program, matrix.T)

    def apply(self, program: Program, file: str, options: Options, out: TextIO) -> str | None:
        """Write the table in `file` as CSV, with the predictions last; or for a forecast, the rows that follow it."""
        table = read_table(file, options, self.layout.columns, self.layout.missing)
        if steps := options.to_dict().get("forecast"):
            header, columns = Forecast(self, program, table, steps).table_columns(interval_level(options))
        else:
            header, columns = predicted_table(self, program, table, options)
        write_csv(out, header, columns)
        return None

    def figures(
        self, best: Solution, front: Sequence[Solution], history: Sequence[Mapping[str, Any]]
    ) -> list[Figure]:
        """The fit, the residuals and the front; for a classifier, a confusion matrix."""
        return figures(self, best, front)
