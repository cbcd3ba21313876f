"""Takes the library's cells that a source instantiates into the core, and keeps them as the search's start.

The reader leaves them as black boxes. Flip-flops, and cells that are more than plain logic, stay so.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from gpforge.plugin import InputError
from gpforge_plugins.circuits.cells.functions import COLUMNS, ONES, support, widen
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import NO_CELL, Gate, MappedNetlist, wire
from gpforge_plugins.circuits.formats.circuit import Circuit, tabulated
from gpforge_plugins.circuits.formats.state import BlackBox, Pin, Register, Reset, State, Variable
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.tools.abc import run_abc
from gpforge_plugins.exporters.ports import bit_names

_SECONDS = 60


def open_cells(
    circuit: Circuit, library: Library, keep: Sequence[str], file: str
) -> tuple[Circuit, MappedNetlist | None]:
    """The design with its combinational cells as logic; and its netlist, if it is mapped already.

    Instances of the modules in `keep` stay black boxes.
    """
    plain = {name for name, cell in library.outlines.items() if cell.tables and name not in keep}
    opened = [box for box in circuit.state.boxes if box.module in plain and not box.parameters]
    if not opened or circuit.net is None:
        return circuit, None
    gates, core = _gates_of(circuit.net)
    for box in opened:
        gates |= _cell_gates(box, library, core, file)
    inputs, outputs = (list(range(len(bit_names(circuit.ports, side)))) for side in (False, True))
    first_input, first_output, names = len(inputs), len(outputs), {box.name for box in opened}
    kept = replace(circuit.state, boxes=tuple(box for box in circuit.state.boxes if box.name not in names))
    state = _renumbered(kept, inputs, outputs)
    labels = circuit.bits(False), circuit.bits(True)
    try:
        netlist = MappedNetlist.of([1 + at for at in inputs] or [None], gates, [core[at] for at in outputs])
    except ValueError:
        raise InputError("a combinational loop runs through its cells", file) from None
    net = netlist.network()
    design = replace(
        circuit,
        table=tabulated(net),
        net=net,
        state=state,
        aliases={},
        inner_inputs=[labels[0][at] for at in inputs[first_input:]] if inputs else ["(no input)"],
        inner_outputs=[labels[1][at] for at in outputs[first_output:]],
    )
    is_mapped = len(circuit.net) <= len(opened) and not state.registers
    return design, _of_usable_cells(netlist, library) if is_mapped else None


def _gates_of(net: Network) -> tuple[dict[Any, Gate], list[Hashable]]:
    """A network's gates as LUTs, named by their nodes; and the name of each output."""
    gates: dict[Any, Gate] = {0: Gate(NO_CELL, 0, 0, [])}
    for node, (table, *fanins) in enumerate(net.gates.tolist(), net.inputs + 1):
        gates[node] = Gate(NO_CELL, 0, widen(table, 3), fanins)
    literals = net.outputs.tolist()
    gates |= {f"not {x >> 1}": Gate(NO_CELL, 0, COLUMNS[0] ^ ONES, [x >> 1]) for x in literals if x & 1}
    gates["not 0"] = Gate(NO_CELL, 0, ONES, [])
    return gates, [f"not {x >> 1}" if x & 1 else x >> 1 for x in literals]


def _cell_gates(box: BlackBox, library: Library, core: Sequence[Hashable], file: str) -> dict[int, Gate]:
    """A gate for each output of an instance, under the node of the core input that it drives."""
    cell, bits = library.outlines[box.module], {pin.name: pin.bits[0] for pin in box.pins}
    for pin in sorted(set(cell.inputs) - bits.keys()):
        raise InputError(f"the input {pin} of {box.name} is not connected", file)
    number, fanins = library.index.get(box.module, NO_CELL), [core[bits[pin]] for pin in cell.inputs]
    return {
        1 + bits[pin]: Gate(number, at, table, fanins)
        for at, (pin, table) in enumerate(zip(cell.outputs, cell.tables))
        if pin in bits
    }


def _renumbered(state: State, inputs: list[int], outputs: list[int]) -> State:
    """The state around a core that has only the inputs and outputs in use. They are appended to the lists."""
    places = [{at: at for at in side} for side in (inputs, outputs)]

    def moved(at: int, is_input: bool = False) -> int:
        known, kept = (places[0], inputs) if is_input else (places[1], outputs)
        if at not in known:
            known[at] = len(kept)
            kept.append(at)
        return known[at]

    def pin(old: Pin) -> Pin:
        return old._replace(bits=tuple(moved(at, old.is_output) for at in old.bits))

    def reset(old: Reset) -> Reset:
        return old._replace(control=moved(old.control), load=None if old.load is None else moved(old.load))

    registers = tuple(
        Register(
            moved(output, True),
            moved(data),
            moved(clock),
            level,
            initial,
            is_latch,
            tuple(map(reset, resets)),
        )
        for output, data, clock, level, initial, is_latch, resets in state.registers
    )
    variables = tuple(
        Variable(path, tuple(places[0][bit] if isinstance(bit, int) else bit for bit in bits))
        for path, bits in state.variables
    )
    boxes = tuple(box._replace(pins=tuple(map(pin, box.pins))) for box in state.boxes)
    return replace(state, registers=registers, boxes=boxes, variables=variables)


def _of_usable_cells(netlist: MappedNetlist, library: Library) -> MappedNetlist:
    """Replace each gate that is not a usable cell with a few that are."""
    mapping = cache(lambda table: _mapped_function(table, library))
    gates: dict[Any, Gate] = {0: Gate(NO_CELL, 0, 0, [])}
    for node, gate in netlist.gates():
        if gate.cell != NO_CELL or not support(gate.table):
            gates[node] = gate if gate.cell != NO_CELL else gate._replace(fanins=[])
        else:
            gates |= _inlined(mapping(gate.table), node, gate.fanins)
    return MappedNetlist.of(range(1, netlist.inputs + 1), gates, netlist.outputs.tolist())


def _mapped_function(table: int, library: Library) -> MappedNetlist:
    inputs = range(max(support(table)) + 1)
    function = MappedNetlist.of(inputs, {"y": Gate(NO_CELL, 0, table, inputs)}, "y")
    files = {"cells.genlib": library.genlib().encode(), "in.blif": function.to_blif().encode()}
    script = "read_genlib cells.genlib; read in.blif; strash; dch; amap -m; write_blif out.blif"
    result = run_abc(script, files, _SECONDS)
    if "out.blif" not in result.files:
        raise InputError(f"ABC could not map a gate to the library ({' '.join(result.log.split())[-200:]})")
    return MappedNetlist.from_blif(result.files["out.blif"].decode(), library)


def _inlined(part: MappedNetlist, node: int, fanins: Sequence[int]) -> Mapping[Any, Gate]:
    names = [0, *fanins[: part.inputs], *((node, at) for at in range(len(part)))]
    gates = {names[at]: gate._replace(fanins=[names[x] for x in gate.fanins]) for at, gate in part.gates()}
    return gates | {node: wire(names[part.outputs[0]])}
