"""Cuts a window out of a circuit, and pastes it back once it has been changed.

A window is a set of gates with few inputs, its leaves. It is convex: no path leaves it and comes back, so
whatever is done inside makes no loop. It grows from a seed by the gates that bring the fewest new leaves.
"""

from typing import NamedTuple

import numpy as np

from gpforge.kernels import Array, Rng, Struct, below, chance, inline, kernel, pointer
from gpforge_plugins.circuits.windows.circuit import (
    NEVER,
    Circuit,
    compact,
    find_required,
    lateness,
    new_circuit,
    pin_delay,
    put_netlist,
)
from gpforge_plugins.circuits.windows.netlist import (
    FANIN,
    KIND,
    PINS,
    TABLE,
    WIDTH,
    Costs,
    Netlist,
    with_pin_inverted,
    zeros,
)

OUTSIDE, CANDIDATE, LEAF, INSIDE, AFTER = range(5)
"""The roles of the host's nodes. Those AFTER the window depend on it."""
_FANOUTS_TRIED = 24
_with_pin_inverted = inline(with_pin_inverted)


class Cutter(Struct):
    """A compact circuit, the host, with one window of it. Arrays are by the host's nodes."""

    rng: Rng
    host: Circuit
    window: Circuit
    least_leaves: int
    most_leaves: int
    """Each window has a limit between these two. Each further leaf is allowed with the chance `widening`."""
    widening: float
    most_gates: int
    whole: bool
    """The window is the whole host, with its inputs and outputs in their order."""
    work: int = 0
    moves: int = 0
    fanout_starts: Array
    """Where each node's readers start in `fanouts`."""
    fanouts: Array
    roles: Array
    candidates: Array
    """The gates next to the window, from which it may grow."""
    candidate_count: int = 0
    leaves: Array
    """By the window's input: its node in the host."""
    places: Array
    """For a leaf, its node in the window; for a gate inside that is read from outside, its output, else -1."""
    outside_deadlines: Array
    required: Array


class Shape(NamedTuple):
    """The limits of windows, as the fields of `Cutter` describe them."""

    least_leaves: int
    most_leaves: int
    widening: float
    most_gates: int


WHOLE = Shape(0, 0, 0.0, 0)


def new_cutter(rng: Rng, costs: Costs, netlist: Netlist, shape: Shape, room: int) -> Cutter:
    """`room` is the most nodes that a window may grow to."""
    nodes = netlist.inputs + 2 * len(netlist) + 3 * room
    host = new_circuit(costs, nodes, len(netlist.outputs))
    put_netlist(host, netlist)
    compact(host)
    window = host if shape is WHOLE else new_circuit(costs, room + 1, shape.most_gates)
    return Cutter(
        rng=rng,
        host=host,
        window=window,
        **shape._asdict(),
        whole=shape is WHOLE,
        fanouts=np.zeros(PINS * nodes, np.int32),
        **zeros("fanout_starts roles candidates leaves places", nodes + 2, np.int32),
        **zeros("outside_deadlines required", nodes),
    )


@kernel
def _index_fanouts(cutter: Cutter) -> None:
    host = cutter.host
    gates, starts, fanouts = pointer(host.gates), pointer(cutter.fanout_starts), pointer(cutter.fanouts)
    for node in range(host.count + 2):
        starts[node] = cutter.roles[node] = 0
    for node in range(host.inputs + 1, host.count + 1):
        for pin in range(host.costs.arities[gates[WIDTH * node + KIND]]):
            starts[gates[WIDTH * node + FANIN + pin]] += 1
    for node in range(host.count + 1):
        starts[node + 1] += starts[node]
    for node in range(host.inputs + 1, host.count + 1):
        for pin in range(host.costs.arities[gates[WIDTH * node + KIND]]):
            fanin = gates[WIDTH * node + FANIN + pin]
            starts[fanin] -= 1
            fanouts[starts[fanin]] = node


