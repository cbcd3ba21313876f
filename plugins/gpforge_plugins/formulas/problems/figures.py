"""The report's pictures of a formula: its fit, its residuals and the front, or a confusion matrix."""

from collections.abc import Sequence

import numpy as np

from gpforge.charts import Series, chart, matrix
from gpforge.plugin import Figure, Solution
from gpforge_plugins.formulas.problems.spec import TableSpec

_MOST_TARGETS = 4


def figures(spec: TableSpec, best: Solution, front: Sequence[Solution]) -> list[Figure]:
    """The pictures of the chosen formula, and of the front if it has more than one entry."""
    found = [_confusion(spec, best)] if spec.classes else _fits(spec, best)
    if len(front) > 1:
        parts = [part for part in ("train", "test") if f"{part}_error" in best.metrics]
        series = [
            Series(part, [s.size for s in front], [s.metrics[f"{part}_error"] for s in front], "steps")
            for part in parts
        ]
        series.append(Series("chosen", [best.size], [best.error], "dots"))
        found.append(Figure("The front", chart(series, "size in nodes", "error", log_y=not spec.classes)))
    return found


def _confusion(spec: TableSpec, best: Solution) -> Figure:
    part = "test" if "test_confusion" in best.metrics else "train"
    return Figure(
        f"Confusion matrix, on the {part} rows",
        matrix(spec.classes, best.metrics[f"{part}_confusion"], "actual", "predicted"),
    )


def _fits(spec: TableSpec, best: Solution) -> list[Figure]:
    sample, found = spec.data["sample"], []
    parts = {"train": slice(sample["tested"], None)} | (
        {"test": slice(sample["tested"])} if sample["tested"] else {}
    )
    for name, predicted, actual in zip(
        spec.outputs[:_MOST_TARGETS], spec.values(best.program, spec.sample), np.array(sample["y"]).T
    ):
        ends = [float(actual.min()), float(actual.max())]
        fit = [
            Series(part, actual[rows].tolist(), predicted[rows].tolist(), "dots")
            for part, rows in parts.items()
        ]
        left = [
            Series(part, predicted[rows].tolist(), (actual - predicted)[rows].tolist(), "dots")
            for part, rows in parts.items()
        ]
        fitted = chart([*fit, Series("", ends, ends)], name, "predicted")
        residuals = chart([*left, Series("", ends, [0, 0])], "predicted", f"{name} less the prediction")
        found += [Figure("The fit, on a sample of the rows", fitted), Figure("Residuals", residuals)]
    return found
