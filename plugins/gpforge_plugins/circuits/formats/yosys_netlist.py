"""Turns a module of Yosys's single-bit gates and registers into a Circuit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.elaboration import Elaborated
from gpforge_plugins.circuits.formats.netlist import Line, Literal, Netlist, Signal
from gpforge_plugins.circuits.formats.rtlil import Bit, Cell, Module, constant_bits
from gpforge_plugins.circuits.formats.sources import IDENTIFIER, Sources
from gpforge_plugins.circuits.formats.state import BlackBox, Pin, State, Variable
from gpforge_plugins.circuits.network.network import AND, NOT, OR, XOR, A, B, C, with_inverted
from gpforge_plugins.exporters.ports import split_bit

_MUX = A & ~C | B & C
_GATES = {
    "$_BUF_": A,
    "$_NOT_": NOT,
    "$_AND_": AND,
    "$_NAND_": AND ^ 0xFF,
    "$_OR_": OR,
    "$_NOR_": OR ^ 0xFF,
    "$_XOR_": XOR,
    "$_XNOR_": XOR ^ 0xFF,
    "$_ANDNOT_": with_inverted(AND, 0, 1),
    "$_ORNOT_": with_inverted(OR, 0, 1),
    "$_MUX_": _MUX,
}
_REGISTER = re.compile(r"\$_(DFF|ALDFF|DFFSR|DLATCH|DLATCHSR|SR)_([NP01]+)_")
Stored = Mapping[str, Sequence[bool]]
"""For each wire that holds state in the source, which of its bits do."""


def place_of(attributes: Mapping[str, str], sources: Sources) -> Line:
    """The user's file and line from which a wire or a cell came."""
    found = re.findall(r"(gpforge\d+\.\w+):([1-9]\d*)", attributes.get("src", ""))
    return (sources.names[found[0][0]], int(found[0][1])) if found else None


def bit_name(module: Module, bit: Any) -> str:
    """The user's name for a bit; "" if it has none."""
    if not isinstance(bit, tuple) or not bit[0].startswith("\\"):
        return ""
    shape = module.wires[bit[0]].shape
    return shape.name if shape.msb is None else f"{shape.name}[{shape.indexes[bit[1]]}]"


