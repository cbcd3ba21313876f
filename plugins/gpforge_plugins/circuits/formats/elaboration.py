"""Elaborates Verilog or SystemVerilog with Yosys, into one flat module of word-wide cells.

The front end is slang, which follows the standard where Yosys's own `read_verilog` does not. The latter
reads what is legal but beyond slang's synthesis, such as a register with both a set and a reset, and
everything if Yosys is too old to have slang.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from gpforge.plugin import InputError, unknown
from gpforge_plugins.circuits.formats.rtlil import Module, parse_rtlil
from gpforge_plugins.circuits.formats.sources import Sources
from gpforge_plugins.circuits.tools.yosys import run_yosys
from gpforge_plugins.exporters.ports import Port
from gpforge_plugins.files.text import warn

_SLANG = (
    "read_slang --threads 1 --single-unit --timescale 1ns/1ps --ignore-timing --ignore-assertions "
    "--allow-use-before-declare --relax-enum-conversions --empty-blackboxes --unroll-limit 100000"
)
_OLD_KEYWORDS = " --std 1364-2005"
"""For Verilog in which `bit` or `logic` is a name."""
_FLATTEN = (
    "setattr -mod -unset keep_hierarchy",
    "setattr -unset keep_hierarchy",
    "flatten",
    "delete t:$print t:$check t:$assert t:$assume t:$cover t:$live t:$fair t:$scopeinfo t:$spec*",
)
_MEMBER = re.compile(
    r'^ {10}\{\n {12}"name": .*\n {12}"kind": "(?:Port|Parameter)",\n(?: {11}.*\n)* {10}\}', re.M
)
"""A port or a parameter of the top module, in slang's syntax tree. The whole is too large to parse."""
_ARRAY = re.compile(r'"name": "(.*)",\s+"kind": "Variable",\s+"addr": \d+,\s+"type": "(.*)"')
_SIMULATION_TASK = re.compile(
    r"(?<![\w$\\])\$(finish|stop|monitor|strobe|f?write|fdisplay|fflush|fclose|dumpfile|dumpon|dumpoff)\b"
)
"""Synthesis drops these, but slang knows that only of $display."""
_SIGNED = re.compile(
    r"(byte|shortint|int|longint|integer)\b(?! unsigned)|\w+ (packed )?signed|enum\{\w+=-?\d+'s"
)


class Elaborated(NamedTuple):
    """A design: its top module, the black boxes that it may use, and its interface."""

    top: Module
    modules: dict[str, Module]
    ports: list[Port]
    parameters: dict[str, str]
    arrays: dict[str, list[range]]
    """The indexes of each dimension of an unpacked array, left to right, by its name within its module."""


def load_rtlil(file: Path) -> dict[str, Module]:
    """The modules in a file that Yosys wrote."""
    with file.open(encoding="utf-8", errors="replace") as lines:
        return parse_rtlil(lines)


def elaborate(sources: Sources, folder: Path, passes: tuple[str, ...], declarations: bool) -> Elaborated:
    """Read a design and run `passes` on it. The result is also left in the folder, as design.il.

    Without `declarations`, the order and the signedness of the ports, and the parameters, may be lost.
    """
    quiet = {name: _SIMULATION_TASK.sub("$display", text) for name, text in sources.files.items()}
    replace(sources, files=quiet).write(folder)
    ending = [*_FLATTEN, *passes, "write_rtlil design.il"]
    slang = " ".join(
        [
            f"{_SLANG} --top {sources.top}",
            *(f"-G {name}={value}" for name, value in sources.overrides.items()),
            *(f"--blackboxed-module {name}" for name in sources.black_boxes),
            *sources.units,
        ]
    )
    faults, dump = [], " --dump-ast" * declarations
    for command in (slang, slang + _OLD_KEYWORDS):
        log, errors = run_yosys([command + dump, *ending], folder)
        if (quieter := _without_reports(sources, errors)).files != sources.files:
            return elaborate(quieter, folder, passes, declarations)
        faults.append(errors)
        is_legal = "No such command" in errors
        if errors and not is_legal:
            log, illegal = run_yosys([f"{command} --ast-compilation-only" + dump], folder)
            is_legal = not illegal
        if is_legal:
            faults[-1] = run_yosys([*_classic(sources), *ending], folder).errors
            if faults[-1]:
                raise yosys_error(faults[-1] if "No such command" in errors else errors, sources)
        if not faults[-1]:
            return _with_interface(load_rtlil(folder / "design.il"), sources, log)
    raise yosys_error(faults[0], sources)


