"""The Verilog of a mapped result: an instance for each cell, or an assignment for each LUT."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from gpforge.codegen import Names, render
from gpforge.plugin import Export, InputError
from gpforge_plugins.circuits.cells.functions import expression
from gpforge_plugins.circuits.cells.models import STATE, settings
from gpforge_plugins.circuits.cells.netlist import MappedNetlist
from gpforge_plugins.circuits.cells.stored import KEY, StoredMapping
from gpforge_plugins.circuits.exporters.benches import Design
from gpforge_plugins.circuits.exporters.verilog_module import Interface, identifier, joined
from gpforge_plugins.circuits.formats.state import Variable
from gpforge_plugins.circuits.problems.flip_flops import Placement

_CONSTANTS = ("1'b0", "1'b1")


class _Instance(NamedTuple):
    module: str
    name: str
    pins: dict[str, str]
    parameters: dict[str, str]


def mapping_of(export: Export) -> StoredMapping | None:
    """The cells or LUTs of an export, if its run had any."""
    if KEY not in export.data:
        return None
    stored, spec = StoredMapping.from_json(export.data[KEY]), export.spec
    if (stored.netlist.inputs, len(stored.netlist.outputs)) != (len(spec.inputs), len(spec.outputs)):
        raise InputError("the run file's netlist is damaged (it does not fit the circuit)")
    return stored


def lut_logic(
    netlist: MappedNetlist, inputs: Sequence[str], names: Names
) -> tuple[list[tuple[str, str]], list[str]]:
    """A wire and its expression for each LUT, and what carries each output."""
    nets, wires = [_CONSTANTS[0], *inputs], []
    for _, gate in netlist.gates():
        nets.append(names.fresh("lut") if gate.fanins else _CONSTANTS[gate.table & 1])
        if gate.fanins:
            wires.append((nets[-1], expression(gate.table).format(*(nets[at] for at in gate.fanins))))
    return wires, [nets[node] for node in netlist.outputs.tolist()]


def _nets(interface: Interface, netlist: MappedNetlist) -> tuple[list[str], list[str]]:
    """Each node's net, which is an output port's bit where it can be; and the wires that must be declared."""
    nets = dict(enumerate([_CONSTANTS[0], *interface.bits(False)]))
    for wire in interface.box_wires.values():
        for at in wire.places:
            del nets[1 + at]
    nets |= {node: _CONSTANTS[gate.table & 1] for node, gate in netlist.gates() if not gate.fanins}
    for port, node in zip(interface.bits(True), netlist.outputs.tolist()):
        nets.setdefault(node, port)
    nodes = range(netlist.inputs + 1 + len(netlist))
    wires = {node: interface.names.fresh("n") for node in nodes if node not in nets}
    return [nets.get(node) or wires[node] for node in nodes], list(wires.values())


def _instances(interface: Interface, stored: StoredMapping, nets: list[str]) -> Iterator[_Instance]:
    """The cells of the logic, and then the flip-flops and black boxes."""
    cells, outputs = list(stored.outlines.items()), stored.netlist.outputs.tolist()
    instances: dict[object, _Instance] = {}
    for node, gate in stored.netlist.gates():
        if gate.fanins:
            module, cell = cells[gate.cell]
            key = (gate.cell, *gate.fanins) if len(cell.outputs) > 1 else node
            if key not in instances:
                pins = {pin: nets[at] for pin, at in zip(cell.inputs, gate.fanins)}
                instances[key] = _Instance(module, interface.names.fresh("g"), pins, {})
            # A repeat of an adder's output takes the net of the first.
            nets[node] = instances[key].pins.setdefault(cell.outputs[gate.pin], nets[node])
    yield from instances.values()
    for box in interface.spec.state.boxes:
        pins = {
            pin.name: joined([nets[1 + at if pin.is_output else outputs[at]] for at in pin.bits])
            for pin in box.pins
        }
        yield _Instance(box.module, box.name, pins, box.parameters)


def write_cells(interface: Interface, stored: StoredMapping, header: Sequence[str]) -> str:
    """A module of nothing but wires, instances and plain connections."""
    nets, wires = _nets(interface, stored.netlist)
    instances = list(_instances(interface, stored, nets))
    drivers = zip(interface.bits(True), (nets[node] for node in stored.netlist.outputs.tolist()))
    return render(
        "verilog/cells.v.j2",
        header=header,
        module=interface,
        wires=wires,
        instances=instances,
        assignments=[(port, net) for port, net in drivers if port != net],
        identifier=cache(identifier),
    )


def with_working_registers(interface: Interface, design: Design) -> tuple[Interface, Design]:
    """For simulation: the design as it was before its registers became cells, and where those now are."""
    spec = interface.spec
    if spec.unmapped is None:
        return interface, design
    paths = dict(zip((box.name for box in spec.state.boxes), design.boxes))
    variables, lines = [], []
    for register, placed in zip(spec.unmapped.state.registers, spec.data["placements"]):
        name, flipped, waits = Placement(*placed)
        variables.append(Variable(f"{paths[name]}.{STATE}", (register.output,)))
        lines += settings(f"circuit.{paths[name]}", flipped, waits, register.initial)
    boxes = [paths[box.name] for box in spec.unmapped.state.boxes]
    return Interface(spec.unmapped, interface.name), Design(design.sources, variables, boxes, lines)
