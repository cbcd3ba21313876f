"""Writes cocotb benches that stand alone. `verify` runs the same ones that --testbench hands over."""

import base64
import json
import random
import re
import textwrap
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gpforge.codegen import render
from gpforge_plugins.circuits.exporters.hardware import Signal
from gpforge_plugins.circuits.exporters.verilog_module import (
    Interface,
    declaration,
    gate_logic,
    identifier,
    write_module,
)
from gpforge_plugins.circuits.formats.sources import Sources
from gpforge_plugins.circuits.formats.state import State, Variable
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.truth_table import unpack
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.equivalence import support
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.exporters.ports import Port, bit_names

_LISTED_ROWS = 256
"""A bench lists a table of up to this many rows, and packs a larger one."""
_WORK = 6_000_000
"""Gates times vectors in a sampled simulation."""
_FEWEST, _MOST = 128, 1024
_MOST_ROWS = 1 << 16
"""Beside a source, every row is simulated if there are at most this many."""
_MOST_MEASURED_ROWS = 1 << 18
"""The same, where errors are measured."""
_FOR_SIMULATORS = re.compile(
    r"(//|/\*)\s*(synthesis|synopsys|pragma)\s+translate_off.*?(//|/\*)\s*\2\s+translate_on(\s*\*/)?",
    re.DOTALL,
)


class Design(NamedTuple):
    """A Verilog design as a bench needs it. Its variables' bits count the specification's inputs."""

    sources: Sources
    variables: Sequence[Variable]
    boxes: Sequence[str]
    """The hierarchical name of each of the specification's black boxes."""
    settings: Sequence[str] = ()
    """Further lines for the module that instantiates it as `circuit`."""


def stubs(state: State) -> str:
    """An empty module for each kind of black box, as wide as its widest instance."""
    pins: dict[str, dict[str, Port]] = {}
    parameters: dict[str, dict[str, None]] = {}
    for box in state.boxes:
        parameters.setdefault(box.module, {}).update(dict.fromkeys(box.parameters))
        ports = pins.setdefault(box.module, {})
        for name, is_output, bits in box.pins:
            ports[name] = Port.bus(name, is_output, max(len(bits), ports[name].width if name in ports else 0))
    return "".join(
        f"(* blackbox *) module {identifier(module)} ("
        + ", ".join(f"{'output' if p.is_output else 'input'} wire {declaration(p)}" for p in ports.values())
        + f");{''.join(f' parameter {identifier(name)} = 0;' for name in parameters[module])} endmodule\n"
        for module, ports in pins.items()
    )


def as_read(spec: CircuitSpec) -> Design:
    """The reference netlist as Verilog, for where there is no source to simulate."""
    assert spec.reference is not None
    interface, program = Interface(spec), gate_set("xaig").program(lift(spec.reference, True))
    sources = Sources(top=interface.name)
    sources.add_unit(
        stubs(spec.state) + write_module(interface, partial(gate_logic, program), ())[0],
        "the netlist as it was read",
    )
    return Design(sources, interface.variables(), [identifier(box.name) for box in spec.state.boxes])


def as_written(spec: CircuitSpec, source: Sources) -> Design:
    """The user's source as synthesis sees it, and unable to end the simulation."""

    def synthesized(text: str) -> str:
        text = _FOR_SIMULATORS.sub(lambda found: "\n" * found[0].count("\n"), text)
        return re.sub(r"(?<![\w$])\$(finish|stop|fatal)\b", "$display", text)

    files = {name: synthesized(text) for name, text in source.without_promises().files.items()}
    files[source.units[0]] = (
        '`define SYNTHESIS\n`line 1 "' + source.units[0] + '" 0\n' + files[source.units[0]]
    )
    sources = replace(source, files=files)
    return Design(sources, spec.state.variables, [box.path for box in spec.state.boxes])


