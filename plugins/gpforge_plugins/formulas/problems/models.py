"""The result of a run with `--model`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gpforge.plugin import Candidate, Solution, Specification
from gpforge_plugins.files.text import listed, warn
from gpforge_plugins.formulas.knowledge.backfitting import Backfitted
from gpforge_plugins.formulas.knowledge.filling import Filled, best_of
from gpforge_plugins.formulas.knowledge.fitting import Fit, Fitter
from gpforge_plugins.formulas.knowledge.holes import Filler
from gpforge_plugins.formulas.knowledge.identifiability import doubts
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.knowledge.multistart import Fitted, finished_fit, undefined
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.problems.assessment import Assessor
from gpforge_plugins.formulas.problems.choosing import FINALISTS, WITHIN, thinned
from gpforge_plugins.formulas.problems.estimates import estimate
from gpforge_plugins.formulas.problems.fitted import FittedSpec, equations
from gpforge_plugins.formulas.problems.solutions import MOST_ROWS, pareto, solution_of
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.noise import NoiseModels


class ModelResults:
    """Fits the model's candidates to all the rows that the result may depend on, and chooses among them."""

    def __init__(self, task: InformedTask, model: Model, spec: FittedSpec) -> None:
        self.task, self.model, self.spec, self.assessor = task, model, spec, Assessor(task, task.known, True)
        self.rows = task.known.take(slice(MOST_ROWS if model.holes else 10 * MOST_ROWS))

    def front(self, candidates: Sequence[Candidate]) -> tuple[Solution, list[Solution]]:
        """The choice, and the front. A model without holes has only the one."""
        if isinstance(candidates[0], Fitted):
            fitter = Fitter(self.task, self.model, self.rows)
            fit = finished_fit(fitter, self.model, candidates[0].form)
            return self._solution(fit, fit.noise.nats + fitter.constants_price(fit), True), []
        filler = Filler(self.task, self.model, self.rows)
        fillings = list(dict.fromkeys(each.filling for each in candidates if isinstance(each, Backfitted)))
        starts = [(each, filler.as_it_stands(each.form(self.model))) for each in fillings]
        found = best_of([filler.fitted(each, fit.noise.fitting_roots()) for each, fit in starts if fit])
        if not found:
            raise undefined(filler, fillings[0].form(self.model))
        close = [each for each in found[: FINALISTS // 2] if each.nats < found[0].nats + WITHIN]
        chosen = best_of(list(map(filler.polished, close)))[0]
        fit = finished_fit(filler, self.model, chosen.fit.form)
        best = self._filled(Filled(chosen.filling.at(fit.form.values), fit, chosen.nats), True)
        others = thinned([each for each in found if each is not found[0]], chosen, self.rows.size)
        return best, pareto([best], [self._filled(filler.tidied(filler.pruned(each))) for each in others])

    def _filled(self, filled: Filled, is_chosen: bool = False) -> Solution:
        solution = self._solution(filled.fit, filled.nats, is_chosen)
        facts, formulas, digits = (
            list(solution.facts),
            dict[str, str | None](),
            self.spec.digits(solution.program),
        )
        for hole, part in zip(self.model.holes, filled.filling.parts):
            *steps, last = equations(part.numeric(), hole.arguments, ["_"], digits)
            line = "; ".join([*steps, f"{hole.name}({', '.join(hole.arguments)}){last[1:]}"])
            facts.insert(len(formulas), ("hole", line))
            formulas[hole.name] = Specification("", "", "real", hole.arguments, ["_"]).formula(part.numeric())
        return replace(solution, facts=facts, metrics={**solution.metrics, "holes": formulas})

    def _solution(self, fit: Fit, nats: float, is_chosen: bool) -> Solution:
        form = self.task.column_units.annotated(fit.form) if self.task.column_units else fit.form
        found = estimate(self.task, self.rows, 0, form.numeric(), form, fit.noise, nats, True)
        solution = solution_of(self.spec, self.assessor, [found])
        names = list(self.spec.constants(solution.program))
        cautions = [*doubts(form, found.uncertainty, names, self.rows.x, fit.noise), *self._at_bounds(fit)]
        for text in cautions * is_chosen:
            warn("--model", text)
        facts = list(solution.facts)
        after = sum(label in ("form", "constants") for label, _ in facts)
        facts[after:after] = [*(("caution", text) for text in cautions), *self._far_rows(fit)]
        return replace(solution, facts=facts)

    def _at_bounds(self, fit: Fit) -> list[str]:
        return [
            f"{each.name} is at its bound, {bound:g}, where its standard error means little"
            for each in fit.form.constants
            for bound in self.model.bounds.get(each.name, ())
            if each.is_fitted and np.isclose(each.value, bound, 1e-9, 0.0)
        ]

    def _far_rows(self, fit: Fit) -> list[tuple[str, str]]:
        """The rows that would be outliers, if the user's word on the noise had not kept them all in the fit."""
        if len(fit.noise.outliers) or self.task.loss != losses.SQUARED:
            return []
        models = NoiseModels(self.rows.y[0], self.rows.weights, self.task.noise)
        lines = sorted(self.rows.lines[models.best(fit.values, len(fit.form.fitted)).outliers].tolist())
        return [
            ("outliers", f"{len(lines)} far from the model, but kept in the fit (line {listed(lines, 8)})")
        ] * bool(lines)
