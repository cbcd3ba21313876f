"""First guesses from the families of curves that are common in science, each from a linearised fit."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np

from gpforge.plugin import Builder, Program, parse_formula
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run
from gpforge_plugins.formulas.tables.baseline import linear_model, linear_program

_SHAPES = (
    ("x**k", "power"),
    ("log(x)", "none"),
    ("exp(k*x)", "rate"),
    ("exp(k/x)", "inverse rate"),
    ("1/(k + x)", "pole"),
    ("x/(k + x)", "level"),
    ("x**m/(k + x**m)", "level and power"),
    ("1/(1 + m*exp(k*x))", "step"),
    ("exp(-k*(x - m)**2)", "peak"),
    ("1/(k + (x - m)**2)", "width"),
    ("sin(k*x + m)", "wave"),
)
"""Curves in one input x, each with the kind of grid on which its constants k and m are tried."""
_MOST_ROWS, _MOST_INPUTS, _MOST_FACTORS = 150, 3, 10


def linear(x: Array, y: Array, weights: Array, logistic: bool, most: int) -> Program:
    """A linear model of the `most` strongest inputs."""
    slopes = linear_model(x, y[None], weights, logistic, 1e-3 * (1 + 1000 * logistic))[0, 1:]
    kept = np.sort(np.argsort(-np.abs(slopes) * x.std(axis=1))[:most])
    coefficients = np.zeros((1, 1 + len(x)))
    coefficients[:, [0, *(1 + kept)]] = linear_model(x[kept], y[None], weights, logistic)
    return linear_program(coefficients)


def root_of_squares(x: Array, y: Array, weights: Array) -> Iterator[Program]:
    """Inputs added in quadrature, as the sides of a triangle are: sqrt(c + a*x**2 + ...)."""
    if y.min() <= 0 or not 1 < len(x) <= _MOST_FACTORS:
        return
    scale, builder = y.max(), Builder("real")
    shares = weights / (y / scale + 0.1) ** 2
    level, *slopes = (scale**2 * linear_model(x**2, (y[None] / scale) ** 2, shares, False)[0]).tolist()
    total = builder.constant(abs(level))
    for number, slope in enumerate(slopes):
        term = builder.apply(
            "mul", builder.constant(max(slope, 0.0)), builder.apply("square", builder.input(number))
        )
        total = builder.apply("add", total, term)
    yield builder.finish([builder.apply("sqrt", total)])


def products(x: Array, y: Array, weights: Array, with_rates: bool) -> Iterator[Program]:
    """Products of powers, and if asked of exp(b*x) and exp(b/x), by forward selection on the logarithm of y."""
    sign = math.copysign(1.0, y @ (weights / weights.max()))
    rows, positive = sign * y > 0, np.flatnonzero(x.min(axis=1) > 0).tolist()
    if rows.sum() < max(3, len(y) / 2):
        return
    x, target, roots = x[:, rows], np.log(sign * y[rows]), np.sqrt(weights[rows]) * sign * y[rows]
    powers = {("pow", at): np.log(x[at]) for at in positive}
    rates = {("mul", at): column for at, column in enumerate(x)} | {("div", at): 1 / x[at] for at in positive}
    columns, roots = powers | rates if with_rates else powers, roots / roots.max()
    for chosen in _forward_selection(columns, target, roots):
        design = np.array([columns[key] for key in chosen])
        scale, *slopes = linear_model(design, target[None], roots**2, False)[0].tolist()
        yield _product(sign * math.exp(min(scale, 700)), dict(zip(chosen, slopes)))


def exponentials(x: Array, y: Array, weights: Array) -> Iterator[Program]:
    """a*exp(b*x) and a*exp(b/x), for each input that is always positive."""
    sign = math.copysign(1.0, y @ (weights / weights.max()))
    if (rows := sign * y > 0).sum() < max(3, len(y) / 2):
        return
    target, roots = np.log(sign * y[rows]), np.sqrt(weights[rows]) * y[rows] / np.abs(y).max()
    for at in np.flatnonzero(x.min(axis=1) > 0).tolist()[:_MOST_INPUTS]:
        for op, column in (("mul", x[at, rows]), ("div", 1 / x[at, rows])):
            scale, slope = linear_model(column[None], target[None], roots**2, False)[0].tolist()
            yield _product(sign * math.exp(min(scale, 700)), {(op, at): slope})


def _forward_selection(
    columns: dict[tuple[str, int], Array], target: Array, roots: Array
) -> Iterator[list[tuple[str, int]]]:
    keys, chosen = list(columns), list[int]()
    left = roots * np.array([*columns.values(), target])
    direction = roots
    for _ in range(min(_MOST_FACTORS, len(keys), len(target) - 2)):
        left = left - np.outer(left @ direction / (direction @ direction), direction)
        gains = np.nan_to_num((left[:-1] @ left[-1]) ** 2 / (left[:-1] ** 2).sum(axis=1), posinf=0.0)
        gains[chosen] = 0.0
        if not gains.max() > 0:
            return
        chosen.append(int(gains.argmax()))
        direction = left[chosen[-1]]
        yield [keys[at] for at in chosen]


def _product(scale: float, factors: dict[tuple[str, int], float]) -> Program:
    builder = Builder("real")
    product = builder.constant(scale)
    for (op, number), slope in factors.items():
        x, b = builder.input(number), builder.constant(slope)
        factor = builder.apply(op, x, b) if op == "pow" else builder.apply("exp", builder.apply(op, b, x))
        product = builder.apply("mul", product, factor)
    return builder.finish([product])


def curves(x: Array, y: Array, weights: Array) -> Iterator[Program]:
    """a*g(x) and a*g(x) + b for each shape g and the likeliest inputs, at the best point of g's grid."""
    x, y, shares = x[:, :_MOST_ROWS], y[:_MOST_ROWS], weights[:_MOST_ROWS] / weights[:_MOST_ROWS].max()
    varied = [at for at, column in enumerate(x) if len(np.unique(column)) > 3]
    ranks = np.argsort(np.argsort(y))
    for at in sorted(varied, key=lambda at: np.abs(np.diff(ranks[np.argsort(x[at])])).sum())[:_MOST_INPUTS]:
        for text, kind in _SHAPES:
            k, m = (each.reshape(-1, 1) for each in np.broadcast_arrays(*_grid(kind, x[at])))
            g = run(_shape(text), np.array(np.broadcast_arrays(x[at], k, m)).reshape(3, -1)).reshape(
                len(k), -1
            )
            for has_offset in (False, True):
                best, a, b = _project(g, y, shares / shares.sum(), has_offset)
                if math.isfinite(a + b):
                    builder = Builder("real")
                    arguments = [
                        builder.input(at),
                        builder.constant(k[best, 0]),
                        builder.constant(m[best, 0]),
                    ]
                    term = builder.apply(
                        "mul", builder.constant(a), *builder.include(_shape(text), arguments)
                    )
                    yield builder.finish([builder.apply("add", term, builder.constant(b))])


