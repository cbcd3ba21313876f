"""The front for one output, and the choice among it.

Formulas are compared on the validation rows with the constants that the training rows gave them. Those
that stay then have their constants fitted to both, and rounded where the fit survives.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.search.polishing import Polisher
from gpforge_plugins.formulas.simplify.size import formula_size
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.baseline import linear_model, linear_program, shrunken_models
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

_MOST_ROWS = 20_000
_MOST_ENTRIES = 16
_FEW_ROWS = 2000
"""Below this, noise often makes a shrunken linear model the best classifier."""
_PRICE, _PRICE_WITH_CLASSES, _PRICE_IF_SHRUNKEN = 1.5, 3.0, 0.05
"""What a node adds to the logarithm of the error, times the rows. Classes carry little information, so a
formula that was searched for overfits them easily, while a shrunken linear model hardly can."""


@dataclass(frozen=True)
class Entry:
    """A formula for one output, with what the choice needs to know."""

    program: Program
    size: int
    validation: float
    merit: float
    """The logarithm of an estimate of the error on new rows."""
    is_exact: bool
    refit: Callable[[], Program]


class _Judge:
    def __init__(self, task: FitTask, output: int) -> None:
        self.task, self.output = task, slice(output, output + 1)
        self.train, self.validation, self.known = (
            rows.take(slice(_MOST_ROWS)) for rows in (task.data.train, task.data.validation, task.known)
        )
        self.polisher = Polisher(task, self.known, output)
        self.logistic = task.loss == losses.LOGISTIC
        self.floor = losses.exact_loss(task.wanted(self.known)[output], task.loss)

    def entry(self, program: Program, refit: Callable[[], Program], is_linear: bool = False) -> Entry:
        task = self.task
        fitted = task.mean_loss(run(program, self.train.x), self.train, self.output)
        validation = fitted
        if self.validation.size:
            validation = task.mean_loss(run(program, self.validation.x), self.validation, self.output)
        estimate, size = (validation + fitted) / 2, formula_size(program)
        price = _PRICE_WITH_CLASSES if self.logistic or not self.validation.size else _PRICE
        price = _PRICE_IF_SHRUNKEN if is_linear else price
        merit = float(np.log(max(estimate, self.floor))) + price * size / min(self.known.size, 4000)
        return Entry(program, size, validation, merit, estimate <= self.floor, refit)

    def linear(self, rows: Rows, rooted: list[int], inputs: list[int], ridge: float) -> Program:
        coefficients, wanted = np.zeros((1, 1 + len(rows.x))), self.task.wanted(rows)[self.output]
        fitted = linear_model(_with_roots(rows.x, rooted)[inputs], wanted, rows.weights, True, ridge)
        coefficients[:, [0, *(1 + number for number in inputs)]] = fitted
        return linear_program(coefficients, rooted)

    def linear_entries(self, most: int) -> Iterator[Entry]:
        """Shrunken linear models of the inputs; and of the same with the long upper tails drawn in."""
        train, task = self.train, self.task
        if not self.logistic or not self.validation.size or train.size > _FEW_ROWS or len(train.x) > 300:
            return
        skewed = _skewed(self.known.x) if any(p.name == "sqrt" for p in task.primitives) else []
        for rooted in [[], skewed] if skewed else [[]]:
            x, wanted = _with_roots(train.x, rooted), task.wanted(train)[self.output][0]
            for model in shrunken_models(x, wanted, train.weights, True, most):
                refit = partial(self.linear, self.known, rooted, *model)
                yield self.entry(self.linear(train, rooted, *model), refit, True)


def _skewed(x: Array) -> list[int]:
    """The inputs that are never negative, take several values and have a long upper tail."""
    centred = x - x.mean(axis=1, keepdims=True)
    skewed = (x.min(axis=1) >= 0) & ((centred**3).mean(axis=1) > 0.5 * x.std(axis=1) ** 3)
    return [number for number in np.flatnonzero(skewed).tolist() if len(np.unique(x[number])) > 3]


def _with_roots(x: Array, rooted: list[int]) -> Array:
    changed = x.copy()
    changed[rooted] = np.sqrt(x[rooted])
    return changed


def front_of(
    task: FitTask, programs: Sequence[Program], output: int, max_size: int
) -> tuple[list[Entry], Entry]:
    """The entries by size, each better than those before, and the one to use."""
    judge = _Judge(task, output)
    cones = dict.fromkeys(p.with_outputs([p.outputs[output]]).merged() for p in programs)
    entries = [judge.entry(cone, partial(judge.polisher.polish, cone)) for cone in cones]
    entries += judge.linear_entries((max_size - 2) // 3)
    chosen = min(entries, key=lambda entry: entry.merit)
    front: list[Entry] = []
    for entry in sorted(entries, key=lambda entry: (entry.size, entry.merit)):
        is_gain = front and entry.size > front[-1].size and entry.validation < 0.99 * front[-1].validation
        if entry is chosen or not front or is_gain:
            front.append(entry)
    front = [entry for entry in front if not chosen.is_exact or entry.size <= chosen.size]
    step = len(front) // _MOST_ENTRIES + 1
    kept = [entry for at, entry in enumerate(front) if at % step == 0 or entry is chosen]
    refitted = [replace(entry, program=entry.refit()) for entry in kept]
    return refitted, refitted[[entry is chosen for entry in kept].index(True)]
