"""A netlist that kernels can change, with its timing under linear delays."""

import numpy as np

from gpforge.kernels import Array, Struct, inline, kernel, pointer
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, PINS, WIDTH, Boundary, Costs, Netlist, zeros

NEVER = 1e9
"""A time that no signal reaches. Constants arrive at its negative."""


class Circuit(Struct):
    """Arrays are by node, unless they say otherwise."""

    costs: Costs
    inputs: int = 0
    count: int = 0
    """The inputs and the living gates."""
    order: Array
    """Those nodes, each after its fanins."""
    gates: Array
    output_count: int = 0
    outputs: Array
    timed: bool = False
    ready: Array
    """By input's node: its arrival with no load in this circuit. Each unit of load adds its `drives`."""
    drives: Array
    input_deadlines: Array
    """When an input is needed by its readers outside this circuit."""
    deadlines: Array
    """By output, like `outside_loads`."""
    outside_loads: Array
    loads: Array
    arrivals: Array
    numbers: Array
    spare_rows: Array
    """With `numbers`, room for `compact` to work in."""


def new_circuit(costs: Costs, nodes: int, outputs: int) -> Circuit:
    """An empty circuit with room for so many nodes and outputs."""
    return Circuit(
        costs=costs,
        **zeros("ready drives input_deadlines loads arrivals", nodes),
        **zeros("deadlines outside_loads", outputs),
        **zeros("gates spare_rows", (nodes, WIDTH), np.int64),
        **zeros("order numbers", nodes, np.int32),
        outputs=np.zeros(outputs, np.int32),
    )


def put_netlist(circuit: Circuit, netlist: Netlist) -> None:
    circuit.inputs, circuit.count = netlist.inputs, netlist.inputs + len(netlist)
    circuit.gates[netlist.inputs + 1 : circuit.count + 1] = netlist.gates
    circuit.order[: circuit.count] = np.arange(1, circuit.count + 1)
    circuit.output_count, circuit.outputs[:] = len(netlist.outputs), netlist.outputs


def netlist_of(circuit: Circuit) -> Netlist:
    """A copy of a compact circuit."""
    gates = circuit.gates[circuit.inputs + 1 : circuit.count + 1]
    return Netlist(circuit.inputs, gates.copy(), circuit.outputs.copy())


def put_boundary(circuit: Circuit, boundary: Boundary) -> None:
    """Set the deadlines so that the linear delays leave each input and output the slack that it really has."""
    first = circuit.inputs + 1
    circuit.timed, circuit.outside_loads[:] = True, 0.0
    circuit.drives[:first] = boundary.drives[:first]
    lateness(circuit, circuit.order, circuit.count, -1, 0)
    circuit.outside_loads[:] = (boundary.loads[first:] - circuit.loads[circuit.outputs >> 1]).clip(0)
    circuit.ready[:first] = (boundary.arrivals[:first] - (circuit.drives * circuit.loads)[:first]).clip(
        -NEVER
    )
    lateness(circuit, circuit.order, circuit.count, -1, 0)
    circuit.input_deadlines[:first] = circuit.arrivals[:first] + boundary.slacks[:first]
    circuit.deadlines[:] = circuit.arrivals[circuit.outputs >> 1] + boundary.slacks[first:]


@kernel
def compact(circuit: Circuit) -> None:
    """Drop the gates that no output needs, and number the others by their places in the order."""
    gates, rows, order = pointer(circuit.gates), pointer(circuit.spare_rows), pointer(circuit.order)
    numbers, inputs, outputs = pointer(circuit.numbers), circuit.inputs, circuit.outputs
    for at in range(inputs, circuit.count):
        numbers[order[at]] = 0
    for k in range(circuit.output_count):
        numbers[outputs[k] >> 1] = 1
    for at in range(circuit.count - 1, inputs - 1, -1):
        if numbers[order[at]]:
            for pin in range(PINS):
                numbers[gates[WIDTH * order[at] + FANIN + pin]] = 1
    for node in range(inputs + 1):
        numbers[node] = node
    count = inputs
    for at in range(inputs, circuit.count):
        node = order[at]
        if numbers[node]:
            order[count] = numbers[node] = count + 1
            count += 1
            rows[WIDTH * count], rows[WIDTH * count + KIND] = gates[WIDTH * node], gates[WIDTH * node + KIND]
            for pin in range(FANIN, KIND):
                rows[WIDTH * count + pin] = numbers[gates[WIDTH * node + pin]]
    for at in range(WIDTH * (inputs + 1), WIDTH * (count + 1)):
        gates[at] = rows[at]
    for k in range(circuit.output_count):
        outputs[k] = 2 * numbers[outputs[k] >> 1] + (outputs[k] & 1)
    circuit.count = count


@inline
def pin_delay(circuit: Circuit, node: int, pin: int) -> float:
    costs, kind = circuit.costs, circuit.gates[node, KIND]
    return (
        pointer(costs.intrinsic)[PINS * kind + pin]
        + pointer(costs.slopes)[PINS * kind + pin] * pointer(circuit.loads)[node]
    )


@kernel
def lateness(circuit: Circuit, order: Array, count: int, old: int, new: int) -> float:
    """Fill `loads` and `arrivals`, and sum the times by which deadlines are missed.

    The nodes are the first `count` of `order`, and the readers of the node `old` read `new` instead.
    """
    gates, loads, arrivals = pointer(circuit.gates), pointer(circuit.loads), pointer(circuit.arrivals)
    arities, capacitances = pointer(circuit.costs.arities), pointer(circuit.costs.capacitances)
    for at in range(count):
        node = order[at]
        loads[node], kind = 0.0, gates[WIDTH * node + KIND]
        for pin in range(arities[kind] if at >= circuit.inputs else 0):
            fanin = gates[WIDTH * node + FANIN + pin]
            loads[new if fanin == old else fanin] += capacitances[PINS * kind + pin]
    for k in range(circuit.output_count):
        node = circuit.outputs[k] >> 1
        loads[new if node == old else node] += circuit.outside_loads[k]
    late, arrivals[0] = 0.0, -NEVER
    for node in range(1, circuit.inputs + 1):
        arrivals[node] = circuit.ready[node] + circuit.drives[node] * loads[node]
        late += max(arrivals[node] - circuit.input_deadlines[node], 0.0)
    for at in range(circuit.inputs, count):
        node, latest = order[at], -NEVER
        for pin in range(arities[gates[WIDTH * node + KIND]]):
            fanin = gates[WIDTH * node + FANIN + pin]
            latest = max(latest, arrivals[new if fanin == old else fanin] + pin_delay(circuit, node, pin))
        arrivals[node] = latest
    for k in range(circuit.output_count):
        node = circuit.outputs[k] >> 1
        late += max(arrivals[new if node == old else node] - circuit.deadlines[k], 0.0)
    return late


@kernel
def find_required(circuit: Circuit, outside: Array, required: Array) -> None:
    """In a compact circuit with its loads filled: when each node is needed from outside, and at all."""
    for node in range(circuit.count + 1):
        outside[node] = circuit.input_deadlines[node] if 0 < node <= circuit.inputs else NEVER
    for k in range(circuit.output_count):
        node = circuit.outputs[k] >> 1
        outside[node] = min(outside[node], circuit.deadlines[k])
    for node in range(circuit.count + 1):
        required[node] = outside[node]
    for node in range(circuit.count, circuit.inputs, -1):
        for pin in range(circuit.costs.arities[circuit.gates[node, KIND]]):
            fanin = circuit.gates[node, FANIN + pin]
            required[fanin] = min(required[fanin], required[node] - pin_delay(circuit, node, pin))
