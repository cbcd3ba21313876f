"""AIGER, in its ASCII (.aag) and binary (.aig) forms."""

import re
from pathlib import Path

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.netlist import MAX_GATES, Netlist, Signal
from gpforge_plugins.circuits.network.network import AND, with_inverted
from gpforge_plugins.circuits.network.truth_table import TruthTable, check_size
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
        _, self.inputs, latches, self.outputs, self.ands = counts[:5]
        if latches or any(counts[5:]):
            what = f"{latches} latches" if latches else "properties or constraints"
            raise InputError(f"it has {what}; only combinational logic works", file, self.line)
        check_size(self.inputs, self.outputs, file, self.line)
        if self.ands > MAX_GATES:
            raise InputError(f"it has {self.ands:,} gates, and the limit is {MAX_GATES:,}", file, self.line)
        self.netlist = Netlist(file)
        self.netlist.drive(_name(0), self.netlist.constant(0, None), None)

    def literals(self, count: int, defines: bool = False) -> list[int]:
        self.line, text = next(self.lines, (self.line + 1, ""))
        if len(text.split()) != count:
            cause = f"expected {count} literal(s), and found {text[:30]!r}" if text else "the file is cut off"
            raise InputError(cause, self.file, self.line)
        literals = [whole_number(word, "a literal", self.file, self.line) for word in text.split()]
        if defines and (literals[0] & 1 or literals[0] == 0):
            raise InputError(f"the literal {literals[0]} cannot be an input or a gate", self.file, self.line)
        return literals

    def read_outputs(self) -> list[tuple[Signal, int]]:
        outputs = []
        for _ in range(self.outputs):
            (literal,) = self.literals(1)
            signal = self.netlist.invert(_name(literal), self.line) if literal & 1 else _name(literal)
            outputs.append((signal, self.line))
        return outputs

    def add_gate(self, target: int, a: int, b: int, line: int | None) -> None:
        gate = self.netlist.gate(with_inverted(AND, a & 1, b & 1), (_name(a), _name(b)), line)
        self.netlist.drive(_name(target), gate, line)

    def circuit(self, outputs: list[tuple[Signal, int]], tail: list[str]) -> Circuit:
        symbols: dict[str, str] = {}
        for text in tail[: tail.index("c")] if "c" in tail else tail:
            if found := re.fullmatch(r"([io]\d+)\s+(.+)", text):
                symbols[found[1]] = found[2]

        def side(letter: str, prefix: str, count: int) -> list[str] | int:
            named = any(key.startswith(letter) for key in symbols)
            return [symbols.get(f"{letter}{at}", f"{prefix}{at}") for at in range(count)] if named else count

        net = self.netlist.net(outputs)
        ports = make_ports(side("i", "x", self.inputs), side("o", "y", self.outputs))
        return Circuit(Path(self.file).stem, ports, TruthTable.complete(net.inputs, net.columns()), net)


def _name(literal: int) -> str:
    return f"literal {literal & ~1}"


def read_ascii(text: str, file: str) -> Circuit:
    """Read an .aag file, whose gates may come in any order."""
    reader = _Reader(text.split("\n"), file, "aag")
    for _ in range(reader.inputs):
        reader.netlist.add_input(_name(reader.literals(1, defines=True)[0]), reader.line)
    outputs = reader.read_outputs()
    for _ in range(reader.ands):
        target, a, b = reader.literals(3, defines=True)
        reader.add_gate(target, a, b, reader.line)
    return reader.circuit(outputs, [line for _, line in reader.lines])


def read_binary(data: bytes, file: str) -> Circuit:
    """Gates follow the outputs as pairs of differences, seven bits to a byte."""
    header = _Reader([data.partition(b"\n")[0].decode("latin-1")], file, "aig")
    head = data.split(b"\n", header.outputs + 1)
    reader = _Reader([line.decode("latin-1") for line in head[: header.outputs + 1]], file, "aig")
    for number in range(reader.inputs):
        reader.netlist.add_input(_name(2 + 2 * number), None)
    outputs, stream = reader.read_outputs(), iter(b"".join(head[header.outputs + 1 :]))

    def difference(gate: int) -> int:
        value = 0
        for shift, byte in zip(range(0, 70, 7), stream):
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise InputError(f"the file is cut off or damaged in gate {gate + 1} of {reader.ands}", file)

    for gate in range(reader.ands):
        target = 2 * (reader.inputs + 1 + gate)
        a = target - difference(gate)
        b = a - difference(gate)
        if b < 0 or a == target:
            raise InputError(f"gate {gate + 1} reads a signal that does not come before it", file)
        reader.add_gate(target, a, b, None)
    return reader.circuit(
        outputs, [line.strip() for line in bytes(stream).decode(errors="replace").split("\n")]
    )
