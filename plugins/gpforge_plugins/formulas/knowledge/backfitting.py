"""The search for what is in a model's holes.

A round linearises the model in one hole's value, as Gauss-Newton does in a constant. That gives a weighted table of
the hole's own arguments, for graft to search. What graft finds is put back, and all the constants are refitted
together. At first, polynomials stand in for the holes. The method is the backfitting of Hastie and Tibshirani's
"Generalized additive models" (1986), with formulas in place of smoothers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.plugin import Candidate, InputError, Island, Program, Task
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.filling import Filled, Filling, best_of, part_of
from gpforge_plugins.formulas.knowledge.holes import Filler
from gpforge_plugins.formulas.knowledge.multistart import undefined
from gpforge_plugins.formulas.knowledge.rounds import Entry, Rounds, subtask
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.search.families import exponentials
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables.task import FitTask

_MOST_TRIED = 12
"""Of a round's formulas, so many are put back: graft's favourites, and the smallest."""
_ROWS_FOR_A_TERM = 4


@dataclass(frozen=True, kw_only=True)
class Backfitted(Candidate):
    """The model with something in each hole."""

    filling: Filling


def defaults(task: Task) -> dict[str, Any]:
    """A budget that grows with the holes."""
    holes = len(task.model.holes) if isinstance(task, InformedTask) and task.model else 1
    return {"generations": 4 + 4 * holes}


class Backfitting(Rounds):
    """An entry's data is a `Filling`. One with rough parts has a negative size, and is never a result."""

    first_round = SETTINGS.hole_round

    def __init__(self, island: Island) -> None:
        task = island.task
        if not isinstance(task, InformedTask) or task.model is None or not task.model.holes:
            raise InputError("backfit needs a table, and a --model that has holes")
        super().__init__(island, task)
        self.task, self.model, self.filler = task, task.model, Filler(task, task.model, self.rows)
        self.base: Filled
        """The filling about which this round linearises."""

    @property
    def hole(self) -> int:
        """The one whose turn it is."""
        return (self.round + self.island.number) % len(self.model.holes)

    def _keep(self, found: Sequence[Filled | None]) -> None:
        for each in filter(None, found):
            size = each.filling.size * (-1 if any(each.filling.rough) else 1)
            if size <= self.max_size:
                self.keep([Entry(each.filling.to_json(), size, each.nats, each.fit.noise.kind == "none")])

    def _explored(
        self, filling: Filling, roots: Array, random: np.random.Generator, generations: int
    ) -> Filled | None:
        """A filling at the best constants that a global search finds."""
        form = filling.form(self.model)
        elites = form.values[None]
        for _ in range(generations):
            elites, count = self.filler.explored(form, roots, elites, random)
            self.tried += count
        return self.filler.fitted(filling.at(elites[0]), roots) if len(elites) else None

    def _open(self, random: np.random.Generator) -> None:
        """Constants in the holes, and then polynomials of a low degree and of a high one."""
        filler, holes = self.filler, range(len(self.model.holes))
        roots = filler.first_roots(self.island.number)
        if (level := self._explored(filler.constant(), roots, random, 3)) is None:
            raise undefined(filler, filler.constant().form(self.model))
        self._keep([level])
        for most in (3, SETTINGS.rough_terms):
            filling = level.filling
            for hole, part in zip(holes, level.filling.parts):
                terms = min(
                    most * min(2 * part.inputs - 1, 3), self.rows.size // (_ROWS_FOR_A_TERM * len(holes))
                )
                filling = filling.with_part(
                    hole, filler.polynomial(hole, max(terms, 1), part.values[0]), True
                )
            self._keep(
                [self._explored(filling, roots, random, 2) if most == 3 else filler.fitted(filling, roots, 3)]
            )

    def _filled(self, entry: Entry) -> Filled:
        filling = Filling.from_json(entry.data)
        fit = self.filler.as_it_stands(filling.form(self.model))
        assert fit is not None
        return Filled(filling, fit, entry.nats)

    def _pose(self, random: np.random.Generator) -> FitTask:
        """Mostly about the best entry. Other turns take the best whose other holes are real, or any."""
        hole, ranked = self.hole, self.ranked()
        cycle = (self.round - 1) // len(self.model.holes)
        fillings = [Filling.from_json(each.data) for each in ranked]
        worth = [
            sum(not rough and part.program.size() > 0 for rough, part in zip(f.rough, f.parts))
            for f in fillings
        ]
        at = int(np.argmax(worth)) if cycle == 0 else 0
        if cycle % 3 == 2 - self.island.number % 2 and not ranked[0].is_exact:
            at = int(random.integers(len(ranked)))
        self.base = self._filled(ranked[at])
        start = None if self.base.filling.rough[hole] else self.base.filling.parts[hole].numeric()
        return subtask(self.task, self.filler.working_rows(self.base, hole), start)

    def _exponentials(self) -> list[Program]:
        """For a hole's first round under --units. Graft knows no units, so it may prefer a steep power to them."""
        names = {each.name for each in self.task.primitives}
        if not self.filler.units or self.round > len(self.model.holes) or not {"exp", "div"} <= names:
            return []
        rows = self.filler.working_rows(self.base, self.hole)
        with np.errstate(all="ignore"):
            return list(exponentials(rows.x, rows.y[0], rows.weights))

    def _harvest(self, programs: Sequence[Program], random: np.random.Generator) -> None:
        hole, filler, roots = self.hole, self.filler, self.base.fit.noise.fitting_roots()
        arguments = len(self.model.holes[hole].arguments)
        parts = [part_of(each, arguments) for each in (*programs[:_MOST_TRIED], *self._exponentials())]
        found = best_of([filler.fitted(self.base.filling.with_part(hole, part), roots) for part in parts])
        if len(self.model.holes) > 1:  # The best formulas for the other holes may be in another entry.
            champion = Filling.from_json(next(each for each in self.ranked() if each.size > 0).data)
            crossed = [champion.with_part(hole, each.filling.parts[hole]) for each in found[:2]]
            found = best_of([*found, *(filler.fitted(each, roots) for each in crossed)])
        self._keep([*found, *map(filler.pruned, found[:2])])
        if found and self.model.named and self.round % 2 and found[0].fit.noise.kind != "none":
            self._keep([self._explored(found[0].filling, roots, random, 1)])

    def _candidate(self, entry: Entry, is_leader: bool) -> Candidate:
        filling = Filling.from_json(entry.data)
        program = filling.form(self.model).numeric()
        error = self.task.mean_loss(self._filled(entry).fit.values[None], self.rows) if is_leader else np.inf
        return Backfitted(program, error, formula_size(program), rank=(entry.nats,), filling=filling)

    def leader(self) -> Candidate | None:
        return next((self._candidate(entry, True) for entry in self.ranked() if entry.size > 0), None)

    def candidates(self) -> Sequence[Candidate]:
        return [
            self._candidate(entry, not at) for at, entry in enumerate(e for e in self.results() if e.size > 0)
        ]
