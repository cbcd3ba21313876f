"""A formula's scores on each part of the data, beside the linear baseline's."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpforge.plugin import Program, Solution
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses, uncertainty
from gpforge_plugins.formulas.tables.baseline import linear_model
from gpforge_plugins.formulas.tables.features import Feature
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_MOST_TO_CROSS_VALIDATE = 2000
_CROSS_VALIDATED = "by cross-validation of the constants (optimistic, since all rows chose the form)"


class Assessor:
    """`fitted` is the rows that the formulas' constants were fitted to."""

    def __init__(self, task: FitTask, fitted: Rows, with_baseline: bool) -> None:
        self.task, self.with_baseline = task, with_baseline
        self.parts = {"train": fitted} | ({"test": task.data.test} if task.data.test.size else {})
        self._known_totals: dict[int, tuple[Rows, tuple[Array, Array, Array]]] = {}

    def _totals(self, rows: Rows) -> tuple[Array, Array, Array]:
        """Each row's share of the weight, and each target's variance and mean square."""
        if id(rows) not in self._known_totals:
            weights = np.ones(rows.size) if self.task.noise == "given" else rows.weights
            share = weights / weights.sum()
            spread = (rows.y - (rows.y @ share)[:, None]) ** 2 @ share
            self._known_totals[id(rows)] = rows, (share, spread, rows.y**2 @ share)
        return self._known_totals[id(rows)][1]

    def _scores(self, values: Array, rows: Rows, loss: int) -> dict[str, Any]:
        (share, spread, squares), classes = self._totals(rows), len(self.task.data.classes)
        if classes:
            chosen = losses.classes_of(values, loss, classes)
            error = float((chosen != rows.y[0]) @ share)
            pairs = rows.y[0].astype(int) % (classes + 1) * classes + chosen  # A new class is -1.
            counts = np.bincount(pairs, minlength=(classes + 1) * classes).reshape(-1, classes)
            return {"error": error, "accuracy": 1 - error, "confusion": counts[:classes].tolist()}
        with np.errstate(all="ignore"):
            misses = values - rows.y
            means = np.abs(misses, misses) @ share, np.square(misses, misses) @ share
            absolute, squared = np.where(np.isnan(means), np.inf, means)
            r2 = np.where(spread > 0, 1 - squared / spread, squared <= 1e-20 * squares)
        error = squared if loss == losses.SQUARED else absolute
        scores = {"error": error, "r2": r2, "mse": squared, "mae": absolute, "rmse": np.sqrt(squared.mean())}
        return {name: float(each.mean()) for name, each in scores.items()}

    def _cross_validated(self, left_out: Array, loss: int) -> dict[str, Any]:
        rows = self.parts["train"].take(slice(left_out.shape[1]))
        return self._scores(left_out, rows, loss) | {"rows": rows.size}

    @cached_property
    def baseline(self) -> dict[str, dict[str, Any]]:
        """The scores of a linear or logistic model, by part."""
        known, classes = self.task.known, len(self.task.data.classes)
        loss = losses.LOGISTIC if classes else self.task.loss
        wanted = losses.wanted_values(known.y, loss, classes)
        inputs = self.task.data.baseline_inputs()
        kept = slice(None) if len(inputs) == len(known.x) else inputs  # A slice makes no copy.
        known = known._replace(x=known.x[kept])
        model = linear_model(known.x, wanted, known.weights, bool(classes))
        values = {part: model[:, :1] + model[:, 1:] @ rows.x[kept] for part, rows in self.parts.items()}
        scores = {part: self._scores(values[part], rows, loss) for part, rows in self.parts.items()}
        if "test" not in scores and known.size == self.parts["train"].size <= _MOST_TO_CROSS_VALIDATE:
            held = [_left_out(known, *pair, bool(classes)) for pair in zip(values["train"], wanted)]
            scores["cv"] = self._cross_validated(np.array(held), loss)
        return scores

    @cached_property
    def _last_value(self) -> dict[str, dict[str, Any]]:
        """For a series, the scores of predicting that each target stays as it was, by part."""
        data = self.task.data
        last = [data.features.index(Feature(name, None, 1)) for name in data.targets]
        return {part: self._scores(rows.x[last], rows, self.task.loss) for part, rows in self.parts.items()}

    def solution(self, program: Program, left_out: Array | None = None) -> Solution:
        """A program with its metrics and the summary's lines. `left_out` has its cross-validated predictions."""
        task, validation = self.task, self.task.data.validation
        scores = {
            part: self._scores(run(program, rows.x), rows, task.loss) | {"rows": rows.size}
            for part, rows in self.parts.items()
        }
        facts = [("size", f"{formula_size(program)} nodes"), *task.data.unit_facts(program)]
        facts += [(part, f"{self._words(each)} on {each['rows']:,} rows") for part, each in scores.items()]
        metrics: dict[str, Any] = {"operations": program.size()}
        if left_out is not None:
            metrics["validation_error"] = task.mean_loss(left_out, task.known.take(slice(left_out.shape[1])))
            if "test" not in scores:
                scores["cv"] = self._cross_validated(left_out, task.loss)
                facts.append(("new rows", f"{self._words(scores['cv'])} {_CROSS_VALIDATED}"))
        elif validation.size and self.with_baseline:
            metrics["validation_error"] = task.mean_loss(run(program, validation.x), validation)
        metrics = self._named("", scores) | metrics | {"test_rows": scores.get("test", {}).get("rows", 0)}
        if self.with_baseline:
            baseline = {part: each for part, each in self.baseline.items() if part in scores}
            metrics |= self._named("baseline_", baseline, ("confusion", "rows"))
            is_series = any(each.lag for each in task.data.features)
            part, kind = (
                list(baseline)[-1],
                "logistic " if task.data.classes else "linear " + "auto" * is_series,
            )
            where = "cross-validated" if part == "cv" else f"{part} rows"
            facts.append(("baseline", f"{self._words(baseline[part])} ({kind}regression, {where})"))
            if is_series:
                metrics |= self._named("last_value_", self._last_value)
                part, last = list(self._last_value.items())[-1]
                facts.append(("baseline", f"{self._words(last)} (the last value, {part} rows)"))
        return Solution(program, metrics["train_error"], formula_size(program), metrics=metrics, facts=facts)

    def _named(self, prefix: str, scores: Mapping[str, Any], without: Sequence[str] = ()) -> dict[str, Any]:
        """Callers expect test scores unless they declined them, so the cross-validated ones stand in."""
        if "cv" in scores and self.task.wants_test_scores:
            scores = {**scores, "test": scores["cv"]}
        return {
            f"{prefix}{part}_{k}": v for part in scores for k, v in scores[part].items() if k not in without
        }

    def _words(self, scores: Mapping[str, Any]) -> str:
        if self.task.data.classes:
            return f"accuracy {scores['accuracy']:.2%}"
        error = "rmse" if self.task.loss == losses.SQUARED else "mae"
        return f"R2 {scores['r2']:.5g}, {error.upper()} {scores[error]:.4g}"


def _left_out(rows: Rows, values: Array, wanted: Array, logistic: bool) -> Array:
    residuals, roots = uncertainty.linearised(values, wanted, logistic)
    design = np.vstack([np.ones(rows.size), rows.x - rows.x.mean(axis=1, keepdims=True)])
    return uncertainty.left_out(
        values, residuals, uncertainty.decompose(design * roots * rows.weights**0.5)[1]
    )
