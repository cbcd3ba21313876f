"""Operations on IEEE doubles. None raises: x/0 is infinite, and the log of a negative is NaN."""

import math
import operator
from collections.abc import Callable
from functools import partial

from gpforge.plugin import Primitive, lazy
from gpforge_plugins.primitives import ieee
from gpforge_plugins.primitives.source import Helpers


def _real(
    name: str,
    arity: int,
    evaluate: Callable[..., float],
    *aliases: str,
    form: str = "",
    c_body: str = "",
    commutative: bool = False,
    **forms: str,
) -> Primitive:
    """`form` serves every language that `forms` leaves out; by default it is a call by name."""
    arguments = ", ".join(f"{{{at}}}" for at in range(arity))
    guarded = evaluate.__module__ == ieee.__name__
    defaults = dict.fromkeys(("c", "python", "sympy", "text"), form or f"{name}({arguments})")
    if guarded or not form:
        defaults["python"] = f"_{name}({arguments})" if guarded else f"math.{name}({arguments})"
    if c_body:
        defaults["c"] = f"gp_{name}({arguments})"
        parameters = ", ".join(f"double {letter}" for letter in "abc"[:arity])
        c_body = f"static double gp_{name}({parameters})\n{{\n    return {c_body};\n}}"
    return Primitive(
        name,
        "real",
        arity,
        evaluate,
        forms=defaults | forms,
        helpers=Helpers(evaluate if guarded else None, c_body),
        aliases=aliases,
        commutative=commutative,
        kernel=partial(lazy("gpforge_plugins.primitives.kernels:find"), "real", name),
    )


def _if(condition: str, then: str, otherwise: str) -> str:
    """A choice in SymPy's notation."""
    return f"Piecewise(({then}, {condition}), ({otherwise}, True))"


def _square(a: float) -> float:
    return a * a


def _cube(a: float) -> float:
    return a * a * a


REALS = (
    _real("add", 2, operator.add, "+", form="{0} + {1}", commutative=True),
    _real("sub", 2, operator.sub, "-", form="{0} - {1}"),
    _real("mul", 2, operator.mul, "*", form="{0} * {1}", sympy="{0}*{1}", text="{0}*{1}", commutative=True),
    _real("div", 2, ieee._div, "/", form="{0}/{1}", c="{0} / {1}"),
    _real("neg", 1, operator.neg, form="-{0}"),
    _real("square", 1, _square, form="{0} * {0}", sympy="{0}**2", text="{0}**2"),
    _real("cube", 1, _cube, form="{0} * {0} * {0}", sympy="{0}**3", text="{0}**3"),
    _real("pow", 2, ieee._pow, "**", "^", sympy="{0}**{1}", text="{0}**{1}"),
    _real("sqrt", 1, ieee._sqrt),
    _real("cbrt", 1, math.cbrt, sympy="real_root({0}, 3)"),
    _real("exp", 1, ieee._exp),
    _real("log", 1, ieee._log, "ln"),
    _real("log10", 1, ieee._log10, "lg", sympy="log({0}, 10)"),
    _real("sin", 1, ieee._sin),
    _real("cos", 1, ieee._cos),
    _real("tan", 1, ieee._tan),
    _real("asin", 1, ieee._asin, "arcsin"),
    _real("acos", 1, ieee._acos, "arccos"),
    _real("atan", 1, math.atan, "arctan"),
    _real("sinh", 1, ieee._sinh),
    _real("cosh", 1, ieee._cosh),
    _real("tanh", 1, math.tanh),
    _real("erf", 1, math.erf),
    _real("abs", 1, abs, form="abs({0})", c="fabs({0})", sympy="Abs({0})"),
    _real("min", 2, ieee._min, c_body="a < b || isnan(a) ? a : b", sympy="Min({0}, {1})", commutative=True),
    _real("max", 2, ieee._max, c_body="a > b || isnan(a) ? a : b", sympy="Max({0}, {1})", commutative=True),
    _real(
        "gt", 2, ieee._gt, ">", form="{0} > {1}", c_body="a > b ? 1.0 : 0.0", sympy=_if("{0} > {1}", "1", "0")
    ),
    _real("if", 3, ieee._if, "ifelse", c_body="a > 0.0 ? b : c", sympy=_if("{0} > 0", "{1}", "{2}")),
    _real("pdiv", 2, ieee._pdiv, c_body="b != 0.0 ? a / b : 1.0", sympy=_if("Eq({1}, 0)", "1", "{0}/{1}")),
    _real(
        "plog",
        1,
        ieee._plog,
        "rlog",
        c_body="a != 0.0 ? log(fabs(a)) : 0.0",
        sympy=_if("Eq({0}, 0)", "0", "log(Abs({0}))"),
    ),
)
