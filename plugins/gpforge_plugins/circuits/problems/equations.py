"""Small circuits as Boolean equations."""

from collections.abc import Sequence
from typing import Any

from gpforge.codegen import Names, listing, tree_size
from gpforge.plugin import Builder, Program
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.primitives.gates import monomials, table_of

_MOST_GATES = 40
_MOST_VARIABLES = 5
"""SymPy's minimiser takes time exponential in the number of variables."""
_LARGEST_TREE = 40
_PLAIN_GATES = {0b1000: "and", 0b0010: "andnot", 0b0100: "notand", 0b1110: "or", 0b0110: "xor"}
"""By their tables: the gates that use both inputs, and give 0 for two zeros."""


def equations(program: Program, inputs: Sequence[str], outputs: Sequence[str]) -> list[str]:
    if program.size() > _MOST_GATES or len(outputs) > _MOST_GATES:
        return ["(too large to print; 'gpforge export --verilog --out -' lists every gate)"]
    program = _with_inversions_folded(program)
    cones = [program.with_outputs([at]).pruned() for at in program.outputs]
    if all(len(cone.used_inputs()) <= _MOST_VARIABLES or tree_size(cone) <= _LARGEST_TREE for cone in cones):
        return [f"{name} = {_simplified(cone, inputs)}" for name, cone in zip(outputs, cones)]
    printed = listing(program, "verilog", inputs, Names("text", [*inputs, *outputs]), width=60, prefix="n")
    return [f"{name} = {text}" for name, text in (*printed.statements, *zip(outputs, printed.results))]


def _with_inversions_folded(program: Program) -> Program:
    """The same function with inversions carried forward, so that nested gates never read ~(~(a | b))."""
    builder, signals = Builder("bit"), list[tuple[int, int]]()

    def true_value(at: int) -> int:
        node, inverted = signals[at]
        return builder.apply("not", node) if inverted else node

    for op, args, value in program.nodes:
        if op in ("input", "constant"):
            signals.append((builder.input(value) if op == "input" else builder.constant(value), 0))
            continue
        table = table_of(program.primitives[op])
        flips = sum(signals[at][1] << place for place, at in enumerate(args))
        inverted = table >> flips & 1
        plain = sum((table >> (row ^ flips) & 1 ^ inverted) << row for row in range(4))
        if len(args) == 1 and plain == 0b1010:
            signals.append((signals[args[0]][0], inverted))
        elif len(args) == 2 and plain in _PLAIN_GATES:
            signals.append((builder.apply(_PLAIN_GATES[plain], *(signals[at][0] for at in args)), inverted))
        else:
            signals.append((builder.apply(op, *map(true_value, args)), 0))
    return builder.finish(map(true_value, program.outputs))


def _simplified(cone: Program, inputs: Sequence[str]) -> str:
    """The shortest of the circuit's own form, the least sum of products and the algebraic normal form."""
    import sympy
    from sympy.logic.boolalg import ANFform

    used = cone.used_inputs()
    symbols = [sympy.Symbol(f"v{number:02}") for number in range(len(inputs))]
    forms = [_structure(cone, symbols)] if tree_size(cone) <= _LARGEST_TREE else []
    if len(used) <= _MOST_VARIABLES:
        nodes = tuple(n._replace(value=used.index(n.value)) if n.op == "input" else n for n in cone.nodes)
        (column,) = Network.from_program(Program("bit", nodes, cone.outputs), max(len(used), 1)).columns()
        values = [column >> row & 1 for row in range(1 << len(used))]
        variables = [symbols[number] for number in reversed(used)]
        if used:
            forms += [
                sympy.SOPform(variables, [r for r, v in enumerate(values) if v]),
                ANFform(variables, values),
            ]
    forms += [sympy.to_nnf(form, simplify=False) for form in forms[:1] if not form.has(sympy.Xor)]
    names = dict(zip(symbols, inputs))
    return min((_text(form, names) for form in forms), key=len)


def _structure(cone: Program, symbols: Sequence[Any]) -> Any:
    import sympy

    values: list[Any] = []
    for node in cone.nodes:
        if node.is_terminal:
            values.append(symbols[node.value] if node.op == "input" else sympy.S(bool(node.value)))
            continue
        table, arguments = table_of(cone.primitives[node.op]), [values[at] for at in node.args]
        products = monomials(table)
        if all(product.bit_count() <= 1 for product in products):
            parity = sympy.Xor(*(arguments[product >> 1] for product in products if product))
            values.append(~parity if 0 in products else parity)
        else:
            letters = sympy.symbols(f"p:{len(arguments)}")
            gate = sympy.SOPform(letters[::-1], [row for row in range(1 << len(letters)) if table >> row & 1])
            values.append(gate.xreplace(dict(zip(letters, arguments))))
    return values[cone.outputs[0]]


def _text(form: Any, names: dict[Any, str], nested: bool = False) -> str:
    what = type(form).__name__
    if what == "Not":
        return "~" + _text(form.args[0], names, True)
    if what not in ("And", "Or", "Xor"):
        return names[form] if form in names else str(int(bool(form)))
    sign = {"And": " & ", "Or": " | ", "Xor": " ^ "}[what]
    text = sign.join(_text(part, names, True) for part in form.args)
    return f"({text})" if nested else text
