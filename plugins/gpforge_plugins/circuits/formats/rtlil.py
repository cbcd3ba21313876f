"""Parses RTLIL, the text in which Yosys hands over a design, once its processes have become cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from gpforge_plugins.exporters.ports import Port

Bit = str | tuple[str, int]
"""One of "0", "1", "x" and "z"; or a wire's name with the place of a bit in it, counting from 0."""


class Wire(NamedTuple):
    """A wire. `shape` has its range, and its name without the backslash that marks the user's names."""

    shape: Port
    direction: str
    """"input", "output", "inout" or nothing."""
    position: int
    attributes: dict[str, str]


class Cell(NamedTuple):
    """An operator, a gate, a register, or an instance. Signals have their lowest bit first."""

    kind: str
    name: str
    parameters: dict[str, str]
    pins: dict[str, list[Bit]]
    attributes: dict[str, str]


@dataclass
class Module:
    """One module. Parameters' values are Verilog literals."""

    wires: dict[str, Wire] = field(default_factory=dict)
    cells: list[Cell] = field(default_factory=list)
    connections: list[tuple[Bit, Bit]] = field(default_factory=list)
    """Each bit that is assigned, with its source."""
    memories: dict[str, dict[str, int]] = field(default_factory=dict)
    """The "width", "size" and "offset" of each."""
    parameters: dict[str, str] = field(default_factory=dict)

    def bits(self, wire: str) -> list[Bit]:
        """All of a wire."""
        return [(wire, at) for at in range(self.wires[wire].shape.width)]

    def signals(self, words: list[str]) -> list[list[Bit]]:
        """The signals that some words spell. Braces join signals, and brackets select from one."""
        levels: list[list[list[Bit]]] = [[]]
        for word, following in zip(words, [*words[1:], " "]):
            if word == "{":
                levels.append([])
            elif word == "}":
                levels[-2].append([bit for part in reversed(levels.pop()) for bit in part])
            elif following[0] == "[":
                high, _, low = following[1:-1].partition(":")
                levels[-1].append([(word, at) for at in range(int(low or high), int(high) + 1)])
            elif word[0] != "[":
                levels[-1].append(self.bits(word) if word[0] in "\\$" else [*constant_bits(word)])
        return levels[0]


def constant_bits(word: str) -> str:
    """A constant's bits, lowest first."""
    width, mark, bits = word.partition("'")
    if not mark:
        return f"{int(word) & 0xFFFFFFFF:032b}"[::-1]
    bits = re.sub("[-m]", "x", bits.lstrip("s"))
    return bits.rjust(int(width), bits[0] if bits[:1] in ("x", "z") else "0")[::-1][: int(width)]


def _parameter(line: str) -> tuple[str, str]:
    found = re.fullmatch(r"parameter ((?:signed |real |unsized )*)(\S+) ?(.*)", line)
    assert found is not None
    flags, name, value = found.groups()
    if "real" in flags:
        value = value.strip('"')
    elif "'" in value and value[0] != '"':
        bits = constant_bits(value)[::-1]
        signed = "s" * ("signed " in flags)
        digits = f"h{int(bits, 2):x}" if len(bits) > 8 and not bits.strip("01") else f"b{bits}"
        value = f"{len(bits)}'{signed}{digits}" if bits else '""'
    return name.removeprefix("\\"), value


def _wire(words: list[str], attributes: dict[str, str]) -> Wire:
    numbers = {key: int(value) for key, value in pairwise(words[:-1]) if value[-1].isdigit()}
    direction = next((key for key in ("input", "output", "inout") if key in numbers), "")
    low, width = numbers.get("offset", 0), numbers.get("width", 1)
    msb, lsb = (low, low + width - 1) if "upto" in words else (low + width - 1, low)
    is_vector = width > 1 or low != 0 or "single_bit_vector" in attributes
    name = words[-1].removeprefix("\\")
    shape = Port(name, direction == "output", msb if is_vector else None, lsb, "signed" in words)
    return Wire(shape, direction, numbers.get(direction, 0), attributes)


def parse_rtlil(lines: Iterator[str]) -> dict[str, Module]:
    """The modules, by their names without the backslash."""
    modules: dict[str, Module] = {}
    module, cell, attributes = Module(), None, {}
    for line in lines:
        keyword, *words = line.split() or ["#"]
        if keyword == "attribute":
            attributes[words[0][1:]] = " ".join(words[1:]).strip('"')
            continue
        if keyword == "connect" and cell is not None:
            cell.pins[words[0].removeprefix("\\")] = module.signals(words[1:])[0]
        elif keyword == "connect":
            module.connections += zip(*module.signals(words))
        elif keyword == "wire":
            module.wires[words[-1]] = _wire(words, attributes)
        elif keyword == "cell":
            module.cells.append(cell := Cell(words[0], words[1], {}, {}, attributes))
        elif keyword == "parameter":
            (module if cell is None else cell).parameters.update([_parameter(line.strip())])
        elif keyword == "memory":
            sizes = dict(zip(words[:-1:2], map(int, words[1::2])))
            module.memories[words[-1]] = {"width": 1, "size": 0, "offset": 0} | sizes
        elif keyword == "module":
            module = modules[words[0].removeprefix("\\")] = Module()
        elif keyword == "end":
            cell = None
        attributes = {}
    return modules
