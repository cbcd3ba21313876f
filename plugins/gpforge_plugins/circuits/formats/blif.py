"""The Berkeley Logic Interchange Format."""

from collections.abc import Iterator, Mapping, Set
from dataclasses import dataclass, field, replace
from operator import and_
from pathlib import Path

from gpforge.plugin import InputError, unknown
from gpforge_plugins.circuits.cells.library import ONE, ZERO, Outline
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.netlist import Literal, Netlist
from gpforge_plugins.circuits.formats.state import BlackBox, Pin, State
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.text import content_lines, warn

LATCH_TYPES = {"re": (False, 1), "fe": (False, 0), "ah": (True, 1), "al": (True, 0)}
"""For each type of .latch: whether it is level-sensitive, and its edge or level."""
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
_DEEPEST = 50


@dataclass
class _Cover:
    line: int
    names: list[str]
    rows: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class _Latch:
    line: int
    data: str
    output: str
    kind: str
    control: str | None
    initial: int | None


@dataclass
class _Model:
    name: str
    inputs: list[tuple[str, int]] = field(default_factory=list)
    outputs: list[tuple[str, int]] = field(default_factory=list)
    covers: list[_Cover] = field(default_factory=list)
    parts: list[tuple[int, list[str]]] = field(default_factory=list)
    latches: list[_Latch] = field(default_factory=list)
    clocks: list[tuple[str, int]] = field(default_factory=list)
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
        elif word == ".clock":
            model.clocks.extend((name, line) for name in rest)
        elif word in (".names", ".conn", ".barbuf") and rest:
            model.covers.append(cover := _Cover(line, rest, [("1", "1")] * (word != ".names")))
        elif word in (".subckt", ".gate") and rest:
            model.parts.append((line, rest))
        elif word == ".exdc":
            model.dont_care = _Model("")
            model = model.dont_care
        elif word == ".end":
            model = None
        elif word == ".latch":
            model.latches.append(_latch(rest, file, line))
        elif word != ".model" and not word.startswith(_TIMING):
            raise InputError(f"{word} is not supported; write the logic with .names", file, line)
    if model is not None and model.covers and not model.covers[-1].rows and len(model.covers[-1].names) > 1:
        raise InputError(
            "the last .names has no rows, and there is no .end; is the file cut off?", file, line
        )
    if model is not None:
        warn(file, ".end is missing; is the file cut off?")
    return models


def _latch(words: list[str], file: str, line: int) -> _Latch:
    initial = words.pop() if len(words) in (3, 5) else "3"
    kind, control = words[2:] if len(words) == 4 else ("re", "NIL")
    if len(words) not in (2, 4) or initial not in ("0", "1", "2", "3") or kind not in LATCH_TYPES:
        raise InputError("expected .latch INPUT OUTPUT [re|fe|ah|al CONTROL] [0|1|2|3]", file, line)
    value = int(initial) if initial in "01" else None
    return _Latch(line, words[0], words[1], kind, None if control == "NIL" else control, value)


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


def _flatten(netlist: Netlist, model: _Model, models: list[_Model], scope: str) -> list[_Latch]:
    """Add the gates of a model and of its parts, and return all their latches."""
    for cover in model.covers:
        *sources, target = (scope + name for name in cover.names)
        patterns, inverted = [pattern for pattern, _ in cover.rows], any(v == "0" for _, v in cover.rows[:1])
        netlist.drive(target, netlist.cover(patterns, sources, cover.line, inverted), cover.line)
    latches = [
        replace(
            one, data=scope + one.data, output=scope + one.output, control=one.control and scope + one.control
        )
        for one in model.latches
    ]
    for line, (kind, *pins) in model.parts:
        part = next((other for other in models if other.name == kind), None)
        if part is None or scope.count(" ") > _DEEPEST:
            cause = "contains itself" if part else "is not defined in this file; a cell needs --liberty"
            raise InputError(f"the model {kind} {cause}", netlist.file, line)
        inner = f"{scope}{kind}@{line} "
        latches += _flatten(netlist, part, models, inner)
        for formal, _, actual in (pin.partition("=") for pin in pins):
            if formal in dict(part.inputs + part.clocks):
                netlist.drive(inner + formal, scope + actual, line)
            elif formal in dict(part.outputs):
                netlist.drive(scope + actual, inner + formal, line)
            else:
                raise InputError(f"the model {kind} has no port {formal}", netlist.file, line)
    return latches