@kernel
def _join(cutter: Cutter, node: int, role: int) -> None:
    """Make a node a leaf or an inner gate. It and some of its readers become candidates."""
    roles, first = cutter.roles, cutter.fanout_starts[node]
    readers = (cutter.fanout_starts[node + 1] - first) * (roles[node] < LEAF)
    if roles[node] == OUTSIDE and role == LEAF and node > cutter.host.inputs:
        cutter.candidates[cutter.candidate_count] = node
        cutter.candidate_count += 1
    roles[node], turn = role, below(cutter.rng, readers)
    for at in range(min(readers, _FANOUTS_TRIED)):
        reader = cutter.fanouts[first + (turn + at) % readers]
        if roles[reader] == OUTSIDE:
            roles[reader], cutter.candidates[cutter.candidate_count] = CANDIDATE, reader
            cutter.candidate_count += 1


@kernel
def _grow(cutter: Cutter, seed: int) -> None:
    """Mark the window's gates and leaves in `roles`."""
    gates, roles, candidates = pointer(cutter.host.gates), pointer(cutter.roles), pointer(cutter.candidates)
    candidates[0], cutter.candidate_count, roles[0], leaves = seed, 1, LEAF, 0
    limit = cutter.least_leaves
    while limit < cutter.most_leaves and chance(cutter.rng, cutter.widening):
        limit += 1
    for _ in range(cutter.most_gates):
        best, least, added = -1, 1 << 30, 0
        for at in range(cutter.candidate_count):
            node, new, shared = candidates[at], 0, 0
            for pin in range(cutter.host.costs.arities[gates[WIDTH * node + KIND]]):
                known = roles[gates[WIDTH * node + FANIN + pin]] >= LEAF
                new, shared = new + 1 - known, shared + known
            new -= roles[node] == LEAF
            score = 64 * new - 16 * shared - 24 * (roles[node] == LEAF) + below(cutter.rng, 32)
            if score < least and leaves + new <= limit:
                best, least, added = at, score, new
        cutter.work += 8 * cutter.candidate_count
        if best < 0:
            return
        node, leaves = candidates[best], leaves + added
        cutter.candidate_count -= 1
        candidates[best] = candidates[cutter.candidate_count]
        _join(cutter, node, INSIDE)
        for pin in range(PINS):
            if roles[gates[WIDTH * node + FANIN + pin]] < LEAF:
                _join(cutter, gates[WIDTH * node + FANIN + pin], LEAF)


@kernel
def _copy_out(cutter: Cutter) -> None:
    """Give up the gates that would make the window non-convex, and copy the others to it."""
    host, window, roles, places = cutter.host, cutter.window, pointer(cutter.roles), pointer(cutter.places)
    gates, inside, leaves, count = pointer(host.gates), pointer(cutter.candidates), 0, 0
    for node in range(host.inputs + 1):
        places[node] = -1
    places[0] = host.numbers[0] = 0
    for node in range(host.inputs + 1, host.count + 1):
        latest, places[node] = OUTSIDE, -1
        for pin in range(host.costs.arities[gates[WIDTH * node + KIND]]):
            latest = max(latest, roles[gates[WIDTH * node + FANIN + pin]])
        if latest == AFTER or (latest == INSIDE and roles[node] != INSIDE):
            roles[node] = AFTER
        elif roles[node] == INSIDE:
            inside[count], count = node, count + 1
            for pin in range(PINS):
                fanin = gates[WIDTH * node + FANIN + pin]
                if roles[fanin] != INSIDE and places[fanin] < 0:
                    leaves += 1
                    cutter.leaves[leaves], places[fanin], host.numbers[fanin] = fanin, leaves, leaves
    for at in range(count):
        node = host.numbers[inside[at]] = leaves + 1 + at
        for column in range(WIDTH):
            value = gates[WIDTH * inside[at] + column]
            window.gates[node, column] = host.numbers[value] if FANIN <= column < KIND else value
    window.inputs, window.count, window.output_count = leaves, leaves + count, 0
    for at in range(window.count):
        window.order[at] = at + 1
    for k in range(host.output_count):
        _expose(cutter, host.outputs[k] >> 1)
    for at in range(count):
        for reader in range(cutter.fanout_starts[inside[at]], cutter.fanout_starts[inside[at] + 1]):
            if roles[cutter.fanouts[reader]] != INSIDE:
                _expose(cutter, inside[at])


