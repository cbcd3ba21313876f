"""Linear models: the baseline that a formula should beat, and sparse ones that compete with it."""

from collections.abc import Collection, Iterator

import numpy as np

from gpforge.plugin import Builder, Program
from gpforge_plugins.files.arrays import Array

_MOST_CELLS, _MOST_ROWS = 20_000_000, 200_000
"""A linear model is fitted to no more than this, which settles its coefficients."""
_CHUNK = 8192


def _standardised(x: Array, weights: Array) -> tuple[Array, Array, Array]:
    """The design matrix (rows, 1 + features), and each feature's mean and spread."""
    mean = x @ weights / weights.sum()
    design = np.ones((1 + len(x), len(weights)))
    centred = np.subtract(x, mean[:, None], design[1:])
    spread = np.sqrt(np.array([each**2 @ weights for each in centred]) / weights.sum())
    spread = np.where(spread > 1e-12 * np.abs(mean), spread, np.inf)
    centred /= spread[:, None]
    return design.T, mean, spread


def _logistic(design: Array, wanted: Array, weights: Array, penalty: Array) -> Array:
    from scipy import optimize, special  # Slow to load, and regression does without them.

    def loss(b: Array) -> tuple[float, Array]:
        odds = design @ b
        total = weights @ (np.logaddexp(0, odds) - wanted * odds) + b @ penalty @ b / 2
        return total, design.T @ (weights * (special.expit(odds) - wanted)) + penalty @ b

    def curvature(b: Array) -> Array:
        chance = special.expit(design @ b)
        return (design.T * (weights * chance * (1 - chance))) @ design + penalty

    return optimize.minimize(loss, np.zeros(len(penalty)), (), "trust-exact", True, curvature, tol=1e-8).x


def _least_squares(design: Array, wanted: Array, weights: Array, penalty: Array) -> Array:
    """The second pass takes up what rounding left of the first."""
    parts = [slice(at, at + _CHUNK) for at in range(0, len(weights), _CHUNK)]
    normal = sum((design[rows].T * weights[rows]) @ design[rows] for rows in parts) + penalty
    b = np.zeros(len(penalty))
    for _ in range(2):
        b += np.linalg.solve(normal, design.T @ (weights * (wanted - design @ b)) - penalty @ b)
    return b


def linear_model(
    x: Array, wanted: Array, weights: Array, logistic: bool, ridge: float | None = None
) -> Array:
    """(outputs, 1 + features): least squares, or logistic regression with a unit ridge on standardised inputs."""
    rows = slice(min(_MOST_CELLS // (len(x) + 1), _MOST_ROWS))
    design, mean, spread = _standardised(x[:, rows], weights := weights[rows] / weights[rows].mean())
    ridge = ridge or (1.0 if logistic else 1e-10 * len(weights))
    penalty, fit = (
        np.diag([1e-12 * weights.sum(), *[ridge] * len(x)]),
        _logistic if logistic else _least_squares,
    )
    fitted = np.array([fit(design, column[rows], weights, penalty) for column in wanted])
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


def shrunken_models(x: Array, wanted: Array, weights: Array, most: int) -> Iterator[tuple[Array, float]]:
    """Ridge logistic models of one output, from `most` inputs down to a few; the weakest third leave at each step.

    Each comes as (1, 1 + features) coefficients, with the nats that it takes to state its slopes: the ridge is
    their prior, and this is Laplace's approximation.
    """
    design, mean, spread = _standardised(x, weights := weights / weights.mean())
    for ridge in (3.0, 10.0, 30.0, 100.0):
        kept = np.flatnonzero(spread < np.inf)
        while len(kept) > 1:
            columns, penalty = design[:, [0, *(1 + kept)]], np.diag([1e-9, *[ridge] * len(kept)])
            fitted = _logistic(columns, wanted, weights, penalty)
            if len(kept) <= most:
                coefficients, slopes = np.zeros((1, 1 + len(x))), fitted[1:] / spread[kept]
                coefficients[0, [0, *(1 + kept)]] = fitted[0] - slopes @ mean[kept], *slopes
                curvature = weights / (2 + 2 * np.cosh(np.clip(columns @ fitted, -30, 30)))
                volume = np.linalg.slogdet((columns.T * curvature) @ columns + penalty)[1]
                yield coefficients, (fitted @ penalty @ fitted + volume - len(kept) * np.log(ridge)) / 2
            kept = np.sort(kept[np.argsort(-np.abs(fitted[1:]))[: 2 * len(kept) // 3]])
