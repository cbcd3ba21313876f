"""Linear models: the baseline that a formula should beat, and sparse ones that compete with it."""

from collections.abc import Collection, Iterator

import numpy as np

from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array

_MOST_CELLS = 20_000_000


def _standardised(x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The design matrix (rows, 1 + features), and each feature's mean and spread."""
    mean = x @ weights / weights.sum()
    spread = np.sqrt((x - mean[:, None]) ** 2 @ weights / weights.sum())
    spread = np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)
    return np.column_stack([np.ones(len(weights)), (x.T - mean) / spread]), mean, spread


def _newton(design: Array, wanted: Array, weights: Array, logistic: bool, ridge: float) -> Array:
    penalty = np.diag([1e-12 * weights.sum(), *[ridge] * (design.shape[1] - 1)])
    coefficients = np.zeros(design.shape[1])
    for _ in range(30 if logistic else 2):
        values = design @ coefficients
        fitted = 1 / (1 + np.exp(-np.clip(values, -30, 30))) if logistic else values
        curvature = weights * (np.maximum(fitted * (1 - fitted), 1e-6) if logistic else 1.0)
        gradient = design.T @ (weights * (wanted - fitted)) - penalty @ coefficients
        step = np.linalg.solve((design.T * curvature) @ design + penalty, gradient)
        coefficients += step / (max(1.0, np.abs(step).max() / 4) if logistic else 1.0)
        if logistic and np.abs(step).max() < 1e-6:
            break
    return coefficients


def linear_model(
    x: Array, wanted: Array, weights: Array, logistic: bool, ridge: float | None = None
) -> Array:
    """(outputs, 1 + features): least squares, or logistic regression with a unit ridge on standardised inputs."""
    rows = slice(_MOST_CELLS // (len(x) + 1))
    design, mean, spread = _standardised(x[:, rows], weights := weights[rows] / weights[rows].mean())
    ridge = ridge or (1.0 if logistic else 1e-10 * len(weights))
    fitted = np.array([_newton(design, column[rows], weights, logistic, ridge) for column in wanted])
    slopes = fitted[:, 1:] / spread
    return np.column_stack([fitted[:, 0] - slopes @ mean, slopes])


def linear_program(coefficients: Array, rooted: Collection[int] = ()) -> Program:
    """The inputs in `rooted` enter by their square roots."""
    builder, outputs = Builder("real"), []
    for intercept, *slopes in coefficients.tolist():
        total = builder.constant(intercept)
        for number in np.flatnonzero(slopes).tolist():
            value = builder.input(number)
            value = builder.apply("sqrt", value) if number in rooted else value
            term = builder.apply("mul", builder.constant(abs(slopes[number])), value)
            total = builder.apply("add" if slopes[number] > 0 else "sub", total, term)
        outputs.append(total)
    return builder.finish(outputs)


def shrunken_models(
    x: Array, wanted: Array, weights: Array, logistic: bool, most: int
) -> Iterator[tuple[list[int], float]]:
    """The inputs and the ridge of linear models for one output, from `most` inputs down to a few.

    Ridge regression ranks the inputs, and the weakest third leave at each step.
    """
    spread = x.std(axis=1)
    for ridge in (3.0, 10.0, 30.0, 100.0):
        kept = np.flatnonzero(spread > 0)
        while len(kept) > 1:
            slopes = linear_model(x[kept], wanted[None], weights, logistic, ridge)[0, 1:]
            if len(kept) <= most:
                yield kept.tolist(), ridge
            kept = np.sort(kept[np.argsort(-np.abs(slopes) * spread[kept])[: 2 * len(kept) // 3]])
