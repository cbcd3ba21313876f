"""Operations on 32-bit integers. They wrap round on overflow, and division rounds down.

Division by zero gives 0 and leaves the whole remainder, so that a == (a div b) * b + a mod b always.
"""

import operator
from collections.abc import Callable
from functools import partial

from gpforge.plugin import Primitive, lazy
from gpforge_plugins.primitives.source import Helpers


def _add(a: int, b: int) -> int:
    return (a + b + 2**31) % 2**32 - 2**31


def _sub(a: int, b: int) -> int:
    return (a - b + 2**31) % 2**32 - 2**31


def _mul(a: int, b: int) -> int:
    return (a * b + 2**31) % 2**32 - 2**31


def _neg(a: int) -> int:
    return (2**31 - a) % 2**32 - 2**31


def _div(a: int, b: int) -> int:
    return (a // b + 2**31) % 2**32 - 2**31 if b else 0


def _mod(a: int, b: int) -> int:
    return a % b if b else a


def _arithmetic(evaluate: Callable[..., int], form: str, sympy: str, c_body: str, *aliases: str) -> Primitive:
    """An operation that exports call as a helper: `evaluate` in Python, and `c_body` in C."""
    name, arity = evaluate.__name__[1:], form.count("{")
    call = name + ("({0})" if arity == 1 else "({0}, {1})")
    parameters = ", ".join(f"int32_t {letter}" for letter in "ab"[:arity])
    return Primitive(
        name,
        "int",
        arity,
        evaluate,
        forms={"text": form, "sympy": sympy, "c": f"gp_{call}", "python": f"_{call}"},
        helpers=Helpers(evaluate, f"static int32_t gp_{name}({parameters})\n{{\n    {c_body}\n}}"),
        aliases=(*aliases, *[f"int{name}"] * (name in ("div", "mod"))),
        commutative=name in ("add", "mul"),
        kernel=partial(_find_kernel, "int", name),
    )


def _bitwise(name: str, evaluate: Callable[..., int], sign: str) -> Primitive:
    """An operation that C and Python both write as `sign`."""
    binary = name != "not"
    form, text = (f"{{0}} {sign} {{1}}", f"{{0}} {name} {{1}}") if binary else ("~{0}", "~{0}")
    sympy = f"bit{name}({{0}}, {{1}})" if binary else "-1 - {0}"
    return Primitive(
        name,
        "int",
        1 + binary,
        evaluate,
        forms={"text": text, "sympy": sympy, "c": form, "python": form},
        aliases=(sign, f"bit{name}"),
        commutative=binary,
        kernel=partial(_find_kernel, "int", name),
    )


_find_kernel = lazy("gpforge_plugins.primitives.kernels:find")
_C_DIV = """if (b == 0)
        return 0;
    return (int32_t)((int64_t)a / b - ((int64_t)a % b != 0 && (a < 0) != (b < 0)));"""
_C_MOD = "return b == 0 ? a : (int32_t)(((int64_t)a % b + b) % b);"

INTEGERS = (
    _arithmetic(_add, "{0} + {1}", "{0} + {1}", "return (int32_t)((int64_t)a + b);", "+"),
    _arithmetic(_sub, "{0} - {1}", "{0} - {1}", "return (int32_t)((int64_t)a - b);", "-"),
    _arithmetic(_mul, "{0}*{1}", "{0}*{1}", "return (int32_t)((int64_t)a * b);", "*"),
    _arithmetic(_neg, "-{0}", "-{0}", "return (int32_t)-(int64_t)a;"),
    _arithmetic(_div, "{0} div {1}", "intdiv({0}, {1})", _C_DIV, "/", "//"),
    _arithmetic(_mod, "{0} mod {1}", "intmod({0}, {1})", _C_MOD, "%"),
    _bitwise("and", operator.and_, "&"),
    _bitwise("or", operator.or_, "|"),
    _bitwise("xor", operator.xor, "^"),
    _bitwise("not", operator.invert, "~"),
)
