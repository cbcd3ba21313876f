"""Fits a form's constants together with the noise about it, near a point or globally."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.knowledge.model import Model
from gpforge_plugins.formulas.knowledge.projection import Projection
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.knowledge.starting import Sampler
from gpforge_plugins.formulas.search.settings import Prior
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.forms import Form
from gpforge_plugins.formulas.tables.noise import Noise, NoiseModels
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_MOST_POINTS = 3000
_FEWEST_POINTS = 200
_FRESH, _REDRAWN, _SPLIT = range(3)


@dataclass(frozen=True)
class Fit:
    """A form at its fitted constants, with its values on the rows."""

    form: Form
    values: Array
    noise: Noise


class Fitter:
    """Fits a model, with whatever is in its holes, to some rows.

    If the user has said both what the formula is and what the noise is, no row is left out as an outlier. The
    result is then the least-squares one, as any other program gives it.
    """

    def __init__(self, task: FitTask, model: Model, rows: Rows) -> None:
        self.model, self.rows, self.y, self.loss = model, rows, rows.y[0], task.loss
        self.models = NoiseModels(self.y, rows.weights, task.noise, task.noise == "auto" or bool(model.holes))

    def projection(self, form: Form, roots: Array, most: int | None = None) -> Projection:
        """The least-squares problem on the first `most` rows."""
        return Projection(form, self.rows.x[:, :most], self.y[:most], roots[:most], self.model.limits(form))

    def sampler(self, form: Form) -> Sampler:
        """The source of starting points for a form."""
        return Sampler(form, self.rows.x, self.y, self.model.limits(form), self.model.guesses)

    def first_roots(self, turn: int) -> Array:
        """Weights for a search that does not know the noise yet: on odd turns, those of relative errors."""
        y, models = self.y, self.models
        if (len(models.models) == 1 and models.choice != "proportional") or not y.any():
            return models.roots
        is_relative = turn % 2 or models.choice == "proportional"
        return (
            models.roots / np.hypot(y, np.quantile(np.abs(y[y != 0]), 0.02)) if is_relative else models.roots
        )

    @np.errstate(all="ignore")
    def as_it_stands(self, form: Form) -> Fit | None:
        """The noise about a form; None if it has no finite value on some row."""
        values = form.evaluate(self.rows.x, form.values[None])[0][0]
        if not np.abs(values).max() < 1e120:
            return None
        if self.loss == losses.SQUARED:
            noise = self.models.best(values, len(form.fitted))
        else:  # Reweighting by the residuals turns least squares into least absolute errors.
            misses, floor = np.abs(self.y - values), losses.exact_loss(self.y, self.loss)
            typical = max(float(misses @ self.models.roots**2) / len(misses), floor)
            roots, nats = (
                self.models.roots / np.sqrt(misses + 1e-4 * typical),
                len(misses) * math.log(typical),
            )
            noise = Noise(
                "additive" if typical > floor else "none", math.inf, 1.0, np.zeros(0, int), roots, nats
            )
        return Fit(form, values, noise) if math.isfinite(noise.nats) else None

    def settled(self, form: Form, roots: Array, rounds: int = 3, is_final: bool = False) -> Fit | None:
        """Fit the constants and estimate the noise in turn, from the weights `roots`, until those stay as they are."""
        fit = None
        for _ in range(rounds * (1 if self.loss == losses.SQUARED else 5)):
            problem = self.projection(form, roots)
            steps, tolerance = (200, 1e-13) if is_final else (SETTINGS.steps, 1e-6)
            point = problem.descended(form.values[None], steps, tolerance)[0][0]
            if (fit := self.as_it_stands(form.at(problem.polished(point) if is_final else point))) is None:
                break
            form, before, roots = fit.form, roots, fit.noise.fitting_roots()
            if np.allclose(roots / roots.max(), before / before.max(), 1e-6 if is_final else 0.05, 0):
                break
        return fit

    def explored(
        self, form: Form, roots: Array, elites: Array, random: np.random.Generator
    ) -> tuple[Array, int]:
        """One generation of the global search: the best local minima so far, best first, and the points tried.

        New points are drawn afresh, or are made from the `elites`.
        """
        problem, sampler = self.projection(form, roots, SETTINGS.start_rows), self.sampler(form)
        free, count = problem.nonlinear, SETTINGS.screened_cells // len(problem.y)
        count = min(max(count, _FEWEST_POINTS), _MOST_POINTS) if free else 1
        parents = elites[(random.geometric(0.4, count) - 1) % len(elites)] if len(elites) else None
        points, kinds = _proposals(np.tile(form.values, (count, 1)), parents, free, sampler, random)
        points, screened = problem.solved(points)
        starts = _promising(np.where(sampler.are_aliases(points), np.inf, screened), kinds, random)
        points = problem.descended(np.vstack([form.values, elites, points[starts]]), SETTINGS.steps)[0]
        points, found = problem.solved(sampler.wrapped(points))
        return points[
            _distinct(np.where(sampler.are_aliases(points), np.inf, found), 1e-4)[: SETTINGS.elites]
        ], count

    def constants_price(self, fit: Fit) -> float:
        """The nats of the fitted constants, by Laplace's approximation under priors as wide as each is large."""
        form, noise = fit.form, fit.noise
        with np.errstate(all="ignore"):
            slopes = (form.jacobian(self.rows.x)[1] * form.values[:, None])[form.fitted]
            slopes = np.nan_to_num(slopes * noise.fitting_roots() / noise.scale).clip(-1e100, 1e100)
        strengths = np.linalg.svd(slopes, compute_uv=False)
        return Prior().constant * len(slopes) + float(np.log(np.hypot(1, strengths)).sum())