class NetlistBuilder:
    """Builds the netlist. If `strict`, each x is an input of its own and an undriven wire an error; else they are 0."""

    def __init__(self, design: Elaborated, sources: Sources, file: str, strict: bool) -> None:
        self.design, self.module, self.sources, self.strict = design, design.top, sources, strict
        self.escaped = {name for text in sources.files.values() for name in re.findall(r"\\(\S+)", text)}
        self.netlist = netlist = Netlist(file, lambda bit: bit_name(design.top, bit))
        netlist.undriven = ", so it is Z"
        for value in (0, 1):
            netlist.define(str(value), 0xFF * value, (), None)
        for port in sorted(design.ports, key=lambda port: port.is_output):
            for bit in self.module.bits(f"\\{port.name}"):
                (netlist.add_output if port.is_output else netlist.add_input)(bit, self._wire_place(bit))
        self.registers = [cell for cell in self.module.cells if _REGISTER.fullmatch(cell.kind)]
        for cell in self.registers:
            netlist.add_input(cell.pins["Q"][0], self._place(cell))
        instances = sorted((c for c in self.module.cells if c.kind[0] == "\\"), key=lambda cell: cell.name)
        self.boxes = tuple(map(self._black_box, instances))
        self._add_gates()

    def _place(self, cell: Cell) -> Line:
        return place_of(cell.attributes, self.sources)

    def _wire_place(self, bit: Bit) -> Line:
        return place_of(self.module.wires[bit[0]].attributes, self.sources) if bit[0][0] == "\\" else None

    def _signal(self, bit: Bit) -> Signal:
        if bit not in ("x", "z"):
            return bit
        if not self.strict:
            return "0"
        self.netlist.add_input(unknown := ("x", len(self.netlist.inputs)), None, "an x or a z")
        return unknown

    def _add_gates(self) -> None:
        netlist = self.netlist
        for cell in self.module.cells:
            if cell.kind in _GATES:
                arguments = [self._signal(cell.pins[pin][0]) for pin in "ABS" if pin in cell.pins]
                target = cell.pins["Y"][0]
                netlist.define(target, _GATES[cell.kind], arguments, self._wire_place(target))
            elif cell.kind[0] == "$" and not _REGISTER.fullmatch(cell.kind):
                what = cell.parameters.get("MEMID", cell.kind).strip('"\\$')
                raise netlist.error(f"Yosys cannot turn {what} into gates and flip-flops", self._place(cell))
        for target, source in self.module.connections:
            if self.strict or source not in ("x", "z"):
                netlist.drive(target, self._signal(source), self._wire_place(target))

    def _black_box(self, cell: Cell) -> BlackBox:
        name, pins, line = cell.name.lstrip("\\"), [], self._place(cell)
        wires = self.design.modules[cell.kind[1:]].wires
        for pin, bits in sorted(cell.pins.items()):
            direction = wires[f"\\{pin}"].direction
            if direction == "inout":
                raise self.netlist.error(f"{pin} of {name} is an inout port, which cannot be kept", line)
            labels = [f"{name}.{pin}" + f"[{at}]" * (len(bits) > 1) for at in range(len(bits))]
            if direction == "output":
                numbers = [self.netlist.add_input(bit, line, label) for bit, label in zip(bits, labels)]
            else:
                numbers = [self.netlist.add_output(self._signal(b), line, n) for b, n in zip(bits, labels)]
            pins += [Pin(pin, direction == "output", tuple(numbers))] * bool(bits)
        return BlackBox(cell.kind[1:], name, self._path(name), cell.parameters, tuple(pins))

    def _path(self, name: str) -> str:
        """A flattened name as a simulator knows it."""
        if name in self.escaped:
            return f"\\{name} "
        plain = rf"{IDENTIFIER}(\[-?\d+\])*"
        return ".".join(part if re.fullmatch(plain, part) else f"\\{part} " for part in name.split("."))

    def _elements(self, name: str, bits: Sequence[int | str]) -> Iterator[Variable]:
        """Yosys joins an array's elements, or all but those of its first dimension. A simulator has them apart."""
        array, address = split_bit(name.rpartition(".")[2])
        dimensions = self.design.arrays.get(array, [])[address is not None :]
        elements = list(product(*(indexes[::-1] for indexes in dimensions)))
        width, rest = divmod(len(bits), len(elements))
        for at, indexes in enumerate([()] if rest else elements):
            path = self._path(name) + "".join(f"[{index}]" for index in indexes)
            yield Variable(path, tuple(bits if rest else bits[at * width : (at + 1) * width]))

    def _stored_in(self, bit: Bit) -> int | str:
        """The register that a bit now is, or the constant."""
        signal, level = self.netlist.root(bit)
        if signal is None:
            return str(level)
        return self.netlist.inputs[signal] if level and signal in self.flip_flops else "x"

    def circuit(self, source: Module, stored: Stored) -> Circuit:
        """The design, with its registers named after the wires that hold state in `source`."""
        netlist, self.flip_flops = self.netlist, {cell.pins["Q"][0] for cell in self.registers}
        variables, names = list[Variable](), dict[int, str]()
        for wire in sorted(
            stored, key=lambda wire: (not source.wires[wire].direction, wire.count("."), wire)
        ):
            width = self.module.wires[wire].shape.width if wire in self.module.wires else 0
            bits = [
                self._stored_in((wire, at)) if held and at < width else "x"
                for at, held in enumerate(stored[wire])
            ]
            for at, bit in enumerate(bits):
                if isinstance(bit, int):
                    names.setdefault(bit, bit_name(source, (wire, at)))
            variables += (one for one in self._elements(wire[1:], bits) if set(one.bits) != {"x"})
        initial = dict(self._initial_values())
        for cell in self.registers:
            number = netlist.inputs[cell.pins["Q"][0]]
            netlist.name_input(number, names.get(number) or f"state{number}")
            self._add_register(cell, initial.get(cell.pins["Q"][0]))
        if not self.strict:
            read = [
                *(signal for signal, _ in netlist.outputs),
                *(s for g in netlist.gates.values() for s in g[1]),
            ]
            for signal in set(read) - netlist.gates.keys() - netlist.inputs.keys():
                netlist.drive(signal, "0", None)
        vectors = tuple(
            source.wires[wire].shape for wire in stored if source.wires[wire].shape.msb is not None
        )
        state = State(boxes=self.boxes, vectors=vectors, variables=tuple(variables))
        circuit = netlist.circuit(self.sources.module or self.sources.top, self.design.ports, state)
        return replace(
            circuit, aliases=self._aliases(), parameters=self.design.parameters, source=self.sources
        )

    def _aliases(self) -> dict[str, int]:
        """The wires that are plainly connected to a register's output."""
        readers: dict[Signal, list[Signal]] = {}
        for signal, (table, arguments, _) in self.netlist.gates.items():
            if table == A:
                readers.setdefault(arguments[0], []).append(signal)
        aliases = {}
        for output in self.flip_flops:
            wires: list[Signal] = [output]
            for wire in wires:
                wires += readers.get(wire, ())
                aliases[bit_name(self.module, wire)] = self.netlist.inputs[output]
        return aliases

    def _initial_values(self) -> Iterator[tuple[Signal, int]]:
        for name, wire in self.module.wires.items():
            for at, value in enumerate(constant_bits(wire.attributes.get("init", "0'"))):
                if value in "01":
                    yield self.netlist.root((name, at)).signal, int(value)

    def _add_register(self, cell: Cell, initial: int | None) -> None:
        found, netlist, line = _REGISTER.fullmatch(cell.kind), self.netlist, self._place(cell)
        assert found is not None
        kind, levels = found[1], [int(mark in "P1") for mark in found[2]]
        pins = {pin: self._signal(bits[0]) for pin, bits in cell.pins.items()}
        if kind == "SR":
            pins, levels = pins | {"E": "0", "D": "0"}, [1, *levels]
        clock, resets = Literal(pins.get("C") or pins["E"], levels[0]), []
        if "S" in pins:
            resets = self._by_priority(Literal(pins["R"], levels[2]), Literal(pins["S"], levels[1]))
        elif len(levels) > 1:
            resets = [(Literal(pins.get("L") or pins["R"], levels[1]), pins.get("AD") or str(levels[2]))]
        data = pins["D"]
        if "C" not in pins:
            for (control, level), value in reversed(resets):  # A latch's resets are logic that opens it.
                data = netlist.gate(with_inverted(_MUX, 0, 0, 1 - level), (data, value, control), line)
                opens = with_inverted(OR, 1 - clock.level, 1 - level)
                clock, resets = Literal(netlist.gate(opens, (clock.signal, control), line), 1), []
        netlist.add_register(pins["Q"], data, clock, line, initial, "C" not in pins, resets)

    def _by_priority(self, clear: Literal, preset: Literal) -> list[tuple[Literal, Signal]]:
        """Yosys gates the weaker of a set and a reset by the stronger. Undo that, to have the source's events."""
        for strong, weak, values in ((clear, preset, "01"), (preset, clear, "10")):
            (first, level), (gate, active) = self.netlist.root(*strong), self.netlist.root(*weak)
            if gate in self.netlist.gates:
                table, signals = self.netlist.folded(gate)
                rows = [row for row in range(4) if table >> row & 1 == active]
                factors = {Literal(signal, rows[0] >> at & 1) for at, signal in enumerate(signals) if rows}
                if len(rows) == 1 and len(factors) == 2 and Literal(first, 1 - level) in factors:
                    return [(strong, values[0]), (min(factors - {Literal(first, 1 - level)}), values[1])]
        return [(clear, "0"), (preset, "1")]
