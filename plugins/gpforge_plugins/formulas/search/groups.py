"""First guesses of the form c * (a product of powers) * h(k*Q)**r, where Q is a product or ratio of inputs.

Dimensional analysis gives a law this form whenever its quantities make one dimensionless group, Q. In logarithms it is
linear in all but Q and k. So Q is found first, with a polynomial in the place of h, and then h and k on a grid.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpforge.plugin import Builder, Program, parse_formula
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.evaluate.machine import run

_BENDS = (
    ("1 + u", (-2, -1, -0.5, 0.5, 1)),
    ("1 - u", (-2, -1, -0.5, 0.5, 1)),
    ("1 + u**2", (-1, -0.5, 0.5, 1)),
    ("1 - u**2", (-2, -1, -0.5, 0.5, 1)),
    ("exp(u)", (-1, 1)),
    ("exp(u**2)", (-1,)),
    ("exp(u) - 1", (-1, 1)),
    ("1 - exp(-u)", (1,)),
    ("exp(u) + 1", (-1,)),
    ("tanh(u)", (1,)),
    ("log(1 + u)", (1,)),
)
"""Each h, with the powers r that it is tried at."""
_GRIDS = np.geomspace(0.01, 100, 16), np.geomspace(1 / 1.6, 1.6, 7), np.geomspace(1 / 1.12, 1.12, 7)
"""The values that the middle of k*Q is tried at, and then the factors by which the best is refined."""
_MOST_ROWS, _MOST_INPUTS, _GROUPS, _GUESSES = 256, 7, 3, 8


class _Guess(NamedTuple):
    squares: float
    """What is left unexplained, but for a term that all guesses share."""
    bend: str
    k: float
    group: list[float]
    r: float
    slopes: list[float]
    """The logarithm of c, and each input's exponent."""


class _Logarithms:
    """The rows in logarithms, weighted, with what a product of powers explains taken out."""

    def __init__(self, logs: Array, target: Array, roots: Array) -> None:
        self.logs, self.target, self.roots = logs, target, roots
        design = (np.vstack([np.ones(len(target)), logs]) * roots).T
        self.basis, self.solver = np.linalg.qr(design)[0], np.linalg.pinv(design)
        self.left = self.novel(target)

    def novel(self, columns: Array) -> Array:
        weighted = columns * self.roots
        return weighted - weighted @ self.basis @ self.basis.T

    def likeliest_groups(self) -> Array:
        """The exponents of those whose polynomials explain the most."""
        ternary = np.array(list(itertools.product((1, -1, 0), repeat=len(self.logs))))
        exponents = ternary[ternary[np.arange(len(ternary)), np.abs(ternary).argmax(axis=1)] > 0]
        u = exponents @ self.logs
        u = (u - u.mean(axis=1, keepdims=True)) / u.std(axis=1, keepdims=True)
        columns = self.novel(np.stack([u * u, u * u * u, (u * u) ** 2], axis=1))
        normal, along = np.nan_to_num(columns @ columns.mT), np.nan_to_num(columns @ self.left)
        slopes = np.linalg.solve(normal + 1e-9 * np.eye(3), along[..., None])[..., 0]
        return exponents[np.argsort(-(slopes * along).sum(axis=1))[:_GROUPS]]

    def guesses(self, groups: Array, text: str, powers: Sequence[float]) -> Iterator[_Guess]:
        """One h at its best k and r, for each of the (groups, inputs) of exponents."""
        logs, each, rs = groups @ self.logs, np.arange(len(groups)), np.array(powers)
        k = np.exp(-np.median(logs, axis=1))
        for grid in _GRIDS:
            u = np.outer(k, grid)[..., None] * np.exp(logs)[:, None]
            bends = np.log(run(_bend(text), u.reshape(1, -1)).reshape(u.shape))
            columns = self.novel(bends)
            squares = np.multiply.outer((columns**2).sum(axis=2), rs**2)
            squares = np.nan_to_num(squares - np.multiply.outer(columns @ self.left, 2 * rs), nan=np.inf)
            at, r = np.divmod(squares.reshape(len(groups), -1).argmin(axis=1), len(rs))
            k = k * grid[at]
        slopes = (self.roots * (self.target - rs[r, None] * bends[each, at])) @ self.solver.T
        for n in np.flatnonzero(np.isfinite(slopes).all(axis=1) & np.isfinite(k)):
            yield _Guess(
                squares[n, at[n], r[n]], text, k[n], groups[n].tolist(), rs[r[n]], slopes[n].tolist()
            )


def bent_products(x: Array, y: Array, weights: Array) -> Iterator[Program]:
    """The likeliest few. The inputs that take part are those that are always positive."""
    sign = math.copysign(1.0, y @ (weights / weights.max()))
    rows, inputs = np.flatnonzero(sign * y > 0)[:_MOST_ROWS], np.flatnonzero(x.min(axis=1) > 0)
    if not 0 < len(inputs) <= _MOST_INPUTS or len(rows) < max(len(inputs) + 6, min(len(y), _MOST_ROWS) / 2):
        return
    roots = np.sqrt(weights[rows]) * sign * y[rows]
    table = _Logarithms(np.log(x[inputs][:, rows]), np.log(sign * y[rows]), roots / roots.max())
    groups = table.likeliest_groups()
    found = [each for bend in _BENDS for each in table.guesses(np.vstack([groups, -groups]), *bend)]
    for _, text, k, group, r, (scale, *powers) in sorted(found)[:_GUESSES]:
        builder = Builder("real")
        h = builder.include(_bend(text), [_product(builder, k, inputs, group)])[0]
        h = h if abs(r) == 1 else builder.apply("pow", h, builder.constant(abs(r)))
        product = _product(builder, sign * math.exp(min(scale, 700)), inputs, powers)
        yield builder.finish([builder.apply("mul" if r > 0 else "div", product, h)])


@cache
def _bend(text: str) -> Program:
    return parse_formula(text, "real", "u")


def _product(builder: Builder, scale: float, inputs: Array, powers: list[float]) -> int:
    whole = builder.constant(scale)
    for number, power in zip(inputs.tolist(), powers):
        if abs(power) == 1:
            whole = builder.apply("mul" if power > 0 else "div", whole, builder.input(number))
        elif power:
            factor = builder.apply("pow", builder.input(number), builder.constant(power))
            whole = builder.apply("mul", whole, factor)
    return whole
