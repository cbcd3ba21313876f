"""Writes a circuit as one Verilog-2001 module that can take the place of its source."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import astuple, replace
from itertools import groupby
from typing import NamedTuple

from gpforge.codegen import Names, listing, render
from gpforge.plugin import Program
from gpforge_plugins.circuits.exporters.hardware import Signal, bit_texts, can_hold, declared_ports
from gpforge_plugins.circuits.formats.sources import IDENTIFIER
from gpforge_plugins.circuits.formats.state import BlackBox, Register, Variable
from gpforge_plugins.circuits.problems.spec import CircuitSpec
from gpforge_plugins.exporters.ports import Port, split_bit

Logic = Callable[[Sequence[str], Names], tuple[list[tuple[str, str]], list[str]]]
"""Writes the core, as `gate_logic` does for a program."""


def identifier(name: str) -> str:
    """A name as Verilog spells it: escaped, unless it is a plain word and no keyword."""
    plain = name.replace("$", "S").replace("_", "a", name.startswith("_"))
    is_plain = re.fullmatch(IDENTIFIER, name) and Names("verilog").add(plain) == plain
    return name if is_plain else f"\\{name} "


def declaration(port: Port) -> str:
    """A signal's sign, range and name."""
    span = "" if port.msb is None else f"[{port.msb}:{port.lsb}] "
    return f"{'signed ' * port.signed}{span}{identifier(port.name)}"


def joined(bits: Sequence[str]) -> str:
    """Bits, lowest first, as one expression."""
    if all(bit in ("1'b0", "1'b1") for bit in bits):
        return f"{len(bits)}'b{''.join(bit[-1] for bit in reversed(bits))}"
    lines = textwrap.wrap(", ".join(reversed(bits)) + "}", 90, break_long_words=False, break_on_hyphens=False)
    return bits[0] if len(bits) == 1 else "{" + "\n    ".join(lines)


class Interface:
    """What a module calls its ports, its registers and its black boxes' outputs."""

    def __init__(self, spec: CircuitSpec, name: str | None = None) -> None:
        self.spec, self.ports = spec, declared_ports(spec, "verilog")
        self.parameters: dict[str, str] = spec.data.get("module_parameters", {})
        is_own = spec.source is not None and name is None and can_hold(spec.name)
        self.name = spec.name if is_own else Names("verilog").add(name or spec.name, "module")
        self.output_registers: set[str] = set()
        self._taken = {
            *(port.name for port in self.ports),
            *self.parameters,
            *(b.name for b in spec.state.boxes),
        }
        self.registers = [self._named(vector) for vector in self._vectors()]
        self.names = Names("verilog", self._taken)
        """For further wires."""
        self.box_wires = {
            (box.name, pin.name): Signal(
                self.names.add(f"{box.name}_{pin.name}"),
                False,
                len(pin.bits) - 1,
                original="",
                places=pin.bits,
            )
            for box in spec.state.boxes
            for pin in box.pins
            if pin.is_output
        }

    def _vectors(self) -> Iterator[Signal]:
        """The registers, with those named like q[0] and q[1] as one vector."""
        declared = {port.name: replace(port, is_output=False) for port in self.spec.state.vectors}
        members: dict[tuple[str, int], dict[int | None, int]] = {}
        for register in self.spec.state.registers:
            name, index = split_bit(whole := self.spec.inputs[register.output])
            if (
                (self.spec.source and name not in declared)
                or index is None
                or index in members.get((name, -1), ())
            ):
                members[whole, register.output] = {None: register.output}
            else:
                members.setdefault((name, -1), {})[index] = register.output
        for (name, _), bits in members.items():
            indexes = [index for index in bits if index is not None]
            port = (
                declared.get(name, Port(name, False, max(indexes), min(indexes)))
                if indexes
                else Port(name, False)
            )
            places = tuple(bits.get(index) for index in (port.indexes if indexes else [None]))
            yield Signal(*astuple(port), original=name, places=places)

    def _named(self, vector: Signal) -> Signal:
        """A register keeps its name, unless a port that is not exactly this register has it."""
        reference = self.spec.reference
        assert reference is not None
        for port in self.ports if vector.name in self._taken else ():
            if port.is_output and port.bits() == vector.bits() and port.name not in self.output_registers:
                drivers = reference.outputs[list(port.places)].tolist()
                if drivers == [None if at is None else 2 + 2 * at for at in vector.places]:
                    self.output_registers.add(vector.name)
                    return vector
        name = vector.name if can_hold(vector.name) else Names("verilog").add(vector.name, "state")
        while name in self._taken:
            name += "_reg"
        self._taken.add(name)
        return replace(vector, name=name)

    def bits(self, is_output: bool, escaped: bool = True) -> list[str]:
        """The text for each of the core's inputs, or of the outputs that are ports."""
        signals = [*self.ports, *self.registers, *self.box_wires.values()]
        texts = bit_texts(signals, is_output, lambda one: one.bits(identifier(one.name) if escaped else None))
        return [texts.get(at, "1'b0") for at in range(len(texts) if is_output else len(self.spec.inputs))]

    def variables(self) -> tuple[Variable, ...]:
        """The registers, as a simulator finds them."""
        return tuple(
            Variable(identifier(one.name), tuple("x" if at is None else at for at in one.places))
            for one in self.registers
        )


class _Process(NamedTuple):
    """An always block: its event control, and its branches, each a condition with assignments."""

    events: str
    branches: list[tuple[str, list[tuple[str, str]]]]


