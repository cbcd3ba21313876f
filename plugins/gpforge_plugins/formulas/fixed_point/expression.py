"""A formula as sums and products of any length, which is the form in which it is divided into operations."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from gpforge_plugins.formulas.fixed_point import intervals
from gpforge_plugins.formulas.fixed_point.intervals import SMOOTH, Interval, Smooth

_LONGEST_TEXT = 400


@dataclass(eq=False)
class Expression:
    """One node of a formula. `Algebra` makes them, so equal expressions are one object.

    | op | value |
    | input | its number |
    | sum | the constant, followed by a coefficient for each argument |
    | power | the exponent |
    | positive | none; it is 1 where its argument is above 0, and else 0 |
    | above | a threshold; it is 1 where its argument is above that |
    | near | a distance; it stands for something that is within that of its argument |
    | test | a Program of one input, which is the argument; it is 1 where that Program is above 0 |
    | product, abs, fold, min, max, select, and the names in SMOOTH | none |
    """

    op: str
    args: tuple["Expression", ...]
    value: Any
    serial: int
    """Arguments have lower numbers."""
    bounds: Interval = field(init=False)
    """By plain interval arithmetic, so they may be loose."""
    source: "Expression" = field(init=False)
    """The earliest expression of which this one is a smooth function. That may be itself."""
    is_linear: bool = field(init=False)
    """Whether it is a linear function of its source."""

    @property
    def is_constant(self) -> bool:
        """Whether it is a sum of no terms."""
        return self.op == "sum" and not self.args

    @property
    def smooth(self) -> Smooth | None:
        """The function that it applies, if that is a smooth one of one argument."""
        return intervals.power_function(self.value) if self.op == "power" else SMOOTH.get(self.op)

    @property
    def terms(self) -> dict["Expression", float]:
        """A sum's coefficients, by term."""
        return dict(zip(self.args, self.value[1:]))

    def enclose(self, args: list[Interval]) -> Interval:
        """Bounds on the value, given bounds on the arguments. A comparison may always go either way."""
        if smooth := self.smooth:
            return smooth.enclose(args[0])
        match self.op:
            case "sum":
                return intervals.combination(args, self.value[1:], self.value[0])
            case "product":
                return reduce(intervals.times, args)
            case "near":
                return intervals.outward(args[0].low - self.value, args[0].high + self.value)
            case "abs":
                return intervals.absolute(args[0])
            case "fold":
                return intervals.folded(args[0])
            case "min" | "max":
                return Interval(*map(np.minimum if self.op == "min" else np.maximum, *args))
            case "select":
                return Interval(np.minimum(args[1].low, args[2].low), np.maximum(args[1].high, args[2].high))
        return Interval(0.0, 1.0)


def cone(roots: Iterable[Expression], leaf: Expression | None = None) -> list[Expression]:
    """The roots and all that they are computed from, down to `leaf`, with arguments first."""
    found, pending = set[Expression](), list(roots)
    while pending:
        if (each := pending.pop()) not in found:
            found.add(each)
            pending += each.args if each is not leaf else ()
    return sorted(found, key=lambda each: each.serial)


class Algebra:
    """Makes expressions over inputs that lie in the given ranges."""

    def __init__(self, ranges: Sequence[Interval]) -> None:
        self.ranges = ranges
        self._known: dict[Any, Expression] = {}

    def make(self, op: str, *args: Expression, value: Any = None) -> Expression:
        """The expression, just as it is given."""
        if (key := (op, args, value)) not in self._known:
            made = self._known[key] = Expression(op, args, value, len(self._known))
            made.bounds = self.ranges[value] if op == "input" else made.enclose([arg.bounds for arg in args])
            is_smooth = op in ("sum", "product") or made.smooth is not None
            has_source = is_smooth and len({arg.source for arg in args}) == 1
            made.source = args[0].source if has_source else made
            made.is_linear = not has_source or (op == "sum" and all(arg.is_linear for arg in args))
        return self._known[key]

    def sum(self, terms: Mapping[Expression, float], constant: float = 0.0) -> Expression:
        """The constant plus each term times its coefficient."""
        kept = sorted((term for term in terms if terms[term]), key=lambda term: term.serial)
        if len(kept) == 1 and terms[kept[0]] == 1 and not constant:
            return kept[0]
        return self.make("sum", *kept, value=(float(constant), *(float(terms[term]) for term in kept)))

    def constant(self, value: float) -> Expression:
        """A number."""
        return self.sum({}, value)

    def product(self, factors: Iterable[Expression]) -> Expression:
        """The product of any number of factors."""
        ordered = sorted(factors, key=lambda factor: factor.serial)
        return self.make("product", *ordered) if len(ordered) > 1 else (*ordered, self.constant(1))[0]

    def power(self, base: Expression, exponent: float) -> Expression:
        """base**exponent."""
        return base if exponent == 1 else self.make("power", base, value=float(exponent))


def text(expression: Expression, names: Mapping[Expression, str]) -> str:
    """The expression for a comment, in terms of those that have names. A very long one is cut short."""
    texts = dict(names)
    for each in cone([expression]):
        if each not in texts:
            texts[each] = _text(each, [texts[arg] for arg in each.args], names)[:_LONGEST_TEXT]
    return texts[expression]


def _text(expression: Expression, args: list[str], names: Mapping[Expression, str]) -> str:
    def bracketed(at: int, *ops: str) -> str:
        arg = expression.args[at]
        return (
            f"({args[at]})"
            if arg.op in ("positive", "above", "test", *ops) and arg not in names
            else args[at]
        )

    match expression.op:
        case "sum":
            constant, *coefficients = expression.value
            terms = [_scaled(each, bracketed(at, "sum")) for at, each in enumerate(coefficients)]
            return " + ".join(terms + [f"{constant:.6g}"] * bool(constant or not terms)).replace("+ -", "- ")
        case "product":
            factors = sorted(
                (bracketed(at, "sum") for at in range(len(args))), key=lambda f: f.startswith("1/")
            )
            return "*".join(factors).replace("*1/", "/")
        case "power":
            base, size = bracketed(0, "sum", "product", "power"), abs(expression.value)
            plain = {1: base, 0.5: f"sqrt({args[0]})"}.get(size, f"{base}**{size:.6g}")
            return "1/" * (expression.value < 0) + plain
        case "positive" | "above":
            return f"{args[0]} > {expression.value or 0:.6g}"
        case "test":
            return f"a condition on {args[0]}"
        case "near":
            return args[0]
        case "select":
            return f"if({', '.join(args)})"
    return f"{expression.op}({', '.join(args)})"


def _scaled(coefficient: float, term: str) -> str:
    if abs(coefficient) == 1:
        return "-" * (coefficient < 0) + term
    number = "pi" if coefficient == math.pi else f"{coefficient:.6g}"
    return number + term[1:] if term.startswith("1/") else f"{number}*{term}"
