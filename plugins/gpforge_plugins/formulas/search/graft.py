"""Graft: simulated annealing of formulas, with edits that the residual guides.

Each island holds a small population for each output. A step edits one member, fits its constants by
Levenberg-Marquardt, prunes it, and keeps the result by the Metropolis rule. A Pareto archive holds the
best formula of each size, and members that stall restart from it. Edits are screened with the Jacobian
before anything is fitted: a graft by Rao's score test, and a pruning by Wald's test. Formulas are compared by
description length (`description_length.py`), under a model of the noise that is revised now and then (`reviews.py`).

Fitting constants inside the search follows Kommenda and others, "Parameter identification for symbolic
regression using nonlinear least squares" (2020). Rejecting poles by interval arithmetic follows Keijzer,
"Improving symbolic regression with interval arithmetic and linear scaling" (2003). The pruning step is
that of Hassibi and Stork's Optimal Brain Surgeon (1993). The tuned numbers are in `settings.py`.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpforge.kernels import Array, new_rng
from gpforge.plugin import Builder, Candidate, InputError, Island, Search, Task
from gpforge_plugins.algorithms.states import gather, scatter
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.search import Tuned
from gpforge_plugins.formulas.search.population import is_done, work
from gpforge_plugins.formulas.search.reviews import Output, code_at, codes_of
from gpforge_plugins.formulas.search.workspace import Workspace
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.task import FitTask

_GENERATION = 10_000_000
"""The work in a generation, which is about 12 ms."""
_REVIEWS, _REVIEWS_APART = (0, 2, 6, 18, 54, 162), 400
"""The generations of the first reviews, and those between the later ones."""
_MEETINGS_APART = 100
_DEFAULT_SIZE = 70
_MOST_ROWS = 2048
"""The search sees a sample of a large table; the choice among its results sees many more rows."""
_FIRST_LOOK, _LOOKS_APART, _ROWS_IN_A_LOOK = 12, 20, 10_000
"""The generation of the first look for rare regimes; the fewest generations from one that found some to the
next, which otherwise comes three times as late; and the rows that a look covers, for each generation so far."""


def defaults(task: Task) -> dict[str, Any]:
    """A budget that grows with the rows and the outputs."""
    rows = task.data.train.size if isinstance(task, FitTask) else 0
    generations = np.clip(3 * rows, 100, 500) * min(len(task.spec.outputs), 3) ** 0.5
    return {"population": 3, "generations": int(generations)}


class Grafting(Search):
    """One island's search. Each output has a population of its own, and they take turns."""

    epoch = 25
    generation_size = 100

    def __init__(self, island: Island) -> None:
        task, options, start = island.task, island.options, island.task.start
        if not isinstance(task, FitTask) or not task.can_graft:
            raise InputError("graft needs a table, evolved constants, and add and mul among the functions")
        self.task, self.rng = task, new_rng(options.seed, island.number)
        starts = [formula_size(start.with_outputs([at])) + 10 for at in start.outputs] if start else []
        max_size = options.max_size or min(max([_DEFAULT_SIZE, *starts]), 400)
        self.shown_size = options.max_size or max(max_size, 200 * (task.loss == losses.LOGISTIC))
        self.sample = task.data.train.take(slice(_MOST_ROWS))
        self.space = Workspace(task, self.sample, max_size, screens=True)
        self.looks = task.loss == losses.SQUARED and task.data.train.size > _MOST_ROWS
        self.next_look = _FIRST_LOOK
        numbers = range(len(task.spec.outputs))
        self.outputs = [Output(task, self.space, self.rng, k, options.population) for k in numbers]
        self.offered = self.reviews = 0
        self.predicts = island.number % 2 == 0
        """Half of the islands aim at accuracy while they have no short formula, and the others at finding one."""
        self.space.tape.settings.short_rate *= not self.predicts
        self.outputs[0].compile()

    @property
    def generation(self) -> int:
        return self.space.tape.work // _GENERATION if self.reviews else -1

    @property
    def evaluations(self) -> int:
        return sum(output.population.steps for output in self.outputs)

    @property
    def finished(self) -> bool:
        return not self._active()

    @property
    def solved_at(self) -> int | None:
        is_exact = self.finished if self.looks else all(each.population.exact_size for each in self.outputs)
        return self.generation if is_exact else None

    def _active(self) -> list[Output]:
        return [each for each in self.outputs if not is_done(each.population, self.space.tape.settings)]

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work. Outputs take turns of a generation."""
        tape = self.space.tape
        stop = tape.work + 1000 * effort
        while tape.work < stop and self.generation < until and (active := self._active()):
            turn, done = tape.work // _GENERATION, tape.work
            if _reviews_due(turn) > self.reviews:
                for output in active:
                    output.review(self.reviews, self.predicts)
                self.reviews, tape.work = _reviews_due(turn), done
                continue
            if self.looks and turn >= self.next_look:
                found = [
                    each.look(turn * _ROWS_IN_A_LOOK) for each in active if not each.population.exact_size
                ]
                self.next_look, tape.work = (
                    turn + max(_LOOKS_APART, turn // 2) if any(found) else 3 * turn,
                    done,
                )
            output = active[turn % len(active)]
            output.aim()
            work(self.rng, self.space.fit, output.population, min(stop, (turn + 1) * _GENERATION))
            if self.looks and output not in self._active():  # An exact fit ends the search only if it holds.
                done = tape.work
                if output.look(self.task.data.train.size):
                    self.next_look = min(self.next_look, turn + _LOOKS_APART)
                tape.work = done

    def _candidate(
        self, codes: Sequence[Array], is_leader: bool = False, is_champion: bool = False
    ) -> Candidate:
        """Only a leader is scored here. `FitTask.finish` judges them all, since islands differ in their weights."""
        builder, rows = Builder("real"), self.sample
        program = builder.finish([builder.include(self.space.program(code))[0] for code in codes])
        error = self.task.mean_loss(run(program, rows.x), rows) if is_leader else np.inf
        rank = sum(output.least_nats() for output in self.outputs) if is_leader or is_champion else np.inf
        notes = (
            {"guests": [row for each in self.outputs for row in each.guests.tolist()]} if is_leader else {}
        )
        return Tuned(
            program, error, formula_size(program), rank=(rank,), notes=notes, max_size=self.shown_size
        )

    def leader(self) -> Candidate | None:
        if self.generation < 0:
            return None
        fronts = [output.population.front for output in self.outputs]
        return self._candidate([code_at(front, int(front.nats.argmin())) for front in fronts], True)

    def candidates(self) -> Sequence[Candidate]:
        """Each output's front and champion, zipped together."""
        if (leader := self.leader()) is None:
            return []
        lists = [
            [*codes_of(each.weighting.champion), *(code_at(each.population.front, n) for n in each.sizes())]
            for each in self.outputs
        ]
        places = range(max(map(len, lists)))
        return [
            leader,
            *(
                self._candidate([codes[min(at, len(codes) - 1)] for codes in lists], False, not at)
                for at in places
            ),
        ]

    def offer(self) -> Any:
        if self.generation - self.offered < _MEETINGS_APART:
            return None
        self.offered = self.generation
        return [[code_at(each.population.front, size) for size in each.sizes()] for each in self.outputs]

    def accept(self, offer: Any) -> None:
        done = self.space.tape.work
        for output, codes in zip(self.outputs, offer):
            output.admit(codes)
        self.space.tape.work = done

    def state(self) -> dict[str, Any]:
        state = gather({"rng": self.rng}) | {
            key: v for each in self.outputs for key, v in each.state().items()
        }
        state |= {"next_look": self.next_look} if self.looks else {}
        return state | {"work": self.space.tape.work, "offered": self.offered, "reviews": self.reviews}

    def restore(self, state: Mapping[str, Any]) -> None:
        scatter({"rng": self.rng}, state)
        for output in self.outputs:
            output.restore(state)
        self.space.tape.work, self.offered = int(state["work"]), int(state["offered"])
        self.reviews, self.next_look = int(state.get("reviews", 1)), int(state.get("next_look", _FIRST_LOOK))


def _reviews_due(generation: int) -> int:
    return sum(generation >= each for each in _REVIEWS) + generation // _REVIEWS_APART
