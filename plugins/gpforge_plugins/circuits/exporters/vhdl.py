"""VHDL-93. Verifying it needs GHDL."""

import re
import shutil
import tempfile
from pathlib import Path

from gpforge import codegen
from gpforge.plugin import Export, Verdict
from gpforge_plugins.circuits.exporters.hardware import netlist_context
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool

_BIT = "{}({})"


def render(export: Export) -> str:
    """The circuit as one entity."""
    return codegen.render("vhdl/entity.vhd.j2", **netlist_context(export, "vhdl", _BIT))


def verify(export: Export, file: Path) -> Verdict:
    """Simulate the file in GHDL against the specification."""
    ghdl, context = (
        find_tool(["ghdl"], "GHDL", "it with 'apt install ghdl'"),
        netlist_context(export, "vhdl", _BIT),
    )
    if entity := re.search(r"^entity (\w+) is", file.read_text("utf-8", "replace"), re.MULTILINE | re.ASCII):
        context["name"] = entity[1]
    cases = context["spec"].cases(export.model)
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / "export.vhd")
        (folder / "harness.vhd").write_text(codegen.render("vhdl/harness.vhd.j2", **context), "utf-8")
        try:
            command = [ghdl, "-c", "-C", "export.vhd", "harness.vhd", "-r", "gpforge_harness"]
            output = run_tool(command, folder, "the simulation", rows=len(cases.inputs))
        except ExportFailed as failure:
            return Verdict(False, str(failure))
    answers = [[{"0": 0.0, "1": 1.0}.get(bit, float("nan")) for bit in line] for line in output.split()]
    verdict = codegen.compare(context["spec"], cases, answers)
    return Verdict(verdict.passed, f"simulated in GHDL; {verdict.message}", verdict.cases)
