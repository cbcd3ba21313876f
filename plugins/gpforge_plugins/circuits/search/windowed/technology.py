"""What a circuit is made of, as the window search needs to know it: gates, LUTs or a library's cells."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from gpforge.kernels import Array, Rng
from gpforge_plugins.circuits.cells.library import Library
from gpforge_plugins.circuits.cells.netlist import NO_CELL, MappedNetlist
from gpforge_plugins.circuits.cells.timing import timing
from gpforge_plugins.circuits.network.blocks import BYTES, window_patterns
from gpforge_plugins.circuits.network.gate_set import GateSet
from gpforge_plugins.circuits.network.mapping import express
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.search import setup
from gpforge_plugins.circuits.search.annealing import UNBOUNDED, Schedule
from gpforge_plugins.circuits.search.gate_windows import anneal_gate_windows
from gpforge_plugins.circuits.search.mapped.annealing import anneal_mapped_windows
from gpforge_plugins.circuits.search.mapped.proposals import Cells
from gpforge_plugins.circuits.search.mapped.setup import cells_of, kind_of, luts_of, mapped_annealer
from gpforge_plugins.circuits.search.windowed.tuning import CELLS, GATES, LUTS, Annealing
from gpforge_plugins.circuits.windows.circuit import find_required, lateness, new_circuit, put_netlist
from gpforge_plugins.circuits.windows.cutting import WHOLE, Cutter, new_cutter
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, PINS, TABLE, Costs, Netlist, as_netlist

Anneal = Callable[[float, float, int, int], None]
"""Given a factor for the heat, the price of lateness and the moves for each gate, anneals up to a count of work."""
_patterns = cache(window_patterns)


class Slacks(NamedTuple):
    """A netlist's timing, by node, with its outputs required at `delay`, when the last of them arrives."""

    arrivals: Array
    slacks: Array
    loads: Array
    delay: float


class Technology(ABC):
    """Measures netlists and anneals them."""

    costs: Costs
    tuning: Annealing
    unit_area = unit_delay = 1.0
    """Of a simple gate."""

    @abstractmethod
    def size(self, netlist: Netlist) -> float:
        """What is to be minimised."""

    @abstractmethod
    def network(self, netlist: Netlist) -> Network: ...

    @abstractmethod
    def annealer(self, rng: Rng, netlist: Netlist, rows: setup.Rows | None) -> tuple[Cutter, Anneal]:
        """Prepare to anneal windows of a netlist; or with `rows`, all of it on those rows."""

    def fits(self, part: Netlist) -> bool:
        """Whether other gates can read a part's outputs as they are."""
        return True

    def timing(self, netlist: Netlist) -> Slacks:
        circuit = new_circuit(self.costs, netlist.inputs + 1 + len(netlist), len(netlist.outputs))
        put_netlist(circuit, netlist)
        lateness(circuit, circuit.order, circuit.count, -1, 0)
        circuit.deadlines[:] = circuit.input_deadlines[:] = delay = circuit.arrivals[
            netlist.outputs >> 1
        ].max(initial=0)
        required = np.zeros_like(circuit.arrivals)
        find_required(circuit, required.copy(), required)
        return Slacks(circuit.arrivals, required - circuit.arrivals, circuit.loads, float(delay))


def _unit_costs(arities: Array, areas: Array) -> Costs:
    """Costs under which each gate with an area adds one level."""
    levels, none = np.repeat((areas > 0.5)[:, None], PINS, 1).astype(float), np.zeros((len(areas), PINS))
    return Costs(arities=arities, areas=areas, intrinsic=levels, slopes=none, capacitances=none)


class Gates(Technology):
    """The gates of `--gates`. A gate's kind is its table."""

    tuning = GATES

    def __init__(self, gates: GateSet) -> None:
        self.gates, self.gate_costs = gates, setup.costs_of(gates)
        self.costs = _unit_costs(np.full(256, 3), self.gate_costs.costs.astype(float))

    def size(self, netlist: Netlist) -> float:
        return float(self.costs.areas[netlist.gates[:, KIND]].sum())

    def network(self, netlist: Netlist) -> Network:
        return Network(netlist.inputs, netlist.gates[:, :4].astype(np.int32), netlist.outputs)

    def fits(self, part: Netlist) -> bool:
        return self.gates.free_inverters or not (part.outputs & 1).any()

    def netlist(self, network: Network) -> Netlist:
        allowed = express(network, None, self.gates)
        assert allowed is not None
        return as_netlist(allowed)

    def annealer(self, rng: Rng, netlist: Netlist, rows: setup.Rows | None) -> tuple[Cutter, Anneal]:
        shape = WHOLE if rows else self.tuning.shape
        rows = rows or _window_rows(shape.most_leaves, shape.most_gates)
        empty = Network.of(rows.table.inputs, [], [0] * len(rows.cares))
        ceiling = empty.inputs + 2 * (shape.most_gates or len(netlist) + 15)
        schedule = Schedule(moves=0, hot=0.0, cold=0.0, ceiling=ceiling, max_depth=UNBOUNDED)
        annealer = setup.start_annealer(rng, self.gate_costs, rows, rows.cares, empty, schedule)
        cutter = new_cutter(rng, self.costs, netlist, shape, len(annealer.graph.order))

        def anneal(heat: float, price: float, moves: int, work: int) -> None:
            schedule.hot, schedule.cold = heat * self.tuning.hot, heat * self.tuning.cold
            anneal_gate_windows(cutter, annealer, _patterns(shape.most_leaves), moves, work)

        return cutter, anneal


