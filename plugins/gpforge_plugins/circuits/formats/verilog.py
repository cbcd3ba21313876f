"""Reads Verilog and SystemVerilog through Yosys: a design to optimise, or a file to check as it stands."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from operator import and_
from pathlib import Path

from gpforge.codegen import render
from gpforge.plugin import InputError, Options
from gpforge_plugins.circuits.cells.library import Outline
from gpforge_plugins.circuits.cells.models import models
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.elaboration import Elaborated, elaborate, load_rtlil, yosys_error
from gpforge_plugins.circuits.formats.netlist import Line, Netlist
from gpforge_plugins.circuits.formats.rtlil import Bit, Module, Wire
from gpforge_plugins.circuits.formats.sources import Sources, gather, modules_in
from gpforge_plugins.circuits.formats.unknowns import possible_values
from gpforge_plugins.circuits.formats.yosys_netlist import NetlistBuilder, Stored, bit_name, place_of
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.tools.yosys import run_yosys
from gpforge_plugins.exporters.ports import Port
from gpforge_plugins.files.text import warn

MAX_MEMORY_BITS = 16_384
"""The most bits in memories that are written. Each becomes a flip-flop, with about six gates."""
_SYNTHESIS = (
    "read_rtlil design.il",
    "setattr -set keep 1 t:* t:$* %d",
    "setattr -set keep 1 a:keep a:ASYNC_REG %u a:dont_touch %u a:preserve %u %ci1:+[Q] t:$* %i",
    "opt -nodffe -nosdff",
    "opt",
    "techmap -autoproc -map power.v",
    "opt -fast",
    "wreduce",
    "peepopt",
    "opt_clean",
    "alumacc",
    "share",
    "opt",
    "memory_collect",
    "opt -fast -full",
    "memory_map",
    "opt -full",
    "techmap",
    "opt -fast",
    "dffunmap",
    "opt_clean",
    "write_rtlil gates.il",
)
"""Yosys's `synth`, without the passes that re-encode state machines and move registers into memories."""
_AS_IT_STANDS = ("memory_collect", "memory_map", "simplemap", "techmap", "dffunmap")
_MOST_INPUTS_WITH_X = 14
_SIGNED = re.compile(r"\b(signed|byte|(short|long)?int|integer)\b")
_OUTPUT_PINS = ("Y", "Q", "X", "CO", "RD_DATA")


def read_verilog(text: str, file: str, options: Options, cells: Mapping[str, Outline]) -> Circuit:
    """The design that a file and the options make up, as gates between its registers and black boxes."""
    sources = gather(text, file, options)
    words = {word for text in sources.files.values() for word in re.findall(r"\w+", text)} if cells else set()
    used = {
        name: cells[name] for name in sorted(words & cells.keys() - modules_in(sources.files.values()).keys())
    }
    if not used:
        return synthesize(sources, file)
    unit = sources.add_unit(models(used, empty=used), "the library's cells")
    circuit = synthesize(sources, file)
    sources.files[unit] = models(used, empty=sources.black_boxes)  # Simulation needs what they compute.
    return circuit


def synthesize(sources: Sources, file: str) -> Circuit:
    """The design as it simulates. Its unique and full_case are trusted only if that spares it latches."""
    plain, trusting = sources.without_promises(), replace(sources, trusts_promises=True)
    if plain.files == sources.files:
        return _synthesized(sources, file)
    try:
        circuit = replace(_synthesized(plain, file), source=sources)
    except InputError:
        return _synthesized(trusting, file)
    if not _latches(circuit):
        return circuit
    with warnings.catch_warnings(action="ignore"):  # They have been given once.
        return min(circuit, _synthesized(trusting, file), key=_latches)


def _latches(circuit: Circuit) -> int:
    return sum(register.is_latch for register in circuit.state.registers)


def _synthesized(sources: Sources, file: str) -> Circuit:
    """Each x gets a convenient value. Registers that are unused, constant or copies of others are dropped."""
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        design = elaborate(sources, folder, (), declarations=True)
        _check(design, sources, file)
        (folder / "power.v").write_text(render("verilog/power.v.j2"), "utf-8")
        if errors := run_yosys(_SYNTHESIS, folder).errors:
            raise yosys_error(errors, sources)
        gates = load_rtlil(folder / "gates.il")[sources.top]
    builder = NetlistBuilder(design._replace(top=gates), sources, file, strict=False)
    circuit = builder.circuit(design.top, {**_registers(design.top), **_memory_words(design.top)})
    is_free = _has_unknowns(design.top) and not sources.trusts_promises
    return _with_dont_cares(circuit, sources, file) if is_free else circuit


def _has_unknowns(module: Module) -> bool:
    signals = (bits for cell in module.cells for bits in cell.pins.values())
    return any("x" in bits for bits in signals) or any(bit == "x" for _, bit in module.connections)


def _with_dont_cares(circuit: Circuit, sources: Sources, file: str) -> Circuit:
    """In a small combinational design, the rows where an output is x are left to the search."""
    table = circuit.table
    if table is None or table.inputs > _MOST_INPUTS_WITH_X or circuit.state:
        return circuit
    try:
        plain = read_as_it_stands(sources, file, declarations=True)
    except InputError:
        return circuit
    if plain.net is None or plain.state or plain.ports != circuit.ports:
        return circuit
    cares = tuple(low ^ high for low, high in zip(*possible_values(plain.net, table.inputs)))
    return replace(circuit, table=TruthTable(table.inputs, tuple(map(and_, table.ones, cares)), cares))


