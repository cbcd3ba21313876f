"""A mapped window under annealing: every signal's value on every row, and the care set of a pivot."""

from gpforge.kernels import Array, Struct, address_of, inline, kernel, pointer
from gpforge_plugins.circuits.network.blocks import (
    BYTES,
    choose,
    column_of,
    load,
    look_up_columns,
    spread,
    store,
)
from gpforge_plugins.circuits.search.graph import ALWAYS_READ
from gpforge_plugins.circuits.windows.circuit import Circuit
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, PINS, TABLE, WIDTH


class MappedGraph(Struct):
    """Arrays are by node. Nodes keep their numbers while they live."""

    circuit: Circuit
    column: int
    """Bytes in a column."""
    values: Array
    flipped: Array
    """A column for each node, as it is and while the pivot is flipped."""
    cares: Array
    """A column for each output."""
    care_set: Array
    """One column: the rows on which the pivot's value matters."""
    readers: Array
    alive: Array
    twins: Array
    """The other output of the same full or half adder, or 0. Their area counts once."""
    spare: Array
    """A stack of the nodes that are not in use. A proposal takes `made` from its top."""
    spare_count: int = 0
    made: int = 0
    stack: Array
    pivot: int = 0
    divisor_count: int = 0
    """The first so many of the circuit's order do not depend on the pivot. It comes next, and then its cone."""
    cone: Array
    cone_size: int = 0
    in_cone: Array
    work: int = 0


