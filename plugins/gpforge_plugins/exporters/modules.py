"""What the Verilog of formulas and of game players shares: the module's name, and a cocotb bench of vectors."""

import itertools
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gpforge.codegen import Names, render
from gpforge.plugin import Export
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool


def module_name(export: Export, ports: Sequence[str]) -> str:
    """The user's --name, or else the run's. Verilator refuses a port that has the name of its module."""
    name = Names("verilog").add(export.name or export.spec.name, "module")
    return Names("verilog", ports).add(f"{name}_formula") if name in ports and not export.name else name


def opening(export: Export, *paragraphs: Sequence[str]) -> list[str]:
    """The export's header, with the formula and these paragraphs after its title and any warning."""
    title = list(itertools.takewhile(bool, export.header))
    formula = [f"  {line}" for line in export.spec.describe(export.model)]
    lines = [line for paragraph in (formula, *paragraphs) if paragraph for line in ("", *paragraph)]
    return [*title, *lines, *export.header[len(title) :]]


def port_width(text: str, name: str) -> int:
    """The bits of an input that the Verilog declares as a vector."""
    if (found := re.search(rf"\binput\s+wire\s+\[(\d|[12]\d):0\]\s*{name}\b", text)) is None:
        raise ExportFailed(f"it has no input {name}")
    return int(found[1]) + 1


class Pin(NamedTuple):
    """A port as a bench sees it. An output's word over 2**fraction must be within `tolerance` of a wanted value."""

    name: str
    bits: int
    signed: bool = False
    fraction: int = 0
    tolerance: float = 0.0


class Bench(NamedTuple):
    """For each vector, `words` has the inputs, and `wanted` the values of which each output must be near one."""

    module: str
    latency: int
    inputs: Sequence[Pin]
    outputs: Sequence[Pin]
    words: Sequence[Sequence[int]]
    wanted: Sequence[Sequence[Sequence[float]]]

    @staticmethod
    def of(
        text: str,
        inputs: Sequence[Pin],
        outputs: Sequence[Pin],
        words: Sequence[Sequence[int]],
        wanted: Sequence[Sequence[Sequence[float]]],
    ) -> "Bench":
        """The bench of the module in `text`, which states its own latency."""
        module = re.search(r"^\s*module\s+(\w+)", text, re.MULTILINE | re.ASCII)
        latency = re.search(r"^\s*localparam integer LATENCY = (\d+);", text, re.MULTILINE)
        if module is None:
            raise ExportFailed("it holds no module")
        return Bench(module[1], int(latency[1]) if latency else 0, inputs, outputs, words, wanted)

    def text(self, file: str, title: str) -> str:
        """A Python file that stands alone, and checks the Verilog `file` beside it."""
        lines = (
            " ".join([*map(str, words), ":", *("|".join(map(repr, choices)) for choices in wanted)])
            for words, wanted in zip(self.words, self.wanted)
        )
        return render("cocotb/vectors.py.j2", bench=self, file=file, title=title, lines=list(lines))

    def answers(self, verilog: str) -> list[list[int]]:
        """The module's output words for each vector, in Icarus Verilog."""
        find_tool(
            ["iverilog"], "Icarus Verilog", "it with 'apt install iverilog' or 'brew install icarus-verilog'"
        )
        with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
            folder = Path(name)
            (folder / "export.v").write_text(verilog + "\n", "utf-8")
            (folder / "test_export.py").write_text(self.text("export.v", ""), "utf-8")
            command = [sys.executable, "test_export.py", "--answers"]
            report = run_tool(command, folder, "the simulation", rows=20 * len(self.words))
        if report.startswith("FAIL: "):
            raise ExportFailed(report.removeprefix("FAIL: ").strip())
        return [[int(word) for word in line.split()] for line in report.splitlines()]


def bench_beside(path: Path, bench: Bench, title: str) -> dict[str, str]:
    """An exporter's companions: the bench of the export at `path`."""
    return {f"test_{re.sub(r'[^A-Za-z0-9]', '_', path.stem)}.py": bench.text(path.name, title)}
