"""BLIF: one .names for each gate."""

import re
from pathlib import Path

from gpforge.codegen import Names, comment
from gpforge.plugin import Export, Verdict
from gpforge_plugins.circuits.exporters.hardware import check_by_reading
from gpforge_plugins.circuits.formats.blif import read_blif
from gpforge_plugins.files.text import read_text
from gpforge_plugins.primitives.gates import table_of


def _signal_names(originals: list[str]) -> tuple[list[str], Names]:
    """BLIF takes almost any word, so only names with spaces or its own signs change."""
    kept = [re.fullmatch(r"[\w\[\]<>()$][\w\[\]<>()$.:/-]*", name, re.ASCII) for name in originals]
    unique = [bool(ok) and originals.index(name) == at for at, (ok, name) in enumerate(zip(kept, originals))]
    names = Names("blif", [name for name, ok in zip(originals, unique) if ok])
    return [name if ok else names.add(name) for name, ok in zip(originals, unique)], names


def render(export: Export) -> str:
    """The circuit as one model."""
    spec, program = export.spec, export.program
    ports, names = _signal_names([*spec.inputs, *spec.outputs])
    inputs, outputs = ports[: len(spec.inputs)], ports[len(spec.inputs) :]
    lines = [f"# {comment(line)}".rstrip() for line in export.header]
    lines += [
        f"# {new} is {comment(old)}" for new, old in zip(ports, [*spec.inputs, *spec.outputs]) if new != old
    ]
    lines += [f".model {Names('blif').add(export.name or spec.name, 'model')}"]
    lines += [f".inputs {' '.join(inputs)}", f".outputs {' '.join(outputs)}"]
    signals: list[str] = []
    for at, node in enumerate(program.nodes):
        if node.op == "input":
            signals.append(inputs[node.value])
            continue
        signals.append(outputs[program.outputs.index(at)] if at in program.outputs else names.fresh("n"))
        table = 0xFF * node.value if node.op == "constant" else table_of(program.primitives[node.op])
        sources = list(dict.fromkeys(node.args))
        lines.append(" ".join([".names", *(signals[source] for source in sources), signals[-1]]))
        for row in range(1 << len(sources)):
            if (
                table >> sum((row >> sources.index(arg) & 1) << place for place, arg in enumerate(node.args))
                & 1
            ):
                lines.append(f"{''.join(str(row >> place & 1) for place in range(len(sources)))} 1".strip())
        if sources and lines[-1].startswith(".names"):
            lines.append(f"{'-' * len(sources)} 0")
    for name, at in zip(outputs, program.outputs):
        if signals[at] != name:
            lines += [f".names {signals[at]} {name}", "1 1"]
    return "\n".join([*lines, ".end", ""])


def verify(export: Export, file: Path) -> Verdict:
    """Read the file back and compare it with the specification."""
    return check_by_reading(export, lambda: read_blif(read_text(str(file)), file.name))
