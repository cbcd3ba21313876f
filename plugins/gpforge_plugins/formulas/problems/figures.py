"""The report's pictures of a formula: the data with its curve, its residuals and the front, or a confusion matrix."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gpforge.charts import Series, chart, matrix
from gpforge.plugin import Figure, Program, Solution
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.units import without_unit

if TYPE_CHECKING:
    from gpforge_plugins.formulas.problems.spec import TableSpec

_MOST_TARGETS, _MOST_INPUTS, _CURVE_POINTS = 4, 4, 160
_BAND = "95% prediction interval"
_CURVE_COLOUR = 2


def figures(spec: TableSpec, best: Solution, front: Sequence[Solution]) -> list[Figure]:
    """The pictures of the chosen formula, and of the front if it has more than one entry."""
    found = [_confusion(spec, best)] if spec.classes else []
    for output in range(0 if spec.classes else min(len(spec.outputs), _MOST_TARGETS)):
        found += _Fit(spec, best.program, output).figures()
    return [*found, _front(spec, best, front)] if len(front) > 1 else found


def _front(spec: TableSpec, best: Solution, front: Sequence[Solution]) -> Figure:
    names = (
        {"train": "train", "test": "test"}
        if best.metrics.get("test_rows")
        else {"train": "train", "cv": "cross-validated"}
    )
    series = [
        Series(
            name, [s.size for s in front], [s.metrics.get(f"{part}_error", math.nan) for s in front], "steps"
        )
        for part, name in names.items()
        if f"{part}_error" in best.metrics
    ]
    shown = [s.error for s in front if math.isfinite(s.error) and (s.error > 0 or spec.classes)]
    ends = [min(shown, default=1.0), max(shown, default=1.0)]
    series.append(Series("chosen", [best.size] * 2, ends, "line", _CURVE_COLOUR))
    return Figure("The front", chart(series, "size in nodes", "error", log_y=not spec.classes))


def _confusion(spec: TableSpec, best: Solution) -> Figure:
    part = "test" if best.metrics.get("test_rows") else "train"
    return Figure(
        f"Confusion matrix, on the {part} rows",
        matrix(spec.classes, best.metrics[f"{part}_confusion"], "actual", "predicted"),
    )


def _spans_decades(values: Array) -> bool:
    """Whether the values would crowd at one end of a linear axis."""
    return bool(
        values.min() > 0 and values.max() > 100 * values.min() and values.max() > 8 * np.median(values)
    )


class _Fit:
    """One output of a formula, on the rows that the run kept."""

    def __init__(self, spec: TableSpec, program: Program, output: int) -> None:
        self.spec, self.program, self.output = spec, program, output
        self.actual = np.array(spec.data["sample"]["y"], float)[:, output]
        self.predicted, self.band = self._predict(spec.sample)
        self.name, self.logarithmic = spec.outputs[output], _spans_decades(self.actual)

    def figures(self) -> list[Figure]:
        used = replace(self.program, outputs=self.program.outputs[self.output :][:1]).used_inputs()
        numeric = [at for at in used if self.spec.features[at].level is None]
        in_time = [self._in_time()] if self.spec.lags and self.spec.data["sample"]["tested"] else []
        if len(used) == len(numeric) == 1:
            return [*in_time, self._curve(used[0], "The data and the fitted curve"), self._residuals()]
        title = "Along {}, with the other inputs at their medians"
        shown = numeric[: _MOST_INPUTS if len(self.spec.outputs) == 1 else 0]
        curves = [self._curve(at, title.format(self.spec.inputs[at])) for at in shown]
        return [*in_time, self._against_prediction(), self._residuals(), *curves]

    def _predict(self, rows: Array) -> tuple[Array, Array | None]:
        """The values, and the (2, rows) ends of their intervals if the run has any."""
        values = self.spec.values(self.program, rows)[self.output]
        if not self.spec.has_interval(self.program):
            return values, None
        return values, np.array(self.spec.interval(self.program, rows))[:, self.output]

    def _label(self, name: str) -> str:
        unit = self.spec.layout.unit(
            next((f.column for f in self.spec.features if f.name == name and f.lag), name)
        )
        return name if unit in ("", "1") else f"{without_unit(name)} ({unit})"

    def _dots(self, x: Array, y: Array) -> list[Series]:
        tested = self.spec.data["sample"]["tested"]
        parts = {"train": slice(tested, None), "test": slice(tested)} if tested else {"data": slice(None)}
        return [
            Series(part, x[rows].tolist(), y[rows].tolist(), "dots", colour)
            for colour, (part, rows) in enumerate(parts.items())
        ]

    def _line(self, x: Array, y: Array, band: Array | None, name: str = "") -> list[Series]:
        order = np.argsort(x)
        across, line = x[order].tolist(), []
        if band is not None:
            outline = [*band[0, order].tolist(), *band[1, order[::-1]].tolist()]
            line.append(Series(_BAND, across + across[::-1], outline, "area", _CURVE_COLOUR))
        return [*line, Series(name, across, y[order].tolist(), "line", _CURVE_COLOUR)]

    def _curve(self, at: int, title: str) -> Figure:
        """The formula along one input. Each row is drawn as far from that curve as it is from its own prediction."""
        x, medians = self.spec.sample[:, at], np.quantile(self.spec.sample, 0.5, axis=0, method="lower")
        log_x = _spans_decades(x)
        grid = (np.geomspace if log_x else np.linspace)(x.min(), x.max(), _CURVE_POINTS)
        rows = np.tile(medians, (len(grid) + len(x), 1))
        rows[:, at] = [*grid, *x]
        (values, band), count = self._predict(rows), len(grid)
        with np.errstate(
            all="ignore"
        ):  # Where the noise grows with the value, a residual moves in proportion.
            scale = (
                1.0
                if band is None or self.band is None
                else np.ptp(band[:, count:], 0) / np.ptp(self.band, 0)
            )
            moved = values[count:] + (self.actual - self.predicted) * np.nan_to_num(
                scale, nan=1.0, posinf=1.0
            )
        line = self._line(grid, values[:count], None if band is None else band[:, :count], "formula")
        labels = self._label(self.spec.inputs[at]), self._label(self.name)
        log_y = _spans_decades(moved) and (band is None or bool((band > 0).all()))
        return Figure(title, chart([*line, *self._dots(x, moved)], *labels, log_x=log_x, log_y=log_y))

    def _in_time(self) -> Figure:
        tested = self.spec.data["sample"]["tested"]
        steps, band = np.arange(1.0, tested + 1), None if self.band is None else self.band[:, :tested]
        series = self._line(steps, self.predicted[:tested], band, "formula")
        series.append(Series("test", steps.tolist(), self.actual[:tested].tolist(), "dots", 1))
        return Figure(
            "The test rows in order, each predicted one step ahead",
            chart(series, "row", self._label(self.name)),
        )

    def _against_prediction(self) -> Figure:
        series = [
            *self._line(self.predicted, self.predicted, self.band),
            *self._dots(self.predicted, self.actual),
        ]
        log = self.logarithmic and self.predicted.min() > 0 and (self.band is None or self.band.min() > 0)
        picture = chart(series, "predicted", self._label(self.name), log_x=bool(log), log_y=bool(log))
        return Figure("The data against the formula", picture)

    def _residuals(self) -> Figure:
        band = None if self.band is None else self.band - self.predicted
        series = self._line(self.predicted, np.zeros(len(self.actual)), band)
        series += self._dots(self.predicted, self.actual - self.predicted)
        log_x = bool(self.logarithmic and self.predicted.min() > 0)
        return Figure(
            "Residuals", chart(series, "predicted", f"{self.name} less the prediction", log_x=log_x)
        )
