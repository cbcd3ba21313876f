"""Step 4 of a move: put a proposal in the pivot's place, and drop the gates that only the pivot read."""

from gpforge.kernels import Array, address_of, inline, kernel, pointer
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, is_empty, load, spread, store
from gpforge_plugins.circuits.network.recipes import FIRST_STEP
from gpforge_plugins.circuits.search.dont_cares import Pivot
from gpforge_plugins.circuits.search.graph import Graph, reference, simulate, update_level
from gpforge_plugins.circuits.search.resubstitution import Proposal


@kernel
def build(graph: Graph, proposal: Proposal, operands: Array) -> int:
    """Make the proposal's gates from the top of the spare nodes, unread as yet. Return how many, or 0."""
    library, made = graph.library, 0
    for step in range(proposal.length):
        table = proposal.gates[step, 0]
        if library.lengths[table] == 0:
            return 0
        for position in range(1, 4):
            argument = proposal.gates[step, position]
            operands[position] = argument if argument >= 0 else proposal.gates[-1 - argument, 0]
        for part in range(library.lengths[table]):
            made += 1
            node = operands[FIRST_STEP + part] = graph.spare[graph.spare_count - made]
            graph.gates[node, 0] = library.recipes[table, part, 0]
            for position in range(1, 4):
                graph.gates[node, position] = operands[library.recipes[table, part, position]]
            update_level(graph, node)
        proposal.gates[step, 0] = node  # Later steps find the result here.
    return made


@inline
def _follow_change(graph: Graph, pivot: Pivot, literal: int) -> None:
    """Where the replacement differs from the gate, the cone takes the values that it had when flipped."""
    old, new = column_of(graph.values, pivot.gate), column_of(graph.values, literal >> 1)
    shift, cone = address_of(graph.flipped) - address_of(graph.values), pointer(pivot.cone)
    differences, changed = column_of(pivot.targets, 0), False
    for block in range(0, graph.column, BYTES):
        difference = load(old + block) ^ load(new + block) ^ spread(-(literal & 1))
        store(differences + block, difference)
        changed |= not is_empty(difference)
    for at in range(pivot.cone_size * changed):
        column = column_of(graph.values, cone[at])
        for block in range(0, graph.column, BYTES):
            value = load(column + block)
            store(
                column + block, value ^ ((value ^ load(column + shift + block)) & load(differences + block))
            )


@kernel
def replace_gate(graph: Graph, pivot: Pivot, literal: int, made: int) -> None:
    """The readers of the pivot, whose own cone is already released, read `literal` instead."""
    gates, order, readers, cone = (
        pointer(graph.gates),
        pointer(graph.order),
        pointer(graph.readers),
        pointer(pivot.cone),
    )
    gate, root, spare, free = pivot.gate, literal >> 1, pointer(graph.spare), graph.spare_count - made
    for at in range(made):
        simulate(graph, spare[graph.spare_count - 1 - at])
        graph.stack[at] = spare[graph.spare_count - 1 - at]
    _follow_change(graph, pivot, literal)
    readers[root] += readers[gate] - 1
    readers[gate] = 0
    count = graph.inputs
    for at in range(graph.inputs, pivot.divisor_count + 1):
        node = order[at]
        order[count], spare[free] = node, node
        count += readers[node] != 0
        free += readers[node] == 0
    for at in range(made):
        order[count + at] = graph.stack[at]
    for at in range(pivot.cone_size):
        node = order[count + made + at] = cone[at]
        for position in range(1, 4):
            if gates[4 * node + position] == gate:
                gates[4 * node + position] = root
                if literal & 1:
                    gates[4 * node] = graph.library.inverted[gates[4 * node], position - 1]
    for k in range(graph.output_count):
        if graph.outputs[k] >> 1 == gate:
            graph.outputs[k] = literal ^ (graph.outputs[k] & 1)
    graph.count, graph.spare_count = count + made + pivot.cone_size, free


@inline
def hold(graph: Graph, node: int, change: int) -> int:
    """Add or remove one reader, and return the cost of the gates that this wakes or kills."""
    graph.readers[node] += change
    return reference(graph, node, change) if graph.readers[node] == (change > 0) else 0