@cache
def _window_rows(leaves: int, outputs: int) -> setup.Rows:
    return setup.Rows(TruthTable.complete(leaves, [0] * outputs))


class Mapped(Technology):
    """LUTs or cells."""

    cells: Cells
    library: Library | None = None

    def mapped(self, netlist: Netlist) -> MappedNetlist:
        kinds = netlist.gates[:, KIND]
        used = np.arange(PINS) < self.costs.arities[kinds][:, None]
        cells, pins = np.divmod(kinds - 1, 2) if self.library else (np.full_like(kinds, NO_CELL), 0 * kinds)
        fanins = np.where(used, netlist.gates[:, FANIN:KIND], -1)
        cells, pins, fanins = (part.astype(np.int32) for part in (cells, pins * (kinds > 0), fanins))
        return MappedNetlist(
            netlist.inputs, cells, pins, netlist.gates[:, TABLE].copy(), fanins, netlist.outputs >> 1
        )

    def netlist(self, mapped: MappedNetlist) -> Netlist:
        kinds = kind_of(mapped.cells, mapped.pins) if self.library else (mapped.fanins >= 0).sum(axis=1)
        rows = np.column_stack([mapped.tables, mapped.fanins.clip(0), kinds]).astype(np.int64, order="C")
        return Netlist(mapped.inputs, rows, 2 * mapped.outputs)

    def network(self, netlist: Netlist) -> Network:
        return self.mapped(netlist).network()

    def annealer(self, rng: Rng, netlist: Netlist, rows: setup.Rows | None) -> tuple[Cutter, Anneal]:
        shape = WHOLE if rows else self.tuning.shape
        room = (shape.most_leaves or netlist.inputs) + 2 * (shape.most_gates or len(netlist)) + 40
        cutter, patterns = new_cutter(rng, self.costs, netlist, shape, room), _patterns(shape.most_leaves)
        rows = rows or _window_rows(shape.most_leaves, shape.most_gates)
        annealer = mapped_annealer(rng, self.cells, cutter.window, rows.cares, rows.blocks * BYTES, room)
        annealer.graph.values[1 : 1 + len(rows.inputs)] = rows.inputs

        def anneal(heat: float, price: float, moves: int, work: int) -> None:
            annealer.hot, annealer.cold = (
                heat * self.unit_area * each for each in (self.tuning.hot, self.tuning.cold)
            )
            annealer.price = price * self.unit_area / self.unit_delay
            anneal_mapped_windows(cutter, annealer, patterns, moves, work)

        return cutter, anneal


class Luts(Mapped):
    """LUTs of up to `width` inputs. The annealer also pays a little for each input, which guides it on plateaus."""

    tuning = LUTS

    def __init__(self, width: int) -> None:
        self.cells, arities = luts_of(width), np.arange(PINS + 1)
        self.costs = _unit_costs(arities, (arities > 0) + self.tuning.pin_area * arities / width)

    def size(self, netlist: Netlist) -> float:
        return float(np.count_nonzero(netlist.gates[:, KIND]))


class StandardCells(Mapped):
    """The cells of a Liberty library."""

    library: Library
    tuning = CELLS

    def __init__(self, library: Library) -> None:
        self.library, self.cells, fit = library, cells_of(library), library.linear

        def by_kind(values: Array) -> Array:
            rows = values.reshape(2 * len(library.cells), *values.shape[2:])
            return np.concatenate([np.zeros_like(rows[:1]), rows])

        arities = np.array([[len(cell.inputs)] * 2 for cell in library.cells])
        self.costs = Costs(
            arities=by_kind(arities),
            areas=by_kind(np.repeat(library.cell_areas[:, None], 2, 1)),
            intrinsic=by_kind(fit.intrinsic),
            slopes=by_kind(fit.slope),
            capacitances=by_kind(np.stack([fit.capacitance, 0 * fit.capacitance], axis=1)),
        )
        simplest = min(
            (at for (inputs, _), at in library.smallest.items() if inputs > 1), key=library.cell_areas.take
        )
        self.unit_area = float(library.cell_areas[simplest]) or 1.0
        self.unit_delay = float((fit.intrinsic + fit.slope * library.typical_load)[simplest].max()) or 1.0

    def size(self, netlist: Netlist) -> float:
        return round(self.mapped(netlist).area(self.library), 6)

    def timing(self, netlist: Netlist) -> Slacks:
        found = timing(self.mapped(netlist), self.library)
        return Slacks(found.arrival, found.required - found.arrival, found.load, found.delay)
