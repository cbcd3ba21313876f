"""Step 3 of a mutation: put a proposal in the place of the window's gate, and drop what dies."""

from gpforge.kernels import Array, address_of, inline, kernel, pointer
from gpforge_plugins.circuits.network.recipes import FIRST_STEP
from gpforge_plugins.circuits.search.blocks import BYTES, is_empty, load, spread, store
from gpforge_plugins.circuits.search.dont_cares import Window
from gpforge_plugins.circuits.search.graph import Graph, column_of, recount, simulate, update_level
from gpforge_plugins.circuits.search.resubstitution import Proposal


@kernel
def build(g: Graph, p: Proposal, operands: Array) -> int:
    """Make the proposal's gates from the top of the spare nodes, unread as yet. Return how many, or 0."""
    library, made = g.library, 0
    for step in range(p.length):
        table = p.gates[step, 0]
        if library.lengths[table] == 0:
            return 0
        for position in range(1, 4):
            argument = p.gates[step, position]
            operands[position] = argument if argument >= 0 else p.gates[-1 - argument, 0]
        for part in range(library.lengths[table]):
            made += 1
            node = operands[FIRST_STEP + part] = g.spare[g.spare_count - made]
            g.gates[node, 0] = library.recipes[table, part, 0]
            for position in range(1, 4):
                g.gates[node, position] = operands[library.recipes[table, part, position]]
            update_level(g, node)
        p.gates[step, 0] = node  # Later steps find the result here.
    return made


@inline
def _follow_change(g: Graph, w: Window, literal: int) -> None:
    """Where the replacement differs from the gate, the cone takes the values that it had when flipped."""
    old, new = column_of(g.values, w.gate), column_of(g.values, literal >> 1)
    shift, cone = address_of(g.flipped) - address_of(g.values), pointer(w.cone)
    differences, changed = column_of(w.targets, 0), False
    for block in range(0, g.column, BYTES):
        difference = load(old + block) ^ load(new + block) ^ spread(-(literal & 1))
        store(differences + block, difference)
        changed |= not is_empty(difference)
    for at in range(w.cone_size * changed):
        column = column_of(g.values, cone[at])
        for block in range(0, g.column, BYTES):
            value = load(column + block)
            store(
                column + block, value ^ ((value ^ load(column + shift + block)) & load(differences + block))
            )


@kernel
def replace_gate(g: Graph, w: Window, literal: int, made: int) -> None:
    """The readers of the window's gate, whose own cone is already released, read `literal` instead."""
    gates, order, readers, cone = pointer(g.gates), pointer(g.order), pointer(g.readers), pointer(w.cone)
    gate, root, spare, free = w.gate, literal >> 1, pointer(g.spare), g.spare_count - made
    for at in range(made):
        simulate(g, spare[g.spare_count - 1 - at])
        g.stack[at] = spare[g.spare_count - 1 - at]
    _follow_change(g, w, literal)
    readers[root] += readers[gate] - 1
    readers[gate] = 0
    count = g.inputs
    for at in range(g.inputs, w.usable + 1):
        node = order[at]
        order[count], spare[free] = node, node
        count += readers[node] != 0
        free += readers[node] == 0
    for at in range(made):
        order[count + at] = g.stack[at]
    for at in range(w.cone_size):
        node = order[count + made + at] = cone[at]
        for position in range(1, 4):
            if gates[4 * node + position] == gate:
                gates[4 * node + position] = root
                if literal & 1:
                    gates[4 * node] = g.library.inverted[gates[4 * node], position - 1]
    for k in range(len(g.outputs)):
        if g.outputs[k] >> 1 == gate:
            g.outputs[k] = literal ^ (g.outputs[k] & 1)
    g.count, g.spare_count = count + made + w.cone_size, free


@inline
def hold(g: Graph, node: int, change: int) -> int:
    """Add or remove one reader, and return the cost of the gates that this wakes or kills."""
    g.readers[node] += change
    return recount(g, node, change) if g.readers[node] == (change > 0) else 0
