"""Step 1 of a move: the pivot's care set, from its observability don't-cares, and its divisors."""

from gpforge.kernels import Array, Struct, address_of, inline, pointer
from gpforge_plugins.circuits.network.blocks import BYTES, column_of, load, spread, store
from gpforge_plugins.circuits.search.graph import Graph, evaluate


class Pivot(Struct):
    """The gate that a move replaces. Its divisors are all signals outside its transitive fanout cone."""

    gate: int = 0
    divisor_count: int = 0
    """The first so many of the graph's order are the divisors. The gate comes next."""
    in_cone: Array
    """1 for the gate and the nodes that it reaches."""
    cone: Array
    """Those nodes without the gate, in order."""
    cone_size: int = 0
    heights: Array
    """For each node of the cone, the most gates on a path to it from the pivot."""
    targets: Array
    """Columns 2s and 2s + 1 are the rows where stage s of a replacement must be 1, and must be 0."""


@inline
def open_pivot(graph: Graph, pivot: Pivot, position: int) -> None:
    """Reorder the graph so that the gate at `position` and its cone come last."""
    gates, order, in_cone, cone = (
        pointer(graph.gates),
        pointer(graph.order),
        pointer(pivot.in_cone),
        pointer(pivot.cone),
    )
    gate, divisor_count, reached = order[position], position, 0
    in_cone[gate] = 1
    for at in range(position + 1, graph.count):
        node = order[at]
        hit = in_cone[gates[4 * node + 1]] | in_cone[gates[4 * node + 2]] | in_cone[gates[4 * node + 3]]
        in_cone[node], cone[reached], order[divisor_count] = hit, node, node
        reached += hit
        divisor_count += 1 - hit
    order[divisor_count] = gate
    for at in range(reached):
        order[divisor_count + 1 + at] = cone[at]
    pivot.gate, pivot.divisor_count, pivot.cone_size = gate, divisor_count, reached


@inline
def close_pivot(pivot: Pivot) -> None:
    in_cone, cone = pointer(pivot.in_cone), pointer(pivot.cone)
    in_cone[pivot.gate] = 0
    for at in range(pivot.cone_size):
        in_cone[cone[at]] = 0


@inline
def flip_pivot(graph: Graph, pivot: Pivot) -> None:
    """Flip the gate on every row, and simulate its cone in `graph.flipped`."""
    gates, in_cone, cone = pointer(graph.gates), pointer(pivot.in_cone), pointer(pivot.cone)
    shift, own = address_of(graph.flipped) - address_of(graph.values), column_of(graph.values, pivot.gate)
    for block in range(0, graph.column, BYTES):
        store(own + shift + block, ~load(own + block))
    for at in range(pivot.cone_size):
        node = cone[at]
        a, b, c = gates[4 * node + 1], gates[4 * node + 2], gates[4 * node + 3]
        x = column_of(graph.values, a) + (shift & -in_cone[a])
        y = column_of(graph.values, b) + (shift & -in_cone[b])
        z = column_of(graph.values, c) + (shift & -in_cone[c])
        evaluate(graph, gates[4 * node], column_of(graph.flipped, node), x, y, z, c != 0)


@inline
def find_care_set(graph: Graph, pivot: Pivot) -> None:
    """The gate matters on the rows where flipping it changes a specified output."""
    in_cone = pointer(pivot.in_cone)
    shift, own = address_of(graph.flipped) - address_of(graph.values), column_of(graph.values, pivot.gate)
    on, off = column_of(pivot.targets, 0), column_of(pivot.targets, 1)
    for block in range(0, graph.column, BYTES):
        store(on + block, spread(0))
    flip_pivot(graph, pivot)
    for k in range(graph.output_count):
        if in_cone[graph.outputs[k] >> 1]:
            value, care = column_of(graph.values, graph.outputs[k] >> 1), column_of(graph.cares, k)
            for block in range(0, graph.column, BYTES):
                changed = (load(value + block) ^ load(value + shift + block)) & load(care + block)
                store(on + block, load(on + block) | changed)
    for block in range(0, graph.column, BYTES):
        matters, value_now = load(on + block), load(own + block)
        store(on + block, matters & value_now)
        store(off + block, matters & ~value_now)


@inline
def height_above(graph: Graph, pivot: Pivot) -> int:
    """The most gates between the pivot and an output."""
    gates, heights, in_cone = pointer(graph.gates), pointer(pivot.heights), pointer(pivot.in_cone)
    heights[pivot.gate], tallest = 0, 0
    for at in range(pivot.cone_size):
        node, height = pivot.cone[at], 0
        for position in range(1, 4):
            argument = gates[4 * node + position]
            height = max(height, heights[argument] * in_cone[argument])
        heights[node] = height + 1
    for k in range(graph.output_count):
        node = graph.outputs[k] >> 1
        tallest = max(tallest, (heights[node] + graph.tails[k]) * in_cone[node])
    return tallest
