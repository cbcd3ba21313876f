"""From estimates to solutions with their scores and their lines for the summary, and from those to a front."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpforge.plugin import Builder, Solution
from gpforge_plugins.formulas.problems.assessment import Assessor
from gpforge_plugins.formulas.problems.estimates import Estimate
from gpforge_plugins.formulas.problems.fitted import FittedSpec
from gpforge_plugins.formulas.tables import losses

MOST_ROWS = 20_000
"""Constants are fitted, and a checkpoint is scored, on no more rows than this."""


def solution_of(spec: FittedSpec, assessor: Assessor, estimates: Sequence[Estimate]) -> Solution:
    """The solution with an estimate for each output. Their fits are noted in `spec`."""
    builder, first = Builder("real"), estimates[0]
    program = builder.finish([builder.include(each.program)[0] for each in estimates])
    spec.keep(program, [each.uncertainty for each in estimates])
    solution = assessor.solution(program, np.array([each.left_out for each in estimates]))
    metrics = {**solution.metrics, "description_length": sum(each.nats for each in estimates)}
    facts, data = spec.constant_facts(program), {}
    if assessor.task.loss == losses.SQUARED:
        metrics |= first.metrics() if len(estimates) == 1 else {}
        for name, each in zip(spec.outputs, estimates):
            facts += [(label, f"{name}: " * (len(estimates) > 1) + text) for label, text in each.facts()]
    if first.uncertainty.named:
        symbolic, names = spec.symbolic(program)
        metrics["form"], data["symbolic"] = names.formula(symbolic), symbolic.to_json()
    return replace(solution, metrics=metrics, facts=[*facts, *solution.facts], data=data)


def pareto(fixed: Sequence[Solution], others: Sequence[Solution]) -> list[Solution]:
    """All of `fixed`, and those of the others that are better than every smaller one."""
    front: list[Solution] = []
    others = [each for each in others if each.size not in {kept.size for kept in fixed}]
    for each in sorted([*fixed, *others], key=lambda each: (each.size, each.error)):
        if (
            each in fixed
            or not front
            or (each.size > front[-1].size and each.error < min(s.error for s in front))
        ):
            front.append(each)
    return front
