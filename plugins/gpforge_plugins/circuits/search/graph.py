"""A correct circuit under mutation: its gates, and every signal's value on every row.

Nodes keep their numbers while they live. Node 0 is the constant 0, and nodes 1 to n are the inputs.
"""

from gpforge.kernels import Array, Struct, inline, pointer
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, spread, store

TABLE = 0
"""A gate is a row (table, a, b, c), as in a Network."""


class GateCosts(Struct):
    """What the gate set allows, by table."""

    masks: Array
    """(256, 8): all ones where the table has that product of its arguments."""
    costs: Array
    """What a gate with this table costs."""
    prices: Array
    """What it costs to make this function, perhaps from several gates; UNMAKEABLE if it cannot be made."""
    recipes: Array
    """(256, steps, 4): the gates that make each function; `lengths` says how many."""
    lengths: Array
    inverted: Array
    """(256, 3): the table that expects one of its arguments inverted."""
    free_inverters: bool
    has_xor: bool
    has_mux: bool


UNMAKEABLE = 99
ALWAYS_READ = 1 << 30
"""The count of readers that keeps an input alive."""


class Graph(Struct):
    """Arrays are by node, unless they say otherwise."""

    library: GateCosts
    inputs: int
    column: int
    """Bytes in a column."""
    values: Array
    """A column for each node."""
    flipped: Array
    """The same while one gate is flipped, for the nodes that this reaches."""
    cares: Array
    """A column for each output."""
    gates: Array
    outputs: Array
    output_count: int
    tails: Array
    """For each output, the levels that follow it outside this circuit."""
    order: Array
    """The inputs and then the living gates, each after its arguments."""
    count: int
    size: int
    readers: Array
    """How many gates and outputs read each node."""
    levels: Array
    spare: Array
    """A stack of the nodes that are not in use."""
    spare_count: int
    stack: Array


@inline
def evaluate(graph: Graph, table: int, out: int, a: int, b: int, c: int, ternary: bool) -> None:
    """Compute a gate's column. All four are addresses."""
    masks, at = pointer(graph.library.masks), 8 * table
    m0, m1, m2, m3 = spread(masks[at]), spread(masks[at + 1]), spread(masks[at + 2]), spread(masks[at + 3])
    for block in range(0, graph.column, BYTES):
        x, y = load(a + block), load(b + block)
        value = m0 ^ (m1 & x) ^ (y & (m2 ^ (m3 & x)))
        if ternary:
            upper = spread(masks[at + 4]) ^ (spread(masks[at + 5]) & x)
            upper = upper ^ (y & (spread(masks[at + 6]) ^ (spread(masks[at + 7]) & x)))
            value = value ^ (load(c + block) & upper)
        store(out + block, value)


@inline
def simulate(graph: Graph, node: int) -> None:
    gates, values = pointer(graph.gates), graph.values
    a, b, c = gates[4 * node + 1], gates[4 * node + 2], gates[4 * node + 3]
    out = column_of(values, node)
    evaluate(
        graph, gates[4 * node], out, column_of(values, a), column_of(values, b), column_of(values, c), c != 0
    )


@inline
def update_level(graph: Graph, node: int) -> None:
    gates, levels = pointer(graph.gates), pointer(graph.levels)
    deepest = max(levels[gates[4 * node + 1]], levels[gates[4 * node + 2]], levels[gates[4 * node + 3]])
    levels[node] = deepest + (graph.library.costs[gates[4 * node]] > 0)


@inline
def reference(graph: Graph, node: int, change: int) -> int:
    """A gate comes to life (+1) or dies (-1); so does its fanout-free cone. Return the cost of those."""
    gates, readers, stack, costs = (
        pointer(graph.gates),
        pointer(graph.readers),
        pointer(graph.stack),
        pointer(graph.library.costs),
    )
    stack[0], height, cost, turning = node, 1, 0, 1 if change > 0 else 0
    while height:
        height -= 1
        node = stack[height]
        cost += costs[gates[4 * node + TABLE]]
        for position in range(1, 4):
            argument = gates[4 * node + position]
            readers[argument] += change
            stack[height] = argument
            height += readers[argument] == turning
    return cost


@inline
def put_circuit(graph: Graph, gates: Array, outputs: Array, count: int) -> None:
    """Replace the graph's circuit by the first `count` gates of a Network's arrays, as yet unread."""
    capacity = len(graph.order)
    graph.count, graph.size = graph.inputs + count, 0
    graph.spare_count = capacity - graph.count
    for node in range(1, capacity + 1):
        graph.order[node - 1], graph.spare[capacity - node] = node, node
        graph.readers[node] = ALWAYS_READ * (node <= graph.inputs)
    for at in range(count):
        for position in range(4):
            graph.gates[graph.inputs + 1 + at, position] = gates[at, position]
    for k in range(graph.output_count):
        graph.outputs[k] = outputs[k]