def read_as_it_stands(sources: Sources, file: str, declarations: bool = False) -> Circuit:
    """A file that is to be checked: nothing is optimised, and each x is an input that may take any value."""
    declarations |= any(_SIGNED.search(text) for text in sources.files.values())
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        design = elaborate(sources.without_promises(), Path(name), _AS_IT_STANDS, declarations)
    _refuse_tri_states(design, sources, file)
    return NetlistBuilder(design, sources, file, strict=True).circuit(design.top, _registers(design.top))


def _registers(module: Module) -> Stored:
    stored: dict[str, list[bool]] = {}
    for cell in module.cells:
        for bit in cell.pins.get("Q", ()) if cell.kind[0] == "$" else ():
            if isinstance(bit, tuple) and bit[0][0] == "\\":
                stored.setdefault(bit[0], [False] * module.wires[bit[0]].shape.width)[bit[1]] = True
    return stored


def _written_memories(module: Module) -> dict[str, dict[str, int]]:
    written = {cell.parameters["MEMID"] for cell in module.cells if cell.kind.startswith("$memwr")}
    return {name: sizes for name, sizes in module.memories.items() if f'"\\{name}"' in written}


def _memory_words(module: Module) -> Stored:
    """Declare the wires that Yosys makes of memories' words."""
    stored = {}
    for name, sizes in _written_memories(module).items():
        for address in range(sizes["offset"], sizes["offset"] + sizes["size"]):
            word = f"{name}[{address}]"
            module.wires[word] = Wire(Port.bus(word[1:], False, sizes["width"]), "", 0, {})
            stored[word] = [True] * sizes["width"]
    return stored


def _check(design: Elaborated, sources: Sources, file: str) -> None:
    """Refuse what cannot be kept, and warn of what is odd, before optimisation hides it."""
    module = design.top
    _refuse_tri_states(design, sources, file)
    bits = {name[1:]: sizes["width"] * sizes["size"] for name, sizes in _written_memories(module).items()}
    if sum(bits.values()) > MAX_MEMORY_BITS:
        cause = f"its memories ({', '.join(bits)}) have {sum(bits.values()):,} bits, and the limit is"
        raise InputError(f"{cause} {MAX_MEMORY_BITS:,}; keep their module whole with --black-box", file)
    drivers = Netlist(file, lambda bit: bit_name(module, bit))
    read = {bit for _, bit in module.connections}
    read |= {bit for port in design.ports if port.is_output for bit in module.bits(f"\\{port.name}")}
    read |= {bit for cell in module.cells for bits in cell.pins.values() for bit in bits}
    for bit, line in _driven(design, sources):
        if isinstance(bit, tuple):
            drivers.define(bit, 0, (), line)
    undriven = sorted({bit[0][1:] for bit in read - drivers.gates.keys() if bit_name(module, bit)})
    if undriven:
        warn(file, f"nothing drives all or part of {', '.join(undriven[:8])}; any value may take its place")


def _driven(design: Elaborated, sources: Sources) -> Iterator[tuple[Bit, Line]]:
    module = design.top
    for port in design.ports:
        yield from ((bit, None) for bit in module.bits(f"\\{port.name}") if not port.is_output)
    for cell in module.cells:
        outputs = [*_OUTPUT_PINS, *["DATA"] * cell.kind.startswith("$memrd")]
        if cell.kind[1:] in design.modules:
            outputs = [
                w.shape.name for w in design.modules[cell.kind[1:]].wires.values() if w.shape.is_output
            ]
        for bit in (bit for pin in outputs for bit in cell.pins.get(pin, ())):
            yield bit, place_of(cell.attributes, sources) or _declared(module, bit, sources)
    yield from ((bit, _declared(module, bit, sources)) for bit, _ in module.connections)


def _declared(module: Module, bit: Bit, sources: Sources) -> Line:
    return place_of(module.wires[bit[0]].attributes, sources) if isinstance(bit, tuple) else None


def _refuse_tri_states(design: Elaborated, sources: Sources, file: str) -> None:
    module, netlist = design.top, Netlist(file)
    for wire in module.wires.values():
        if wire.direction == "inout":
            cause = f"{wire.shape.name} is an inout port, which cannot be kept"
            raise netlist.error(
                f"{cause}; optimise the module inside the pads", place_of(wire.attributes, sources)
            )
    floating = [bit for bit, source in module.connections if source == "z"]
    for cell in module.cells:
        passes_z = cell.kind in ("$mux", "$pmux", "$buf", "$_MUX_", "$_BUF_") and any(
            "z" in bits for bits in cell.pins.values()
        )
        if passes_z or cell.kind in ("$tribuf", "$_TBUF_"):
            floating += cell.pins["Y"]
    if floating:
        readers = {source: bit for bit, source in module.connections}
        readers |= {
            a: y for c in module.cells if "Y" in c.pins for a, y in zip(c.pins.get("A", ()), c.pins["Y"])
        }
        readers |= {b: y for c in module.cells if "mux" in c.kind for b, y in zip(c.pins["B"], c.pins["Y"])}
        bit = floating[0]
        while not bit_name(module, bit) and bit in readers:
            bit = readers.pop(bit)
        cause = f"{bit_name(module, bit) or 'a wire'} has a tri-state driver (z), which cannot be kept"
        raise netlist.error(cause, _declared(module, bit, sources))
