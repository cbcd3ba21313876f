"""Sets up the guard and the annealer of one trial, and runs them for a stint."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np

from gpforge.kernels import Array, Rng
from gpforge_plugins.circuits.approximation.bounds import Bounds
from gpforge_plugins.circuits.approximation.meter import SIZE, new_meter
from gpforge_plugins.circuits.approximation.rows import TILE
from gpforge_plugins.circuits.network.blocks import aligned
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.search import setup
from gpforge_plugins.circuits.search.annealing import UNBOUNDED, Schedule
from gpforge_plugins.circuits.search.approximate import cells, gates
from gpforge_plugins.circuits.search.approximate.checking import Checker
from gpforge_plugins.circuits.search.approximate.guard import Course, Guard, Snapshot, assess, copy_snapshot
from gpforge_plugins.circuits.search.approximate.tuning import MOVES
from gpforge_plugins.circuits.search.graph import GateCosts
from gpforge_plugins.circuits.search.mapped.setup import mapped_annealer
from gpforge_plugins.circuits.search.windowed.deadlines import Deadlines
from gpforge_plugins.circuits.search.windowed.technology import Gates, Mapped
from gpforge_plugins.circuits.windows.circuit import new_circuit, put_boundary, put_netlist
from gpforge_plugins.circuits.windows.netlist import WIDTH, Netlist

_TINY = 1e-30
"""Stands for a limit of 0."""


@cache
def _masks() -> Array:
    random = np.random.default_rng(0)
    bits = random.random((12, 16 * TILE)) < 0.5 ** np.arange(12)[:, None]
    return np.packbits(bits, axis=1).view(np.int64)


@cache
def _blank_rows(inputs: int, outputs: int) -> setup.Rows:
    """Rows of the working set's size, on which every output matters. The guard fills in their inputs."""
    rows = setup.Rows(TruthTable.complete(TILE.bit_length() - 1, [0] * outputs))
    rows.inputs = aligned(inputs, rows.words)
    return rows


def _with_free_buffer(costs: GateCosts) -> GateCosts:
    fields = costs.state()
    fields["costs"][gates.BUFFER] = 0
    return GateCosts(**fields)


def _weights(checker: Checker, bounds: Bounds) -> Array:
    """1 over the limit of each port's mean, and of the rate; 0 where no circuit could pass it."""
    limits = [(bounds.mean_error, result.span) for result in checker.approximation.results]
    return np.array(
        [
            0.0 if limit is None or limit >= span else 1 / max(limit, _TINY)
            for limit, span in (*limits, (bounds.error_rate, 1))
        ]
    )


class Annealing:
    """The kernels' memory for one trial. Nothing in it outlasts a stint but the course and the working rows."""

    def __init__(
        self,
        rng: Rng,
        course: Course,
        checker: Checker,
        technology: Gates | Mapped,
        bounds: Bounds,
        parent: Netlist,
    ) -> None:
        self.technology, self.inputs, outputs = technology, parent.inputs, len(parent.outputs)
        self.rows, room = _blank_rows(self.inputs, outputs), self.inputs + len(parent) * 3 // 2 + 60
        self.go_back: Callable[[Guard], None]
        self.anneal: Callable[[Guard, int], None]
        if isinstance(technology, Gates):
            empty, costs = (
                Network.of(self.inputs, [], [0] * outputs),
                _with_free_buffer(technology.gate_costs),
            )
            self.schedule = Schedule(moves=0, hot=0.0, cold=0.0, ceiling=room, max_depth=UNBOUNDED)
            annealer = setup.start_annealer(rng, costs, self.rows, self.rows.cares, empty, self.schedule)
            self.go_back, self.anneal = (
                partial(gates.go_back, annealer),
                partial(gates.anneal_gates, annealer),
            )
            room = len(annealer.graph.order)
        else:
            self.circuit = new_circuit(technology.costs, room + 1, outputs)
            self.mapped = mapped_annealer(rng, technology.cells, self.circuit, self.rows.cares, SIZE, room)
            self.go_back, self.anneal = (
                partial(cells.go_back, self.mapped),
                partial(cells.anneal_cells, self.mapped),
            )
        weights = _weights(checker, bounds)
        candidate, safe, best = (
            Snapshot(gates=np.zeros((room, WIDTH), np.int64), outputs=np.zeros(outputs, np.int32))
            for _ in range(3)
        )
        self.guard = Guard(
            rng=rng,
            course=course,
            meter=new_meter(checker.approximation, room, bounds.max_error, MOVES.lessons),
            working=checker.working,
            typical=checker.typical,
            extreme=checker.extreme,
            has_extreme=bounds.max_error is not None and checker.extreme is not checker.typical,
            weights=weights,
            limited=int(np.count_nonzero(weights)),
            loads=np.zeros((2, len(weights))),
            candidate=candidate,
            safe=safe,
            best=best,
            planes=aligned(outputs + 1, SIZE // 8),
            gains=aligned(len(weights), SIZE // 8),
            care=aligned(3, SIZE // 8),
            masks=_masks(),
        )

    def limit_delay(self, netlist: Netlist, bound: float | None, price: float) -> None:
        """Set the deadlines of a stint from a netlist's true timing. `price` is in simple gates for a gate's delay."""
        technology = self.technology
        if isinstance(technology, Gates):
            self.schedule.max_depth = UNBOUNDED if bound is None else int(bound)
            return
        put_netlist(self.circuit, netlist)
        if bound is not None:
            put_boundary(self.circuit, Deadlines(technology, netlist, None, bound, 1.0).read(netlist)[0])
            self.mapped.price = price * technology.unit_area / technology.unit_delay

    def stint(self, best: Netlist, current: Netlist, work: int) -> tuple[Netlist | None, Netlist]:
        """Anneal the current circuit. Return one that is as good as the best, if any was met, and the last."""
        guard = self.guard
        self._make_safe(best)
        copy_snapshot(guard.safe, guard.best)
        self._make_safe(current)
        guard.loads[0], guard.improved, guard.priced = guard.loads[1], False, False
        self.anneal(guard, guard.course.work + work)
        return self._netlist(guard.best) if guard.improved else None, self._netlist(guard.safe)

    def _make_safe(self, netlist: Netlist) -> None:
        guard, safe = self.guard, self.guard.safe
        safe.count, safe.gates[: len(netlist)], safe.outputs[:] = len(netlist), netlist.gates, netlist.outputs
        self.go_back(guard)
        guard.meter.work = 0
        assess(guard, safe)
        guard.check_work = guard.meter.work

    def _netlist(self, snapshot: Snapshot) -> Netlist:
        return Netlist(self.inputs, snapshot.gates[: snapshot.count].copy(), snapshot.outputs.copy())
