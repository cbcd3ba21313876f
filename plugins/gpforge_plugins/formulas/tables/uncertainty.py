"""How well rows determine a formula's constants, to first order: standard errors, intervals, cross-validation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpforge.plugin import Program
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.tables.noise import shape

_RANK = 1e-11
"""A direction in which the scaled Jacobian is weaker than this is one that the rows do not determine."""
_DERIVATIVES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda value, a, b: (1.0, 1.0),
    "sub": lambda value, a, b: (1.0, -1.0),
    "mul": lambda value, a, b: (b, a),
    "div": lambda value, a, b: (1 / b, -value / b),
    "pow": lambda value, a, b: (b * a ** (b - 1), value * np.log(np.where(a > 0, a, 1.0))),
    "neg": lambda value, a: (-1.0,),
    "square": lambda value, a: (2 * a,),
    "cube": lambda value, a: (3 * a * a,),
    "sqrt": lambda value, a: (0.5 / value,),
    "exp": lambda value, a: (value,),
    "log": lambda value, a: (1 / a,),
    "sin": lambda value, a: (np.cos(a),),
    "cos": lambda value, a: (-np.sin(a),),
    "tanh": lambda value, a: (1 - value * value,),
}
"""With respect to each argument. Those of any other primitive are taken by differences."""


@dataclass(frozen=True)
class Uncertainty:
    """What a run keeps of the fit of one output's formula."""

    constants: list[float]
    errors: list[float | None]
    """Standard errors; None for a constant that the rows do not determine."""
    root: list[list[float]]
    """(constants, directions): a square root of the constants' covariance."""
    scale: float
    crossover: float | None
    """The noise about a new row; see `noise.py`. None stands for an infinite crossover."""
    freedom: int | None
    """The degrees of freedom in `scale`; None if it is known."""

    def interval(self, program: Program, x: Array, level: float) -> tuple[Array, Array]:
        """The ends of the range in which a new measurement at each of (inputs, rows) falls with chance `level`."""
        from scipy.special import stdtrit  # Slow to load.

        values, slopes = jacobian(program, self.constants, x)
        with np.errstate(all="ignore"):
            of_fit = np.linalg.norm(np.array(self.root, float).T @ slopes, axis=0) if self.constants else 0.0
            of_noise = self.scale * shape(values, self.crossover or math.inf)
            half = stdtrit(self.freedom or math.inf, (1 + level) / 2) * np.hypot(of_fit, of_noise)
            return values - half, values + half


def place_among(value: float, constants: Sequence[float]) -> int | None:
    """Which constant a number in a formula is. One that stands twice, with either sign, is still one constant."""
    return next(
        (at for at, c in enumerate(constants) if math.isclose(abs(c), abs(value), rel_tol=1e-12)), None
    )


def jacobian(program: Program, constants: Sequence[float], x: Array) -> tuple[Array, Array]:
    """A program's one output on (inputs, rows), and its (constants, rows) derivatives."""
    from gpforge_plugins.formulas.evaluate.machine import (
        run,
    )  # It loads Numba, which showing a run does not need.

    values = run(program.with_outputs(range(len(program.nodes))), x)
    adjoints, slopes = np.zeros_like(values), np.zeros((len(constants), x.shape[1]))
    adjoints[program.outputs[0]] = 1.0
    with np.errstate(all="ignore"):
        for at, (op, args, value) in reversed(list(enumerate(program.nodes))):
            if op == "constant" and (place := place_among(value, constants)) is not None:
                slopes[place] += adjoints[at] * math.copysign(1.0, value * constants[place])
            if args:
                arguments = values[list(args)]
                known = _DERIVATIVES.get(op)
                partials = known(values[at], *arguments) if known else _differences(program, op, arguments)
                for arg, partial in zip(args, partials):
                    adjoints[arg] += adjoints[at] * partial
    return values[program.outputs[0]], np.nan_to_num(slopes, posinf=0.0, neginf=0.0)


def _differences(program: Program, op: str, arguments: Array) -> list[Array]:
    function = np.vectorize(program.primitives[op].evaluate, [float])
    steps = 1e-6 * np.abs(arguments).mean(axis=1) + 1e-200
    moves = np.diag(steps)[:, :, None]
    return [(function(*arguments + m) - function(*arguments - m)) / (2 * h) for m, h in zip(moves, steps)]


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
