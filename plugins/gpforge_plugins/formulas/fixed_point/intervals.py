"""Interval arithmetic on arrays, and what the error analysis knows of each smooth function."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from gpforge_plugins.files.arrays import Array

_OUTWARD = 2.0**-50
"""Ends move outward by this share of themselves, which covers the rounding of doubles."""
_LARGEST_EXPONENT = 700.0
"""exp stops growing here, so that 1/(1 + exp(x)) has a finite slope where exp(x) would overflow."""


class Interval(NamedTuple):
    """Lower and upper bounds: numbers, or arrays of one shape."""

    low: Any
    high: Any

    @property
    def magnitude(self) -> Any:
        """The largest absolute value."""
        return np.maximum(np.abs(self.low), np.abs(self.high))

    @property
    def width(self) -> Any:
        """The distance between the ends."""
        return self.high - self.low

    def hull(self) -> "Interval":
        """The one interval that holds all of an array's."""
        return Interval(float(np.min(self.low)), float(np.max(self.high)))

    def within(self, other: "Interval") -> "Interval":
        """The part that lies in `other`, or else the nearer end of that."""
        return Interval(*(np.minimum(np.maximum(end, other.low), other.high) for end in self))


def outward(low: Any, high: Any) -> Interval:
    """The interval with these rounded ends. An end that is NaN is unbounded."""
    low, high = low * (1 - np.copysign(_OUTWARD, low)), high * (1 + np.copysign(_OUTWARD, high))
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def between(first: Any, second: Any) -> Interval:
    """The interval with these ends, in either order."""
    return outward(np.minimum(first, second), np.maximum(first, second))


def scaled(x: Interval, factor: float) -> Interval:
    """factor * x."""
    return between(x.low * factor, x.high * factor)


def combination(terms: list[Interval], coefficients: tuple[float, ...], constant: float) -> Interval:
    """The constant plus each term times its coefficient."""
    total = Interval(constant, constant)
    for term, coefficient in zip(terms, coefficients):
        low, high = scaled(term, coefficient)
        total = outward(total.low + low, total.high + high)
    return total


def times(x: Interval, y: Interval) -> Interval:
    """x * y."""
    a, b, c, d = x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high
    return outward(np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d)))


def absolute(x: Interval) -> Interval:
    """abs(x)."""
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0.0), x.magnitude)


def real_power(x: Any, exponent: float) -> Any:
    """x**exponent, where a fractional power takes a negative number for 0."""
    return np.power(np.maximum(x, 0.0) if exponent % 1 else x + 0.0, exponent)


def power(x: Interval, exponent: float) -> Interval:
    """x**exponent, as `real_power` has it."""
    x = absolute(x) if exponent % 2 == 0 else x
    low, high = between(real_power(x.low, exponent), real_power(x.high, exponent))
    has_pole = (exponent < 0) & (exponent % 2 == 1) & (x.low < 0) & (x.high >= 0)
    return Interval(np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high))


def fold(x: Any) -> Any:
    """The distance to the nearest even number. cos(pi*x) depends on nothing else."""
    return np.abs(x - 2 * np.round(x / 2))


def _passes(x: Interval, place: float, period: float) -> Array:
    """Whether the interval holds `place` plus some multiple of `period`."""
    low, high = outward((x.low - place) / period, (x.high - place) / period)
    return np.ceil(low) <= high


def folded(x: Interval) -> Interval:
    """fold(x)."""
    low, high = between(fold(x.low), fold(x.high))
    return Interval(np.where(_passes(x, 0, 2), 0.0, low), np.where(_passes(x, 1, 2), 1.0, high))


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    def enclose(x: Interval) -> Interval:
        low, high = between(function(x.low), function(x.high))
        has_trough, has_crest = _passes(x, crest + math.pi, math.tau), _passes(x, crest, math.tau)
        return Interval(np.where(has_trough, -1.0, low), np.where(has_crest, 1.0, high))

    return enclose


def _tan(x: Interval) -> Interval:
    low, high = between(np.tan(x.low), np.tan(x.high))
    has_pole = _passes(x, math.pi / 2, math.pi)
    return Interval(np.where(has_pole, -np.inf, low), np.where(has_pole, np.inf, high))


class Smooth(NamedTuple):
    """A function of one argument. Outside its domain, it keeps the value that it has at the edge."""

    evaluate: Callable[[Any], Any]
    enclose: Callable[[Interval], Interval]
    slope: Callable[[Interval], Interval]
    modulus: Callable[[Any], Any] | None = None
    """Where the slope is unbounded but the value is not: the most that it changes over a given distance."""


def _monotone(
    evaluate: Callable[[Any], Any],
    slope: Callable[[Interval], Interval],
    modulus: Callable[[Any], Any] | None = None,
) -> Smooth:
    return Smooth(evaluate, lambda x: between(evaluate(x.low), evaluate(x.high)), slope, modulus)


def power_function(exponent: float) -> Smooth:
    """x**exponent."""

    def slope(x: Interval) -> Interval:
        return scaled(power(x, exponent - 1), exponent)

    modulus = (lambda distance: distance**exponent) if 0 < exponent < 1 else None
    return Smooth(lambda x: real_power(x, exponent), lambda x: power(x, exponent), slope, modulus)


def _one_plus_square(x: Interval, sign: float) -> Interval:
    return combination([power(x, 2)], (sign,), 1.0)


def _arc_modulus(distance: Any) -> Any:
    return math.pi * np.sqrt(distance / 2)


_sin, _cos = _wave(np.sin, math.pi / 2), _wave(np.cos, 0.0)
SMOOTH: dict[str, Smooth] = {
    "exp": _monotone(lambda x: np.exp(np.minimum(x, _LARGEST_EXPONENT)), lambda x: SMOOTH["exp"].enclose(x)),
    "log": _monotone(lambda x: np.log(np.maximum(x, 0.0)), lambda x: power(x, -1)),
    "sin": Smooth(np.sin, _sin, _cos),
    "cos": Smooth(np.cos, _cos, lambda x: scaled(_sin(x), -1)),
    "tan": Smooth(np.tan, _tan, lambda x: _one_plus_square(_tan(x), 1)),
    "asin": _monotone(
        lambda x: np.arcsin(np.clip(x, -1, 1)), lambda x: power(_one_plus_square(x, -1), -0.5), _arc_modulus
    ),
    "acos": _monotone(
        lambda x: np.arccos(np.clip(x, -1, 1)), lambda x: scaled(SMOOTH["asin"].slope(x), -1), _arc_modulus
    ),
    "atan": _monotone(np.arctan, lambda x: power(_one_plus_square(x, 1), -1)),
    "tanh": _monotone(np.tanh, lambda x: _one_plus_square(SMOOTH["tanh"].enclose(x), -1)),
    "sinh": _monotone(np.sinh, lambda x: SMOOTH["cosh"].enclose(x)),
    "cosh": Smooth(
        np.cosh, lambda x: between(*map(np.cosh, absolute(x))), lambda x: SMOOTH["sinh"].enclose(x)
    ),
    "erf": _monotone(
        np.vectorize(math.erf, [float]),
        lambda x: scaled(SMOOTH["exp"].enclose(scaled(power(x, 2), -1)), 2 / math.sqrt(math.pi)),
    ),
    "cbrt": _monotone(
        np.cbrt, lambda x: scaled(power(absolute(x), -2 / 3), 1 / 3), lambda distance: np.cbrt(4 * distance)
    ),
}
