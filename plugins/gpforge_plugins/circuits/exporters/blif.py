"""BLIF: one .names for each gate or LUT, and one .latch for each register."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from gpforge.codegen import Names, comment
from gpforge.plugin import Export, InputError, Program, Verdict
from gpforge_plugins.circuits.cells.netlist import MappedNetlist, blif_table
from gpforge_plugins.circuits.exporters.hardware import check_by_reading, kept_names
from gpforge_plugins.circuits.exporters.mapped import mapping_of
from gpforge_plugins.circuits.formats.blif import LATCH_TYPES, read_blif
from gpforge_plugins.circuits.problems.spec import CircuitSpec, as_circuit
from gpforge_plugins.exporters.ports import bit_names
from gpforge_plugins.files.text import read_text
from gpforge_plugins.primitives.gates import table_of

_OLD_WORD = re.compile(r"[\w\[\]<>()$][\w\[\]<>()$.:/-]*", re.ASCII)
_WORD = re.compile(r"(?!NIL$)[^\0- #\\=.\x7f-\xa0][^\0- #\\=\x7f-\xa0]*")
"""BLIF takes almost any word, so only names with spaces or its own signs change."""
_TYPES = {meaning: word for word, meaning in LATCH_TYPES.items()}


def signal_names(spec: CircuitSpec, export: Export) -> tuple[list[str], list[str]]:
    """The names of the core's inputs, and of the output ports' bits."""
    if spec.state.boxes or any(register.resets for register in spec.state.registers):
        raise InputError(
            "BLIF holds no asynchronous resets, black boxes or flip-flop cells; export this design as Verilog"
        )
    program, count, word = (
        export.program,
        len(bit_names(spec.ports, True)),
        _WORD if spec.keeps_names else _OLD_WORD,
    )
    sources = [program.nodes[at] for at in program.outputs[:count]]
    passed = {  # An output may be an input or a register itself.
        k: node.value
        for k, node in enumerate(sources)
        if spec.keeps_names and node.op == "input" and spec.inputs[node.value] == spec.outputs[k]
    }
    ports, others = len(bit_names(spec.ports, False)), [k for k in range(count) if k not in passed]
    originals = [*spec.inputs[:ports], *(spec.outputs[k] for k in others), *spec.inputs[ports:]]
    names = kept_names(originals, lambda name: word.fullmatch(name) and name.isprintable(), "blif")
    inputs, outputs = names[:ports] + names[ports + len(others) :], dict(zip(others, names[ports:]))
    return inputs, [inputs[passed[k]] if k in passed else outputs[k] for k in range(count)]


def _cover(table: int, arguments: Sequence[str], target: str) -> Iterator[str]:
    sources = list(dict.fromkeys(arguments))
    yield " ".join([".names", *sources, target])
    rows = [
        "".join(str(row >> place & 1) for place in range(len(sources)))
        for row in range(1 << len(sources))
        if table >> sum((row >> sources.index(name) & 1) << place for place, name in enumerate(arguments)) & 1
    ]
    yield from (f"{row} 1".strip() for row in rows)
    yield from [f"{'-' * len(sources)} 0"] * (bool(sources) and not rows)


def _gates(
    program: Program, inputs: list[str], outputs: list[str], names: Names
) -> tuple[list[str], list[str]]:
    """The lines of the logic, and the signal that carries each of the core's outputs."""
    lines, signals, driven = list[str](), list[str](), dict(reversed(list(zip(program.outputs, outputs))))
    tables = {name: table_of(gate) for name, gate in program.primitives.items()}
    for at, (op, arguments, value) in enumerate(program.nodes):
        signals.append(inputs[value] if op == "input" else driven.get(at) or names.fresh("n"))
        if op != "input":
            table = 0xFF * value if op == "constant" else tables[op]
            lines += _cover(table, [signals[source] for source in arguments], signals[at])
    return lines, [signals[at] for at in program.outputs]


def _luts(
    netlist: MappedNetlist, inputs: list[str], outputs: list[str], names: Names
) -> tuple[list[str], list[str]]:
    """As `_gates`, with one table for each LUT, or for each output of a cell."""
    nodes = netlist.outputs.tolist()
    driven = dict(reversed(list(zip(nodes, outputs))))
    signals = [driven.get(0) or names.add("zero"), *inputs]
    lines = [f".names {signals[0]}"] * (0 in nodes or 0 in netlist.fanins)
    for node, gate in netlist.gates():
        signals.append(driven.get(node) or names.fresh("n"))
        lines.append(blif_table(gate.table, [signals[at] for at in gate.fanins], signals[node]))
    return lines, [signals[node] for node in nodes]


def render(export: Export) -> str:
    """The circuit as one model."""
    spec, program = as_circuit(export.spec, export.model), export.program
    inputs, outputs = signal_names(spec, export)
    clock, names = spec.state.global_clock, Names("blif", [*inputs, *outputs])
    ports = [at for at in range(len(bit_names(spec.ports, False))) if at != clock]
    renamed = [*((inputs[at], spec.inputs[at]) for at in ports), *zip(outputs, spec.outputs)]
    lines = [f"# {comment(line)}".rstrip() for line in export.header]
    lines += [f"# {new} is {comment(old)}" for new, old in renamed if new != old]
    is_own = spec.keeps_names and not export.name and _WORD.fullmatch(spec.name)
    lines += [f".model {spec.name if is_own else Names('blif').add(export.name or spec.name, 'model')}"]
    lines += [" ".join([".inputs", *(inputs[at] for at in ports)]), " ".join([".outputs", *outputs])]
    stored = mapping_of(export)
    tables, values = (
        _luts(stored.netlist, inputs, outputs, names) if stored else _gates(program, inputs, outputs, names)
    )
    lines += tables
    for name, value in zip(outputs, values):
        lines += [f".names {value} {name}", "1 1"] * (value != name)
    for one in spec.state.registers:
        data, control = values[one.data], values[one.clock]
        kind = _TYPES[one.is_latch, one.level]
        is_global = clock is not None and control == inputs[clock]
        timing = "" if is_global and kind == "re" else f" {kind} {'NIL' if is_global else control}"
        lines.append(
            f".latch {data} {inputs[one.output]}{timing} {3 if one.initial is None else one.initial}"
        )
    return "\n".join([*lines, ".end", ""])


def verify(export: Export, file: Path) -> Verdict:
    """Read the file back, and prove it equal to the specification."""
    names = signal_names(as_circuit(export.spec, export.model), export)
    return check_by_reading(export, lambda: read_blif(read_text(str(file)), file.name), *names)
