"""Turns the islands' candidates into the result: chosen, tidied and assessed."""

from collections.abc import Sequence

import numpy as np

from gpforge.plugin import Builder, Candidate, Outcome, Program, Solution
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.problems.assessment import Assessor
from gpforge_plugins.formulas.problems.choosing import Entry, front_of
from gpforge_plugins.formulas.search import Tuned
from gpforge_plugins.formulas.simplify.rewriting import tidy
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.task import FitTask

_CHECKED_ROWS = 5000
_PROVISIONAL_ROWS = 20_000


def tidied(task: FitTask, program: Program, is_exact: bool) -> Program:
    """A simpler form that gives the same values on the known rows."""
    x = task.known.x[:, :_CHECKED_ROWS]
    values = run(program, x)

    def acceptable(other: Program) -> bool:
        found = run(other, x)
        if task.loss == losses.NEAREST:
            classes = [losses.classes_of(each, task.loss, len(task.data.classes)) for each in (found, values)]
            return bool(np.isfinite(found).all() and np.array_equal(classes[0], classes[1]))
        return bool(np.allclose(found, values, 1e-9, 1e-9 * np.abs(values).mean()))

    return tidy(program, (task.known.x.min(axis=1) > 0).tolist(), acceptable, is_exact)


def outcome(task: FitTask, candidates: Sequence[Candidate]) -> Outcome:
    """The chosen formula and the front. Only a search that tunes constants has a front."""
    first, data = candidates[0], task.data
    if first.provisional:
        assessor = Assessor(task, data.train.take(slice(_PROVISIONAL_ROWS)), with_baseline=False)
        assessor.parts = {"train": assessor.parts["train"]}
        return _verdict(task, assessor.solution(task.in_own_units(first.program), None), [])
    if not isinstance(first, Tuned):
        program = first.program
        if not first.given:
            program = tidied(task, task.in_own_units(program), bool(task.solves(first.error)))
        rows = data.validation
        held_out = task.mean_loss(run(program, rows.x), rows) if rows.size else None
        return _verdict(task, Assessor(task, data.train, True).solution(program, held_out), [])
    assessor, programs = Assessor(task, task.known, True), [candidate.program for candidate in candidates]
    fronts = [front_of(task, programs, k, first.max_size) for k in range(len(task.spec.outputs))]
    tidy_forms: dict[Program, Program] = {}

    def solution(entries: Sequence[Entry]) -> Solution:
        builder = Builder("real")
        for entry in entries:
            if entry.program not in tidy_forms:
                tidy_forms[entry.program] = tidied(task, entry.program, entry.is_exact)
        program = builder.finish([builder.include(tidy_forms[entry.program])[0] for entry in entries])
        return assessor.solution(
            program, float(np.mean([e.validation for e in entries])) if data.validation.size else None
        )

    best = solution([chosen for _, chosen in fronts])
    sizes = sorted({entry.size for entries, _ in fronts for entry in entries})
    limits = sizes if len(fronts) == 1 else sizes[:: len(sizes) // 12 + 1]
    others = [
        solution([([e for e in es if e.size <= limit] or es[:1])[-1] for es, _ in fronts]) for limit in limits
    ]
    return _verdict(task, best, _pareto(best, others))


def _pareto(best: Solution, others: Sequence[Solution]) -> list[Solution]:
    front: list[Solution] = []
    for solution in sorted(
        [best, *(s for s in others if s.size != best.size)], key=lambda s: (s.size, s.error)
    ):
        if solution is best or not front or solution.error < min(earlier.error for earlier in front):
            front.append(solution)
    return front


def _verdict(task: FitTask, best: Solution, front: Sequence[Solution]) -> Outcome:
    """A named target counts as solved only if the formula also holds on fresh points."""
    if not task.has_answer:
        return Outcome(best, None, front)
    error = max(best.metrics["train_mae"], best.metrics.get("test_mae", 0.0))
    return Outcome(best, error <= 1e-8 * float(np.abs(task.data.test.y).mean()), front)