class _Writer:
    """Writes the logic as one assignment a gate, and the registers around it.

    Gates take no time in a simulator, but their outputs change one after another. So a latch, a clock or
    reset that gates make, and a flip-flop that another one clocks, each wait until all have changed.
    """

    def __init__(self, interface: Interface, logic: Logic) -> None:
        self.interface, self.state, names = interface, interface.spec.state, interface.names
        self.inputs, ports = interface.bits(False), interface.bits(True)
        self.wires, self.values = logic(self.inputs, names)
        plain = {*self.inputs, *(name for name, _ in self.wires), "1'b0", "1'b1"}
        for k in range(len(ports), len(self.values)):
            if self.values[k] not in plain:
                self.wires.append((names.fresh("n"), self.values[k]))
                self.values[k] = self.wires[-1][0]
        held = {
            at for port in interface.ports if port.name in interface.output_registers for at in port.places
        }
        self.assignments = [(port, self.values[k]) for k, port in enumerate(ports) if k not in held]
        edges = {
            at
            for r in self.state.registers
            if not r.is_latch
            for at in (r.clock, *(x.control for x in r.resets))
        }
        derived = sorted({self.values[at] for at in edges} - {*self.inputs, "1'b0", "1'b1"})
        self.settled = {wire: names.add(f"{wire}_settled") for wire in derived}
        self.stored = {self.inputs[register.output] for register in self.state.registers}

    def processes(self) -> Iterator[_Process]:
        """One always block for each set of registers that share their controls."""
        by_output = {register.output: register for register in self.state.registers}
        groups: dict[object, list[tuple[str, list[Register]]]] = {}
        for vector in self.interface.registers:
            bits = [(index, by_output.get(at)) for index, at in zip(vector.indexes, vector.places)]
            for key, run in groupby(bits, lambda bit: bit[1] and _controls(bit[1])):
                indexes, registers = zip(*run)
                span = str(indexes[0]) if len(indexes) == 1 else f"{indexes[-1]}:{indexes[0]}"
                target = identifier(vector.name) + f"[{span}]" * (len(indexes) < vector.width)
                if key is not None:
                    groups.setdefault(key, []).append((target, list(registers)))
        return map(self._process, groups.values())

    def _process(self, runs: list[tuple[str, list[Register]]]) -> _Process:
        first = runs[0][1][0]
        updates = [(target, joined([self.values[one.data] for one in run])) for target, run in runs]
        if first.is_latch:
            return _Process(
                "@* `GPFORGE_SETTLE", [(f"if ({'!' * (1 - first.level)}{self.values[first.clock]})", updates)]
            )
        events, branches = [self._edge(first.clock, first.level)], []
        for at, reset in enumerate(first.resets):
            events.append(self._edge(reset.control, reset.level))
            condition = f"{'else ' * bool(at)}if ({'!' * (1 - reset.level)}{self._control(reset.control)})"
            loads = ([one.resets[at] for one in run] for _, run in runs)
            values = (
                joined([f"1'b{x.value}" if x.load is None else self.values[x.load] for x in run])
                for run in loads
            )
            branches.append((condition, [(target, value) for (target, _), value in zip(runs, values)]))
        wait = " `GPFORGE_SETTLE" * (self.values[first.clock] in self.stored)
        return _Process(f"@({' or '.join(events)}){wait}", [*branches, ("else" * bool(branches), updates)])

    def _control(self, output: int) -> str:
        return self.settled.get(self.values[output], self.values[output])

    def _edge(self, output: int, level: int) -> str:
        return f"{'posedge' if level else 'negedge'} {self._control(output)}"

    def starts(self) -> tuple[dict[str, str], list[tuple[str, str]], list[str]]:
        """The initial values of whole registers; those of single bits; and what has none."""
        initial = {register.output: register.initial for register in self.state.registers}
        whole, bits, unset = {}, list[tuple[str, str]](), list[str]()
        for vector in self.interface.registers:
            known = {
                at: f"1'b{initial[at]}" for at in vector.places if at is not None and initial[at] is not None
            }
            if len(known) == vector.width:
                whole[vector.name] = f" = {joined(list(known.values()))}"
            elif known:
                bits += [(self.inputs[at], value) for at, value in known.items()]
                unset += [self.inputs[at] for at in vector.places if at is not None and at not in known]
            else:
                unset.append(identifier(vector.name))
        return whole, bits, unset

    def connections(self, box: BlackBox) -> Iterator[tuple[str, str]]:
        """What each port of a black box is connected to."""
        for pin in box.pins:
            wire = self.interface.box_wires.get((box.name, pin.name))
            yield pin.name, wire.name if wire else joined([self.values[at] for at in pin.bits])


def _controls(register: Register) -> object:
    return register.is_latch, register.clock, register.level, tuple(reset[:2] for reset in register.resets)


def gate_logic(
    program: Program, inputs: Sequence[str], names: Names
) -> tuple[list[tuple[str, str]], list[str]]:
    """A wire and its expression for each gate, and what carries each output."""
    printed = listing(program, "verilog", inputs, names, width=0, prefix="n")
    return printed.statements, printed.results


def write_module(interface: Interface, logic: Logic, header: Sequence[str]) -> tuple[str, list[str]]:
    """The module's text; and for each of the core's outputs, the signal or the constant that carries it."""
    writer = _Writer(interface, logic)
    processes, (whole, bits, unset) = list(writer.processes()), writer.starts()
    text = render(
        "verilog/module.v.j2",
        header=header,
        module=interface,
        logic=writer,
        processes=processes,
        settles=bool(writer.settled) or any("`" in process.events for process in processes),
        initial=whole,
        initial_bits=bits,
        unset=unset,
        identifier=identifier,
        declaration=declaration,
    )
    driven, ports = dict(writer.assignments), interface.bits(True)
    return text, [
        ports[k] if k < len(ports) and ports[k] in driven else v for k, v in enumerate(writer.values)
    ]