@kernel
def simulate(graph: MappedGraph, node: int, shift: int) -> None:
    """Compute a gate's column, `shift` bytes past its place. Fanins in the pivot's cone are read there too."""
    gates, sources, size = pointer(graph.circuit.gates), pointer(graph.stack), graph.column
    table, arity = gates[WIDTH * node + TABLE], graph.circuit.costs.arities[gates[WIDTH * node + KIND]]
    for pin in range(PINS):
        fanin = gates[WIDTH * node + FANIN + pin]
        sources[pin] = column_of(graph.values, fanin) + (shift & -graph.in_cone[fanin])
    graph.work += 10 + (size // BYTES + 2) * (1 << arity) // 3
    look_up_columns(table, arity, column_of(graph.values, node) + shift, sources, size)


@kernel
def reference(graph: MappedGraph, node: int, change: int) -> float:
    """A gate comes to life (+1) or dies (-1); so does its fanout-free cone. Return the area of those."""
    gates, readers, stack = pointer(graph.circuit.gates), pointer(graph.readers), pointer(graph.stack)
    costs, alive = graph.circuit.costs, pointer(graph.alive)
    stack[0], height, area, turning = node, 1, 0.0, 1 if change > 0 else 0
    while height:
        height -= 1
        node = stack[height]
        kind, alive[node] = gates[WIDTH * node + KIND], turning
        area += 0.0 if alive[graph.twins[node]] else costs.areas[kind]
        for pin in range(costs.arities[kind]):
            fanin = stack[height] = gates[WIDTH * node + FANIN + pin]
            readers[fanin] += change
            height += readers[fanin] == turning
    return area


@inline
def hold(graph: MappedGraph, node: int, change: int) -> float:
    """Add or remove one reader, and return the area of the gates that this wakes or kills."""
    graph.readers[node] += change
    return reference(graph, node, change) if graph.readers[node] == (change > 0) else 0.0


@kernel
def begin(graph: MappedGraph, partners: Array) -> None:
    """Simulate a compact circuit, and count its readers. `partners` has each kind's twin kind, or -1."""
    circuit, capacity = graph.circuit, len(graph.readers) - 1
    for node in range(capacity + 1):
        graph.readers[node], graph.spare[capacity - node] = ALWAYS_READ * (node <= circuit.inputs), node
        graph.twins[node] = graph.alive[node] = 0
    graph.spare_count = capacity - circuit.count
    for node in range(circuit.inputs + 1, circuit.count + 1):
        simulate(graph, node, 0)
        partner = partners[circuit.gates[node, KIND]]
        for other in range(circuit.inputs + 1, node * (partner >= 0)):
            same = circuit.gates[other, KIND] == partner and graph.twins[other] + graph.twins[node] == 0
            for pin in range(FANIN, KIND):
                same &= circuit.gates[other, pin] == circuit.gates[node, pin]
            if same:
                graph.twins[node], graph.twins[other] = other, node
    for k in range(circuit.output_count):
        hold(graph, circuit.outputs[k] >> 1, 1)


@kernel
def open_pivot(graph: MappedGraph, position: int) -> None:
    """Put the gate at `position` and its transitive fanout last in the order, and find its care set."""
    circuit, in_cone, cone = graph.circuit, pointer(graph.in_cone), pointer(graph.cone)
    gates, order, care = pointer(circuit.gates), pointer(circuit.order), address_of(graph.care_set)
    pivot, divisors, reached = order[position], position, 0
    shift, own = address_of(graph.flipped) - address_of(graph.values), column_of(graph.values, pivot)
    in_cone[pivot] = 1
    for at in range(position + 1, circuit.count):
        node, hit = order[at], 0
        for pin in range(PINS):
            hit |= in_cone[gates[WIDTH * node + FANIN + pin]]
        in_cone[node], cone[reached], order[divisors] = hit, node, node
        reached, divisors = reached + hit, divisors + 1 - hit
    order[divisors], graph.pivot, graph.divisor_count, graph.cone_size = pivot, pivot, divisors, reached
    for at in range(0, graph.column, BYTES):
        store(own + shift + at, ~load(own + at))
        store(care + at, spread(0))
    for at in range(reached):
        order[divisors + 1 + at] = cone[at]
        simulate(graph, cone[at], shift)
    for k in range(circuit.output_count):
        value, matters = column_of(graph.values, circuit.outputs[k] >> 1), column_of(graph.cares, k)
        for at in range(0, graph.column * in_cone[circuit.outputs[k] >> 1], BYTES):
            store(
                care + at,
                load(care + at) | (load(value + at) ^ load(value + shift + at)) & load(matters + at),
            )
    in_cone[pivot] = 0
    for at in range(reached):
        in_cone[cone[at]] = 0
    graph.work += 60 + 3 * circuit.count


@kernel
def new_order(graph: MappedGraph, order: Array) -> int:
    """Write the order that the circuit has with the proposal in the pivot's place, and return its length."""
    circuit, count = graph.circuit, 0
    for at in range(graph.divisor_count):
        order[count] = circuit.order[at]
        count += graph.readers[order[count]] != 0
    for at in range(graph.made):
        order[count] = graph.spare[graph.spare_count - 1 - at]
        count += graph.readers[order[count]] != 0
    for at in range(graph.cone_size):
        order[count + at] = graph.cone[at]
    return count + graph.cone_size


@kernel
def replace_pivot(graph: MappedGraph, root: int) -> None:
    """The readers of the pivot, whose own cone is already released, read `root`, which is held once."""
    circuit, pivot, readers, dead = graph.circuit, graph.pivot, pointer(graph.readers), pointer(graph.stack)
    for at in range(graph.made):
        simulate(graph, graph.spare[graph.spare_count - 1 - at], 0)
    old, new = column_of(graph.values, pivot), column_of(graph.values, root)
    shift, gates = address_of(graph.flipped) - address_of(graph.values), pointer(circuit.gates)
    for at in range(graph.cone_size):
        node = graph.cone[at]
        column = column_of(graph.values, node)
        for block in range(0, graph.column, BYTES):
            differs = load(old + block) ^ load(new + block)
            store(column + block, choose(differs, load(column + block), load(column + shift + block)))
        for pin in range(WIDTH * node + FANIN, WIDTH * node + KIND):
            gates[pin] = root if gates[pin] == pivot else gates[pin]
    for k in range(circuit.output_count):
        circuit.outputs[k] = 2 * root if circuit.outputs[k] == 2 * pivot else circuit.outputs[k]
    readers[root] += readers[pivot] - 1
    readers[pivot], deaths, last = 0, 0, graph.divisor_count
    for at in range(circuit.inputs, last + 1 + graph.made):
        dead[deaths] = circuit.order[at] if at <= last else graph.spare[graph.spare_count - at + last]
        deaths += readers[dead[deaths]] == 0
    circuit.count = new_order(graph, circuit.order)
    graph.spare_count -= graph.made
    for at in range(deaths):
        graph.twins[graph.twins[dead[at]]] = graph.twins[dead[at]] = 0
        graph.spare[graph.spare_count + at] = dead[at]
    graph.spare_count += deaths
    graph.work += 30 + 4 * circuit.count + graph.cone_size * graph.column // BYTES
