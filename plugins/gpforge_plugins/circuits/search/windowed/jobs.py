"""A job changes a circuit or a part of one, and anneals the result. Jobs share nothing, and run side by side."""

from enum import Enum
from threading import Event
from typing import NamedTuple

import numpy as np

from gpforge.kernels import new_rng
from gpforge.plugin import InputError
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search.setup import Rows
from gpforge_plugins.circuits.search.windowed import restructuring
from gpforge_plugins.circuits.search.windowed.deadlines import Deadlines
from gpforge_plugins.circuits.search.windowed.technology import Gates, Luts, Mapped, StandardCells, Technology
from gpforge_plugins.circuits.search.windowed.tuning import SEARCH
from gpforge_plugins.circuits.windows.circuit import NEVER, netlist_of, put_boundary
from gpforge_plugins.circuits.windows.netlist import Netlist
from gpforge_plugins.circuits.windows.parts import Part, pruned, reordered


class Change(Enum):
    """What a job does before it anneals."""

    NOTHING, RESTRUCTURE, REMAP = range(3)
    SHRINK_GATES = 3
    """Anneal a mapped netlist as two-input gates, and map it again."""
    DECOMPOSE = 4
    """Start afresh from the truth table or the textbook."""
    MAP_ADDERS = 5
    """Map the start again, with the library's full and half adders."""


class Job(NamedTuple):
    """The work on `part` of `whole`, or with no part on all of it."""

    whole: Netlist
    part: Part | None
    change: Change
    steps: int
    """Of ABC's restructuring."""
    work: int
    """For annealing."""
    bound: float | None
    """On the whole's delay."""
    slack_share: float
    seed: tuple[int, ...]
    from_start: bool = False
    """Change the user's own network, whose structure a mapping blurs."""
    late: bool = False
    """No circuit has met the bound yet."""


class Result(NamedTuple):
    netlist: Netlist
    moves: int


