"""Structural Verilog-2001. It is verified by a proof, and by simulation in Icarus Verilog."""

import re
import sys
import tempfile
from collections.abc import Callable, Container
from dataclasses import replace
from functools import partial
from pathlib import Path

from gpforge.plugin import Export, InputError, Options, Verdict
from gpforge_plugins.circuits.approximation.wording import PROOF
from gpforge_plugins.circuits.cells.models import models
from gpforge_plugins.circuits.cells.stored import KEY, StoredMapping
from gpforge_plugins.circuits.exporters import benches, mapped, readback
from gpforge_plugins.circuits.exporters.benches import Design
from gpforge_plugins.circuits.exporters.hardware import proof_seconds
from gpforge_plugins.circuits.exporters.verilog_module import Interface, gate_logic, identifier, write_module
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.sources import Sources, gather, modules_in
from gpforge_plugins.circuits.formats.state import Variable
from gpforge_plugins.circuits.formats.verilog import read_as_it_stands
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.problems.equivalence import Mismatch, Pairing, pair, prove
from gpforge_plugins.circuits.problems.flip_flops import lost_initial_values
from gpforge_plugins.circuits.problems.spec import CircuitSpec, as_circuit
from gpforge_plugins.circuits.tools.yosys import find_yosys
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool
from gpforge_plugins.files.text import read_text

_UNCHECKED = "UNCHECKED: "
_HEADER_WIDTH = 97
_SECONDS_OF_ROWS = 100_000
"""Sets the time limit of a simulation whose length the bench chooses."""


def _interface(export: Export) -> Interface:
    return Interface(as_circuit(export.spec, export.model), export.name)


def _folded(line: str) -> list[str]:
    """A line of the header as short ones. A list breaks after a comma, and not between a count and its noun."""
    if len(line) <= _HEADER_WIDTH:
        return [line]
    lines = [""]
    for clause in re.split(r"(?<=[,;] )", line):
        lines += ["    "] * (len(lines[-1] + clause) > _HEADER_WIDTH and bool(lines[-1]))
        lines[-1] += clause
    return [line.rstrip() for line in lines]


def render(export: Export) -> str:
    """The circuit as one module. If it is small and not of cells, Pyverilog has read it back."""
    interface, stored = _interface(export), mapped.mapping_of(export)
    header = [part for line in export.header for part in _folded(line)]
    if stored and not stored.lut:
        return mapped.write_cells(interface, stored, header)
    logic = partial(mapped.lut_logic, stored.netlist) if stored else partial(gate_logic, export.program)
    text, outputs = write_module(interface, logic, header)
    if len(export.program.nodes) <= readback.MOST_GATES:
        net = Network.from_program(export.model, len(export.spec.inputs))
        readback.read_back(text, net, interface.bits(False), outputs)
    return text


def companions(export: Export, path: Path) -> dict[str, str]:
    """The cocotb bench, if --testbench asks for it."""
    if not export.options.testbench:
        return {}
    interface = _interface(export)
    stem, boxes = re.sub(r"[^A-Za-z0-9]", "_", path.stem), interface.spec.state.boxes
    sources, text = Sources(top=interface.name), _definitions(interface, mapped.mapping_of(export), (), True)
    if text:
        sources.files, sources.units = {f"{stem}_cells.v": text}, [f"{stem}_cells.v"]
    design = Design(sources, interface.variables(), [identifier(box.name) for box in boxes])
    interface, design = mapped.with_working_registers(interface, design)
    bench = _error_bench(export, interface, path.name, design) or _bench(interface, path.name, design)
    return {f"test_{stem}.py": bench, **(sources.files if KEY in export.data else {})}


def _definitions(
    interface: Interface, stored: StoredMapping | None, defined: Container[str], working: bool
) -> str:
    """The modules that an export uses and has not `defined`. Unless `working`, flip-flops are black boxes."""
    state = interface.spec.state
    cells = {name: cell for name, cell in stored.outlines.items() if name not in defined} if stored else {}
    others = tuple(box for box in state.boxes if box.module not in defined and box.module not in cells)
    registers = stored.registers if stored and working and interface.spec.unmapped else ()
    return benches.stubs(replace(state, boxes=others)) + models(cells, registers)


def _bench(interface: Interface, file: str, design: Design, with_source: bool = True) -> str:
    spec = interface.spec
    if spec.source is not None and with_source:
        return benches.side_by_side_bench(interface, file, design, benches.as_written(spec, spec.source))
    if spec.state:
        return benches.side_by_side_bench(interface, file, design, benches.as_read(spec))
    return benches.table_bench(interface, file, design)


def _error_bench(export: Export, interface: Interface, file: str, design: Design) -> str | None:
    if interface.spec.approximation is None:
        return None
    return benches.error_bench(interface, file, design, export.data.get(PROOF, {}).get("row"))


