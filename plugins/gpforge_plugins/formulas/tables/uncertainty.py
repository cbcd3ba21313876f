"""How well rows determine a formula's constants, to first order: standard errors, intervals, cross-validation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.forms import Form, differentiate
from gpforge_plugins.formulas.tables.noise import shape

_RANK = 1e-11
"""A direction in which the scaled Jacobian is weaker than this is one that the rows do not determine."""


@dataclass(frozen=True)
class Uncertainty:
    """What a run keeps of the fit of one output's formula."""

    constants: list[float]
    errors: list[float | None]
    """Standard errors; None for a constant that the rows do not determine, and 0 for one that is fixed."""
    root: list[list[float]]
    """(constants, directions): a square root of the constants' covariance."""
    scale: float
    crossover: float | None
    """The noise about a new row; see `noise.py`. None stands for an infinite crossover."""
    freedom: int | None
    """The degrees of freedom in `scale`; None if it is known."""
    named: dict[str, Any] | None = None
    """The `Form`, if the user gave its constants names or units. Otherwise their values tell where they stand."""

    def form(self, program: Program, inputs: int) -> Form:
        """The fitted program, of one output, with symbols for its constants."""
        return Form.from_json(self.named) if self.named else Form.of(program, inputs, self.constants)

    def interval(self, form: Form, x: Array, level: float) -> tuple[Array, Array]:
        """The ends of the range in which a new measurement at each of (inputs, rows) falls with chance `level`."""
        from scipy.special import stdtrit  # Slow to load.

        values, slopes = form.jacobian(x)
        with np.errstate(all="ignore"):
            of_fit = np.linalg.norm(np.array(self.root, float).T @ slopes, axis=0) if self.constants else 0.0
            of_noise = self.scale * shape(values, self.crossover or math.inf)
            half = stdtrit(self.freedom or math.inf, (1 + level) / 2) * np.hypot(of_fit, of_noise)
            return values - half, values + half

    def simulator(self, form: Form, count: int, random: np.random.Generator) -> Callable[[Array], Array]:
        """A function from (inputs, count) to new measurements, for each of which it has drawn the constants once."""
        spread = np.sqrt(self.freedom / random.chisquare(self.freedom, count)) if self.freedom else 1.0
        root = np.array(self.root, float).reshape(len(self.constants), len(self.root[0]) if self.root else 0)
        constants = form.values[:, None] + spread * (root @ random.normal(size=(root.shape[1], count)))

        def measured(x: Array) -> Array:
            values = differentiate(form.program, [*x, *constants], ())[0][0]
            with np.errstate(all="ignore"):
                size = spread * self.scale * shape(values, self.crossover or math.inf)
                return values + size * random.normal(size=count)

        return measured


def decompose(slopes: Array) -> tuple[Array, Array, Array]:
    """From a weighted (constants, rows) Jacobian: a root of the covariance for noise of unit size, each row's
    leverage, and whether each constant is determined.
    """
    if not len(slopes):
        return np.zeros((0, 0)), np.zeros(slopes.shape[1]), np.zeros(0, bool)
    sizes = np.maximum(np.abs(slopes).max(axis=1, keepdims=True), 1e-300)
    directions, strengths, rows = np.linalg.svd(slopes / sizes, full_matrices=False)
    kept = strengths > _RANK * strengths[0]
    is_determined = (directions[:, kept] ** 2).sum(axis=1) > 1 - 1e-8
    return directions[:, kept] / strengths[kept] / sizes, (rows[kept] ** 2).sum(axis=0), is_determined


def linearised(values: Array, wanted: Array, logistic: bool) -> tuple[Array, Array]:
    """Each row's residual on the scale of the formula, and the square root of the weight that its loss gives it."""
    if not logistic:
        return wanted - values, np.ones(len(values))
    chance = 1 / (1 + np.exp(-np.clip(values, -30, 30)))
    curvature = chance * (1 - chance) + 1e-3
    return (wanted - chance) / curvature, np.sqrt(curvature)


def left_out(values: Array, residuals: Array, leverage: Array) -> Array:
    """Each row's prediction from constants that were fitted without it. It is exact for a linear model."""
    return values - residuals * leverage / np.maximum(1 - leverage, 1e-6)
