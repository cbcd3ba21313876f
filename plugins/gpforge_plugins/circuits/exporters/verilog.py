"""Structural Verilog-2001, and its cocotb bench."""

import base64
import re
import shutil
import sys
import tempfile
import textwrap
import zlib
from collections.abc import Sequence
from pathlib import Path

from gpforge import codegen
from gpforge.plugin import Export, InputError, Verdict
from gpforge_plugins.circuits.exporters.hardware import netlist_context
from gpforge_plugins.circuits.formats.verilog import read_structure
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import unpack
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool
from gpforge_plugins.files.text import read_text

_BIT = "{}[{}]"
_LISTED_ROWS = 256
"""A bench lists a table of up to this many rows, and packs a larger one."""


def render(export: Export) -> str:
    """The circuit as one module, which Pyverilog has read back."""
    text = codegen.render("verilog/module.v.j2", **netlist_context(export, "verilog", _BIT))
    _, _, net = read_structure(text, "the generated Verilog")
    if net.columns() != Network.from_program(export.model, len(export.spec.inputs)).columns():
        raise InputError(
            "the generated Verilog does not read back as the circuit; check the gates' Verilog forms"
        )
    return text


def companions(export: Export, path: Path) -> dict[str, str]:
    """The cocotb bench, if --testbench asks for it."""
    if not export.options.testbench:
        return {}
    return {f"test_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)}.py": _bench(export, path.name, None)}


def _packed(columns: Sequence[int], rows: int) -> list[str]:
    data = b"".join(column.to_bytes(rows // 8, "little") for column in columns)
    return textwrap.wrap(base64.b64encode(zlib.compress(data)).decode(), 80)


def _bench(export: Export, file: str, module: str | None) -> str:
    context = netlist_context(export, "verilog", _BIT)
    table = context["spec"].table
    if context["spec"].family is None and table.rows <= _LISTED_ROWS:
        columns = [
            zip(unpack(one, table.rows), unpack(care, table.rows))
            for one, care in zip(table.ones, table.cares)
        ]
        context["rows"] = ["".join(str(one) if care else "-" for one, care in row) for row in zip(*columns)]
    elif context["spec"].family is None:
        context["packed"] = _packed([*table.ones, *table.cares], table.rows)
    return codegen.render("cocotb/bench.py.j2", **context | {"file": file, "name": module or context["name"]})


def _top_module(text: str) -> str | None:
    """The module that nothing in the file instantiates."""
    text = re.sub(r"//[^\n]*|/\*.*?\*/", " ", text, flags=re.DOTALL)
    names = re.findall(r"\bmodule\s+([A-Za-z_][\w$]*)", text)
    return next(
        (n for n in names if len(names) == 1 or not re.search(rf"\b{re.escape(n)}\s+\S+\s*\(", text)), None
    )


def verify(export: Export, file: Path) -> Verdict:
    """Simulate the file in Icarus Verilog against the specification."""
    find_tool(
        ["iverilog"], "Icarus Verilog", "it with 'apt install iverilog' or 'brew install icarus-verilog'"
    )
    rows = 1 << len(export.spec.inputs)
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / "export.v")
        module = None if export.name else _top_module(read_text(str(file), "latin-1"))
        (folder / "test_export.py").write_text(_bench(export, "export.v", module), "utf-8")
        try:
            output = run_tool([sys.executable, "test_export.py"], folder, "the simulation", rows=rows)
        except ExportFailed as failure:
            return Verdict(False, str(failure).removeprefix("the simulation failed\nFAIL: "))
    if f"PASS: all {rows} rows" not in output:
        return Verdict(False, f"the simulation did not check all {rows:,} rows")
    return Verdict(True, f"simulated in Icarus Verilog; all {rows:,} rows agree with the specification", rows)
