"""Between Programs and SymPy expressions, with bounds on how large either may grow."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import sympy

from gpforge.codegen import closed_form, tree_size
from gpforge.plugin import Builder, Program

_LARGEST_TREE = 400
_HIGHEST_DEGREE = 64
_MOST_TERMS = 300
_TANH = sympy.Function("_tanh")
_ALGEBRA: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "neg": lambda a: -a,
    "square": lambda a: a**2,
    "cube": lambda a: a**3,
    "div": lambda a, b: a / b,
    "sqrt": sympy.sqrt,
    "pow": lambda a, b: a**b,
    **{name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos")},
    # SymPy's own tanh expands its argument to learn whether it is real, which can take minutes.
    "tanh": lambda a: -_TANH(-a) if a.could_extract_minus_sign() else _TANH(a),
}
_NAMED_POWERS = {1.0: "", 2.0: "square", 3.0: "cube", 0.5: "sqrt"}
POLYNOMIAL = ("add", "sub", "mul", "neg", "square", "cube")


class Unwieldy(Exception):
    """SymPy would take too long on this, or has made something that a Program cannot hold."""


def _number(value: float) -> Any:
    """Whole numbers and halves stay exact, so that SymPy can cancel them."""
    if not math.isfinite(value):
        raise Unwieldy
    return sympy.Rational(value) if abs(value) < 1e6 and 2 * value % 1 == 0 else sympy.Float(value, 17)


def to_sympy(program: Program, symbols: Sequence[Any], known: Sequence[str] = tuple(_ALGEBRA)) -> list[Any]:
    """The outputs. A primitive that is not `known` becomes an undefined function of its own name."""
    if tree_size(program) > _LARGEST_TREE * len(program.outputs) or program.depth() > 60:
        raise Unwieldy
    values: list[Any] = []
    degrees: list[float] = []
    for op, args, value in program.nodes:
        arguments, degree = [values[at] for at in args], max((degrees[at] for at in args), default=1.0)
        if op in ("input", "constant"):
            values.append(symbols[value] if op == "input" else _number(value))
        elif args and all(argument.is_Number for argument in arguments):
            cast = float if program.value_type == "real" else int
            values.append(_number(program.primitives[op].evaluate(*map(cast, arguments))))
        elif op in known:
            power = abs(float(arguments[1])) if op == "pow" and arguments[1].is_Number else 1.0
            degree = sum(degrees[at] for at in args) if op in ("mul", "div") else degree * max(power, 1.0)
            degree *= {"square": 2, "cube": 3}.get(op, 1)
            if degree > _HIGHEST_DEGREE:
                raise Unwieldy
            values.append(_ALGEBRA[op](*arguments))
        else:
            values.append(sympy.Function(f"_{op}")(*arguments))
        degrees.append(0.0 if values[-1].is_Number else degree)
    return [values[at] for at in program.outputs]


def expanded_terms(expression: Any) -> float:
    """An upper bound on the terms that `expand` makes, here or inside any argument."""
    inner = [expanded_terms(argument) for argument in expression.args]
    if expression.is_Add or expression.is_Mul:
        return sum(inner) if expression.is_Add else math.prod(inner)
    if expression.is_Pow and expression.exp.is_Number and abs(expression.exp) > 1:
        terms, power = int(min(inner[0], 1e6)), int(min(abs(expression.exp), _HIGHEST_DEGREE))
        return float(min(math.comb(terms + power - 1, power), 10**9))
    return 1.0 if max(inner, default=1.0) <= _MOST_TERMS else math.inf


def _with_unit_terms(expression: Any) -> Any:
    """Take a coefficient out of each sum that is a factor: (2.5 - 2.5*x)*y becomes 2.5*y*(1 - x)."""
    if not expression.args:
        return expression
    arguments = [_with_unit_terms(argument) for argument in expression.args]
    if not expression.is_Mul:
        return expression.func(*arguments)
    factors = []
    for base, power in (factor.as_base_exp() for factor in arguments):
        is_sum = base.is_Add and power.is_Number
        terms = [term.as_coeff_Mul() for term in base.args] if is_sum else [(1, base)]
        unit = abs(terms[0][0])
        ratios = [_number((closed_form(float(c / unit), 1e-12) or (float(c / unit),))[0]) for c, _ in terms]
        scaled = sympy.Add(*(ratio * rest for ratio, (_, rest) in zip(ratios, terms)))
        factors += [unit**power, scaled**power]
    return sympy.Mul(*factors)


def rewritings(expression: Any) -> list[Any]:
    """Equal forms, each of which takes SymPy bounded time. `simplify` is not among them."""
    forms = [expression, sympy.factor_terms(expression)]
    if expression.has(sympy.Float):
        forms.append(_with_unit_terms(expression))
    if expanded_terms(expression) <= _MOST_TERMS:
        forms.append(expanded := sympy.expand(expression, power_exp=False, power_base=False, log=False))
        forms.append(sympy.factor_terms(expanded))
        is_small = sympy.count_ops(expanded) <= 60 and len(expression.free_symbols) <= 6
        if is_small and not expression.has(sympy.Float) and expression.is_rational_function():
            forms += [sympy.cancel(expression), sympy.factor(expression)]
    return list(dict.fromkeys(forms))


class _Assembler:
    """Builds the operations that a person would write: differences, quotients, squares and roots."""

    def __init__(self, value_type: str, symbols: Sequence[Any]) -> None:
        self.builder, self.real = Builder(value_type), value_type == "real"
        self.nodes = {symbol: self.builder.input(number) for number, symbol in enumerate(symbols)}

    def node(self, expression: Any) -> int:
        """The node that computes an expression."""
        if expression not in self.nodes:
            self.nodes[expression] = self._build(expression)
        return self.nodes[expression]

    def _build(self, expression: Any) -> int:
        apply = self.builder.apply
        if expression.is_number and not expression.atoms(sympy.core.function.AppliedUndef):
            return self._constant(expression)
        if expression.is_Add:
            terms = expression.as_ordered_terms()
            first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
            total = self.node(first)
            for term in (term for term in terms if term is not first):
                negative = term.could_extract_minus_sign()
                total = apply("sub" if negative else "add", total, self.node(-term if negative else term))
            return total
        if expression.is_Mul or (expression.is_Pow and expression.exp.is_Number and expression.exp < 0):
            return self._product(expression)
        if expression.is_Pow:
            return self._power(*expression.args)
        name = type(expression).__name__.removeprefix("_").lower()
        if name not in self.builder.finish([0]).primitives:
            raise Unwieldy
        return apply(name, *map(self.node, expression.args))

    def _constant(self, number: Any) -> int:
        if not number.is_extended_real or not math.isfinite(value := float(number)):
            raise Unwieldy
        if not self.real and (value % 1 or abs(value) >= 2**31):
            raise Unwieldy
        return self.builder.constant((closed_form(value, 1e-15) or (value,))[0])

    def _product(self, expression: Any) -> int:
        factors = expression.as_ordered_factors()
        scale = sympy.Mul(*(factor for factor in factors if factor.is_number))
        above, below = [], []
        powers = [factor.as_base_exp() for factor in factors if not factor.is_number]
        roots = [(base, power) for base, power in powers if 2 * power in (1, -1) and base.is_positive]
        if len(roots) > 1:
            powers = [pair for pair in powers if pair not in roots]
            radicand = sympy.Mul(*(base ** (2 * power) for base, power in roots))
            above.append(self.builder.apply("sqrt", self.node(radicand)))
        for base, power in powers:
            if power.is_Number and power < 0:
                below.append(self._power(base, -power))
            else:
                above.append(self.node(base**power))
        if not above or abs(scale) != 1:
            above.insert(0, self._constant(scale))
        elif scale == -1:
            above[0] = self.builder.apply("neg", above[0])
        top, *bottom = (
            reduce(lambda a, b: self.builder.apply("mul", a, b), side) for side in (above, below) if side
        )
        return self.builder.apply("div", top, *bottom) if bottom else top

    def _power(self, base: Any, power: Any) -> int:
        node, apply = self.node(base), self.builder.apply
        if not self.real:
            return reduce(lambda a, b: apply("mul", a, b), [node] * int(power))
        named = _NAMED_POWERS.get(float(power)) if power.is_Number else None
        if named is None:
            return apply("pow", node, self.node(power))
        return apply(named, node) if named else node


def from_sympy(expressions: Sequence[Any], symbols: Sequence[Any], value_type: str) -> Program:
    """Common subexpressions are computed once."""
    assembler = _Assembler(value_type, symbols)
    return assembler.builder.finish(map(assembler.node, expressions))
