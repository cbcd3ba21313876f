"""Netlists as the window search holds them, whether of gates, LUTs or cells.

Node 0 is the constant 0, nodes 1 to n are the inputs, and the gates follow in topological order. A gate is a
row: its truth table, six fanins (node 0 where it has fewer), and its kind, by which `Costs` prices it. So a
Network's row is the start of one. An output is a literal; only free inverters make it odd.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpforge.kernels import Array, Struct
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import input_columns

TABLE, FANIN, KIND, WIDTH = 0, 1, 7, 8
PINS = KIND - FANIN
VARIABLES = np.array(input_columns(PINS), np.uint64).view(np.int64)
"""The truth table of each pin."""


@dataclass(frozen=True, eq=False)
class Netlist:
    """`inputs` is a count, `gates` is int64 with a row for each gate, and `outputs` are int32 literals."""

    inputs: int
    gates: Array
    outputs: Array

    def __len__(self) -> int:
        return len(self.gates)


def as_netlist(network: Network) -> Netlist:
    """A network of gates, each of which has its table as its kind."""
    rows = np.zeros((len(network), WIDTH), np.int64)
    rows[:, :4], rows[:, KIND] = network.gates, network.gates[:, TABLE]
    return Netlist(network.inputs, rows, network.outputs.astype(np.int32))


class Costs(Struct):
    """A technology's areas and delays, by kind. A pin's delay is `intrinsic + slope * load`."""

    arities: Array
    areas: Array
    intrinsic: Array
    """(kinds, PINS), like `slopes` and `capacitances`."""
    slopes: Array
    capacitances: Array


class Boundary(NamedTuple):
    """What the surroundings mean for a netlist's timing. Each array is by node 0, inputs and then outputs."""

    arrivals: Array
    slacks: Array
    """How much later each may be; if negative, how much earlier it should be."""
    loads: Array
    """Of all the pins that each output drives, inside and outside."""
    drives: Array
    """What a unit of load adds to each input's arrival."""


def with_pin_inverted(table: Any, pin: int) -> Any:
    """The truth tables that give the same results when one pin arrives inverted."""
    low, shift = ~VARIABLES[pin], 1 << pin
    return (table & low) << shift | table >> shift & low


def zeros(names: str, shape: int | tuple[int, int], dtype: type = float) -> dict[str, Any]:
    """An array of zeros for each of some names, for the fields of a Struct."""
    return {name: np.zeros(shape, dtype) for name in names.split()}