def _vector_count(spec: CircuitSpec) -> int:
    return min(max(_WORK // (len(spec.reference or ()) + 1) // 8 * 8, _FEWEST), _MOST)


def _wrapped(data: bytes) -> list[str]:
    text = base64.b64encode(zlib.compress(data)).decode()
    return (
        textwrap.wrap(text, 80) if len(text) < 800 else [text[at : at + 80] for at in range(0, len(text), 80)]
    )


def _selection(bus: str, places: Sequence[Any]) -> str:
    if list(places) == list(range(places[0], places[0] + len(places))):
        return f"{bus}[{places[-1]}:{places[0]}]" if len(places) > 1 else f"{bus}[{places[0]}]"
    return "{" + ", ".join(f"{bus}[{at}]" for at in reversed(places)) + "}"


def _instance(module: str, overrides: Mapping[str, str], ports: Sequence[Signal]) -> list[str]:
    """The design between the buses x and y, so that a vector takes one write and one read."""
    values = ", ".join(f".{name}({value})" for name, value in overrides.items())
    pins = [f"    .{identifier(p.name)}({_selection('y' if p.is_output else 'x', p.places)})" for p in ports]
    head = f"{identifier(module)} {f'#({values}) ' * bool(values)}circuit ("
    return [head, *(pin + "," for pin in pins[:-1]), *pins[-1:], ");"]


def _fields(signals: Sequence[Signal], is_output: bool) -> list[tuple[str, str]]:
    """Each signal's name, and Python for the places of its bits."""
    fields = []
    for name, places in ((one.name, list(one.places)) for one in signals if one.is_output == is_output):
        span = range(places[0], places[0] + len(places))
        fields.append(
            (name, repr(span if places == list(span) and len(span) > 1 else places).replace("(0, ", "("))
        )
    return fields


def _random_columns(ports: Sequence[Signal], inputs: int, rows: int) -> list[int]:
    """Seeded vectors. A port is nearly all 0 or all 1 in some, as long carries and comparisons need."""
    draw, columns = random.Random(1), [0] * inputs

    def rare(halvings: int) -> int:
        return draw.getrandbits(rows) & (rare(halvings - 1) if halvings > 1 else -1)

    for port in ports:
        biased, high = rare(1), rare(1)
        for at in port.places if not port.is_output else ():
            columns[at] = rare(1) & ~biased | (high ^ rare(5)) & biased
    return columns


def table_bench(interface: Interface, file: str, design: Design) -> str:
    """A bench that checks a combinational module against the table, the arithmetic or the reference."""
    spec, table = interface.spec, interface.spec.table
    rows = table.rows if table else _vector_count(spec)
    columns = [] if table else _random_columns(interface.ports, len(spec.inputs), rows)
    listed = None
    if spec.family is None and table and rows <= _LISTED_ROWS:
        marks = [zip(unpack(one, rows), unpack(care, rows)) for one, care in zip(table.ones, table.cares)]
        listed = ["".join(str(one) if care else "-" for one, care in row) for row in zip(*marks)]
    elif spec.family is None and table:
        columns = [*table.ones, *table.cares]
    elif spec.family is None and spec.reference is not None:
        columns += [
            *spec.reference.outputs_on(columns, (1 << rows) - 1),
            *[(1 << rows) - 1] * len(spec.outputs),
        ]
    return render(
        "cocotb/table.py.j2",
        rows=rows,
        sampled=table is None,
        listed=listed,
        packed=columns and _wrapped(b"".join(column.to_bytes(rows // 8, "little") for column in columns)),
        signs=[port.signed << port.width - 1 for port in interface.ports if not port.is_output],
        **_combinational(interface, file, design),
    )


def _combinational(interface: Interface, file: str, design: Design) -> dict[str, Any]:
    return {
        "spec": interface.spec,
        "name": design.sources.top,
        "beside": design.sources.units,
        "file": file,
        "inputs": _fields(interface.ports, False),
        "outputs": _fields(interface.ports, True),
        "instance": _instance(design.sources.top, {}, interface.ports),
    }


def error_bench(interface: Interface, file: str, design: Design, worst_row: Sequence[int] | None) -> str:
    """A bench that measures an approximate module against the arithmetic, the table or the reference."""
    from gpforge_plugins.circuits.approximation import checks

    spec, analysis, approximation = (
        interface.spec,
        interface.spec.analysis,
        interface.spec.analysis.approximation,
    )
    bits, weights = checks.rows_to_run(analysis, _MOST_MEASURED_ROWS, worst_row)
    every_row = len(weights) == 1 << analysis.inputs <= _MOST_MEASURED_ROWS
    stored = [*[bits] * (not every_row), *(() if spec.family else checks.exact_outputs(analysis, bits))]
    fields = [np.packbits(columns, axis=0, bitorder="little").T for columns in stored]
    records = np.hstack([weights.astype("<f8")[:, None].view(np.uint8), *fields])
    return render(
        "cocotb/errors.py.j2",
        rows=len(weights),
        every_row=every_row,
        signed=[number.signed for number in (*approximation.operands, *approximation.results)],
        bounds=approximation.bounds,
        exact_means=checks.means_are_exact(analysis, _MOST_MEASURED_ROWS),
        packed=_wrapped(records.tobytes()) if fields or approximation.distribution else None,
        layout="<d" + "".join(f"{field.shape[1]}s" for field in fields),
        **_combinational(interface, file, design),
    )


def _wrapper(interface: Interface, design: Design) -> dict[str, Any]:
    """What a bench needs to compile a design, and to reach its black boxes and its registers."""
    lines = _instance(design.sources.top, design.sources.overrides, interface.ports) + list(design.settings)
    for box, path in zip(interface.spec.state.boxes, design.boxes):
        for name, is_output, bits in box.pins:
            wire, port = f"box{len(lines)}", f"circuit.{path}.{identifier(name)}"
            if is_output:
                lines.append(f"wire [{len(bits) - 1}:0] {wire} = {_selection('x', bits)};")
                lines.append(f"always @({wire}) force {port} = {wire};")
            else:
                lines.append(f"assign {_selection('y', bits)} = {port};")
    sources = design.sources
    return {"files": sources.files, "units": sources.units, "lines": lines, "variables": design.variables}


def _controls(spec: CircuitSpec) -> tuple[dict[int, int], dict[int, int], bool]:
    """The clocks, and the other inputs that registers react to, with their idle values; and whether clocks ripple."""
    net, registers = spec.reference, spec.state.registers
    if net is None or not registers:
        return {}, {}, False
    stored, idle = {register.output for register in registers}, {}
    for one in registers:
        for output, level in (*(reset[:2] for reset in one.resets), (one.clock, one.level)):
            idle[int(net.outputs[output]) // 2 - 1] = 1 - level
    clocked = support(net, sorted({one.clock for one in registers if not one.is_latch}))
    clocks = {at: idle.get(at, 0) for at in clocked if at not in stored}
    others = {
        at: idle.get(at, 0) for at in support(net, spec.state.controls()) if at not in {*clocks, *stored}
    }
    return clocks, others, bool(stored.intersection(support(net, spec.state.controls())))


def side_by_side_bench(interface: Interface, file: str, export: Design, source: Design) -> str:
    """A bench that gives an export and its source the same stimulus, and compares them."""
    spec, count = interface.spec, _vector_count(interface.spec)
    inputs = len(bit_names(spec.ports, False))
    every_row = not spec.state and 1 << inputs <= min(_MOST_ROWS, _MOST_ROWS * count // _MOST)
    box_inputs = [
        Signal(f"{box.name}.{pin.name}", True, original="", places=pin.bits)
        for box in spec.state.boxes
        for pin in box.pins
        if not pin.is_output
    ]
    signals = [*interface.ports, *interface.box_wires.values(), *box_inputs]
    clocks, controls, ripples = _controls(spec)
    designs = {"export": _wrapper(interface, export), "source": _wrapper(interface, source)}
    registers = {
        one.output: (spec.inputs[one.output], one.initial, one.is_latch) for one in spec.state.registers
    }
    return render(
        "cocotb/side_by_side.py.j2",
        spec=spec,
        name=export.sources.top,
        file=file,
        count=1 << inputs if every_row else count,
        every_row=every_row,
        inputs=_fields(signals, False),
        outputs=_fields(signals, True),
        clocks=clocks,
        controls=controls,
        ripples=ripples,
        promises=source.sources.trusts_promises,
        packed=_wrapped(json.dumps(designs | {"registers": list(registers.items())}).encode()),
    )