def verify(export: Export, file: Path) -> Verdict:
    """Prove the file equal to the specification, and simulate it."""
    find_tool(
        ["iverilog"], "Icarus Verilog", "it with 'apt install iverilog' or 'brew install icarus-verilog'"
    )
    find_yosys()
    interface, stored = _interface(export), mapped.mapping_of(export)
    try:
        sources = _gathered(file, interface, export.name is not None, stored)
        found = _with_short_vectors(read_as_it_stands(sources, file.name), interface)
        parts = pair(interface.spec, found, interface.bits(False, False), interface.bits(True, False))
        _compare_declarations(interface, found)
        proof = prove(interface.spec, found, parts, proof_seconds(export), export)
        if stored is not None:
            defined = modules_in([sources.files[sources.units[0]]])
            sources.files[sources.units[-1]] = _definitions(interface, stored, defined, True)
        design = _design(sources, found, parts)
        if interface.spec.approximation is None:
            simulation, cases = _simulate(*mapped.with_working_registers(interface, design))
        else:
            simulation, cases = _measure(interface, design, export)
    except (InputError, Mismatch, ExportFailed) as fault:
        return Verdict(False, str(fault).replace(str(file), file.name))
    lost = lost_initial_values(interface.spec.unmapped)
    remark = f". NOT CHECKED: power-up; {lost}" * bool(lost)
    return Verdict(True, f"{proof}, and simulated in Icarus Verilog; {simulation}{remark}", cases)


def _gathered(file: Path, interface: Interface, is_named: bool, stored: StoredMapping | None) -> Sources:
    text = read_text(str(file))
    defined = modules_in([text])
    top = interface.name if is_named or interface.name in defined else None
    unset = dict.fromkeys(("source", "include", "define", "parameter", "black_box", "encoding"))
    sources, state = gather(text, str(file), Options(unset | {"top": top})), interface.spec.state
    sources.add_unit(_definitions(interface, stored, defined, False), "the models of cells and black boxes")
    sources.black_boxes = sorted({box.module for box in state.boxes if identifier(box.module) == box.module})
    return sources


def _with_short_vectors(found: Circuit, interface: Interface) -> Circuit:
    """Yosys does not tell a port [0:0] from a single wire, and neither does an instance."""
    short = {port.name: port.msb for port in interface.ports if port.indexes == range(1)}
    ports = [replace(p, msb=short.get(p.name, p.msb)) if p.indexes == range(1) else p for p in found.ports]
    return replace(found, ports=ports)


def _compare_declarations(interface: Interface, found: Circuit) -> None:
    """Bits are paired by name, but an instance connects whole ports, so their order and sign matter too."""
    theirs = {port.name: port for port in found.ports}
    for port in interface.ports:
        other = theirs.get(port.name)
        if other is None or other.signed != port.signed or other.indexes != port.indexes:
            raise Mismatch(f"the ports differ: {port.name} is declared with another range or sign")


def _design(sources: Sources, found: Circuit, parts: Pairing) -> Design:
    variables = [
        Variable(path, tuple(parts.inputs.get(bit, "x") if isinstance(bit, int) else "x" for bit in bits))
        for path, bits in found.state.variables
    ]
    return Design(sources, variables, [box.path for box in parts.boxes])


def _run_bench(spec: CircuitSpec, design: Design, bench: Callable[[str, Design], str | None]) -> str:
    """The report of a bench, which is made from the name of the design's main file and the rest of the design."""
    sources, (main, *others) = design.sources, design.sources.units
    rest = replace(
        sources, files={name: text for name, text in sources.files.items() if name != main}, units=others
    )
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder, rows = Path(name), max(spec.table.rows if spec.table else 0, _SECONDS_OF_ROWS)
        rest.write(folder)
        (folder / "export.v").write_text(sources.files[main] + "\n", "utf-8")
        (folder / "test_export.py").write_text(
            bench("export.v", design._replace(sources=rest)) or "", "utf-8"
        )
        return run_tool([sys.executable, "test_export.py", "--report"], folder, "the simulation", rows=rows)


def _passed(report: str, sources: Sources) -> tuple[str, int]:
    """What a bench says that it did, and how many vectors that was. Raises Mismatch if it failed."""
    passed = re.fullmatch(r"PASS: ((?:all )?([1-9][\d,]*) .*)\n", report)
    if passed is None:
        cause = report.replace("export.v", sources.units[0]).partition(": ")[2].strip()
        raise Mismatch(f"in simulation, {sources.with_users_names(cause)}")
    return passed[1], int(passed[2].replace(",", ""))


def _unchecked(report: str, source: Sources | None) -> str:
    """The remark on a source that Icarus could not run; "" if it could."""
    if source is None or not report.startswith(_UNCHECKED):
        return ""
    cause = source.with_users_names(report.removeprefix(_UNCHECKED).strip().splitlines()[0])
    return f". NOT CHECKED: that Yosys read your source rightly, as Icarus cannot run it ({cause})"


def _simulate(interface: Interface, design: Design) -> tuple[str, int]:
    """What was simulated, and how many vectors that was. Raises Mismatch or ExportFailed."""
    spec = interface.spec
    report = _run_bench(spec, design, partial(_bench, interface))
    if remark := _unchecked(report, spec.source):
        report = _run_bench(spec, design, partial(_bench, interface, with_source=False))
    done, cases = _passed(report, design.sources)
    against = "your source" if spec.source and not remark else "the netlist as it was read"
    against = against if spec.source or spec.state else "the specification"
    return f"{done} with {against}{remark}", cases


def _measure(interface: Interface, design: Design, export: Export) -> tuple[str, int]:
    """As `_simulate`, for an approximate circuit. The exact outputs that it is held to are checked against a source."""
    spec = interface.spec
    done, cases = _passed(_run_bench(spec, design, partial(_error_bench, export, interface)), design.sources)
    if spec.source is None:
        return done, cases
    exact = benches.as_read(spec)
    report = _run_bench(spec, exact, partial(_bench, Interface(spec)))
    remark = _unchecked(report, spec.source)
    return done + (
        remark or f"; on the exact outputs, {_passed(report, exact.sources)[0]} with your source"
    ), cases