def _without_reports(sources: Sources, errors: str) -> Sources:
    """Silence each $error and its like that slang refused. Those that check parameters stay."""
    files = dict(sources.files)
    for file, line in re.findall(r"(gpforge\d+\.\w+):(\d+).*unsupported system task", errors):
        lines, at = files[file].split("\n"), int(line) - 1
        lines[at : at + 1] = [
            re.sub(r"\$(error|fatal|warning|info)\b", "$display", t) for t in lines[at : at + 1]
        ]
        files[file] = "\n".join(lines)
    return replace(sources, files=files)


def _classic(sources: Sources) -> list[str]:
    return [
        f"read_verilog -sv {' '.join(sources.units)}",
        *(f"blackbox {name}" for name in sources.black_boxes),
        *(f"chparam -set {name} {value} {sources.top}" for name, value in sources.overrides.items()),
        f"hierarchy -check -top {sources.top}",
        f"rename -top {sources.top}",
        "proc -noopt",
    ]


def yosys_error(errors: str, sources: Sources) -> InputError:
    """The first of Yosys's errors, with the user's file and line."""
    first = errors.splitlines()[0]
    place = re.search(r"(gpforge\d+\.\w+):(\d+)", errors if "unimplemented" in first else first)
    cause = sources.with_users_names(re.split("ERROR: |error: ", first, maxsplit=1)[-1])
    if cause.startswith("Feature unimplemented"):
        cause = "Yosys cannot yet synthesize a construct here; write it another way"
    elif cause.startswith("user-defined primitives"):
        cause = "Yosys cannot synthesize a user-defined primitive; write it as a module"
    elif cause.startswith("expected"):
        cause = f"syntax error: {cause}"
    elif re.search("unknown module|is not part of the design", cause):
        cause += "; give its file with --source, or declare it with its ports and no body to keep it as a black box"
    elif re.search(r"No such file|Can't open include", cause):
        cause += "; give its folder with --include"
    if place is None:
        return InputError(cause, next(name for name in sources.names.values() if name != "--define"))
    return InputError(cause, sources.names.get(place[1], place[1]), int(place[2]))


def _with_interface(modules: dict[str, Module], sources: Sources, log: str) -> Elaborated:
    top = modules.get(sources.top, Module())
    wires = sorted((wire for wire in top.wires.values() if wire.direction), key=lambda wire: wire.position)
    ports, parameters = {wire.shape.name: wire.shape for wire in wires}, dict(top.parameters)
    for member in _members(log):
        name = member["name"]
        if member["kind"] == "Port" and name in ports:
            ports[name] = _as_declared(ports.pop(name), member["type"], log)
        elif member["kind"] == "Parameter" and not member["isLocal"]:
            parameters[name] = member["value"]
    for name in sources.overrides.keys() - parameters.keys():
        raise InputError(f"--parameter: {unknown('parameter', name, parameters)}")
    plain = {
        name: value
        for name, value in parameters.items()
        if re.fullmatch(r'''[-\w'+]+(\.[-\w+]+)?|"[ -~]*"''', value)
    }
    return Elaborated(top, modules, list(ports.values()), plain, dict(_arrays(log)))


def _members(log: str) -> Iterator[dict[str, Any]]:
    return (json.loads(text) for text in _MEMBER.findall(log))


def _resolved(kind: str, log: str) -> str:
    """A type as slang prints it, with any typedef looked up."""
    while alias := re.fullmatch(r"(\d+) [\w:$.]+", kind):
        target = re.search(rf'"addr": {alias[1]},\s*"target": "(.*)"', log)
        kind = target[1] if target else ""
    return kind


def _arrays(log: str) -> Iterator[tuple[str, list[range]]]:
    for name, kind in dict.fromkeys(_ARRAY.findall(log)):
        bounds = re.findall(r"\[(-?\d+):(-?\d+)\]", "".join(_resolved(kind, log).partition("$[")[1:]))
        if bounds:
            yield name, [Port(name, False, int(left), int(right)).indexes[::-1] for left, right in bounds]


def _as_declared(port: Port, kind: str, log: str) -> Port:
    """Add what slang's netlist leaves out: signedness, and the range of a vector of one bit."""
    kind = _resolved(kind, log)
    if "$[" in kind:
        warn(f"the port {port.name}", f"it is an unpacked array, and becomes one vector of {port.width} bits")
    msb = port.lsb if port.msb is None and kind.endswith("]") else port.msb
    return replace(port, msb=msb, signed=bool(_SIGNED.match(kind)) and "$[" not in kind)
