"""Runs a formula with lags on past the end of a series, each step reading the ones before."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from gpforge.plugin import InputError, Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.files.table import Table
from gpforge_plugins.files.text import warn
from gpforge_plugins.files.writing import Column, Numbers
from gpforge_plugins.formulas.problems.applying import locate_inputs
from gpforge_plugins.formulas.tables import series
from gpforge_plugins.formulas.tables.features import Feature

if TYPE_CHECKING:
    from gpforge_plugins.formulas.problems.spec import TableSpec

_PATHS = 2000
MOST_STEPS = 100_000


class Forecast:
    """The steps after the last row that has a target. Rows after that one give the other inputs' later values."""

    def __init__(self, spec: TableSpec, program: Program, table: Table, steps: int) -> None:
        self.spec, self.program, self.table, self.steps = spec, program, table, steps
        if not spec.lags:
            raise InputError("a forecast needs a run that was evolved with --lags")
        if not 1 <= steps <= MOST_STEPS:
            raise InputError(f"a forecast takes from 1 to {MOST_STEPS:,} steps, and not {steps}")
        layout, self.targets = spec.layout, spec.data["targets"]
        self.used = {at: spec.features[at] for at in program.used_inputs()}
        present = (each._replace(lag=0) for each in self.used.values())
        self.columns = list(dict.fromkeys([*map(Feature, self.targets), *present]))
        found, order = locate_inputs(spec, table, {each.column for each in self.columns}), layout.order(table)
        for name in self.targets:
            layout.strict_numbers(table, found[name], name, "mend it, or mark it a gap with --missing")
        known = layout.matrix(table, self.columns, found, order)[:, order]
        seen = np.flatnonzero(~np.isnan(known[: len(self.targets)]).all(axis=0))
        self.now, self.lines = int(seen[-1]) + 1 if len(seen) else 0, table.grid.lines[order]
        self.known = np.hstack([known, np.full((len(known), steps), np.nan)])[:, : self.now + steps]
        self.times = self._times(order)
        self._check()

    def _times(self, order: Array) -> Array | None:
        """The clock at each step, which goes on evenly where the table ends."""
        layout = self.spec.layout
        at = layout.locate(self.table, layout.clock) if layout.clock else None
        if at is None:
            return None
        times = layout.numbers(self.table, at, layout.clock)[0][order]
        times = np.r_[times, series.next_times(times, layout.origin, self.steps)][: self.now + self.steps]
        for row in (row for row, each in enumerate(self.columns) if each == Feature(layout.clock)):
            self.known[row] = times
        return times[self.now :]

    def _check(self) -> None:
        for feature in self.used.values():
            name, first, row = (
                feature.column,
                self.now - feature.lag,
                self.columns.index(feature._replace(lag=0)),
            )
            if first < 0:
                cause = f"the formula looks {feature.lag} row(s) back, and the series has only {self.now}"
                raise InputError(cause, self.table.file)
            last = min(first + self.steps, self.now) if name in self.targets else first + self.steps
            for gap in (first + np.flatnonzero(np.isnan(self.known[row, first:last])))[:1].tolist():
                if gap < len(self.lines):
                    raise InputError(
                        f"the forecast needs {name}, which is empty here",
                        self.table.file,
                        int(self.lines[gap]),
                    )
                rows = f"add {last - len(self.lines)} row(s) that have it and leave {self.targets[0]} empty"
                advice = f"{rows}; or evolve with --target for both, or with --ignore {name!r}"
                raise InputError(f"the forecast needs later values of {name}; {advice}", self.table.file)

    def _paths(self, count: int, step: Callable[[Array], Array]) -> Array:
        """(targets, steps, paths), if `step` gives the (targets, paths) that follow from (inputs, paths)."""
        paths, x = np.zeros((len(self.targets), self.steps, count)), np.zeros((len(self.spec.inputs), count))
        rows = {at: self.columns.index(each._replace(lag=0)) for at, each in self.used.items()}
        for ahead in range(self.steps):
            for at, row in rows.items():
                then = ahead - self.used[at].lag
                x[at] = (
                    paths[row, then] if row < len(paths) and then >= 0 else self.known[row, self.now + then]
                )
            paths[:, ahead] = step(x)
        return paths

    def values(self) -> Array:
        """(targets, steps)."""
        found = self._paths(1, lambda x: np.array([self.program.evaluate(x[:, 0].tolist())]).T)[:, :, 0]
        for step in np.flatnonzero(~np.isfinite(found).all(axis=0))[:1].tolist():
            warn(self.table.file, f"the forecast runs away, and has no finite value at step {step + 1}")
        return found

    def interval(self, level: float) -> Array:
        """(2, targets, steps): the ends of the range that holds this share of simulated paths.

        Each path has its own constants, drawn by their covariance, and fresh noise at every step.
        """
        random, fits = np.random.default_rng(0), self.spec.fitted_forms(self.program, True)
        simulators = [fit.simulator(form, _PATHS, random) for fit, form in fits]
        paths = self._paths(_PATHS, lambda x: np.array([simulate(x) for simulate in simulators]))
        lost = np.isnan(paths).any(axis=0).mean(axis=1)
        for step in np.flatnonzero(lost > (1 - level) / 2)[:1].tolist():
            cause = f"from step {step + 1} on, up to {lost.max():.0%} of the simulated paths leave the formula's domain"
            warn(self.table.file, f"{cause}, and the interval is that of the others")
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            return np.nanquantile(paths, [(1 - level) / 2, (1 + level) / 2], axis=2, method="nearest")

    def table_columns(self, level: float | None) -> tuple[list[str], list[Column]]:
        """The header and the columns to write: the time, any interval at `level`, and the predictions."""
        layout, none = self.spec.layout, np.zeros(self.steps, bool)
        columns: dict[str, Column] = {"step": Numbers(np.arange(1.0, self.steps + 1), none)}
        if self.times is not None:
            rounded = np.array([float(f"{time:.14g}") for time in self.times])
            cells = (
                np.array(series.as_dates(self.times, layout.origin))
                if layout.origin
                else Numbers(rounded, none)
            )
            columns = {layout.clock: cells}
        for name, ends in zip(self.targets, self.interval(level).swapaxes(0, 1) if level else ()):
            columns |= {f"{side}_{name}": Numbers(end, none) for side, end in zip(("lower", "upper"), ends)}
        columns |= {f"predicted_{name}": Numbers(row, none) for name, row in zip(self.targets, self.values())}
        return list(columns), list(columns.values())
