"""A player's formula as Verilog statements on signed words that are all of one width."""

from collections.abc import Sequence
from typing import NamedTuple

from gpforge.plugin import Program

Bounds = tuple[int, int]
_FORMS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "neg": "-{0}",
    "square": "{0} * {0}",
    "cube": "{0} * {0} * {0}",
    "abs": "{0} < {zero} ? -{0} : {0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    "gt": "{0} > {1} ? {one} : {zero}",
    "if": "{0} > {zero} ? {1} : {2}",
}
_INTEGER_FORMS = {
    "div": "floor_div({0}, {1})",
    "mod": "floor_mod({0}, {1})",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "~{0}",
}
_EXACT_BITS = 54
"""Doubles hold every whole number of this width, with its sign."""


class Formula(NamedTuple):
    """`statements` are (variable, expression), and `result` is an expression."""

    width: int
    statements: list[tuple[str, str]]
    result: str
    ops: set[str]


def _width(bounds: Bounds) -> int:
    return max(bounds[1], ~bounds[0]).bit_length() + 1


def _bounds(op: str, args: Sequence[Bounds]) -> Bounds:
    a, b, most = args[0], args[-1], max(abs(end) for arg in args for end in arg)
    if op in ("add", "sub"):
        return (a[0] + b[0], a[1] + b[1]) if op == "add" else (a[0] - b[1], a[1] - b[0])
    if op in ("mul", "square"):
        return min(x * y for x in a for y in b), max(x * y for x in a for y in b)
    if op in ("and", "or", "xor"):
        top = 1 << max(map(_width, args)) - 1
        return -top * (min(a[0], b[0]) < 0), top - 1
    size = {"cube": most**3, "gt": 1, "not": most + 1}.get(op, most)
    return -size, size


def formula(program: Program, names: Sequence[str], ranges: Sequence[Bounds], least: int) -> Formula | None:
    """The program on words of at least `least` bits; None if whole numbers cannot compute it exactly.

    The words are wide enough that nothing overflows, or else have the 32 bits in which integers wrap round.
    """
    is_integer, bounds = program.value_type == "int", list[Bounds]()
    forms = _FORMS | _INTEGER_FORMS if is_integer else _FORMS
    for op, args, value in program.nodes:
        if (op == "constant" and value % 1) or op not in (*forms, "input", "constant"):
            return None
        own = (
            _bounds(op, [bounds[at] for at in args])
            if args
            else ranges[value]
            if op == "input"
            else (int(value),) * 2
        )
        if _width(own) > _EXACT_BITS and not is_integer:
            return None
        bounds.append((-(2**31), 2**31 - 1) if is_integer and _width(own) > 32 else own)
    width = max(least, *map(_width, bounds))
    texts, statements = list[str](), list[tuple[str, str]]()

    def literal(number: int) -> str:
        return f"(-{width}'sd{-number})" if number < 0 else f"{width}'sd{number}"

    for op, args, value in program.nodes:
        if args:
            text = forms[op].format(*(texts[at] for at in args), zero=literal(0), one=literal(1))
            statements.append((f"t{len(statements) + 1}", text))
        texts.append(statements[-1][0] if args else names[value] if op == "input" else literal(int(value)))
    return Formula(width, statements, texts[program.outputs[0]], {node.op for node in program.nodes})
