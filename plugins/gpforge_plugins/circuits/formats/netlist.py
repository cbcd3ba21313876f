"""Collects the gates and registers of a netlist file, in any order, and checks its wiring."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import permutations
from operator import and_, or_
from typing import NamedTuple

from gpforge.codegen import Names
from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import MAX_GATES, Circuit, check_limits, tabulated
from gpforge_plugins.circuits.formats.state import Register, Reset, State
from gpforge_plugins.circuits.network.network import AND, NOT, OR, A, B, C, Network, look_up
from gpforge_plugins.circuits.network.recipes import arity
from gpforge_plugins.exporters.ports import Port, bit_names

Signal = Hashable
"""A wire's name, or the number of a gate that has none."""
Line = int | tuple[str, int] | None
"""A line of the file, or another file with its line."""
_MULTIPLEXERS = {look_up(0xCA, *order) for order in permutations((A, B, C))}


class Literal(NamedTuple):
    """A signal at a level. With no signal, it is the constant `level`."""

    signal: Signal | None
    level: int


class _Gate(NamedTuple):
    table: int
    arguments: tuple[Signal, ...]
    line: Line


class Netlist:
    """Gates by the signals that they drive. Each remembers its line, for messages.

    A reader adds the ports' bits first, then the registers' outputs and the gates, and then the registers.
    `label` gives a signal's name for the user, or "" if it has none.
    """

    undriven = "; is the file cut off?"
    """How the message about an undriven wire ends."""

    def __init__(self, file: str, label: Callable[[Signal], str] = str) -> None:
        self.file, self.label = file, label
        self.inputs: dict[Signal, int] = {}
        self.outputs: list[tuple[Signal, Line]] = []
        self.gates: dict[Signal, _Gate] = {}
        self.registers: list[Register] = []
        self._names: tuple[dict[int, str], dict[int, str]] = {}, {}
        self._controls: dict[Signal, int] = {}

    def error(self, cause: str, line: Line) -> InputError:
        """The error to raise for a fault at that place."""
        return InputError(cause, *line) if isinstance(line, tuple) else InputError(cause, self.file, line)

    def add_input(self, signal: Signal, line: Line, name: str = "") -> int:
        """Declare the core's next input, and return its number. One that is no port's needs a name."""
        self._claim(signal, line)
        self.inputs[signal] = len(self.inputs)
        self.name_input(self.inputs[signal], name)
        return self.inputs[signal]

    def name_input(self, number: int, name: str) -> None:
        """Name an input that is no port's."""
        self._names[0][number] = name

    def add_output(self, signal: Signal, line: Line, name: str = "") -> int:
        """Declare the core's next output, and return its number. One that is no port's needs a name."""
        self._names[1][len(self.outputs)] = name
        self.outputs.append((signal, line))
        return len(self.outputs) - 1

    def add_global_clock(self, ports: list[Port]) -> Literal:
        """An input, added to `ports`, for the clock of a file that names none. Add it after the others."""
        name = Names("verilog", [port.name.partition("[")[0] for port in ports]).add("clock")
        ports.insert(sum(not port.is_output for port in ports), Port(name, False))
        self.add_input(("clock",), None)
        return Literal(("clock",), 1)

    def add_register(
        self,
        output: Signal,
        data: Signal,
        clock: Literal,
        line: Line,
        initial: int | None = None,
        is_latch: bool = False,
        resets: Sequence[tuple[Literal, Signal]] = (),
    ) -> None:
        """A register that drives the input `output`. Each reset is its control, and what it loads."""
        name, kept = self._names[0][self.inputs[output]], []
        next_value = self.add_output(data, line, f"next({name})")
        control = self._control(clock, line, f"{'enable' if is_latch else 'clock'}({name})")
        for condition, loaded in resets:
            signal, value = self.root(loaded)
            if self.root(*condition) != Literal(None, 0):
                load = None if signal is None else self.add_output(loaded, line, f"load({name})")
                reset = self._control(condition, line, f"{'set' if value else 'reset'}({name})")
                kept.append(Reset(*reset, value if load is None else None, load))
        self.registers.append(
            Register(self.inputs[output], next_value, *control, initial, is_latch, tuple(kept))
        )

    def _control(self, active: Literal, line: Line, name: str) -> tuple[int, int]:
        """The output for a clock or a reset, and its active level, which takes up any inverters."""
        signal, level = self.root(*active)
        if signal is None:
            signal, level = active
        if signal not in self._controls:
            self._controls[signal] = self.add_output(signal, line, name)
        return self._controls[signal], level

    def root(self, signal: Signal, level: int = 1) -> Literal:
        """The condition that a signal is at a level, traced back through wires, inverters and constants."""
        return self._traced(signal, level, 200)

    def _traced(self, signal: Signal, level: int, patience: int) -> Literal:
        for _ in self.gates:  # No path is longer, unless it is a loop.
            if signal not in self.gates:
                break
            table, signals = self.folded(signal, patience)
            if table in (0, 0xFF):
                return Literal(None, int(table & 1 == level))
            if table not in (A, NOT):
                break
            signal, level = signals[0], level ^ (table == NOT)
        return Literal(signal, level)

    def folded(self, signal: Signal, patience: int = 200) -> tuple[int, list[Signal]]:
        """A gate's table over the roots of its arguments. `patience` bounds the gates that are looked at."""
        table, arguments, _ = self.gates[signal]
        if len(arguments) < 2 or not patience:
            return table, list(arguments)
        roots = [self._traced(argument, 1, patience // 6) for argument in arguments]
        signals: list[Signal] = list(dict.fromkeys(root for root, _ in roots if root is not None))
        columns = [(0xFF if s is None else (A, B, C)[signals.index(s)]) ^ 0xFF * (1 - up) for s, up in roots]
        return look_up(table, *[*columns, 0][:3]), signals

    def drive(self, name: Signal, source: Signal, line: Line) -> None:
        """Make the wire `name` carry `source`."""
        self.define(name, A, (source,), line)

    def define(self, name: Signal, table: int, arguments: Sequence[Signal], line: Line) -> Signal:
        """Drive the wire `name` by a gate with this table, as a Network has it."""
        self._claim(name, line)
        self.gates[name] = _Gate(table, tuple(arguments), line)
        if len(self.gates) > 10 * MAX_GATES:
            raise self.error(f"the netlist has more than {MAX_GATES:,} gates, which is the limit", line)
        return name

    def gate(self, table: int, arguments: Sequence[Signal], line: Line) -> Signal:
        """A new gate with no name."""
        return self.define(len(self.gates), table, arguments, line)

    def constant(self, value: int, line: Line) -> Signal:
        """A signal that is always `value`."""
        return self.gate(0xFF * value, (), line)

    def invert(self, signal: Signal, line: Line) -> Signal:
        """The complement of a signal."""
        return self.gate(NOT, (signal,), line)

    def join(self, table: int, signals: Iterable[Signal], line: Line, inverted: bool = False) -> Signal:
        """A balanced tree of AND, OR or XOR gates; the last of them takes the inversion."""
        queue = list(signals)
        if len(queue) < 2:
            whole = queue[0] if queue else self.constant(table == AND, line)
            return self.invert(whole, line) if inverted else whole
        for at in range(0, 2 * len(queue) - 4, 2):
            queue.append(self.gate(table, queue[at : at + 2], line))
        return self.gate(table ^ 0xFF * inverted, queue[-2:], line)

    def cover(
        self, patterns: Sequence[str], sources: Sequence[Signal], line: Line, inverted: bool = False
    ) -> Signal:
        """A sum of cubes of 0, 1 and -. A function of two signals, or a multiplexer, is one gate."""
        if len(sources) <= 3:
            choices = [{"1": column, "0": column ^ 0xFF, "-": 0xFF} for column in (A, B, C)]
            products = (reduce(and_, map(dict.__getitem__, choices, pattern), 0xFF) for pattern in patterns)
            table = reduce(or_, products, 0) ^ 0xFF * inverted
            if len(sources) < 3 or table in _MULTIPLEXERS:
                return self.gate(table, sources, line)
        literals = [{"1": source, "0": self.invert(source, line)} for source in sources]
        terms = [
            self.join(AND, (literal[mark] for literal, mark in zip(literals, pattern) if mark != "-"), line)
            for pattern in patterns
        ]
        return self.join(OR, terms, line, inverted)

    def _claim(self, name: Signal, line: Line) -> None:
        if name in self.inputs:
            raise self.error(f"{self.label(name)} is already an input or a register", line)
        if name in self.gates:
            first = self.gates[name].line
            place = f", first on line {first}" * isinstance(first, int)
            raise self.error(f"{self.label(name) or 'a wire'} is driven twice{place}", line)

    def net(self, outputs: Sequence[tuple[Signal, Line]]) -> Network:
        """The gates that these outputs need, as the file has them. Each output comes with its line."""
        nodes = {signal: 1 + number for signal, number in self.inputs.items()}
        rows: list[list[int]] = []
        for output, line in outputs:
            path = {} if output in nodes else {output: line}  # Each signal, with the line that reads it.
            while path:
                name = next(reversed(path))
                if name not in self.gates:
                    raise self.error(f"nothing drives {self.label(name)}{self.undriven}", path[name])
                table, arguments, line = self.gates[name]
                if waiting := [source for source in arguments if source not in nodes]:
                    if waiting[0] in path:
                        raise self._loop([*path][[*path].index(waiting[0]) :])
                    path[waiting[0]] = line
                    continue
                if table != A:
                    rows.append([table, *(nodes[at] for at in arguments[: arity(table)]), 0, 0, 0][:4])
                nodes[name] = nodes[arguments[0]] if table == A else len(self.inputs) + len(rows)
                path.popitem()
        return Network.of(len(self.inputs), rows, [2 * nodes[name] for name, _ in outputs])

    def _loop(self, loop: Sequence[Signal]) -> InputError:
        named = [name for name in loop if not isinstance(name, int) and self.label(name)]
        lines = (self.gates[name].line for name in (*named, *loop))
        through = ", ".join(map(self.label, named[:8])) or "this logic"
        return self.error(f"a combinational loop runs through {through}", next(filter(None, lines), None))

    def circuit(self, name: str, ports: list[Port], state: State | None = None) -> Circuit:
        """The whole design, with its registers added to `state`."""
        if not self.inputs:
            self.add_input(("nothing",), None, "(no input)")
        check_limits(len(self.inputs), len(self.outputs), self.file)
        net = self.net(self.outputs)
        state = replace(
            state if state is not None else State(),
            registers=tuple(self.registers),
            global_clock=self.inputs.get(("clock",)),
        )
        inputs, outputs = (
            [*names.values()][len(bit_names(ports, side)) :]
            for side, names in zip((False, True), self._names)
        )
        return Circuit(name, ports, tabulated(net), net, state, inputs, outputs)
