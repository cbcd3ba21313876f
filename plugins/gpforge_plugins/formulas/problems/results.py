"""Turns the islands' candidates into the result: chosen, tidied and assessed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpforge.plugin import Candidate, Outcome, Program, Solution
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.problems.assessment import Assessor
from gpforge_plugins.formulas.problems.choosing import Chooser
from gpforge_plugins.formulas.problems.converting import in_table_units
from gpforge_plugins.formulas.problems.estimates import Estimate, estimate
from gpforge_plugins.formulas.problems.fitted import FittedSpec
from gpforge_plugins.formulas.problems.models import ModelResults
from gpforge_plugins.formulas.problems.solutions import MOST_ROWS, pareto, solution_of
from gpforge_plugins.formulas.search import Tuned
from gpforge_plugins.formulas.search.judge import Judged
from gpforge_plugins.formulas.simplify.rewriting import as_in_a_textbook, as_sympy_has_it, tidy
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.forms import Form, fitted_numbers
from gpforge_plugins.formulas.tables.noise import NoiseModels

_CHECKED_ROWS = 5000
_LONG = 30


def outcome(task: InformedTask, spec: FittedSpec, candidates: Sequence[Candidate]) -> Outcome:
    """The chosen formula and the front. Only a search that tunes constants has a front, which it notes in `spec`."""
    first, data = candidates[0], task.data
    if first.provisional:
        assessor = Assessor(task, data.train.take(slice(MOST_ROWS)), with_baseline=False)
        assessor.parts = {"train": assessor.parts["train"]}
        return _verdict(task, assessor.solution(task.in_own_units(first.program)), [])
    if task.model is not None:
        return _verdict(task, *ModelResults(task, task.model, spec).front(candidates))
    if isinstance(first, Tuned):
        programs = [each.notes.get("coherent", each.program) for each in candidates]
        guests = [row for each in candidates for row in each.notes.get("guests", ())]
        results = _Results(task, spec, first.max_size, _deciding_rows(task.coherent, programs[0], guests))
        return _verdict(task, *results.front(programs))
    program = first.program
    if not first.given:
        program = _tidied(task, task.in_own_units(program), bool(task.solves(first.error)))
    return _verdict(task, Assessor(task, data.train, True).solution(program), [])


def _deciding_rows(task: InformedTask, leader: Program, guests: Sequence[int]) -> Array:
    """The numbers of the rows that choose the formula and fit it: a fair sample, and then those of rare regimes.

    These are the `guests` that the islands brought in, and the rows that the leader misses.
    """
    fair, rare = np.arange(min(task.known.size, MOST_ROWS)), [np.array(guests, int)]
    if task.known.size > MOST_ROWS and task.loss == losses.SQUARED:
        for output, at in enumerate(leader.outputs):
            judge = task.judge(task.known.take(slice(MOST_ROWS // 5)), output)
            if judged := judge.judge(judge.read(leader.with_outputs([at]).merged()), 2, 3):
                rare.append(judge.missed(judged, task.known))
    return np.append(fair, np.setdiff1d(np.concatenate(rare), fair)[: MOST_ROWS // 8])


def _tidied(
    task: InformedTask, program: Program, is_exact: bool, tuned_size: int = 0, max_size: int = 0
) -> Program:
    """A simpler form that gives the same values on the known rows. The sizes are for the results of graft."""
    x = task.known.x[:, :_CHECKED_ROWS]
    values, positive = run(program, x), task.positive(program)
    keeps_units = task.keeps_units(program)

    def acceptable(other: Program) -> bool:
        found = run(other, x)
        if task.loss == losses.NEAREST:
            classes = [losses.classes_of(each, task.loss, len(task.data.classes)) for each in (found, values)]
            return bool(np.isfinite(found).all() and np.array_equal(classes[0], classes[1]))
        return bool(np.allclose(found, values, 1e-9, 1e-9 * np.abs(values).mean())) and keeps_units(other)

    if not is_exact and tuned_size > _LONG:
        quick = as_sympy_has_it(program, positive, acceptable)
        if formula_size(quick) <= max_size:
            return quick
    program = tidy(program, positive, acceptable, is_exact)
    familiar = as_in_a_textbook(program, positive, acceptable) if tuned_size else program
    return familiar if formula_size(familiar) <= max_size else program


class _Results:
    def __init__(self, task: InformedTask, spec: FittedSpec, max_size: int, rows: Array) -> None:
        self.max_size = max_size
        self.task, self.spec, self.rows = task, spec, task.known.take(rows)
        self.assessor = Assessor(task, task.known, True)
        self.choosers = [
            Chooser(task.coherent, task.coherent.known.take(rows), k) for k in range(len(spec.outputs))
        ]
        self.estimates: dict[tuple[int, bytes], Estimate] = {}

    def front(self, programs: Sequence[Program]) -> tuple[Solution, list[Solution]]:
        """The choice, and the front. With several outputs, an entry has each one's best up to some size."""
        fronts, chosen = zip(*(chooser.front(programs, self.max_size) for chooser in self.choosers))
        best = self._solution(chosen)
        sized = [{each.size: each for each in [*front, own]} for front, own in zip(fronts, chosen)]
        sizes = sorted({size for entries in sized for size in entries})
        others = [
            self._solution([each[max((n for n in each if n <= limit), default=min(each))] for each in sized])
            for limit in (sizes if len(sized) == 1 else sizes[:: len(sizes) // 12 + 1])
        ]
        return best, pareto([best, *self._start(best), *self._autoregression(best)], others)

    def _start(self, best: Solution) -> list[Solution]:
        """The user's formula, unless the choice is that formula. It stays as it is if it cannot be fitted."""
        if self.task.start is None:
            return []
        refitted = [*filter(None, (chooser.start() for chooser in self.choosers))]
        is_fitted = len(refitted) == len(self.choosers)
        start = self._solution(refitted) if is_fitted else self.assessor.solution(self.task.start)
        values = [run(each.program, self.rows.x) for each in (start, best)]
        is_same = np.abs(values[0] - values[1]).mean() <= 1e-3 * best.metrics.get("train_mae", 0.1)
        if start.program == best.program or (is_same and start.size >= best.size):
            return []
        return [replace(start, facts=[*start.facts, ("start", "this is --start" + ", refitted" * is_fitted)])]

    def _autoregression(self, best: Solution) -> list[Solution]:
        """A series' linear baseline stays on the front, unless it is the choice or is too large."""
        linear = [*filter(None, (chooser.autoregression() for chooser in self.choosers))]
        if len(linear) < len(self.choosers) or max(each.size for each in linear) > self.max_size:
            return []
        solution = self._solution(linear)
        return [solution] * (solution.size != best.size)

    def _estimate(self, output: int, judged: Judged) -> Estimate:
        key = output, judged.code.tobytes()
        if key not in self.estimates:
            self.estimates[key] = self._new_estimate(output, judged)
        return self.estimates[key]

    def _new_estimate(self, output: int, judged: Judged) -> Estimate:
        task, chooser, noise, rows = self.task, self.choosers[output], judged.noise, self.rows
        program = _tidied(
            task.coherent, chooser.program(judged), noise.kind == "none", judged.size, self.max_size
        )
        fitted = fitted_numbers(program, judged.constants) if judged.constants else []
        form, units = Form.of(program, len(self.spec.inputs), fitted), task.column_units
        if units and not units.is_coherent:
            form = in_table_units(task, units, form)
            program = form.numeric()
            if task.loss == losses.SQUARED:
                models = NoiseModels(rows.y[0], rows.weights, chooser.judge.models.choice)
                noise = models.best(run(program, rows.x)[0], len(fitted))
        form = units.annotated(form) if units else form
        found = estimate(task, rows, output, program, form, noise, judged.nats, bool(units))
        return replace(found, left_out=found.left_out[:MOST_ROWS])

    def _solution(self, entries: Sequence[Judged]) -> Solution:
        estimates = [self._estimate(*pair) for pair in enumerate(entries)]
        solution = solution_of(self.spec, self.assessor, estimates)
        program, facts = solution.program, list(solution.facts)
        if (
            formula_size(program) == len(estimates)
            and not program.used_inputs()
            and entries[0].noise.kind != "none"
        ):
            facts.insert(0, ("found", "nothing: no formula describes these rows better than a constant does"))
        if any(chooser.is_plain for chooser in self.choosers):
            facts.insert(
                [label for label, _ in facts].index("size"),
                (
                    "noise",
                    "the residuals grow with the value, but no short law was found, so all rows weigh the same",
                ),
            )
        return replace(solution, facts=facts)


def _verdict(task: InformedTask, best: Solution, front: Sequence[Solution]) -> Outcome:
    """A named target counts as solved only if the formula also holds on fresh points."""
    if not task.has_answer:
        return Outcome(best, None, front)
    error = max(best.metrics["train_mae"], best.metrics.get("test_mae", 0.0))
    return Outcome(best, error <= 1e-8 * float(np.abs(task.data.test.y).mean()), front)