@inline
def _expose(cutter: Cutter, node: int) -> None:
    window = cutter.window
    if cutter.roles[node] == INSIDE and cutter.places[node] < 0:
        cutter.places[node], window.outputs[window.output_count] = (
            window.output_count,
            2 * cutter.host.numbers[node],
        )
        window.output_count += 1


@kernel
def _time_window(cutter: Cutter) -> None:
    """Give the window's leaves and outputs the arrivals, loads and deadlines that the host's other gates set."""
    host, window, costs = cutter.host, cutter.window, cutter.host.costs
    for node in range(1, host.count + 1):
        place = cutter.places[node]
        if place < 0:
            continue
        deadline, inner_load = cutter.outside_deadlines[node], 0.0
        for at in range(cutter.fanout_starts[node], cutter.fanout_starts[node + 1]):
            reader = cutter.fanouts[at]
            for pin in range(PINS):
                if host.gates[reader, FANIN + pin] == node and cutter.roles[reader] == INSIDE:
                    inner_load += costs.capacitances[host.gates[reader, KIND], pin]
                elif host.gates[reader, FANIN + pin] == node:
                    deadline = min(deadline, cutter.required[reader] - pin_delay(host, reader, pin))
        if cutter.roles[node] == INSIDE:
            window.deadlines[place], window.outside_loads[place] = deadline, host.loads[node] - inner_load
        else:
            drive = host.drives[node] if node <= host.inputs else costs.slopes[host.gates[node, KIND], 0]
            window.ready[place], window.drives[place] = host.arrivals[node] - drive * inner_load, drive
            window.input_deadlines[place] = deadline


@kernel
def cut(cutter: Cutter) -> None:
    """Choose a window, and put it in `cutter.window`. While deadlines are missed, prefer late gates."""
    host, rng = cutter.host, cutter.rng
    if cutter.whole:
        return
    seed, cutter.window.timed = host.inputs + 1 + below(rng, host.count - host.inputs), host.timed
    if host.timed:
        late = lateness(host, host.order, host.count, -1, 0)
        find_required(host, cutter.outside_deadlines, cutter.required)
        for _ in range(20 * (late > 1e-9) * below(rng, 2)):
            other = host.inputs + 1 + below(rng, host.count - host.inputs)
            slack = min(cutter.required[seed] - host.arrivals[seed], NEVER)
            seed = other if cutter.required[other] - host.arrivals[other] < slack else seed
    _index_fanouts(cutter)
    _grow(cutter, seed)
    _copy_out(cutter)
    if host.timed:
        _time_window(cutter)
    cutter.work += 2000 + host.count * (60 if host.timed else 35)


@kernel
def paste(cutter: Cutter) -> None:
    """Put the window's gates in the place of those that were cut out, unless the host has no room for them."""
    host, window, roles, gates = cutter.host, cutter.window, pointer(cutter.roles), pointer(cutter.host.gates)
    compact(window)
    if cutter.whole or host.count + 2 * len(window.order) >= len(host.order):
        return
    moved, end, count = cutter.leaves, host.count, host.inputs
    for node in range(host.inputs + 1, end + 1):
        host.order[count] = node
        count += roles[node] < INSIDE
    for node in range(window.inputs + 1, window.count + 1):
        new = host.order[count] = moved[node] = end + node - window.inputs
        count += 1
        for column in range(WIDTH):
            value = window.gates[node, column]
            gates[WIDTH * new + column] = moved[value] if FANIN <= column < KIND else value
    for node in range(host.inputs + 1, end + 1):
        if roles[node] == AFTER:
            host.order[count], count = node, count + 1
            for pin in range(PINS):
                if roles[gates[WIDTH * node + FANIN + pin]] == INSIDE:
                    literal = window.outputs[cutter.places[gates[WIDTH * node + FANIN + pin]]]
                    gates[WIDTH * node + FANIN + pin] = moved[literal >> 1]
                    if literal & 1:
                        gates[WIDTH * node + TABLE] = _with_pin_inverted(gates[WIDTH * node + TABLE], pin)
    for k in range(host.output_count):
        if roles[host.outputs[k] >> 1] == INSIDE:
            literal = window.outputs[cutter.places[host.outputs[k] >> 1]]
            host.outputs[k] = 2 * moved[literal >> 1] + ((literal ^ host.outputs[k]) & 1)
    host.count = count
    compact(host)
