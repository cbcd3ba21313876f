"""The task of fitting a table, for any representation."""

from collections.abc import Sequence
from functools import cached_property

from gpforge.kernels import Bound
from gpforge.plugin import Candidate, Outcome
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.problems.scoring import Prepared
from gpforge_plugins.formulas.problems.spec import TableSpec
from gpforge_plugins.formulas.tables.rows import Rows


class TableTask(InformedTask):
    """Scores any representation's programs on the rows, and turns the best into a result."""

    spec: TableSpec

    def _prepare(self, rows: Rows) -> Prepared:
        wanted = self.wanted(rows) / self.units
        return Prepared(rows.x, wanted, rows.weights, self.loss, len(self.data.classes))

    @cached_property
    def _prepared(self) -> list[Prepared]:
        return [self._prepare(rows) for rows in (self.data.train, self.data.validation) if rows.size]

    def scorer(self, capacity: int) -> Bound:
        return self._prepared[0].scorer(self.primitives, capacity)

    def validator(self, capacity: int) -> Bound | None:
        return self._prepared[1].scorer(self.primitives, capacity) if self.data.validation.size else None

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        from gpforge_plugins.formulas.problems.results import outcome  # It loads SymPy, which is slow.

        return outcome(self, self.spec, candidates)