class Worker:
    """Does the jobs of one task."""

    def __init__(self, task: CircuitTask) -> None:
        self.task, self.stop = task, Event()
        self.technology: Gates | Mapped = (
            StandardCells(task.library) if task.library else Luts(task.lut) if task.lut else Gates(task.gates)
        )
        self.plain_gates = [Gates(gate_set(name)) for name in ("aig", "xaig")]
        self.rows = None if task.table is None or task.care_rows > SEARCH.whole_rows else Rows(task.table)

    def compile(self, windows: bool = True) -> None:
        """Load the kernels of jobs, so that the clock does not count that."""
        gates, random = self.plain_gates[0], np.random.default_rng(0)
        empty = gates.netlist(Network.of(1, [], [2]))
        for technology in (self.technology, gates):
            if windows:
                technology.annealer(new_rng(0), empty, None)[1](1.0, 0.0, 0, 0)
            technology.timing(pruned(reordered(empty, random), technology.costs))

    def first(self) -> Netlist:
        """The start in this technology: the user's own cells, or what a synthesis tool's usual script makes."""
        task, technology = self.task, self.technology
        if isinstance(technology, Gates):
            return technology.netlist(task.first_network(task.first_kind))
        if task.given_mapping is not None:
            return technology.netlist(task.given_mapping)
        script = restructuring.USUAL_CELLS if task.library else restructuring.USUAL_LUTS.format(task.lut)
        network = task.first_network(task.first_kind)
        netlist = self.mapped(network, script)
        if netlist is None and task.library:  # ABC reads fewer Liberty files than genlibs.
            netlist = self.mapped(network, "dch; map")
        if netlist is None:
            raise InputError("ABC could not map the circuit")
        return netlist

    def run(self, job: Job) -> Result:
        random = np.random.default_rng(job.seed)
        netlist = job.whole if job.part is None else job.part.netlist
        changed = None if job.change is Change.NOTHING else self._changed(job, netlist, random)
        netlist = netlist if changed is None else changed
        if job.change in (Change.SHRINK_GATES, Change.DECOMPOSE) and isinstance(self.technology, Mapped):
            job = job._replace(work=job.work // 2)  # The other half went to its gates.
        if not self.task.anneals or len(netlist) > SEARCH.large:
            return Result(netlist, 1)
        return self.annealed(self.technology, job, netlist, random)

    def mapped(self, network: Network, *stages: str) -> Netlist | None:
        """The smallest result of some stages of ABC's; None if it failed."""
        assert isinstance(self.technology, Mapped)
        result = restructuring.mapped(network, stages, self.task.library, self.stop)
        too_wide = (
            result is not None
            and self.task.lut is not None
            and (result.fanins[:, self.task.lut :] >= 0).any()
        )
        return None if result is None or too_wide else self.technology.netlist(result)

    def _changed(self, job: Job, netlist: Netlist, random: np.random.Generator) -> Netlist | None:
        task, technology, timed = self.task, self.technology, job.bound is not None
        if job.change is Change.MAP_ADDERS:
            return self.mapped(task.first_network(task.first_kind), restructuring.ADDER_MAPPING)
        shallow, steps = timed and (job.late or random.random() < SEARCH.shallow_rate), list[str]()
        if job.change is Change.DECOMPOSE:
            network = task.fresh_circuit(
                random, min(300 + 12 * len(technology.network(netlist)), 20_000), shallow
            )
        else:
            network = task.first_network(task.first_kind) if job.from_start else technology.network(netlist)
        if network is None or not len(network):
            return None
        if job.change is Change.RESTRUCTURE or (job.change is Change.DECOMPOSE and not task.anneals):
            steps = restructuring.steps(random, job.steps, shallow, job.from_start)
        elif job.change is not Change.REMAP and isinstance(technology, Mapped):
            gates = self.plain_gates[random.integers(2)]
            plain = job._replace(work=job.work // 2, bound=None)
            network = gates.network(self.annealed(gates, plain, gates.netlist(network), random).netlist)
        if isinstance(technology, Gates):
            result = (
                restructuring.restructured(network, steps, task.gates.has_xor, self.stop)
                if steps
                else network
            )
            return None if result is None else technology.netlist(result)
        return self.mapped(network, *self._stages(job, netlist, steps, random))

    def _stages(self, job: Job, netlist: Netlist, steps: list[str], random: np.random.Generator) -> list[str]:
        timed = job.bound is not None
        if self.task.lut is not None:
            depth = self.technology.timing(netlist).delay if timed and job.part else job.bound
            return restructuring.lut_stages(random, steps, self.task.lut, depth)
        if timed and (job.late or random.random() < SEARCH.shallow_rate):
            return restructuring.delay_stages(random, steps, job.late)
        repeats = 1 if len(netlist) > SEARCH.large / 2 else SEARCH.remappings
        return restructuring.area_stages(random, steps, sum(job.seed[-2:]), repeats)

    def annealed(
        self, technology: Technology, job: Job, netlist: Netlist, random: np.random.Generator
    ) -> Result:
        """Anneal in slices. Under a bound, each slice starts from the true timing, and lateness grows dearer."""
        on_rows = self.rows is not None and job.part is None and len(netlist) <= SEARCH.whole_gates
        cutter, anneal = technology.annealer(new_rng(*job.seed), netlist, self.rows if on_rows else None)
        moves = technology.tuning.moves
        if on_rows:
            moves = max(moves, job.work // (SEARCH.coolings * (len(netlist) + 1) * (600 + 10 * len(netlist))))
        heat, price = float(np.exp(SEARCH.heat_spread * random.standard_normal())), SEARCH.first_price
        deadlines = (
            None
            if job.bound is None
            else Deadlines(technology, job.whole, job.part, job.bound, job.slack_share)
        )
        best, least, step = netlist, (NEVER, NEVER), min(SEARCH.slice + 3000 * len(job.whole), job.work)
        while True:
            netlist, rank = netlist_of(cutter.host), (0.0, 0.0)
            if deadlines is not None:
                boundary, lateness = deadlines.read(netlist)
                put_boundary(cutter.host, boundary)
                price, rank = price * SEARCH.price_changes[lateness > 0], (lateness, technology.size(netlist))
            best, least = (netlist, rank) if rank <= least else (best, least)
            if cutter.work >= job.work or not len(netlist) or self.stop.is_set():
                return Result(best, cutter.moves)
            anneal(heat, price, moves, cutter.work + step)
