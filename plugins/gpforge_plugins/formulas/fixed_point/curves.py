"""Functions of one wire: their values, and bounds on their values and slopes."""

import math
import sys
from typing import Any

import numpy as np

from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.expression import Expression, cone
from gpforge_plugins.formulas.fixed_point.intervals import Interval, combination, outward, times

_EVEN_CELLS, _MOST_CELLS = 512, 20_000
_STEPS = 2.0 ** np.arange(-52, 0, 0.5)
"""Cells shrink by these shares of the range toward its ends and toward 0, where functions are steepest."""


class Curve:
    """`expression` as a function of `argument`, through sums, products and smooth functions alone."""

    def __init__(self, expression: Expression, argument: Expression) -> None:
        self.expression, self.argument = expression, argument
        self._steps = [(each, each.smooth) for each in cone([expression], argument) if each is not argument]
        self.has_roots = any(smooth and smooth.modulus for _, smooth in self._steps)

    def __call__(self, x: Array) -> Array:
        values: dict[Expression, Any] = {self.argument: x}
        for each, smooth in self._steps:
            args = [values[arg] for arg in each.args]
            if smooth:
                values[each] = smooth.evaluate(args[0])
            elif each.op == "sum":
                values[each] = sum((arg * own for arg, own in zip(args, each.value[1:])), each.value[0])
            else:
                values[each] = math.prod(args)
        return values[self.expression]

    def enclose(self, x: Interval, reach: float = 0.0) -> tuple[Interval, Interval]:
        """Bounds on the value and on the slope.

        With a `reach`, the slope is finite at a root's edge, but bounds only the change over up to that
        distance, as a multiple of it.
        """
        values, slopes = {self.argument: x}, {self.argument: Interval(1.0, 1.0)}
        for each, smooth in self._steps:
            args, rates = [values[arg] for arg in each.args], [slopes[arg] for arg in each.args]
            if smooth:
                value, slope = smooth.enclose(args[0]), times(_widened(smooth.slope(args[0])), rates[0])
                if smooth.modulus:  # It is flat outside its domain.
                    slope = _with_zero(slope, ~np.isfinite(slope.width))
                if reach and smooth.modulus:
                    most = smooth.modulus(rates[0].magnitude * reach) / reach
                    is_better = most < slope.magnitude
                    slope = Interval(
                        np.where(is_better, -most, slope.low), np.where(is_better, most, slope.high)
                    )
            elif each.op == "sum":
                value, slope = each.enclose(args), combination(rates, each.value[1:], 0.0)
            else:
                value, slope = args[0], rates[0]
                for arg, rate in zip(args[1:], rates[1:]):
                    slope = combination([times(slope, arg), times(value, rate)], (1, 1), 0.0)
                    value = times(value, arg)
            values[each], slopes[each] = value, _widened(slope)
        return values[self.expression], slopes[self.expression]

    def on_cells(self, edges: Array) -> tuple[Interval, Array]:
        """As `between`, for each edge and the next."""
        return self.between(edges[:-1], edges[1:])

    def between(self, low: Array, high: Array) -> tuple[Interval, Array]:
        """Bounds on the value, by the mean value theorem too, and on the size of the slope."""
        ends, (value, slope) = (self(low), self(high)), self.enclose(Interval(low, high))
        is_monotone = (np.isfinite(slope.width) & (slope.low * slope.high > 0)) | (low == high)
        bulge = np.where(is_monotone, 0.0, slope.width * (high - low) / 4)
        near = outward(np.minimum(*ends) - bulge, np.maximum(*ends) + bulge)
        is_finite = np.isfinite(near.width)
        near = Interval(np.where(is_finite, near.low, -np.inf), np.where(is_finite, near.high, np.inf))
        return value.within(near), np.broadcast_to(slope.magnitude, bulge.shape)


def _widened(slope: Interval) -> Interval:
    """A slope may underflow where neither the value nor the argument does."""
    return Interval(slope.low - sys.float_info.min, slope.high + sys.float_info.min)