def _distinct(found: Array, share: float) -> Array:
    """The places of the finite losses from the lowest up, but for those within `share` of the one before."""
    order = np.argsort(found)[: np.isfinite(found).sum()]
    return order[np.diff(found[order], prepend=-np.inf) > share * found[order]]


def _proposals(
    points: Array, parents: Array | None, free: Sequence[int], sampler: Sampler, random: np.random.Generator
) -> tuple[Array, Array]:
    """New values for the `free` constants of the points, and the kind of each: fresh, redrawn or split.

    A run of a parent's constants is drawn again, or else it shares out another run's work, as two peaks that were
    fitted as one would.
    """
    count, size = len(points), max(len(free), 1)
    kinds = np.zeros(count, int) if parents is None else random.choice(3, count, p=SETTINGS.proposal_rates)
    points = points if parents is None else parents.copy()
    first, length = random.integers(size, size=count), random.geometric(0.5, count)
    shift, spread = random.integers(size, size=count), 10 ** random.uniform(-2.5, -0.3, count)
    for place, at in enumerate(free):
        is_in_run = (place - first) % size < length
        redrawn, split = (kinds == _FRESH) | (is_in_run & (kinds == _REDRAWN)), kinds == _SPLIT
        points[redrawn, at] = sampler.draw(random, at, int(redrawn.sum()))
        if parents is not None:
            sources = np.where(is_in_run, np.array(free)[(place + shift) % size], at)
            copied = parents[np.arange(count), sources] * np.exp(spread * random.normal(size=count))
            points[split, at] = copied[split]
    return points, kinds


def _promising(screened: Array, kinds: Array, random: np.random.Generator) -> Array:
    """The points to descend from: the best of each kind, and some others, as a poor one may be in a good valley."""
    order, share = _distinct(screened, 1e-6), SETTINGS.descents // 4
    best = [order[kinds[order] == kind][:share] for kind in (_FRESH, _REDRAWN, _SPLIT)]
    others = random.permutation(order[: len(order) // 2 + 1])[: SETTINGS.descents - sum(map(len, best))]
    return np.unique(np.concatenate([*best, others]))
