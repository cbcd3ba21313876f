"""A formula's scores on each part of the data, beside the linear baseline's."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from gpforge.plugin import Program, Solution
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_model
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask


class Assessor:
    """`fitted` is the rows that the formulas' constants were fitted to."""

    def __init__(self, task: FitTask, fitted: Rows, with_baseline: bool) -> None:
        self.task, self.with_baseline = task, with_baseline
        self.parts = {"train": fitted} | ({"test": task.data.test} if task.data.test.size else {})

    def _scores(self, values: Array, rows: Rows, loss: int) -> dict[str, Any]:
        share, classes = rows.weights / rows.weights.sum(), len(self.task.data.classes)
        if classes:
            chosen = losses.classes_of(values, loss, classes)
            error = float((chosen != rows.y[0]) @ share)
            counts = np.zeros((classes + 1, classes), int)
            np.add.at(counts, (rows.y[0].astype(int), chosen), 1)
            return {"error": error, "accuracy": 1 - error, "confusion": counts[:classes].tolist()}
        squared, absolute = (
            losses.row_losses(values, rows.y, kind, 0) @ share for kind in (losses.SQUARED, losses.ABSOLUTE)
        )
        spread = (rows.y - (rows.y @ share)[:, None]) ** 2 @ share
        with np.errstate(all="ignore"):
            r2 = np.where(spread > 0, 1 - squared / spread, squared <= 1e-20 * (rows.y**2 @ share))
        error = squared if loss == losses.SQUARED else absolute
        scores = {"error": error, "r2": r2, "mse": squared, "mae": absolute, "rmse": np.sqrt(squared.mean())}
        return {name: float(each.mean()) for name, each in scores.items()}

    @cached_property
    def baseline(self) -> dict[str, Any]:
        """The scores of a linear or logistic model."""
        known, classes = self.task.known, len(self.task.data.classes)
        loss = losses.LOGISTIC if classes else self.task.loss
        wanted = losses.wanted_values(known.y, loss, classes)
        model = linear_model(known.x, wanted, known.weights, bool(classes))
        scores = {
            part: self._scores(model[:, :1] + model[:, 1:] @ rows.x, rows, loss)
            for part, rows in self.parts.items()
        }
        return {
            f"baseline_{part}_{k}": v for part in scores for k, v in scores[part].items() if k != "confusion"
        }

    def solution(self, program: Program, validation: float | None) -> Solution:
        """A program with its metrics and the summary's lines."""
        metrics: dict[str, Any] = {"operations": program.size()}
        for part, rows in self.parts.items():
            scores = self._scores(run(program, rows.x), rows, self.task.loss) | {"rows": rows.size}
            metrics |= {f"{part}_{name}": value for name, value in scores.items()}
        facts = [("size", f"{formula_size(program)} nodes"), *self.task.data.unit_facts(program)]
        facts += [
            (part, f"{self._words(metrics, part)} on {rows.size:,} rows") for part, rows in self.parts.items()
        ]
        if validation is not None:
            metrics["validation_error"] = validation
        if self.with_baseline:
            metrics |= self.baseline
            part, kind = list(self.parts)[-1], "logistic" if self.task.data.classes else "linear"
            words = self._words(metrics, f"baseline_{part}")
            facts.append(("baseline", f"{words} ({kind} regression, {part} rows)"))
        return Solution(program, metrics["train_error"], formula_size(program), metrics=metrics, facts=facts)

    def _words(self, metrics: Mapping[str, Any], prefix: str) -> str:
        if self.task.data.classes:
            return f"accuracy {metrics[f'{prefix}_accuracy']:.2%}"
        error = "rmse" if self.task.loss == losses.SQUARED else "mae"
        return f"R2 {metrics[f'{prefix}_r2']:.5g}, {error.upper()} {metrics[f'{prefix}_{error}']:.4g}"
