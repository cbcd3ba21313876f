"""A Program as a formula: for SymPy to parse, and for people to read."""

import math
import re
from collections.abc import Sequence

from gpforge._codegen.closed_forms import closed_form
from gpforge._codegen.listing import listing, tree_size
from gpforge._codegen.names import Names
from gpforge._model.program import Program

_LARGEST_TREE = 3000
_DEEPEST = 80
"""Python's parser gives up at 200 parentheses, and SymPy's printers well before."""
_READABLE_TREE = 250


def _has_form(program: Program, language: str) -> bool:
    table = program.primitives
    return all(node.is_terminal or language in table[node.op].forms for node in program.pruned().nodes)


def _number(value: float, digits: int = 0) -> str:
    if value == int(value) and abs(value) < 1e15:
        return str(int(value))
    decimal = f"{value:.{digits}g}" if digits else repr(value)
    closed = closed_form(value)
    return closed[1] if closed and len(repr(value)) > 8 else decimal


def sympy_text(program: Program, inputs: Sequence[str]) -> str | None:
    """One expression, or a tuple of them for several outputs.

    A program too large to write as a tree becomes a tuple of `Eq(temporary, expression)`, followed by
    the outputs.
    """
    if program.value_type == "bit" or not _has_form(program, "sympy"):
        return None
    names = Names("sympy")
    whole = tree_size(program) <= _LARGEST_TREE and program.depth() <= _DEEPEST
    width = math.inf if whole else 200
    printed = listing(
        program, "sympy", names.add_all(inputs), names, width=width, share=not whole, constant=_number
    )
    parts = [f"Eq({name}, {text})" for name, text in printed.statements] + printed.results
    return parts[0] if len(parts) == 1 else f"({', '.join(parts)})"


def equations(program: Program, inputs: Sequence[str], outputs: Sequence[str], digits: int = 6) -> list[str]:
    """Lines in the user's own names; `--start` reads the same syntax. A primitive with no form is written as a call."""
    language = next((name for name in ("text", "sympy", "python") if _has_form(program, name)), None)
    calls = {op: f"{op}({', '.join(f'{{{n}}}' for n in range(len(args)))})" for op, args, _ in program.nodes}
    is_pure = all(node.is_terminal or program.primitives[node.op].pure for node in program.nodes)
    whole = is_pure and tree_size(program) <= _READABLE_TREE
    printed = listing(
        program,
        language or "text",
        [_quoted(name) for name in inputs],
        Names("text", [*inputs, *outputs]),
        width=math.inf if whole else 90,
        share=not whole,
        constant=lambda value: _number(value, digits),
        forms=None if language else calls,
    )
    pairs = [*printed.statements, *zip(map(_quoted, outputs), printed.results)]
    return [f"{name} = {text}" for name, text in pairs]


def _quoted(name: str) -> str:
    return name if re.fullmatch(r"[^\W\d]\w*(\[\d+\])?", name) else f"`{name}`"
