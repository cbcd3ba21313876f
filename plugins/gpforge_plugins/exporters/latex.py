"""LaTeX, as an align* environment for a document that loads amsmath."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial

from gpforge.codegen import Names, closed_form, comment, listing, tree_size
from gpforge.plugin import Export, InputError, Program, Specification
from gpforge_plugins.exporters.named import named_program
from gpforge_plugins.files.units import short_names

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
    found = re.fullmatch(
        rf"([A-Za-z]|{_GREEK.replace(' ', '|')})(?:_?(\d+)|_([A-Za-z0-9]+))?", name, re.ASCII
    )
    if found is None:
        return rf"\text{{{''.join(map(_character, comment(name)))}}}"
    return (
        "\\" * (len(found[1]) > 1)
        + found[1]
        + (f"_{{{found[2]}}}" if found[2] else rf"_\text{{{found[3]}}}" if found[3] else "")
    )


def _typeset(text: str, symbols: dict[str, str]) -> Sequence[str]:
    """The terms of one expression. The text is our own listing over made-up names, and never a user's."""
    import sympy

    names = {sympy.Symbol(key): value for key, value in symbols.items()}
    expression = sympy.parse_expr(text, {str(symbol): symbol for symbol in names}, evaluate=False)
    terms = sympy.Add.make_args(expression)
    settings = {"symbol_names": names, "order": "none", "mul_symbol": r" \cdot ", "full_prec": False}
    texts = (sympy.latex(term, **settings).replace(r"\left(-1\right) \cdot ", "- ") for term in terms)
    return [re.sub(r"(?<![\d.])1 \\cdot ", "", text).replace("+ - ", "- ") for text in texts]


def _equations(
    spec: Specification, program: Program, constant: Callable[[float], str], constants: Sequence[str] = ()
) -> list[tuple[str, list[str]]]:
    """The left side and the signed terms of each equation.

    The named `constants` are further inputs of the program, or else `constant` gives k0, k1 and so on for them.
    """
    columns = short_names([*spec.inputs, *spec.outputs])
    labels, outputs = [*columns[: len(spec.inputs)], *constants], columns[len(spec.inputs) :]
    inputs = [f"v{number}" for number in range(len(labels))]
    whole = tree_size(program) <= _LARGEST_TREE * len(program.outputs)
    width, names = math.inf if whole else 80, Names("sympy", inputs)
    printed = listing(program, "sympy", inputs, names, width=width, share=not whole, constant=constant)
    letter = next(each for each in "tuwzq" if not any(re.fullmatch(rf"{each}_?\d+", n) for n in labels))
    symbols = dict(zip(inputs, map(_symbol, labels)))
    symbols |= {name: f"{letter}_{{{name[1:]}}}" for name, _ in printed.statements}
    symbols |= {f"k{number}": _symbol(name) for number, name in enumerate(constants)}
    sides, equations = [(symbols[name], text) for name, text in printed.statements], []
    for left, text in [*sides, *zip(map(_symbol, outputs), printed.results)]:
        first, *others = _typeset(text, {name: symbols[name] for name in re.findall(r"\b[vtk]\d+\b", text)})
        equations.append((left, [first, *(term if term.startswith("-") else f"+ {term}" for term in others)]))
    return equations


def _aligned(equations: Sequence[tuple[str, list[str]]]) -> str:
    def broken(terms: list[str]) -> str:
        starts = range(0, len(terms), _TERMS_ON_A_LINE)
        return " \\\\\n    &\\quad ".join(" ".join(terms[at : at + _TERMS_ON_A_LINE]) for at in starts)

    return " \\\\\n".join(f"  {left} &= {broken(terms)}" for left, terms in equations)


def _number(value: float, digits: int) -> str:
    """For SymPy to read. A whole number and a closed form are exact."""
    closed = closed_form(value) if len(repr(value)) > 8 else None
    return (
        str(int(value))
        if value % 1 == 0 and abs(value) < 1e15
        else closed[1]
        if closed
        else f"{value:.{digits}g}"
    )


def _decimal(value: float, digits: int) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.{digits}g}")


def _unit(text: str) -> str:
    """A product of units as Pint writes it, such as kg*m**2/s**(1/2)."""

    def factor(found: re.Match[str]) -> str:
        power = f"^{{{found[2].strip('()')}}}" if found[2] else ""
        return rf"\text{{{''.join(map(_character, found[1]))}}}{power}"

    return re.sub(r"([^*/()]+)(?:\*\*([\d.]+|\(.*?\)))?", factor, text).replace("*", r"\,")


def _formula(export: Export) -> list[str]:
    """The formula in numbers; and if its constants were fitted, again in symbols, with their standard errors."""
    spec, digits, constants = (
        export.spec,
        export.spec.digits(export.model),
        export.spec.constants(export.model),
    )
    values = [each["value"] or 0.0 for each in constants.values()]

    def named(value: float) -> str:
        places = (at for at, own in enumerate(values) if math.isclose(abs(own), abs(value), rel_tol=1e-12))
        at = next(places, None)
        return _number(value, 17) if at is None else "-" * (value * values[at] < 0) + f"k{at}"

    blocks = [
        _equations(spec, export.model if constants else export.program, partial(_number, digits=digits))
    ]
    if constants:
        symbolic, has_names = named_program(export)
        program, constant = (symbolic, partial(_number, digits=17)) if has_names else (export.model, named)
        blocks.append(_equations(spec, program, constant, list(constants)))
    for (name, each), value in zip(constants.items(), values):
        error = each["standard_error"]
        margin = r"\quad \text{(not determined)}" if error is None else rf"\pm {_decimal(error, 2)}"
        unit = rf"\ {_unit(str(each['unit']))}" if "unit" in each else ""
        blocks[-1].append((_symbol(name), [_decimal(value, digits), margin * (error != 0) + unit]))
    return [line for block in blocks for line in (r"\begin{align*}", _aligned(block), r"\end{align*}")]


def _front(export: Export) -> list[str]:
    spec, front = export.spec, export.front
    if not front:
        raise InputError("this run kept only one formula, so it has no front")
    titles = {
        "train_error": "Error",
        "cv_error": "Cross-validated",
        "description_length": "Description length",
    }
    titles |= {"test_error": "Test"} if front[0].metrics.get("test_rows") else {}
    keys = [key for key in titles if all(each.metrics.get(key) is not None for each in front)]
    lines = [rf"\begin{{tabular}}{{r{'r' * len(keys)}l}}", r"\hline"]
    lines += [" & ".join(["Size", *(titles[key] for key in keys), "Formula"]) + r" \\", r"\hline"]
    for each in front:
        size = rf"\textbf{{{each.size}}}" if each.program == export.model else str(each.size)
        body = _aligned(_equations(spec, each.program, partial(_number, digits=spec.digits(each.program))))
        cells = [size, *(f"${_decimal(each.metrics[key], 4)}$" for key in keys)]
        lines.append(" & ".join([*cells, rf"$\begin{{aligned}}{body}\end{{aligned}}$"]) + r" \\[1ex]")
    return [*lines, r"\hline", r"\end{tabular}"]


def render(export: Export) -> str:
    """The chosen formula, or with the option `front` a table of the front, in which its size is bold."""
    body = _front(export) if "front" in export.options and export.options.front else _formula(export)
    return "\n".join([*(f"% {comment(line)}".rstrip() for line in export.header), *body, ""])
