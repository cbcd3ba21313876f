"""Combinational structural Verilog: wires, continuous assignments, gate primitives and instances."""

from collections.abc import Mapping
from typing import Any

from gpforge.plugin import InputError
from gpforge_plugins.circuits.formats.circuit import Circuit
from gpforge_plugins.circuits.formats.netlist import Netlist
from gpforge_plugins.circuits.formats.verilog_expressions import Scope, kind
from gpforge_plugins.circuits.formats.verilog_syntax import parse_modules
from gpforge_plugins.circuits.network.network import AND, OR, XOR, Network
from gpforge_plugins.circuits.network.truth_table import TruthTable, check_size
from gpforge_plugins.exporters.ports import Port

_GATES = {"and": (AND, False), "nand": (AND, True), "or": (OR, False), "nor": (OR, True)}
_GATES |= {"xor": (XOR, False), "xnor": (XOR, True)}
_BEHAVIOURAL = ("Always", "AlwaysFF", "AlwaysComb", "AlwaysLatch", "Initial", "Reg")
_DEEPEST = 50


class _Instance:
    """One use of a module, flattened into the netlist."""

    def __init__(self, module: Any, modules: Mapping[str, Any], netlist: Netlist, prefix: str) -> None:
        self.module, self.modules, self.scope = module, modules, Scope(netlist, prefix)
        self.directions: dict[str, tuple[bool, int]] = {}
        self.statements: list[Any] = []
        self.scope.line = module.lineno
        for item in (*module.paramlist.params, *module.portlist.ports, *module.items):
            self._declare(item)
        self.ports = [self._port(port) for port in module.portlist.ports]

    def _declare(self, item: Any) -> None:
        scope, what = self.scope, kind(item)
        scope.line = item.lineno or scope.line
        if what in ("Decl", "Ioport"):
            for part in item.list if what == "Decl" else filter(None, (item.first, item.second)):
                self._declare(part)
        elif what in ("Input", "Output", "Wire", "Supply"):
            self._declare_wire(item)
        elif what in ("Parameter", "Localparam") and item.width is None:
            scope.parameters[item.name] = item.value.var
        elif what in ("Assign", "InstanceList"):
            self.statements.append(item)
        elif what in _BEHAVIOURAL:
            cause = f"{what.lower()} describes behaviour or state, such as a latch"
            scope.refuse(f"{cause}; only combinational assign statements and gates are supported")
        elif what != "Port":
            scope.refuse(f"{what} is not supported: only wires, assign statements, gates and instances are")

    def _declare_wire(self, item: Any) -> None:
        scope, name = self.scope, item.name.removeprefix("\\")
        if item.signed or item.dimensions or kind(item) == "Supply":
            scope.refuse(f"{name} is signed, an array or a supply, which is not supported")
        if item.width is not None:
            scope.wires[name] = Port(name, False, scope.number(item.width.msb), scope.number(item.width.lsb))
            if scope.wires[name].width > 1 << 16:
                scope.refuse(f"{name} is {scope.wires[name].width:,} bits wide, and the limit is 65,536")
        if kind(item) != "Wire":
            self.directions[name] = (kind(item) == "Output", scope.line)

    def _port(self, item: Any) -> Port:
        name = (item.first.name if kind(item) == "Ioport" else item.name).removeprefix("\\")
        if name not in self.directions:
            self.scope.line = self.module.lineno
            self.scope.refuse(f"the port {name} is declared neither input nor output")
        wire = self.scope.wires.get(name, Port(name, False))
        return Port(name, self.directions[name][0], wire.msb, wire.lsb)

    def wire_up(self) -> None:
        scope = self.scope
        for statement in self.statements:
            scope.line = statement.lineno or scope.line
            if kind(statement) == "Assign":
                targets = scope.target(statement.left.var)
                self._drive(targets, scope.value(statement.right.var, len(targets)))
                continue
            for number, use in enumerate(statement.instances):
                if use.array is not None or (use.parameterlist and use.module in self.modules):
                    scope.refuse("arrays of instances, and instances with parameters, are not supported")
                if use.module in self.modules:
                    self._instantiate(use, f"{scope.prefix}{use.name or f'{scope.line}.{number}'} ")
                else:
                    self._primitive(use.module, [pin.argname for pin in use.portlist])

    def _drive(self, targets: list[Any], sources: list[Any]) -> None:
        for at, target in enumerate(targets):
            source = sources[at] if at < len(sources) else self.scope.netlist.constant(0, self.scope.line)
            self.scope.netlist.drive(target, source, self.scope.line)

    def _primitive(self, name: str, pins: list[Any]) -> None:
        scope = self.scope
        if name not in (*_GATES, "not", "buf"):
            scope.refuse(f"{name} is neither a gate primitive nor a module of this file")
        if len(pins) < 2 or any(pin is None for pin in pins):
            scope.refuse(f"the gate {name} needs an output and an input")
        outputs, inputs = (pins[:1], pins[1:]) if name in _GATES else (pins[:-1], pins[-1:])
        table, inverted = _GATES.get(name, (AND, name == "not"))
        result = scope.netlist.join(table, (scope.value(pin, 1)[0] for pin in inputs), scope.line, inverted)
        for pin in outputs:
            self._drive(scope.target(pin), [result])

    def _instantiate(self, use: Any, prefix: str) -> None:
        scope = self.scope
        if prefix.count(" ") > _DEEPEST:
            scope.refuse(f"the module {use.module} contains itself")
        inner = _Instance(self.modules[use.module], self.modules, scope.netlist, prefix)
        inner.wire_up()
        ports = {port.name: port for port in inner.ports}
        for position, pin in enumerate(use.portlist):
            name = pin.portname or ([*ports, *[f"number {position + 1}"] * (position + 1)])[position]
            if (name := name.removeprefix("\\")) not in ports:
                scope.refuse(f"the module {use.module} has no port {name}")
            bits = inner.scope.bits_of(name)
            if pin.argname is not None and ports[name].is_output:
                self._drive(scope.target(pin.argname), bits)
            elif pin.argname is not None:
                self._drive(bits, scope.value(pin.argname, len(bits)))


