"""Rewrites a Program as expressions that suit hardware, and are equal to it wherever it is defined in range."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from gpforge.plugin import Builder, InputError, Program, parse_formula
from gpforge_plugins.files.arrays import Array
from gpforge_plugins.formulas.fixed_point.expression import Algebra, Expression
from gpforge_plugins.formulas.fixed_point.intervals import SMOOTH
from gpforge_plugins.formulas.fixed_point.reference import node_values

_PERIODS_IN_A_TABLE = 1.25
"""A sine whose argument covers more periods than this is reduced to half of one."""
_EXPONENTS = {"square": 2, "cube": 3, "sqrt": 0.5}
_SIGNS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}
_OTHERS = ("mul", "div", "pdiv", "pow", "plog", "log10", "abs", "min", "max", "gt", "if")


def in_known_primitives(program: Program) -> Program:
    """The program with each plugin's primitive replaced by the formula that its own text gives."""
    builder, nodes = Builder("real"), list[int]()
    for op, args, value in program.nodes:
        arguments = [nodes[at] for at in args]
        if op in ("input", "constant"):
            nodes.append(builder.input(value) if op == "input" else builder.constant(value))
        elif _is_known(op):
            nodes.append(builder.apply(op, *arguments))
        else:
            nodes += builder.include(_definition(program, op), arguments)
    return builder.finish(nodes[at] for at in program.outputs)


def _is_known(op: str) -> bool:
    return op in (*SMOOTH, *_EXPONENTS, *_SIGNS, *_OTHERS)


def _definition(program: Program, op: str) -> Program:
    primitive, names = program.primitives[op], ["a", "b", "c"]
    for language in ("sympy", "text", "c") * primitive.pure:
        try:
            found = parse_formula(primitive.forms[language].format(*names), "real", names)
        except (KeyError, InputError):
            continue
        if all(node.is_terminal or _is_known(node.op) for node in found.nodes):
            return found
    raise InputError(
        f"{op} has no fixed-point form, as none of its forms is written in the built-in functions"
    )


def rewrite(
    program: Program, algebra: Algebra, indicators: Sequence[bool], points: Array, precision: float
) -> list[Expression]:
    """An expression for each output.

    `points` is (inputs, points), and shows roughly how far each node varies. `precision` is the tolerance as a
    share of the outputs' span.
    """
    rewriter, values = _Rewriter(program, algebra, precision), node_values(program, points)
    supports: list[set[int]] = []
    for at, (op, args, value) in enumerate(program.nodes):
        supports.append({value} if op == "input" else set().union(*(supports[arg] for arg in args)))
        only = next(iter(supports[at])) if len(supports[at]) == 1 else None
        found = rewriter.through_both_values(at, only) if only is not None and indicators[only] else None
        rewriter.note(at, found or rewriter.translate(at, supports, values))
    return [rewriter.done[at] for at in program.outputs]


