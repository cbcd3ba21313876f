"""Writes a small formula as a textbook would: a*s/(s + b), and not 1/(c + d/s)."""

from typing import Any

import sympy


def familiar(expression: Any) -> Any:
    """An equal expression with no fraction inside a denominator, and with a unit term in each bracketed sum."""
    return _scaled(expression.replace(_is_reciprocal_of_sum, _cleared))


def _is_reciprocal_of_sum(part: Any) -> bool:
    return part.is_Pow and part.exp == -1 and part.base.is_Add


def _cleared(reciprocal: Any) -> Any:
    """Multiply above and below by the inputs that divide the terms below."""
    terms, lowest = reciprocal.base.args, dict[Any, Any]()
    for factor in (factor for term in terms for factor in sympy.Mul.make_args(term)):
        if factor.is_Pow and factor.base.is_Symbol and factor.exp.is_Number and factor.exp < 0:
            lowest[factor.base] = min(factor.exp, lowest.get(factor.base, 0))
    multiplier = sympy.Mul(*(base**-power for base, power in lowest.items()))
    return multiplier / sympy.Add(*(term * multiplier for term in terms))


def _scaled(part: Any) -> Any:
    if not part.args:
        return part
    if not (part.is_Mul or part.is_Pow):
        return part.func(*map(_scaled, part.args))
    factors, pieces = sympy.Mul.make_args(part), []
    for factor in factors:
        base, power = factor.args if factor.is_Pow else (factor, sympy.S.One)
        base = _scaled(base)
        others = set().union(*(other.free_symbols for other in factors if other is not factor))
        unit = _unit(base, others) if base.is_Add and power.is_Number else 1
        terms = (term.as_coeff_Mul() for term in sympy.Add.make_args(base))
        pieces += [
            unit**power,
            sympy.Add(*(_ratio(scale, unit) * rest for scale, rest in terms)) ** _scaled(power),
        ]
    return sympy.Mul(*pieces)


def _ratio(scale: Any, unit: Any) -> Any:
    return sympy.sign(scale) if abs(abs(scale / unit) - 1) < 1e-13 else scale / unit


def _unit(total: Any, others: set[Any]) -> Any:
    """The coefficient to take out of a sum: that of x in x + b or in x**2/(x**2 + b), and otherwise the constant."""
    constant, rest = total.as_coeff_Add()
    scale, term = rest.as_coeff_Mul()
    if not constant or not (constant.is_Float or scale.is_Float):
        return 1
    is_shift = term.is_Symbol or (term.is_Pow and term.base in others)
    return abs(scale) if is_shift else 1 if term.is_Pow and term.base.is_Add else abs(constant)
