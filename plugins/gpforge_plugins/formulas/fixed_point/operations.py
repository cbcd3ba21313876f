"""Divides expressions into the operations of a datapath. Each operation's result is one word."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gpforge_plugins.formulas.fixed_point.curves import Curve
from gpforge_plugins.formulas.fixed_point.expression import Algebra, Expression, cone


@dataclass(eq=False)
class Operation:
    """`kind` is "curve" or the expression's own op. A product has two arguments, which may be the same."""

    kind: str
    args: tuple["Operation", ...]
    expression: Expression
    curve: Curve | None = None


class Graph:
    """The operations in order, and those that are the outputs.

    If `fused`, all that depends on one wire alone is one curve. If not, each function is a curve of its own.
    """

    def __init__(self, algebra: Algebra, outputs: Sequence[Expression], fused: bool) -> None:
        self.operations: list[Operation] = []
        self._algebra = algebra
        self._uses = Counter([*outputs, *(arg for each in cone(outputs) for arg in each.args)])
        self._lowered: dict[tuple[Expression, bool], Operation] = {}
        self._made: dict[tuple[str, tuple[Operation, ...], Expression], Operation] = {}
        results = [self._lower(output, fused) for output in outputs]
        read = Counter([*results, *(arg for each in self.operations for arg in each.args)])
        is_free = [each.kind in ("sum", "product", "curve") and read[each] == 1 for each in results]
        self.outputs = [each if free else self._copy(each) for each, free in zip(results, is_free)]

    def before(self, roots: Iterable[Operation]) -> list[Operation]:
        """The roots and the operations that they need, in order."""
        needed = set(roots)
        for each in reversed(self.operations):
            needed.update(each.args if each in needed else ())
        return [each for each in self.operations if each in needed]

    def _copy(self, operation: Operation) -> Operation:
        """The same value in a word of its own."""
        same = self._algebra.make("sum", operation.expression, value=(0.0, 1.0))
        self.operations.append(Operation("sum", (operation,), same))
        return self.operations[-1]

    def _add(self, kind: str, args: Sequence[Operation], expression: Expression) -> Operation:
        if (key := (kind, tuple(args), expression)) not in self._made:
            self._made[key] = Operation(*key)
            self.operations.append(self._made[key])
        return self._made[key]

    def _curve(self, expression: Expression, argument: Expression, fused: bool) -> Operation:
        operation = self._add("curve", [self._lower(argument, fused)], expression)
        operation.curve = Curve(expression, argument)
        return operation

    def _lower(self, expression: Expression, fused: bool) -> Operation:
        if (expression, fused) not in self._lowered:
            self._lowered[expression, fused] = self._divide(expression, fused)
        return self._lowered[expression, fused]

    def _divide(self, expression: Expression, fused: bool) -> Operation:
        algebra, args = self._algebra, expression.args
        if fused and not expression.is_linear:
            return self._curve(expression, expression.source, fused)
        match expression.op:
            case "sum":
                return self._sum(
                    self._grouped_terms(expression) if fused else expression.terms, expression, fused
                )
            case "product":
                factors = map(algebra.product, _by_source(args)) if fused else args
                return self._product([self._lower(factor, fused) for factor in factors])
            case "power" if expression.value in (2, 3):
                base = self._lower(args[0], fused)
                square = self._add("product", [base, base], algebra.power(args[0], 2))
                return square if expression.value == 2 else self._product([square, base])
            case "exp":
                octaves = algebra.sum({args[0]: 1 / math.log(2)})
                if args[0].op == "sum":
                    terms = {term: own / math.log(2) for term, own in args[0].terms.items()}
                    octaves = algebra.sum(terms, args[0].value[0] / math.log(2))
                return self._curve(algebra.make("exp", algebra.sum({octaves: math.log(2)})), octaves, fused)
            case "positive":
                # Without tables, and with the constant as a threshold, the compared word is often exact.
                is_sum = args[0].op == "sum"
                side, threshold = (
                    (algebra.sum(args[0].terms), -args[0].value[0]) if is_sum else (args[0], 0.0)
                )
                above = algebra.make("above", side, value=threshold)
                return self._add("above", [self._lower(side, False)], above)
        if expression.smooth:
            return self._curve(expression, args[0], fused)
        return self._add(expression.op, [self._lower(arg, fused) for arg in args], expression)

    def _sum(self, terms: dict[Expression, float], whole: Expression, fused: bool) -> Operation:
        lowered: dict[Operation, float] = {}
        for term, coefficient in terms.items():
            operation = self._lower(term, fused)
            lowered[operation] = lowered.get(operation, 0.0) + coefficient
        if list(lowered.values()) == [1] and not whole.value[0]:
            return next(iter(lowered))
        value = (whole.value[0], *lowered.values())
        return self._add(
            "sum", list(lowered), self._algebra.make("sum", *(o.expression for o in lowered), value=value)
        )

    def _product(self, factors: list[Operation]) -> Operation:
        while len(factors) > 1:
            a, b, *rest = factors
            factors = [
                *rest,
                self._add("product", [a, b], self._algebra.make("product", a.expression, b.expression)),
            ]
        return factors[0]

    def _grouped_terms(self, whole: Expression) -> dict[Expression, float]:
        """The terms, with those of one source joined. A coefficient goes into a table where there is one."""
        algebra, terms, found = self._algebra, whole.terms, dict[Expression, float]()
        for group in _by_source(whole.args):
            if not all(term.is_linear for term in group) and (len(group) > 1 or self._uses[group[0]] == 1):
                found[algebra.sum({term: terms[term] for term in group})] = 1.0
                continue
            for term in group:
                coefficient, factors = terms[term], [algebra.product(each) for each in _by_source(term.args)]
                curves = [factor for factor in factors if not factor.is_linear and self._uses[factor] <= 1]
                if term.op == "product" and term.is_linear and self._uses[term] == 1 and curves:
                    factors[factors.index(curves[0])] = algebra.sum({curves[0]: abs(coefficient)})
                    term, coefficient = algebra.product(factors), math.copysign(1, coefficient)
                found[term] = found.get(term, 0.0) + coefficient
        return found


def through_logarithms(algebra: Algebra, outputs: Sequence[Expression]) -> list[Expression]:
    """The outputs, with products of positive factors as exp of a sum of logarithms.

    That applies where a factor needs a table anyway. It saves the multipliers, and copes with many octaves.
    """
    parts, changed = cone(outputs), dict[Expression, Expression]()
    if any(each.op == "positive" for each in parts):
        return list(outputs)
    for each in parts:
        changed[each] = made = algebra.make(each.op, *(changed[arg] for arg in each.args), value=each.value)
        factors = [algebra.product(group) for group in _by_source(made.args)] if each.op == "product" else []
        positive = [factor for factor in factors if factor.bounds.low > 0]
        if len(positive) > 1 and not all(factor.is_linear for factor in positive):
            total = algebra.make("exp", algebra.sum({algebra.make("log", factor): 1 for factor in positive}))
            changed[each] = algebra.product([total, *(other for other in factors if other not in positive)])
    return [changed[output] for output in outputs]


def _by_source(expressions: Iterable[Expression]) -> list[list[Expression]]:
    groups: dict[Expression, list[Expression]] = {}
    for each in expressions:
        groups.setdefault(each.source, []).append(each)
    return list(groups.values())