def _top(modules: Mapping[str, Any], file: str) -> Any:
    used = {
        item.module for module in modules.values() for item in module.items if kind(item) == "InstanceList"
    }
    tops = [module for name, module in modules.items() if name not in used]
    if len(tops) != 1:
        names = ", ".join(module.name for module in tops) or "none"
        raise InputError(
            f"the file must have one top module, and has {names}", file, tops[1].lineno if tops else None
        )
    return tops[0]


def read_structure(text: str, file: str) -> tuple[str, list[Port], Network]:
    """The top module's name, ports and gates."""
    netlist = Netlist(file)
    try:
        modules = {module.name: module for module in parse_modules(text, file) if kind(module) == "ModuleDef"}
        top = _Instance(_top(modules, file), modules, netlist, "")
        counts = [sum(port.width for port in top.ports if port.is_output == side) for side in (False, True)]
        check_size(counts[0], counts[1], file, top.module.lineno)
        outputs = []
        for port in top.ports:
            for bit in top.scope.bits_of(port.name):
                if port.is_output:
                    outputs.append((bit, top.directions[port.name][1]))
                else:
                    netlist.add_input(bit, top.directions[port.name][1])
        top.wire_up()
    except RecursionError:
        raise InputError("an expression is nested too deeply; split it with wires", file) from None
    return top.module.name.removeprefix("\\"), top.ports, netlist.net(outputs)


def read_verilog(text: str, file: str) -> Circuit:
    name, ports, net = read_structure(text, file)
    return Circuit(name, ports, TruthTable.complete(net.inputs, net.columns()), net)
