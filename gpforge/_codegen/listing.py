"""Prints a Program as statements of a language, from its primitives' forms.

The order of operations is kept exactly, so the printed code rounds as the program does.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from gpforge._basics.errors import InputError
from gpforge._codegen.names import Names
from gpforge._model.program import Program

_LOOSE, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_SHAPES = (
    (r"\{0\} ?[+-] ?\{1\}", _SUM),
    (r"(\{\d\}|[\d.]+)( ?[*/] ?\{\d\})+", _PRODUCT),
    (r"[-~!]\{0\}", _SIGN),
    (r"\{0\}\*\*(\{1\}|\d+)", _POWER),
)
_OPPOSITES = {"{0} + {1}": "{0} - {1}", "{0} - {1}": "{0} + {1}"}
"""To add a negated value is exactly to subtract it."""


class _Term(NamedTuple):
    text: str
    binding: int = _ATOM


@dataclass(frozen=True)
class Listing:
    """A program as text in one language, ready for a template. Made by `listing`."""

    statements: list[tuple[str, str]]
    """Each temporary, with its expression."""
    results: list[str]
    """The expression of each output."""
    helpers: list[str]
    """The definitions that the forms need."""


def literal(value: float) -> str:
    """A constant as C and Python read it back exactly."""
    return "(-2147483647 - 1)" if isinstance(value, int) and value == -(2**31) else repr(value)


def listing(
    program: Program,
    language: str,
    inputs: Sequence[str],
    names: Names,
    *,
    width: float = 70,
    share: bool = True,
    prefix: str = "t",
    constant: Callable[[float], str] = literal,
    forms: Mapping[str, str] | None = None,
) -> Listing:
    """Print `program`, with `inputs[i]` standing for input i and temporaries drawn from `names`.

    A value gets a temporary if it is used twice and `share` is on, or if nesting it would make an
    expression longer than `width`. With a width of 0, every operation is a statement of its own.
    `forms` has templates by name, for a language that the primitives do not know.
    """
    program, table = program.pruned(), program.primitives
    uses = Counter(program.outputs)
    forms = {
        n.op: (forms or {}).get(n.op) or _form(program, n.op, language)
        for n in program.nodes
        if not n.is_terminal
    }
    for at, node in reversed(list(enumerate(program.nodes))):
        for position, arg in enumerate(node.args * bool(uses[at])):  # A form may ignore an argument.
            uses[arg] += forms[node.op].count(f"{{{position}}}")
    statements: list[tuple[str, str]] = []
    terms: list[_Term] = []

    def name(at: int) -> None:
        statements.append((names.fresh(prefix), terms[at].text))
        terms[at] = _Term(statements[-1][0])
        nested.discard(at)

    nested: set[int] = set()
    for at, node in enumerate(program.nodes):
        if node.is_terminal:
            terms.append(_Term(inputs[node.value]) if node.op == "input" else _number(constant(node.value)))
            continue
        if not uses[at]:
            terms.append(_Term("0"))
            continue
        term = _fill(forms[node.op], [terms[arg] for arg in node.args])
        for arg in sorted(nested.intersection(node.args), key=lambda arg: -len(terms[arg].text)):
            if len(term.text) > width:
                name(arg)
                term = _fill(forms[node.op], [terms[arg] for arg in node.args])
        terms.append(term)
        if node.args or not table[node.op].pure:
            nested.add(at)
            if (share and uses[at] > 1) or (width == 0 and at not in program.outputs):
                name(at)
    helpers = dict.fromkeys(table[op].helpers[language] for op in forms if language in table[op].helpers)
    return Listing(statements, [terms[at].text for at in program.outputs], list(helpers))


def tree_size(program: Program) -> int:
    """The nodes that the program has when nothing is shared."""
    sizes: list[int] = []
    for node in program.nodes:
        sizes.append(min(1 + sum(sizes[at] for at in node.args), 10**18))
    return sum(sizes[at] for at in program.outputs)


def _form(program: Program, op: str, language: str) -> str:
    forms = program.primitives[op].forms
    if language not in forms:
        raise InputError(f"the primitive {op} has no {language} form, so this program cannot be printed so")
    return forms[language]


def _number(text: str) -> _Term:
    if re.fullmatch(r"\(.*\)", text) and _is_call(text):
        return _Term(text)
    return _Term(text, _PRODUCT if re.search(r"[*/]", text) else _SIGN if text[0] == "-" else _ATOM)


def _is_call(form: str) -> bool:
    """Whether the text is a name, or has one pair of parentheses around all that follows a name."""
    head = re.match(r"[\w.']*", form)
    rest = form[head.end() :] if head else form
    depths = [rest[: end + 1].count("(") - rest[: end + 1].count(")") for end in range(len(rest))]
    return not rest or (rest[0] == "(" and all(depths[:-1]))


@cache
def _grammar(form: str) -> tuple[int, list[str], list[float]]:
    """How tightly a form binds, its pieces, and how tightly each placeholder's filling must."""
    binding = next((level for shape, level in _SHAPES if re.fullmatch(shape, form)), None)
    binding = binding if binding is not None else _ATOM if _is_call(form) else _LOOSE
    pieces = re.split(r"\{(\d)\}", form)
    needs: list[float] = []
    for before, after in zip(pieces[0::2], pieces[2::2]):
        if before.rstrip()[-1:] in ("(", ",") and after[:1] in (")", ","):
            needs.append(-math.inf)
        elif binding in (_SUM, _PRODUCT):
            needs.append(binding + bool(before))
        else:
            needs.append(_POWER if binding == _SIGN else _ATOM)
    return binding, pieces, needs


def _fill(form: str, arguments: Sequence[_Term]) -> _Term:
    if form == "-{0}" and arguments[0].binding == _SIGN and arguments[0].text[0] == "-":
        return _Term(arguments[0].text[1:], _POWER)
    if form in _OPPOSITES and arguments[1].text[0] == "-" and arguments[1].binding >= _PRODUCT:
        form, arguments = _OPPOSITES[form], [arguments[0], _Term(arguments[1].text[1:], _PRODUCT)]
    binding, pieces, needs = _grammar(form)
    text = pieces[0]
    for position, after, need in zip(pieces[1::2], pieces[2::2], needs):
        term = arguments[int(position)]
        signs_meet = term.text[0] == "-" and text.rstrip()[-1:] in ("+", "-", "*", "/")
        text += (f"({term.text})" if term.binding < need or signs_meet else term.text) + after
    return _Term(text, binding)