@cache
def _shape(text: str) -> Program:
    return parse_formula(text, "real", "xkm")


def _grid(kind: str, x: Array) -> tuple[Array, Array]:
    """Values of k and of m, which broadcast."""
    span, spots = np.ptp(x), np.quantile(x, np.linspace(0, 1, 13))[:, None]
    steps = np.geomspace(0.3, 60, 10)
    both, unused = np.concatenate([steps, -steps]), np.zeros(1)
    levels, powers = np.outer(np.abs(spots), [0.3, 1, 3]).ravel(), np.array([[-2.1], [1.4], [2.1], [3.9]])
    return {
        "none": lambda: (unused, unused),
        "power": lambda: (np.arange(-4.1, 5, 0.5), unused),
        "rate": lambda: (both / span, unused),
        "inverse rate": lambda: (both / np.ptp(1 / x), unused),
        "pole": lambda: (np.concatenate([span / steps - x.min(), -span / steps - x.max()]), unused),
        "level": lambda: (levels, unused),
        "level and power": lambda: (levels**powers, powers),
        "step": lambda: (both / span, np.exp(-both / span * spots)),
        "peak": lambda: ((steps / span) ** 2, spots),
        "width": lambda: ((span / steps) ** 2, spots),
        "wave": lambda: (
            np.arange(4.0, min(120, 2 * len(x)), 1.5) / span,
            np.arange(4)[:, None] * 0.785 + 0.1,
        ),
    }[kind]()


def _project(g: Array, y: Array, shares: Array, has_offset: bool) -> tuple[int, float, float]:
    """The row of g that fits y best as a*g + b, with a and b; they are not finite if none does."""
    means, mean = g @ shares * has_offset, y @ shares * has_offset
    centred = g - means[:, None]
    along, norms = centred @ (shares * (y - mean)), centred**2 @ shares
    best = int(np.nan_to_num(along**2 / norms, nan=-1.0, posinf=-1.0).argmax())
    a = along[best] / norms[best]
    return best, float(a), float(mean - a * means[best])
