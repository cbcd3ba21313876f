"""Static timing by the library's tables, in ns.

Inputs arrive at time 0 with a sharp edge, and a net's load is that of the pins on it: wires and outputs add none.
"""

from typing import NamedTuple

import numpy as np

from gpforge.kernels import Array, inline, kernel
from gpforge_plugins.circuits.cells.functions import MAX_PINS
from gpforge_plugins.circuits.cells.library import FOLLOWS, OPPOSES, Library, Packed
from gpforge_plugins.circuits.cells.netlist import MappedNetlist

SLEW = 2
"""What to add to an edge (0 rising, 1 falling) to go from its table of delays to its table of slews."""


class Timing(NamedTuple):
    """For each node, the worse of its rising and its falling edge. `required - arrival` is its slack."""

    arrival: Array
    required: Array
    """Infinite for a node that reaches no output."""
    slew: Array
    load: Array
    """In pF."""
    delay: float
    """The latest arrival at an output."""


def delay(netlist: MappedNetlist, library: Library) -> float:
    """The delay of the longest path."""
    return float(_arrivals(netlist, library)[0][netlist.outputs].max(initial=0.0))


def timing(netlist: MappedNetlist, library: Library, bound: float | None = None) -> Timing:
    """Each node's timing, if the outputs are required at `bound`, or else when the last of them arrives."""
    arrival, slew, load, delays = _arrivals(netlist, library)
    longest = float(arrival[netlist.outputs].max(initial=0.0))
    required = np.full_like(arrival, np.inf)
    required[netlist.outputs] = longest if bound is None else bound
    _propagate_back(netlist.fanins, delays, required)
    latest, slack = np.maximum(*arrival.T), np.minimum(*(required - arrival).T)
    return Timing(latest, latest + slack, np.maximum(*slew.T), np.maximum(*load.T), longest)


def _arrivals(netlist: MappedNetlist, library: Library) -> tuple[Array, Array, Array, Array]:
    arrival, slew, load = np.zeros((3, netlist.inputs + 1 + len(netlist), 2))
    delays = np.empty((len(netlist), MAX_PINS, 2, 2))
    _add_loads(netlist.cells, netlist.fanins, netlist.instances(library), library.packed.capacitances, load)
    _propagate(netlist.cells, netlist.pins, netlist.fanins, library.packed, load, arrival, slew, delays)
    return arrival, slew, load, delays


@kernel
def _add_loads(cells: Array, fanins: Array, instances: Array, capacitances: Array, load: Array) -> None:
    """Add each instance's pins to `load`, which is nodes by edges."""
    for gate in range(len(cells)):
        for pin in range(MAX_PINS):
            if instances[gate] and fanins[gate, pin] >= 0:
                for edge in range(2):
                    load[fanins[gate, pin], edge] += capacitances[cells[gate], pin, edge]


@inline
def _locate(indexes: Array, arc: int, count: int, value: float) -> tuple[int, float]:
    """The segment of an arc's index that is nearest to a value, and how far along it the value lies."""
    at = 0
    while at < count - 2 and indexes[arc, at + 1] < value:
        at += 1
    return at, (value - indexes[arc, at]) / (indexes[arc, at + 1] - indexes[arc, at])


@inline
def _look_up(values: Array, arc: int, table: int, slew: tuple[int, float], load: tuple[int, float]) -> float:
    (row, down), (column, across) = slew, load
    upper = values[arc, table, row, column] * (1 - across) + values[arc, table, row, column + 1] * across
    lower = (
        values[arc, table, row + 1, column] * (1 - across) + values[arc, table, row + 1, column + 1] * across
    )
    return upper * (1 - down) + lower * down


@kernel
def _propagate(
    cells: Array,
    pins: Array,
    fanins: Array,
    tables: Packed,
    load: Array,
    arrival: Array,
    slew: Array,
    delays: Array,
) -> None:
    """Fill `arrival` and `slew`, which are nodes by edges, and `delays`: gates by pins by edges in by edges out."""
    first = len(arrival) - len(cells)
    for gate in range(len(cells)):
        node = first + gate
        for pin in range(MAX_PINS):
            source = fanins[gate, pin]
            if source < 0:
                break
            arc = tables.arcs[cells[gate], pins[gate], pin]
            for edge in range(2):
                column = _locate(tables.loads, arc, tables.shapes[arc, 1], load[node, edge])
                for cause in range(2):
                    delays[gate, pin, cause, edge] = -np.inf
                    if tables.shapes[arc, 2] & (FOLLOWS if cause == edge else OPPOSES):
                        row = _locate(tables.slews, arc, tables.shapes[arc, 0], slew[source, cause])
                        taken = _look_up(tables.values, arc, edge, row, column)
                        delays[gate, pin, cause, edge] = taken
                        arrival[node, edge] = max(arrival[node, edge], arrival[source, cause] + taken)
                        slew[node, edge] = max(
                            slew[node, edge], _look_up(tables.values, arc, SLEW + edge, row, column)
                        )


@kernel
def _propagate_back(fanins: Array, delays: Array, required: Array) -> None:
    """Lower `required`, which is nodes by edges, from the outputs back to the inputs."""
    first = len(required) - len(fanins)
    for gate in range(len(fanins) - 1, -1, -1):
        for pin in range(MAX_PINS):
            source = fanins[gate, pin]
            if source < 0:
                break
            for cause in range(2):
                for edge in range(2):
                    latest = required[first + gate, edge] - delays[gate, pin, cause, edge]
                    required[source, cause] = min(required[source, cause], latest)