def _take_instances(model: _Model, cells: Set[str]) -> list[tuple[int, list[str]]]:
    """Remove the parts that are a library's cells, and return them. ABC's constants become covers."""
    parts, model.parts = model.parts, []
    for line, (kind, *pins) in parts:
        if kind in (ZERO, ONE) and len(pins) == 1:
            model.covers.append(_Cover(line, [pins[0].partition("=")[2]], [("", "1")] * (kind == ONE)))
        elif kind not in cells:
            model.parts.append((line, [kind, *pins]))
    return [(line, words) for line, words in parts if words[0] in cells]


def _black_box(netlist: Netlist, words: list[str], cell: Outline, line: int) -> BlackBox:
    name, pins = f"cell_{line}", []
    for formal, _, actual in sorted(word.partition("=") for word in words[1:]):
        if formal not in (*cell.inputs, *cell.outputs):
            raise InputError(f"the cell {words[0]} has no pin {formal}", netlist.file, line)
        add = netlist.add_input if formal in cell.outputs else netlist.add_output
        pins.append(Pin(formal, formal in cell.outputs, (add(actual, line, f"{name}.{formal}"),)))
    return BlackBox(words[0], name, name, {}, tuple(pins))


def _top(models: list[_Model], wanted: str | None, file: str) -> _Model:
    """The model named, or else the first that nothing instantiates."""
    if wanted is not None and wanted not in (model.name for model in models):
        raise InputError(f"--top: {unknown('model', wanted, [model.name for model in models])}", file)
    used = {words[0] for model in models for _, words in model.parts}
    tops = [model for model in models if (model.name == wanted if wanted else model.name not in used)]
    if len(tops) > 1:
        warn(file, f"it has {len(tops)} top models, and {tops[0].name} is taken; --top names another")
    return (tops or models or [_Model("")])[0]


def read_blif(
    text: str, file: str, top: str | None = None, cells: Mapping[str, Outline] | None = None
) -> Circuit:
    """Read a BLIF file, and flatten its models into one netlist. Latches with no control share a clock."""
    models, netlist = _parse(text, file), Netlist(file, lambda name: str(name).replace(" ", "."))
    model = _top(models, top, file)
    inputs = model.inputs + [clock for clock in model.clocks if clock[0] not in dict(model.inputs)]
    ports = make_ports([name for name, _ in inputs], [name for name, _ in model.outputs])
    for name, line in inputs:
        netlist.add_input(name, line)
    for name, line in model.outputs:
        netlist.add_output(name, line)
    instances = _take_instances(model, (cells or {}).keys() - {other.name for other in models})
    latches = _flatten(netlist, model, models, "")
    shared = netlist.add_global_clock(ports).signal if any(not one.control for one in latches) else None
    for latch in latches:
        netlist.add_input(latch.output, latch.line, netlist.label(latch.output))
    for latch in latches:
        is_latch, level = LATCH_TYPES[latch.kind]
        clock = Literal(latch.control or shared, level)
        netlist.add_register(latch.output, latch.data, clock, latch.line, latch.initial, is_latch)
    boxes = tuple(_black_box(netlist, words, (cells or {})[words[0]], line) for line, words in instances)
    is_name = model.name and not set(model.name) & set("./\\ ")  # ABC puts a file's path there.
    circuit = netlist.circuit(model.name if is_name else Path(file).stem, ports, State(boxes=boxes))
    return circuit if model.dont_care is None else _with_dont_cares(circuit, model, models, file)


def _with_dont_cares(circuit: Circuit, model: _Model, models: list[_Model], file: str) -> Circuit:
    if circuit.table is None or circuit.state or model.dont_care is None:
        warn(file, "the don't-cares of .exdc are not used, as the circuit is wide or has latches")
        return circuit
    free = Netlist(file)
    for name, line in model.inputs:
        free.add_input(name, line)
    _flatten(free, model.dont_care, models, "")
    outputs = [(name if name in free.gates else free.constant(0, line), line) for name, line in model.outputs]
    table = circuit.table
    cares = tuple(care & ~unused for care, unused in zip(table.cares, free.net(outputs).columns()))
    return replace(circuit, table=TruthTable(table.inputs, tuple(map(and_, table.ones, cares)), cares))
