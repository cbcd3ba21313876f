"""Step 1 of a mutation: what one gate must compute, and which signals may be used to compute it."""

from gpforge.kernels import Array, Struct, address_of, inline, pointer
from gpforge_plugins.circuits.search.blocks import BYTES, load, spread, store
from gpforge_plugins.circuits.search.graph import Graph, column_of, evaluate


class Window(Struct):
    gate: int = 0
    usable: int = 0
    """The first so many of the graph's order are not downstream of the gate. The gate comes next."""
    downstream: Array
    """1 for the gate and the nodes that it reaches."""
    cone: Array
    """Those nodes without the gate, in order."""
    cone_size: int = 0
    heights: Array
    targets: Array
    """Columns 2s and 2s + 1 are the rows where stage s of a replacement must be 1, and must be 0."""


@inline
def open_window(g: Graph, w: Window, position: int) -> None:
    """Reorder the graph so that the gate at `position` and its cone come last."""
    gates, order, downstream, cone = (
        pointer(g.gates),
        pointer(g.order),
        pointer(w.downstream),
        pointer(w.cone),
    )
    gate, usable, reached = order[position], position, 0
    downstream[gate] = 1
    for at in range(position + 1, g.count):
        node = order[at]
        hit = (
            downstream[gates[4 * node + 1]]
            | downstream[gates[4 * node + 2]]
            | downstream[gates[4 * node + 3]]
        )
        downstream[node], cone[reached], order[usable] = hit, node, node
        reached += hit
        usable += 1 - hit
    order[usable] = gate
    for at in range(reached):
        order[usable + 1 + at] = cone[at]
    w.gate, w.usable, w.cone_size = gate, usable, reached


@inline
def close_window(w: Window) -> None:
    downstream, cone = pointer(w.downstream), pointer(w.cone)
    downstream[w.gate] = 0
    for at in range(w.cone_size):
        downstream[cone[at]] = 0


@inline
def find_targets(g: Graph, w: Window) -> None:
    """Flip the gate on every row. It matters on the rows where a specified output changes."""
    gates, downstream, cone = pointer(g.gates), pointer(w.downstream), pointer(w.cone)
    shift, own = address_of(g.flipped) - address_of(g.values), column_of(g.values, w.gate)
    on, off = column_of(w.targets, 0), column_of(w.targets, 1)
    for block in range(0, g.column, BYTES):
        store(own + shift + block, ~load(own + block))
        store(on + block, spread(0))
    for at in range(w.cone_size):
        node = cone[at]
        a, b, c = gates[4 * node + 1], gates[4 * node + 2], gates[4 * node + 3]
        x = column_of(g.values, a) + (shift & -downstream[a])
        y = column_of(g.values, b) + (shift & -downstream[b])
        z = column_of(g.values, c) + (shift & -downstream[c])
        evaluate(g, gates[4 * node], column_of(g.flipped, node), x, y, z, c != 0)
    for k in range(len(g.outputs)):
        if downstream[g.outputs[k] >> 1]:
            value, care = column_of(g.values, g.outputs[k] >> 1), column_of(g.cares, k)
            for block in range(0, g.column, BYTES):
                changed = (load(value + block) ^ load(value + shift + block)) & load(care + block)
                store(on + block, load(on + block) | changed)
    for block in range(0, g.column, BYTES):
        matters, value_now = load(on + block), load(own + block)
        store(on + block, matters & value_now)
        store(off + block, matters & ~value_now)


@inline
def height_above(g: Graph, w: Window) -> int:
    """The most gates between the window's gate and an output."""
    gates, heights, downstream = pointer(g.gates), pointer(w.heights), pointer(w.downstream)
    heights[w.gate], tallest = 0, 0
    for at in range(w.cone_size):
        node, height = w.cone[at], 0
        for position in range(1, 4):
            argument = gates[4 * node + position]
            height = max(height, heights[argument] * downstream[argument])
        heights[node] = height + 1
        tallest = max(tallest, height + 1)
    return tallest
