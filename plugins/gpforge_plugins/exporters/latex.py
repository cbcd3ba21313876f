"""LaTeX, as an align* environment for a document that loads amsmath."""

import math
import re
import unicodedata
from collections.abc import Sequence

from gpforge.codegen import Names, comment, listing, tree_size
from gpforge.plugin import Export

_LARGEST_TREE = 150
_TERMS_ON_A_LINE = 4
_SPECIALS = {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_SPECIALS |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    **{c: f"\\{c}" for c in "#$%&_{}"},
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi rho sigma tau phi chi psi omega"


def _character(character: str) -> str:
    """Latin letters are safe in pdfLaTeX; a Greek one has a command, and any other is given by its number."""
    if character.isascii() or (character.isalpha() and ord(character) < 0x100) or character in "°µ²³":
        return _SPECIALS.get(character, character)
    letter = (
        unicodedata.name(character, "").removeprefix("GREEK SMALL LETTER ").lower().replace("lamda", "lambda")
    )
    return f"$\\{letter}$" if letter in _GREEK.split() else f"U+{ord(character):04X}"


def _symbol(name: str) -> str:
    found = re.fullmatch(rf"([A-Za-z]|{_GREEK.replace(' ', '|')})(?:_?(\d+))?", name, re.ASCII)
    if found is None:
        return rf"\text{{{''.join(map(_character, comment(name)))}}}"
    return "\\" * (len(found[1]) > 1) + found[1] + (f"_{{{found[2]}}}" if found[2] else "")


def _typeset(text: str, symbols: dict[str, str]) -> Sequence[str]:
    """The terms of one expression. The text is our own listing over made-up names, and never a user's."""
    import sympy

    names = {sympy.Symbol(key): value for key, value in symbols.items()}
    expression = sympy.parse_expr(text, {str(symbol): symbol for symbol in names}, evaluate=False)
    terms = sympy.Add.make_args(expression)
    settings = {"symbol_names": names, "order": "none", "mul_symbol": r" \cdot ", "full_prec": False}
    return [re.sub(r"(?<![\d.])1 \\cdot ", "", sympy.latex(term, **settings)) for term in terms]


def render(export: Export) -> str:
    spec, program = export.spec, export.program
    inputs = [f"v{number}" for number in range(len(spec.inputs))]
    whole = tree_size(program) <= _LARGEST_TREE * len(program.outputs)
    names = Names("sympy", inputs)
    printed = listing(
        program,
        "sympy",
        inputs,
        names,
        width=math.inf if whole else 80,
        share=not whole,
        constant="{:.6g}".format,
    )
    letter = next(
        letter for letter in "tuwzq" if not any(re.fullmatch(rf"{letter}_?\d+", n) for n in spec.inputs)
    )
    symbols = dict(zip(inputs, map(_symbol, spec.inputs))) | {
        n: f"{letter}_{{{n[1:]}}}" for n, _ in printed.statements
    }
    sides = [(symbols[name], text) for name, text in printed.statements]
    equations = []
    for left, text in [*sides, *zip(map(_symbol, spec.outputs), printed.results)]:
        first, *others = _typeset(text, {name: symbols[name] for name in re.findall(r"\b[vt]\d+\b", text)})
        signed = [term if term.startswith("-") else f"+ {term}" for term in others]
        breaks = [
            " \\\\\n    &\\quad " if at % _TERMS_ON_A_LINE == 0 else " " for at in range(1, len(signed) + 1)
        ]
        equations.append(f"  {left} &= {first}" + "".join(map(str.__add__, breaks, signed)))
    header = [
        f"% {comment(line)}".rstrip() for line in (*export.header, "Constants are rounded to six digits.")
    ]
    return "\n".join([*header, r"\begin{align*}", " \\\\\n".join(equations), r"\end{align*}", ""])
