"""The search for the constants of a model that has no holes."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpforge.codegen import closed_form
from gpforge.plugin import Candidate, InputError, Island, Search
from gpforge_plugins.formulas.knowledge.fitting import Fit, Fitter
from gpforge_plugins.formulas.knowledge.identifiability import undetermined
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.knowledge.projection import linear_constants
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.knowledge.symmetries import conventional
from gpforge_plugins.formulas.knowledge.task import InformedTask
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables.forms import Form

_MOST_ROWS = 5000
_GAIN = 1e-3
"""A fall in the nats that counts as progress."""
_TRIES = 3
"""After so many generations with no finite fit, the model is refused."""


@dataclass(frozen=True, kw_only=True)
class Fitted(Candidate):
    """The model at some values of its constants."""

    form: Form


class Multistart(Search):
    """Each generation screens many starting points, and descends from the most promising."""

    epoch = 1
    generation_size = 1000

    def __init__(self, island: Island) -> None:
        task, options = island.task, island.options
        if not isinstance(task, InformedTask) or task.model is None or task.model.holes:
            raise InputError("multistart needs a table, and a --model that has no holes")
        self.task, self.form, self.seed = task, task.model.form, [options.seed, island.number]
        self.fitter = Fitter(task, task.model, task.known.take(slice(_MOST_ROWS)))
        nonlinear = len(self.form.fitted) - len(linear_constants(self.form))
        usual = min(SETTINGS.patience * (nonlinear + 1), SETTINGS.most_patience) if nonlinear else 2
        self.patience: float = usual * (2 if options.time else 1)
        if nonlinear and options.given & {"generations", "evaluations"}:
            self.patience = math.inf
        self.elites, self.best = np.zeros((0, len(self.form.constants))), list[Fit]()
        self.done = self.tried = self.stalled = 0

    @property
    def generation(self) -> int:
        return self.done - 1

    @property
    def evaluations(self) -> int:
        return self.tried

    @property
    def finished(self) -> bool:
        return any(self.stalled >= self.patience or fit.noise.kind == "none" for fit in self.best)

    def advance(self, until: int, effort: int) -> None:
        """Any effort is one generation. Every third is under the weights of the best fit's noise."""
        if not effort or self.generation >= until or self.finished:
            return
        fitter, random = self.fitter, np.random.default_rng([*self.seed, self.done])
        has_noise = self.best and self.done % 3 == 2
        roots = self.best[0].noise.fitting_roots() if has_noise else fitter.first_roots(self.done % 3)
        self.elites, count = fitter.explored(self.form, roots, self.elites, random)
        self.done, self.tried, self.stalled = self.done + 1, self.tried + count, self.stalled + 1
        fits = (fitter.settled(self.form.at(point), roots) for point in self.elites)
        if (fit := next(filter(None, fits), None)) is not None:
            gain = self.best[0].noise.nats - fit.noise.nats if self.best else math.inf
            self.best, self.stalled = [fit] if gain > 0 else self.best, self.stalled * (gain < _GAIN)
        elif not self.best and self.done >= _TRIES:
            raise undefined(fitter, self.form)

    def candidates(self) -> Sequence[Candidate]:
        return list(map(self._candidate, self.best))

    def _candidate(self, fit: Fit) -> Fitted:
        program, error = fit.form.numeric(), self.task.mean_loss(fit.values[None], self.fitter.rows)
        return Fitted(program, error, formula_size(program), rank=(fit.noise.nats,), form=fit.form)

    def state(self) -> dict[str, Any]:
        counts = {"done": self.done, "tried": self.tried, "stalled": self.stalled}
        return counts | {"elites": self.elites, "best": np.array([fit.form.values for fit in self.best])}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.done, self.tried, self.stalled = (int(state[name]) for name in ("done", "tried", "stalled"))
        self.elites = np.array(state["elites"])
        self.best = [
            *filter(None, (self.fitter.as_it_stands(self.form.at(point)) for point in state["best"]))
        ]


def undefined(fitter: Fitter, form: Form) -> InputError:
    """The error for a model that has no finite value on some row, whatever its constants."""
    sampler, random = fitter.sampler(form), np.random.default_rng(0)
    points = np.tile(form.values, (100, 1))
    for at in form.fitted:
        points[:, at] = sampler.draw(random, at, len(points))
    failures = (~np.isfinite(form.evaluate(fitter.rows.x, points)[0])).sum(axis=0)
    line = fitter.rows.lines[failures == failures.max()].min()
    advice = "look for a logarithm or a root of a negative number, or a division by 0; or give --guess"
    return InputError(
        f"no values of the constants give --model a finite value on all rows, such as line {line}; {advice}"
    )


def _anchored(fitter: Fitter, model: Model, fit: Fit) -> Fit:
    """With each constant that the others can make up for at its starting value, or at 1, and not at one by chance."""
    form, random, roots = fit.form, np.random.default_rng(0), fit.noise.fitting_roots()
    while groups := undetermined(form, fitter.rows.x, fit.noise):
        at = max(groups[0], key=lambda at: (form.constants[at].name in model.guesses, at))
        constants = list(form.constants)
        constants[at] = model.form.constants[at]._replace(is_fitted=False)
        form, elites = replace(form, constants=tuple(constants)), np.zeros((0, len(constants)))
        for _ in range(_TRIES):
            elites = fitter.explored(form, roots, elites, random)[0]
        other = fitter.settled(form.at(elites[0]), roots, 10, is_final=True) if len(elites) else None
        if other is None or other.noise.nats > fit.noise.nats + _GAIN:
            break
        form, fit = other.form, replace(other, form=fit.form.at(other.form.values))
    return fit


def finished_fit(fitter: Fitter, model: Model, form: Form) -> Fit:
    """The best fit near a form's values, to the last digit, with the conventional choice among equivalent ones."""
    start = fitter.as_it_stands(form)
    fit = start and fitter.settled(form, start.noise.fitting_roots(), 10, is_final=True)
    if fit is None:
        raise undefined(fitter, form)
    roots = fit.noise.fitting_roots()
    fit = fit if model.holes else _anchored(fitter, model, fit)
    problem, sampler = fitter.projection(form, roots, SETTINGS.start_rows), fitter.sampler(form)
    point = conventional(problem, sampler, fit.form.values)
    if not np.allclose(point, fit.form.values, 1e-6, 0):
        fit = fitter.settled(form.at(point), roots, 10, is_final=True) or fit
    return _without_rounding_errors(fitter, fit) if fit.noise.kind == "none" else fit


def _without_rounding_errors(fitter: Fitter, fit: Fit) -> Fit:
    """An exact fit with 3 for 2.999999999999998, and the like, if it is then still exact to the last digit or so."""

    def simple(value: float) -> float:
        short = (closed_form(value, 1e-11) or (float(f"{value:.9g}"),))[0]
        return short if math.isclose(short, value, rel_tol=1e-11) else value

    other = fitter.as_it_stands(fit.form.at(np.array(list(map(simple, fit.form.values.tolist())))))
    is_exact = other and np.abs(other.values - fitter.y).mean() <= 1e-14 * np.abs(fitter.y).mean()
    return other if other and is_exact else fit