class _Rewriter:
    """A sum or a product takes in the terms or factors of another, unless that one is needed elsewhere too."""

    def __init__(self, program: Program, algebra: Algebra, precision: float) -> None:
        self.program, self.algebra, self.precision = program, algebra, precision
        self.uses = Counter([*program.outputs, *(at for node in program.nodes for at in node.args)])
        self.done: list[Expression] = []
        self.shared: set[Expression] = set()

    def note(self, at: int, expression: Expression) -> None:
        self.done.append(expression)
        if self.uses[at] > 1:
            self.shared.add(_unscaled(expression)[1])

    def through_both_values(self, at: int, number: int) -> Expression | None:
        """Any function of an input that is 0 or 1 is a linear one."""
        part = self.program.with_outputs([at]).pruned()
        (off,), (on,) = (part.evaluate([bit] * (number + 1)) for bit in (0, 1))
        indicator = self.algebra.make("input", value=number)
        return self.algebra.sum({indicator: on - off}, off) if math.isfinite(on - off) else None

    def translate(self, at: int, supports: Sequence[set[int]], values: Sequence[Array]) -> Expression:
        op, places, value = self.program.nodes[at]
        algebra, args = self.algebra, [self.done[place] for place in places]
        if op == "input" and algebra.ranges[value].width:
            return algebra.make("input", value=value)
        if op in ("input", "constant"):
            return algebra.constant(algebra.ranges[value].low if op == "input" else value)
        if all(arg.is_constant for arg in args):
            return algebra.constant(self.program.primitives[op].evaluate(*(arg.value[0] for arg in args)))
        if op == "gt":
            return self.condition(self.sum(args, (1, -1)), at, supports[at])
        if op == "if":
            return self.select(self.condition(args[0], places[0], supports[places[0]]), *args[1:])
        if op in ("sin", "cos") and np.ptp(values[places[0]]) > _PERIODS_IN_A_TABLE * math.tau:
            half_turns = self.sum([args[0], algebra.constant(-0.5 * (op == "sin"))], (1 / math.pi, 1))
            return algebra.make("cos", algebra.sum({algebra.make("fold", half_turns): math.pi}))
        if op == "pow" and not args[1].is_constant and args[1].bounds.low > 0 >= np.nanmin(values[places[0]]):
            return self.power_from_zero(args[0], args[1], float(np.nanmax(values[at])) * self.precision / 8)
        return self.apply(op, args)

    def power_from_zero(self, base: Expression, exponent: Expression, error: float) -> Expression:
        """base**exponent goes through the logarithm, so a base that reaches 0 is raised a little."""
        low, high = exponent.bounds
        steepest = max(high * np.power(base.bounds.high + 1, high - 1), 1)
        step = min(np.power(error, 1 / min(low, 1)), error / steepest, 0.5)
        raised = self.sum([base, self.algebra.constant(step)], (1, 1))
        return self.algebra.make("near", self.apply("pow", [raised, exponent]), value=error)

    def apply(self, op: str, args: list[Expression]) -> Expression:
        if op in _SIGNS:
            return self.sum(args, _SIGNS[op])
        if op in _EXPONENTS:
            return self.power(args[0], _EXPONENTS[op])
        match op:
            case "pdiv" if args[1].is_constant and not args[1].value[0]:
                return self.algebra.constant(1)
            case "mul" | "div" | "pdiv":
                return self.product(args, (1, 1 if op == "mul" else -1))
            case "pow" if args[1].is_constant:
                return self.power(args[0], args[1].value[0])
            case "pow":
                base = args[0]
                logarithm = self.algebra.constant(np.log(base.value[0])) if base.is_constant else None
                return self.apply(
                    "exp", [self.product([args[1], logarithm or self.apply("log", [base])], (1, 1))]
                )
            case "log10":
                return self.sum([self.apply("log", args)], (1 / math.log(10),))
            case "plog":
                return self.apply("log", [self.apply("abs", args)])
            case "abs" if args[0].bounds.low >= 0 or args[0].bounds.high <= 0:
                return self.sum(args, (1 if args[0].bounds.low >= 0 else -1,))
            case "min" | "max":
                lower, upper = sorted(args, key=lambda arg: tuple(arg.bounds))
                if lower is upper or lower.bounds.high <= upper.bounds.low:
                    return lower if op == "min" else upper
        return self.algebra.make(op, *args)

    def sum(self, parts: Sequence[Expression], coefficients: Sequence[float]) -> Expression:
        terms, constant = dict[Expression, float](), 0.0
        for part, coefficient in zip(parts, coefficients):
            opens = part.op == "sum" and (part not in self.shared or len(part.args) < 2)
            constant += coefficient * part.value[0] if opens else 0
            for term, own in part.terms.items() if opens else [(part, 1.0)]:
                terms[term] = terms.get(term, 0.0) + coefficient * own
        return self.algebra.sum(terms, constant)

    def product(self, parts: Sequence[Expression], exponents: Sequence[float]) -> Expression:
        """The parts, to whole powers. A quotient becomes a product of reciprocals, which span fewer octaves."""
        powers, coefficient = dict[Expression, float](), np.float64(1)
        for part, exponent in zip(parts, exponents):
            scale, rest = (part.value[0], None) if part.is_constant else _unscaled(part)
            coefficient *= np.float64(scale) ** exponent
            if rest is not None:
                opens = rest.op == "product" and rest not in self.shared and exponent <= 1
                for factor in rest.args if opens else [rest]:
                    base, own = (factor.args[0], factor.value) if factor.op == "power" else (factor, 1)
                    powers[base] = powers.get(base, 0) + own * exponent
        factors = [self.algebra.power(base, exponent) for base, exponent in powers.items() if exponent]
        return self.sum([self.algebra.product(factors)], [coefficient])

    def power(self, base: Expression, exponent: float) -> Expression:
        return self.algebra.power(base, exponent) if exponent % 1 else self.product([base], [exponent])

    def condition(self, difference: Expression, at: int, support: set[int]) -> Expression:
        """1 where the node `at` is above 0, as `difference` then is. With one input, the node itself is kept."""
        if difference.op in ("positive", "test"):
            return difference
        if difference.is_constant or difference.bounds.low > 0 or difference.bounds.high <= 0:
            return self.algebra.constant(difference.bounds.high > 0)
        if len(support) > 1:
            return self.algebra.make("positive", difference)
        part: Any = self.program.with_outputs([at]).pruned()
        return self.algebra.make("test", self.algebra.make("input", value=min(support)), value=part)

    def select(self, condition: Expression, then: Expression, otherwise: Expression) -> Expression:
        if condition.is_constant or then is otherwise:
            return then if then is otherwise or condition.value[0] else otherwise
        return self.algebra.make("select", condition, then, otherwise)


def _unscaled(expression: Expression) -> tuple[float, Expression]:
    """A constant factor, and the rest."""
    if expression.op == "sum" and len(expression.args) == 1 and not expression.value[0]:
        return expression.value[1], expression.args[0]
    return 1.0, expression
