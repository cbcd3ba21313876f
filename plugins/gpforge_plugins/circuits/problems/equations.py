"""Small circuits as Boolean equations, in Verilog's operators."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import sympy
from sympy.logic.boolalg import ANFform

from gpforge.codegen import Names, tree_size
from gpforge.plugin import Program
from gpforge_plugins.primitives.gates import monomials, table_of

_MOST_GATES = 40
_MOST_VARIABLES = 5
"""SymPy's minimiser takes time exponential in the number of variables."""
_LARGEST_TREE = 40
_SIGNS = {sympy.And: " & ", sympy.Or: " | ", sympy.Xor: " ^ "}


def equations(program: Program, inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
    """An equation for each output. Where those would be long, gates that are read twice get their own."""
    if program.size() > _MOST_GATES or len(outputs) > _MOST_GATES:
        return ["(too large to print; 'gpforge export --verilog' writes every gate)"]
    symbols = [sympy.Symbol(f"v{number:02}") for number in range(len(inputs))]
    names = dict(zip(symbols, inputs))
    cones = [program.with_outputs([at]).pruned() for at in program.outputs]
    if all(len(cone.used_inputs()) <= _MOST_VARIABLES or tree_size(cone) <= _LARGEST_TREE for cone in cones):
        texts = (min((_text(form, names) for form in _forms(cone, symbols)), key=len) for cone in cones)
        return [f"{name} = {text}" for name, text in zip(outputs, texts)]
    shared: dict[Any, Any] = {}
    results, unused = _structure(program.pruned(), symbols, shared), Names("text", [*inputs, *outputs])
    names |= {symbol: unused.fresh("n") for symbol in shared}
    sides = zip([*map(names.get, shared), *outputs], [*shared.values(), *results])
    return [f"{name} = {_text(form, names)}" for name, form in sides]


def _forms(cone: Program, symbols: Sequence[Any]) -> list[Any]:
    """One output as the circuit has it, as the least sum of products, and in algebraic normal form."""
    used = cone.used_inputs()
    forms = _structure(cone, symbols) if tree_size(cone) <= _LARGEST_TREE or not used else []
    if 0 < len(used) <= _MOST_VARIABLES:
        rows = (
            [at in used and row >> used.index(at) & 1 for at in range(len(symbols))]
            for row in range(1 << len(used))
        )
        values = [int(cone.evaluate(row)[0]) for row in rows]
        variables = [symbols[number] for number in reversed(used)]
        forms.append(sympy.SOPform(variables, [row for row, value in enumerate(values) if value]))
        forms.append(ANFform(variables, values))
    return forms + [sympy.to_nnf(form, simplify=False) for form in forms[:1] if not form.has(sympy.Xor)]


def _structure(program: Program, symbols: Sequence[Any], shared: dict[Any, Any] | None = None) -> list[Any]:
    """The outputs, gate by gate. If `shared` is given, each gate that is read twice goes there, under a symbol."""
    readers = Counter([*program.outputs, *(at for node in program.nodes for at in node.args)])
    values: list[Any] = []
    for at, node in enumerate(program.nodes):
        if node.is_terminal:
            values.append(symbols[node.value] if node.op == "input" else sympy.S(bool(node.value)))
            continue
        form = _gate(table_of(program.primitives[node.op]), [values[source] for source in node.args])
        if shared is not None and readers[at] > 1 and len(form.free_symbols) > 1:
            shared[symbol := sympy.Symbol(f"w{at:03}")] = form
            form = symbol
        values.append(form)
    return [values[at] for at in program.outputs]


def _gate(table: int, arguments: Sequence[Any]) -> Any:
    """A gate as a parity, as a sum of products, or as an inverted product of plain arguments."""
    products = monomials(table)
    if all(product.bit_count() <= 1 for product in products):
        parity = sympy.Xor(*(arguments[product >> 1] for product in products if product))
        return ~parity if 0 in products else parity
    letters = sympy.symbols(f"p:{len(arguments)}")
    gate = sympy.SOPform(letters[::-1], [row for row in range(1 << len(letters)) if table >> row & 1])
    gate = gate.xreplace(dict(zip(letters, arguments)))
    if gate.func in (sympy.And, sympy.Or) and all(part.func is sympy.Not for part in gate.args):
        return ~(sympy.Or if gate.func is sympy.And else sympy.And)(*(~part for part in gate.args))
    return gate


def _text(form: Any, names: dict[Any, str], nested: bool = False) -> str:
    if form.func is sympy.Not:
        return "~" + _text(form.args[0], names, True)
    if form.func not in _SIGNS:
        return names[form] if form in names else str(int(bool(form)))
    text = _SIGNS[form.func].join(_text(part, names, True) for part in form.args)
    return f"({text})" if nested else text
