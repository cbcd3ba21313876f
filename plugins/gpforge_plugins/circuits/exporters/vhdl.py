"""VHDL-93, for combinational circuits. Verifying it needs GHDL."""

import re
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpforge import codegen
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.exporters.hardware import bit_texts, check_by_reading, declared_ports
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.sources import Sources
from gpforge_plugins.circuits.formats.verilog import read_as_it_stands
from gpforge_plugins.circuits.problems.spec import as_circuit
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool


def _context(export: Export) -> dict[str, Any]:
    spec, names = as_circuit(export.spec, export.model), codegen.Names("vhdl")
    if spec.state:
        raise InputError(f"a VHDL export cannot hold {spec.state}; export this design as Verilog")
    ports = declared_ports(spec, "vhdl")
    plain = names.add_all([port.name for port in ports], "p")
    ports = [
        replace(one, name=name if name == one.name else f"\\{one.name}\\") for one, name in zip(ports, plain)
    ]
    inputs, outputs = (
        bit_texts(ports, side, lambda port: port.bits(form="{}({})")) for side in (False, True)
    )
    name = names.add(export.name or spec.name, "module")
    signals = [inputs.get(at, "'0'") for at in range(len(spec.inputs))]
    printed = codegen.listing(export.program, "vhdl", signals, names, width=0, prefix="n")
    return {
        "header": export.header,
        "spec": spec,
        "name": name,
        "ports": ports,
        "wires": printed.statements,
        "outputs": [(outputs[k], text) for k, text in enumerate(printed.results)],
    }


def render(export: Export) -> str:
    """The circuit as one entity. A name that is no basic identifier becomes an extended one."""
    return codegen.render("vhdl/entity.vhd.j2", **_context(export))


def verify(export: Export, file: Path) -> Verdict:
    """Simulate every row in GHDL; or, if the circuit is wide, prove the netlist that GHDL makes of it."""
    ghdl, context = find_tool(["ghdl"], "GHDL", "it with 'apt install ghdl'"), _context(export)
    if entity := re.search(r"^entity (\w+) is", file.read_text("utf-8", "replace"), re.MULTILINE | re.ASCII):
        context["name"] = entity[1]
    spec, files = context["spec"], ["-C", "export.vhd", "harness.vhd"]
    synthesis = [ghdl, "--synth", "--out=verilog", *files, "-e", "gpforge_buses"]
    command = [ghdl, "-c", *files, "-r", "gpforge_harness"] if spec.table else synthesis
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / "export.vhd")
        (folder / "harness.vhd").write_text(codegen.render("vhdl/harness.vhd.j2", **context), "utf-8")
        try:
            output = run_tool(command, folder, "GHDL", rows=spec.table.rows if spec.table else 0)
        except ExportFailed as failure:
            return Verdict(False, str(failure))
    if spec.table is None:
        names = (
            [f"{bus}[{at}]" for at in range(len(side))]
            for bus, side in (("x", spec.inputs), ("y", spec.outputs))
        )
        names = (["x"] if one == ["x[0]"] else ["y"] if one == ["y[0]"] else one for one in names)
        return check_by_reading(export, lambda: _synthesized(output, file), *names)
    answers = [[{"0": 0.0, "1": 1.0}.get(bit, float("nan")) for bit in line] for line in output.split()]
    verdict = spec.check(export.model, lambda _: answers)
    return Verdict(verdict.passed, f"simulated in GHDL; {verdict.message}", verdict.cases)


def _synthesized(verilog: str, file: Path) -> Circuit:
    """GHDL leaves extended identifiers in its Verilog as they are."""
    sources = Sources(top="gpforge_buses")
    plain = re.sub(
        r"(\w*)\\([^\\\s]+)\\(\w*)", lambda found: f"{found[1]}e{found[2].encode().hex()}{found[3]}", verilog
    )
    sources.add_unit(plain, f"GHDL's netlist of {file.name}")
    return read_as_it_stands(sources, file.name)
