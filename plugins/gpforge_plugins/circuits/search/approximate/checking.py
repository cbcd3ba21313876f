"""The rows that an island's guard checks, and the full check that a circuit must pass to be kept."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpforge_plugins.circuits.approximation.analysis import Analysis, Errors
from gpforge_plugins.circuits.approximation.bounds import Bounds
from gpforge_plugins.circuits.approximation.meter import new_meter
from gpforge_plugins.circuits.approximation.rows import (
    TILE,
    RowSet,
    copy_row,
    extreme_rows,
    packed,
    unpacked,
)
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.search.approximate.tuning import TUNING
from gpforge_plugins.circuits.search.windowed.technology import Technology
from gpforge_plugins.circuits.windows.netlist import Netlist

_LESSON_TILES = 4
"""Of the extreme rows, the tiles that counterexamples replace."""


class Checker:
    """Where the guard cannot check every row, circuits that fail here teach it the rows that it lacked."""

    def __init__(self, analysis: Analysis, random: np.random.Generator) -> None:
        self.analysis, self.approximation, self.work = analysis, analysis.approximation, 0
        self.typical, self.extreme = analysis.weighted, analysis.everything
        self._odds = np.cumsum(self.typical.weights)
        if len(self.typical.columns) * TILE > TUNING.most_checked:
            self.typical = analysis.rows(packed(self.typical_bits(random, TUNING.pool)))
        if len(self.extreme.columns) * TILE > TUNING.most_checked:
            self.extreme = self._extreme_rows(random, TUNING.pool)
            self.extreme.cursor = self.extreme.first_free = TUNING.pool - _LESSON_TILES * TILE
        self.guard_sees_all = self.typical is analysis.weighted and self.extreme is analysis.everything
        self.working = self._extreme_rows(random, TILE)

    def _extreme_rows(self, random: np.random.Generator, count: int) -> RowSet:
        return self.analysis.rows(
            extreme_rows(random, self.approximation.operands, self.analysis.inputs, count)
        )

    def typical_bits(self, random: np.random.Generator, count: int) -> Array:
        """The inputs of a fair sample of rows, which is evenly spread where they can be listed."""
        return unpacked(self.analysis.weighted, self._fair_rows(random, count))

    def _fair_rows(self, random: np.random.Generator, count: int) -> Array:
        rows = self.analysis.weighted
        steps = random.permutation(np.arange(count) + random.random(count)) / count * rows.total
        return np.searchsorted(self._odds[:-1], steps) if len(self._odds) else steps.astype(int)

    def redraw(self, random: np.random.Generator, sample: int) -> None:
        """Make the first working rows a new fair sample, which counterexamples will not replace."""
        if sample:
            bits = unpacked(
                self.analysis.weighted, self._fair_rows(random, sample), self.working.columns.shape[1]
            )
            self.working.columns[0, :, : sample // 64] = packed(bits)[:, : sample // 64]
        self.working.first_free, self.working.cursor = sample, max(self.working.cursor, sample)

    def worst_allowed(self, bounds: Bounds, known: int | None) -> int | None:
        """The bound on the worst error under which to anneal a circuit whose own is `known`.

        A sample misses rare errors that are large enough to spoil the mean, so there those are forbidden.
        """
        is_sampled = self.typical is not self.analysis.weighted and self.approximation.distribution is None
        if not is_sampled or bounds.mean_error is None:
            return bounds.max_error
        cap = max(int(TUNING.cap * min(bounds.mean_error, self.approximation.span)), known or 0, 1)
        return cap if bounds.max_error is None else min(cap, bounds.max_error)

    def cost(self, gates: int) -> int:
        """The work of one full check."""
        rows = self.analysis.everything
        scan = len(rows.columns) * (4 * gates + (40 if self.analysis.counts_all else 300) * rows.outputs)
        return 500_000 + scan + TUNING.proof_work * (not self.analysis.counts_all)

    def errors(
        self, netlist: Netlist, technology: Technology, worst: int | None, proved: int | None = None
    ) -> Errors | None:
        """A circuit's errors; None if one is above `worst`. Raises Undecided if SAT is needed, and cannot tell."""
        analysis = self.analysis
        meter = new_meter(self.approximation, len(netlist), worst, TUNING.pool_lessons * (worst is not None))
        errors = analysis.measured(meter, netlist, proved, False)
        self.work += self.cost(len(netlist))
        if meter.failure_count:
            self._learn(analysis.everything, meter.failures[: meter.failure_count].tolist())
            return None
        if errors.proved is not None or worst is None:
            return errors
        row = analysis.violation(technology.network(netlist), worst)
        if row is None:
            return replace(errors, proved=worst)
        rates = np.linspace(0, 0.3, TUNING.pool_lessons)
        flips = np.random.default_rng(row).random((len(row), len(rates))) < rates
        self._learn(analysis.rows(packed(np.array(row, np.uint8)[:, None] ^ flips)), list(range(len(rates))))
        return None

    def _learn(self, source: RowSet, rows: list[int]) -> None:
        for row in rows * (self.extreme is not self.analysis.everything):
            copy_row(source, row, self.extreme)

    def state(self) -> dict[str, Any]:
        """The rows that change."""
        own = self.extreme is not self.analysis.everything
        cursors = [self.working.cursor, self.working.first_free, self.extreme.cursor, self.work]
        lessons = self.extreme.columns[-_LESSON_TILES:][: _LESSON_TILES * own]
        return {"working": self.working.columns.copy(), "lessons": lessons.copy(), "cursors": cursors}

    def restore(self, state: dict[str, Any]) -> None:
        """Put back what `state` returned."""
        self.working.columns[:] = state["working"]
        self.working.cursor, self.working.first_free, self.extreme.cursor, self.work = state[
            "cursors"
        ].tolist()
        if len(state["lessons"]):
            self.extreme.columns[-_LESSON_TILES:] = state["lessons"]
