"""The .bench format of the ISCAS benchmarks."""

import re
from pathlib import Path

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.netlist import Netlist, Signal
from gpforge_plugins.circuits.network.network import AND, OR, XOR
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.text import content_lines

_NAME = r"[^\s(),=]+"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NAME})\s*\)", re.IGNORECASE)
_GATE = re.compile(rf"({_NAME})\s*=\s*(\w+)\s*(0x[\da-f]+)?\s*(?:\(([^()]*)\))?", re.IGNORECASE)
_JOINS = {"AND": AND, "NAND": AND, "OR": OR, "NOR": OR, "XOR": XOR, "XNOR": XOR, "NXOR": XOR}
_OF_ONE = ("NOT", "BUF", "BUFF", "DFF")
_CONSTANTS = {"GND": 0, "VDD": 1}


def read_bench(text: str, file: str) -> Circuit:
    """Read a netlist of gates, and of the tables that ABC writes. Its flip-flops share a clock."""
    netlist, flip_flops = Netlist(file), []
    sides: dict[str, list[str]] = {"INPUT": [], "OUTPUT": []}
    for line, content in content_lines(text):
        if port := _PORT.fullmatch(content):
            sides[port[1].upper()].append(port[2])
            (netlist.add_input if port[1].upper() == "INPUT" else netlist.add_output)(port[2], line)
            continue
        if (gate := _GATE.fullmatch(content)) is None:
            raise InputError(
                f"expected INPUT(a), OUTPUT(y) or y = AND(a, b); found {content[:40]!r}", file, line
            )
        kind, sources = gate[2].upper(), re.findall(_NAME, gate[4] or "")
        if (kind in _OF_ONE and len(sources) != 1) or (kind in _JOINS and not sources):
            raise InputError(f"{kind} cannot have {len(sources)} inputs", file, line)
        if kind == "DFF":
            flip_flops.append((gate[1], sources[0], line))
        else:
            netlist.drive(gate[1], _gate(netlist, kind, gate[3], sources, line), line)
    ports = make_ports(sides["INPUT"], sides["OUTPUT"])
    clock = netlist.add_global_clock(ports) if flip_flops else None
    for output, _, line in flip_flops:
        netlist.add_input(output, line, output)
    for output, data, line in flip_flops:
        assert clock is not None
        netlist.add_register(output, data, clock, line)
    return netlist.circuit(Path(file).stem, ports)


def _gate(netlist: Netlist, kind: str, table: str | None, sources: list[str], line: int) -> Signal:
    if kind in _JOINS or kind in _OF_ONE:
        return netlist.join(_JOINS.get(kind, AND), sources, line, inverted="N" in kind[:2] and kind != "AND")
    if kind in _CONSTANTS:
        return netlist.constant(_CONSTANTS[kind], line)
    if kind != "LUT" or table is None or len(sources) > 10:
        known = ", ".join([*_JOINS, *_OF_ONE])
        raise netlist.error(f"{kind} is not one of {known}, or a LUT of up to 10 inputs", line)
    rows = [row for row in range(1 << len(sources)) if int(table, 16) >> row & 1]
    patterns = ["".join(str(row >> at & 1) for at in range(len(sources))) for row in rows]
    return netlist.cover(patterns, sources, line)
