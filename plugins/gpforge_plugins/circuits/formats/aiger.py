"""AIGER, in its ASCII (.aag) and binary (.aig) forms."""

import re
from dataclasses import replace
from pathlib import Path

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import MAX_GATES, Circuit, check_limits
from gpforge_plugins.circuits.formats.netlist import Netlist, Signal
from gpforge_plugins.circuits.network.network import AND, with_inverted
from gpforge_plugins.exporters.ports import make_ports
from gpforge_plugins.files.text import whole_number


class _Reader:
    def __init__(self, lines: list[str], file: str, magic: str) -> None:
        self.file, self.line = file, 1
        self.lines = ((number, text.strip()) for number, text in enumerate(lines, 1) if text.strip())
        self.line, header = next(self.lines, (1, ""))
        first, *rest = header.split() or [""]
        if first != magic or len(rest) < 5:
            raise InputError(f"expected the header '{magic} M I L O A'", file, self.line)
        counts = [whole_number(word, "a count", file, self.line) for word in rest]
        _, self.inputs, self.latches, self.outputs, self.ands = counts[:5]
        if any(counts[5:]):
            raise InputError("it has properties or constraints, which cannot be kept", file, self.line)
        check_limits(max(self.inputs + self.latches, 1), self.outputs + self.latches, file, self.line)
        if self.ands > MAX_GATES:
            raise InputError(f"it has {self.ands:,} gates, and the limit is {MAX_GATES:,}", file, self.line)
        self.netlist = Netlist(file)
        self.registers: list[tuple[int, Signal, int | None, int]] = []
        self.netlist.drive(_name(0), self.netlist.constant(0, None), None)

    def literals(self, count: int, defines: bool = False, optional: int = 0) -> list[int]:
        self.line, text = next(self.lines, (self.line + 1, ""))
        if not count <= len(text.split()) <= count + optional:
            cause = f"expected {count} literal(s), and found {text[:30]!r}" if text else "the file is cut off"
            raise InputError(cause, self.file, self.line)
        literals = [whole_number(word, "a literal", self.file, self.line) for word in text.split()]
        if defines and (literals[0] & 1 or literals[0] == 0):
            raise InputError(f"the literal {literals[0]} cannot be an input or a gate", self.file, self.line)
        return literals

    def signal(self, literal: int) -> Signal:
        return self.netlist.invert(_name(literal), self.line) if literal & 1 else _name(literal)

    def add_latch(self, output: int, data: int, initial: int = 0) -> None:
        if initial not in (0, 1, output):
            raise InputError(
                f"a latch starts at 0, at 1, or as itself; not at {initial}", self.file, self.line
            )
        self.registers.append((output, self.signal(data), None if initial == output else initial, self.line))

    def read_outputs(self) -> None:
        for _ in range(self.outputs):
            self.netlist.add_output(self.signal(*self.literals(1)), self.line)

    def add_gate(self, target: int, a: int, b: int, line: int | None) -> None:
        self.netlist.define(_name(target), with_inverted(AND, a & 1, b & 1), (_name(a), _name(b)), line)

    def circuit(self, tail: list[str]) -> Circuit:
        symbols: dict[str, str] = {}
        for text in tail[: tail.index("c")] if "c" in tail else tail:
            if found := re.fullmatch(r"([ilo]\d+)\s+(.+)", text):
                symbols[found[1]] = found[2]

        named = [any(key.startswith(letter) for key in symbols) for letter in "io"]
        inputs, outputs = (
            [symbols.get(f"{letter}{at}", f"{prefix}{at}") for at in range(count)]
            if has or not count
            else count
            for letter, prefix, count, has in zip("io", "xy", (self.inputs, self.outputs), named)
        )
        ports = make_ports(inputs, outputs)
        clock = self.netlist.add_global_clock(ports) if self.registers else None
        for at, (output, data, initial, line) in enumerate(self.registers):
            assert clock is not None
            self.netlist.add_input(_name(output), line, symbols.get(f"l{at}", f"state[{at}]"))
            self.netlist.add_register(_name(output), data, clock, line, initial)
        return replace(self.netlist.circuit(Path(self.file).stem, ports), named=(named[0], named[1]))


def _name(literal: int) -> str:
    return f"literal {literal & ~1}"


def read_ascii(text: str, file: str) -> Circuit:
    """Read an .aag file, whose gates may come in any order."""
    reader = _Reader(text.split("\n"), file, "aag")
    for _ in range(reader.inputs):
        reader.netlist.add_input(_name(reader.literals(1, defines=True)[0]), reader.line)
    for _ in range(reader.latches):
        reader.add_latch(*reader.literals(2, defines=True, optional=1))
    reader.read_outputs()
    for _ in range(reader.ands):
        target, a, b = reader.literals(3, defines=True)
        reader.add_gate(target, a, b, reader.line)
    return reader.circuit([line for _, line in reader.lines])


def read_binary(data: bytes, file: str) -> Circuit:
    """Gates follow the outputs as pairs of differences, seven bits to a byte."""
    header = _Reader([data.partition(b"\n")[0].decode("latin-1")], file, "aig")
    lines = 1 + header.latches + header.outputs
    head = data.split(b"\n", lines)
    reader = _Reader([line.decode("latin-1") for line in head[:lines]], file, "aig")
    for number in range(reader.inputs):
        reader.netlist.add_input(_name(2 + 2 * number), None)
    for number in range(reader.inputs, reader.inputs + reader.latches):
        reader.add_latch(2 + 2 * number, *reader.literals(1, optional=1))
    reader.read_outputs()
    stream = iter(b"".join(head[lines:]))

    def difference(gate: int) -> int:
        value = 0
        for shift, byte in zip(range(0, 70, 7), stream):
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise InputError(f"the file is cut off or damaged in gate {gate + 1} of {reader.ands}", file)

    for gate in range(reader.ands):
        target = 2 * (reader.inputs + reader.latches + 1 + gate)
        a = target - difference(gate)
        b = a - difference(gate)
        if b < 0 or a == target:
            raise InputError(f"gate {gate + 1} reads a signal that does not come before it", file)
        reader.add_gate(target, a, b, None)
    return reader.circuit([line.strip() for line in bytes(stream).decode(errors="replace").split("\n")])
