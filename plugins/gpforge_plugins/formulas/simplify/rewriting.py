"""Simplifies programs with SymPy, and keeps a result only if it is no larger and behaves the same."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import sympy

from gpforge.codegen import agreement, model_cases, varied_inputs
from gpforge.plugin import Builder, Node, Program
from gpforge_plugins.formulas.simplify.algebra import POLYNOMIAL, Unwieldy, from_sympy, rewritings, to_sympy
from gpforge_plugins.formulas.simplify.familiar import familiar
from gpforge_plugins.formulas.simplify.size import formula_size

Check = Callable[[Program], bool]
_TEXTBOOK_SIZE = 24
_FAILURES = (Unwieldy, ArithmeticError, sympy.PolynomialError, RecursionError, TypeError)


def _forms(program: Program, symbols: Sequence[Any], *known: Sequence[str]) -> Iterator[Program]:
    """The program with each output in its smallest form, and then in SymPy's own."""

    def size(form: Any) -> int:
        return formula_size(from_sympy([form], symbols, program.value_type))

    try:
        choices = [rewritings(output) for output in to_sympy(program, symbols, *known)]
        smallest = [min(forms, key=size) for forms in choices]
        for outputs in (smallest, [forms[0] for forms in choices]):
            yield from_sympy(outputs, symbols, program.value_type)
    except _FAILURES:
        return


def _cut(program: Program, inputs: int) -> tuple[Program, list[Node]]:
    """The polynomial parts alone. Each other operation becomes a new input, and its arguments outputs."""
    nodes, cuts = [], list[Node]()
    for node in program.nodes:
        if node.is_terminal or node.op in POLYNOMIAL:
            nodes.append(node)
        else:
            nodes.append(Node("input", (), inputs + len(cuts)))
            cuts.append(node)
    outputs = (*(at for node in cuts for at in node.args), *program.outputs)
    return Program(program.value_type, tuple(nodes), outputs).pruned(), cuts


def _join(parts: Program, cuts: Sequence[Node], inputs: int) -> Program:
    builder = Builder(parts.value_type)
    values, outputs = [builder.input(number) for number in range(inputs)], iter(parts.outputs)

    def next_part() -> int:
        return builder.include(parts.with_outputs([next(outputs)]).pruned(), values)[0]

    for node in cuts:
        values.append(builder.apply(node.op, *[next_part() for _ in node.args]))
    return builder.finish([next_part() for _ in range(len(parts.outputs) - sum(len(n.args) for n in cuts))])


def behaves_like(model: Program, rows: np.ndarray[Any, Any]) -> Check:
    """A check that another program agrees with the model on (rows, inputs)."""
    expected = model_cases(model, rows).expected.astype(float)
    return lambda other: bool(agreement(model_cases(other, rows).expected.astype(float), expected).all())


def simplify(program: Program, inputs: int, acceptable: Check) -> Program:
    """For export. The result is equal at the edges too: x/x stays, since it is NaN at 0.

    Only polynomial parts are rewritten, and they must still pass on every infinity and NaN that the
    other operations can give them.
    """
    program = program.merged()
    parts, cuts = _cut(program, inputs)
    if len(cuts) > 60:
        return program
    rows = varied_inputs(program.value_type, inputs + len(cuts), 60)
    if program.value_type == "real":
        places = inputs + np.arange(3 * len(cuts)) // 3
        troubled = np.random.default_rng(1).normal(size=(len(places), inputs + len(cuts)))
        troubled[np.arange(len(places)), places] = [math.inf, -math.inf, math.nan] * len(cuts)
        rows = np.vstack([rows, troubled])
    for form in _forms(parts, sympy.symbols(f"v:{inputs + len(cuts)}"), POLYNOMIAL):
        whole = _join(form, cuts, inputs)
        smaller = formula_size(whole) < formula_size(program) and whole.size() <= program.size()
        if smaller and behaves_like(parts, rows)(form) and acceptable(whole):
            return whole
    return program


def tidy(program: Program, positive: Sequence[bool], acceptable: Check, expand: bool = False) -> Program:
    """For a search's result, before it is scored: any form will do that is `acceptable` on the data.

    With `expand`, a polynomial is written out term by term unless that is much longer.
    """
    program = program.merged()
    symbols = _symbols(positive)
    forms = [f for f in _forms(program, symbols) if formula_size(f) <= 1.2 * formula_size(program) + 2]
    if expand and (written_out := _polynomial(program, symbols)):
        limit = 1.5 * min(map(formula_size, [program, *forms]))
        forms = [written_out] * (formula_size(written_out) <= limit) + forms
    return next(filter(acceptable, forms), program)


def as_sympy_has_it(program: Program, positive: Sequence[bool], acceptable: Check) -> Program:
    """With like terms and powers gathered. For a long formula this is much quicker than `tidy`."""
    try:
        form = from_sympy(to_sympy(program, symbols := _symbols(positive)), symbols, "real")
    except _FAILURES:
        return program
    return form if acceptable(form) else program


def as_in_a_textbook(program: Program, positive: Sequence[bool], acceptable: Check) -> Program:
    """The `familiar` form of a small formula, if that is `acceptable` and not much longer."""
    size, symbols = formula_size(program), _symbols(positive)
    try:
        if size <= _TEXTBOOK_SIZE:
            form = from_sympy([familiar(each) for each in to_sympy(program, symbols)], symbols, "real")
            is_short = formula_size(form) <= size + 4 and len(_decimals(form)) <= len(_decimals(program))
            return form if is_short and acceptable(form) else program
    except _FAILURES:
        pass
    return program


def _decimals(program: Program) -> set[str]:
    values = (abs(node.value) for node in program.nodes if node.op == "constant")
    return {f"{value:.10g}" for value in values if value not in (1, 2)}


def _symbols(positive: Sequence[bool]) -> list[Any]:
    return [sympy.Symbol(f"v{at:04}", positive=sign or None) for at, sign in enumerate(positive)]


def unwound(program: Program, inputs: int, may_swap: bool) -> Program:
    """Take whole turns out of each sine's and cosine's phase, and quarter turns too if nothing else is left.

    An odd number of quarter turns makes a sine of a cosine, so it needs `may_swap`.
    """

    def rewrite(wave: Any) -> Any:
        number, rest = wave.args[0].as_coeff_Add()
        phase = math.remainder(float(number), math.tau)
        quarters = round(4 * phase / math.tau)
        if abs(phase - quarters * math.tau / 4) < 1e-6 and (may_swap or quarters % 2 == 0):
            return wave.func(rest + quarters * sympy.pi / 2)
        return wave if abs(number) <= math.pi else wave.func(rest + phase)

    symbols = sympy.symbols(f"v:{inputs}")
    try:
        before = to_sympy(program, symbols)
        after = [
            output.replace(lambda part: part.func in (sympy.sin, sympy.cos), rewrite) for output in before
        ]
        return program if after == before else from_sympy(after, symbols, "real")
    except _FAILURES:
        return program


def _polynomial(program: Program, symbols: Sequence[Any]) -> Program | None:
    try:
        outputs = [
            sympy.expand(next(f for f in rewritings(o) if f.is_polynomial()))
            for o in to_sympy(program, symbols)
        ]
        return from_sympy(outputs, symbols, "real") if len(program.used_inputs()) == 1 else None
    except (*_FAILURES, StopIteration):
        return None
