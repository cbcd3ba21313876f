"""The combinational part of the Berkeley Logic Interchange Format."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import reduce
from operator import and_, or_
from pathlib import Path

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.netlist import Netlist, Signal
from gpforge_plugins.circuits.network.network import AND, OR, A, B, C, look_up
from gpforge_plugins.circuits.network.truth_table import TruthTable, check_size
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.text import content_lines

_TIMING = (
    ".area",
    ".delay",
    ".wire",
    ".input_",
    ".output_",
    ".default_",
    ".max_",
    ".attr",
    ".param",
    ".cname",
)
_MULTIPLEXERS = {
    look_up(0xCA, *order) for order in ((A, B, C), (B, A, C), (A, C, B), (C, A, B), (B, C, A), (C, B, A))
}
_DEEPEST = 50


@dataclass
class _Cover:
    line: int
    names: list[str]
    rows: list[tuple[str, str]] = field(default_factory=list)


@dataclass
class _Model:
    name: str
    inputs: list[tuple[str, int]] = field(default_factory=list)
    outputs: list[tuple[str, int]] = field(default_factory=list)
    covers: list[_Cover] = field(default_factory=list)
    parts: list[tuple[int, list[str]]] = field(default_factory=list)
    dont_care: "_Model | None" = None


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    words: list[str] = []
    first = 0
    for line, content in content_lines(text):
        first = first if words else line
        words += content.removesuffix("\\").split()
        if words and not content.endswith("\\"):
            yield first, words
            words = []
    if words:
        yield first, words


def _parse(text: str, file: str) -> list[_Model]:
    models: list[_Model] = []
    model, cover, line = None, None, 1
    for line, (word, *rest) in _statements(text):
        if model is None or word == ".model":
            models.append(model := _Model(" ".join(rest) if word == ".model" else ""))
        if not word.startswith("."):
            _add_row(cover, [word, *rest], file, line)
            continue
        cover = None
        if word in (".inputs", ".outputs"):
            getattr(model, word[1:]).extend((name, line) for name in rest)
            if model is models[0]:
                check_size(max(len(model.inputs), 1), max(len(model.outputs), 1), file, line)
        elif word in (".names", ".conn") and rest:
            model.covers.append(cover := _Cover(line, rest, [("1", "1")] * (word == ".conn")))
        elif word == ".subckt" and rest:
            model.parts.append((line, rest))
        elif word == ".exdc":
            model.dont_care = _Model("")
            model = model.dont_care
        elif word == ".end":
            model = None
        elif word in (".latch", ".mlatch", ".clock"):
            raise InputError(
                f"{word} makes the circuit sequential; only combinational logic works", file, line
            )
        elif word != ".model" and not word.startswith(_TIMING):
            raise InputError(f"{word} is not supported; write the logic with .names", file, line)
    if model is not None and model.covers and not model.covers[-1].rows and len(model.covers[-1].names) > 1:
        raise InputError(
            "the last .names has no rows, and there is no .end; is the file cut off?", file, line
        )
    return models


def _add_row(cover: _Cover | None, words: list[str], file: str, line: int) -> None:
    if cover is None:
        raise InputError(f"expected a keyword such as .names, and found {words[0][:30]!r}", file, line)
    pattern, value, width = "".join(words[:-1]), words[-1], len(cover.names) - 1
    if len(pattern) != width or pattern.strip("01-") or value not in ("0", "1"):
        cause = f"expected {width} of 0, 1 and -, then 0 or 1; found {' '.join(words)[:40]!r}"
        raise InputError(cause, file, line)
    if cover.rows and cover.rows[0][1] != value:
        raise InputError("the rows of one .names must all end in 1, or all in 0", file, line)
    cover.rows.append((pattern, value))


def _gates(netlist: Netlist, cover: _Cover, sources: list[Signal]) -> Signal:
    """One gate for a function of two signals or a multiplexer; otherwise the sum of products."""
    line, inverted = cover.line, bool(cover.rows) and cover.rows[0][1] == "0"
    if len(sources) <= 3:
        choices = [{"1": column, "0": column ^ 0xFF, "-": 0xFF} for column in (A, B, C)]
        products = (reduce(and_, map(dict.__getitem__, choices, pattern), 0xFF) for pattern, _ in cover.rows)
        table = reduce(or_, products, 0) ^ 0xFF * inverted
        if len(sources) < 3 or table in _MULTIPLEXERS:
            return netlist.gate(table, sources, line)
    literals = [{"1": source, "0": netlist.invert(source, line)} for source in sources]
    terms = [
        netlist.join(AND, (literal[mark] for literal, mark in zip(literals, pattern) if mark != "-"), line)
        for pattern, _ in cover.rows
    ]
    return netlist.join(OR, terms, line, inverted)


def _flatten(netlist: Netlist, model: _Model, models: list[_Model], scope: str) -> None:
    for cover in model.covers:
        *sources, target = (scope + name for name in cover.names)
        netlist.drive(target, _gates(netlist, cover, list(sources)), cover.line)
    for line, (kind, *pins) in model.parts:
        part = next((other for other in models if other.name == kind), None)
        if part is None or scope.count(" ") > _DEEPEST:
            cause = "contains itself" if part else "is not defined in this file"
            raise InputError(f"the model {kind} {cause}", netlist.file, line)
        inner = f"{scope}{kind}@{line} "
        _flatten(netlist, part, models, inner)
        for formal, _, actual in (pin.partition("=") for pin in pins):
            if formal in dict(part.inputs):
                netlist.drive(inner + formal, scope + actual, line)
            elif formal in dict(part.outputs):
                netlist.drive(scope + actual, inner + formal, line)
            else:
                raise InputError(f"the model {kind} has no port {formal}", netlist.file, line)


def _netlist(model: _Model, inputs: list[tuple[str, int]], models: list[_Model], file: str) -> Netlist:
    netlist = Netlist(file)
    for name, line in inputs:
        netlist.add_input(name, line)
    _flatten(netlist, model, models, "")
    return netlist


def read_blif(text: str, file: str) -> Circuit:
    """Read a BLIF file, and flatten its models into one netlist."""
    models = _parse(text, file)
    top = models[0] if models else _Model("")
    check_size(len(top.inputs), len(top.outputs), file)
    net = _netlist(top, top.inputs, models, file).net(top.outputs)
    table = TruthTable.complete(net.inputs, net.columns())
    if top.dont_care is not None:
        free = _netlist(top.dont_care, top.inputs, models, file)
        outputs = [
            (name if name in free.gates else free.constant(0, line), line) for name, line in top.outputs
        ]
        cares = tuple(care & ~unused for care, unused in zip(table.cares, free.net(outputs).columns()))
        table = TruthTable(net.inputs, tuple(map(and_, table.ones, cares)), cares)
    ports = make_ports([name for name, _ in top.inputs], [name for name, _ in top.outputs])
    return Circuit(Path(file).stem, ports, table, net)