def _with_zero(x: Interval, where: Array) -> Interval:
    return Interval(
        np.where(where, np.minimum(x.low, 0), x.low), np.where(where, np.maximum(x.high, 0), x.high)
    )


class _Maxima:
    """The largest of any stretch of an array, in constant time (a sparse table)."""

    def __init__(self, values: Array) -> None:
        rows = [values]
        while (step := 1 << len(rows) - 1) * 2 <= len(values):
            rows.append(np.concatenate([np.maximum(rows[-1][:-step], rows[-1][step:]), rows[-1][-step:]]))
        self._rows = np.array(rows)

    def over(self, first: Array, last: Array) -> Array:
        level = np.frexp(last - first + 1)[1].astype(int) - 1
        return np.maximum(self._rows[level, first], self._rows[level, last + 1 - (1 << level)])


class Profile:
    """A curve's bounds on small cells of its argument's range, and of the outskirts that rounding may reach."""

    def __init__(self, curve: Curve, domain: Interval) -> None:
        low, high = domain
        span = high - low or abs(high) * 2.0**-40 or 1.0
        inside = [np.linspace(low, high, _EVEN_CELLS), low + span * _STEPS, high - span * _STEPS]
        edges = np.unique(np.clip(np.concatenate([*inside, span * _STEPS, -span * _STEPS, [0.0]]), low, high))
        edges = _refined(curve, edges) if len(edges) > 1 else np.array([low, high])
        self.pole: float | None = None
        """A place in the range near which the curve has no bound."""
        for at in np.flatnonzero(~np.isfinite(curve.on_cells(edges)[0].width))[:1]:
            self.pole = 0.0 if abs(edges[at]) < 1e-9 * span else float(edges[at])
        outskirts = np.append(4 * span * _STEPS, np.inf)
        self.curve, self.domain = curve, domain
        self.edges = np.concatenate([low - outskirts[::-1], edges, high + outskirts])
        self._inside = Interval(len(outskirts), len(outskirts) + len(edges) - 2)
        value, slope = curve.on_cells(self.edges)
        self._lows, self._highs, self._slopes = map(_Maxima, (-value.low, value.high, slope))

    def _cells(self, x: Interval) -> Interval:
        first = np.maximum(np.searchsorted(self.edges, x.low, "right") - 1, 0)
        last = np.searchsorted(self.edges, x.high, "left") - 1
        return Interval(
            np.minimum(first, np.maximum(last, 0)), np.minimum(np.maximum(first, last), len(self.edges) - 2)
        )

    def values(self, x: Interval) -> Interval:
        """Bounds on the curve over parts of its range."""
        cells = self._cells(x).within(self._inside)
        return Interval(-self._lows.over(*cells), self._highs.over(*cells))

    def change(self, x: Interval, error: Array) -> Array:
        """The most that the curve differs between two points of `x` that are within `error` of each other."""
        cells, reach = self._cells(x), float(np.max(error))
        change = np.fmin(
            self._slopes.over(*cells) * error, self._highs.over(*cells) + self._lows.over(*cells)
        )
        if self.curve.has_roots and reach:
            reached = Interval(self.edges[:-1], self.edges[1:] + reach).within(x.hull())
            slopes = np.broadcast_to(self.curve.enclose(reached, reach)[1].magnitude, reached.low.shape)
            change = np.fmin(change, _Maxima(slopes).over(*cells) * reach)
        return np.where(error > 0, np.fmin(change, np.inf), 0.0)


def _refined(curve: Curve, edges: Array) -> Array:
    """More edges, where the bounds on a cell are loose."""
    ends = curve(edges)
    allowed = np.ptp(ends[np.isfinite(ends)]) / 64 if np.isfinite(ends).any() else np.inf
    for _ in range(16):
        loose = np.flatnonzero(~(curve.on_cells(edges)[0].width <= allowed))
        if not len(loose) or len(edges) + 3 * len(loose) > _MOST_CELLS:
            break
        edges = np.union1d(edges, np.linspace(edges[loose], edges[loose + 1], 5)[1:-1])
    return edges
