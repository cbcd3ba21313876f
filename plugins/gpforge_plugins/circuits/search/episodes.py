"""Decides what an island does next, and takes in the result. An episode is one walk from one circuit."""

from dataclasses import dataclass, replace

import numpy as np

from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.decompose.rectification import mend
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.mapping import can_follow, express
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search.annealing import UNBOUNDED
from gpforge_plugins.circuits.search.crossover import cross
from gpforge_plugins.circuits.search.population import STARTS, Member, Pool

NEW, DRAFT, MENDING = -1, -2, -3
"""In place of a slot of the pool: a new circuit; one that is still to be put into the allowed gates; and
one that is not yet correct. The last two walk with free inverters, where circuits shrink most easily."""
_FRESH_SHARE = 0.15
"""Of the work, for new starts."""
_CROSSOVER_RATE = 0.05
_FIRST_MOVES, _MOST_MOVES, _GROWTH = 200, 8000, 2.5
"""An episode's moves for each gate, which grow with the circuit's age."""
_COOLING, _HEAT_DRIFT = 0.35, 0.35
_HEATS = (0.04, 0.6)
_MOVES_WHILE_MENDING = 100


@dataclass(frozen=True)
class Episode:
    parent: Member
    slot: int
    moves: int
    heat: float
    max_depth: int

    @property
    def cold(self) -> float:
        return self.heat * _COOLING


class Planner:
    def __init__(self, task: CircuitTask) -> None:
        self.task, self.pool = task, Pool(task.max_depth, task.depth_first)
        self.free_gates = gate_set("xaig" if task.gates.has_xor else "aig")
        self.decomposer = Decomposer(task.table, task.gates.has_xor)
        self.work = 0
        """Spent on planning, in the walks' units."""
        self.fresh_work = 0
        """Spent on new starts and their first episodes."""

    def member(self, net: Network, like: Member | str) -> Member:
        """A circuit as a member: a descendant of another, or a start of the named kind."""
        size = sum(map(self.task.gates.cost, net.gates[:, 0].tolist()))
        if isinstance(like, str):
            return Member(net, size, net.depth(), STARTS.index(like), size)
        return replace(like, net=net, size=size, depth=net.depth())

    def mending(self, net: Network, random: np.random.Generator) -> Episode:
        """The next step from a circuit that has wrong rows."""
        patched = mend(net, self.task.table, self.task.gates.has_xor, random)
        self.work += 500_000 + (len(net) + 20) * (20_000 + 30 * self.task.table.rows)
        return Episode(
            self.member(patched, "random"), MENDING, _MOVES_WHILE_MENDING * len(patched), 0.15, UNBOUNDED
        )

    def next(self, random: np.random.Generator, work_so_far: int) -> Episode:
        pool, task = self.pool, self.task
        self.work += 400_000
        behind_on_starts = self.fresh_work < _FRESH_SHARE * work_so_far and pool.best.age > 0
        if behind_on_starts and (episode := self._fresh(random)):
            return episode
        slot = pool.choose(random)
        parent = pool.members[slot]
        if random.random() < _CROSSOVER_RATE and (other := pool.choose(random)) != slot:
            self.work += 10_000 * (parent.size + pool.members[other].size)
            child = cross(parent.net, pool.members[other].net, task.gates.free_inverters, random)
            if child is not None:
                return self._episode(replace(self.member(child, parent), age=2, failures=0), NEW, random)
        if not task.gates.free_inverters and can_follow(task.gates) and random.random() < 0.1:
            draft = self.member(lift(parent.net, task.gates.has_xor), parent)
            return self._episode(replace(draft, failures=0), DRAFT, random)
        return self._episode(parent, slot, random)

    def _fresh(self, random: np.random.Generator) -> Episode | None:
        task, kind, before = self.task, self.task.start_kind, self.work
        if kind in ("file", "random") or not can_follow(task.gates):
            return None
        has_textbook = task.spec.family is not None and task.spec.family.design is not None
        shallow = (task.depth_first or task.max_depth is not None) and random.random() < 0.7
        if kind == "textbook" or (kind is None and has_textbook and random.random() < 0.3):
            assert task.spec.family is not None
            kind, net = "textbook", task.spec.family.textbook(task.gates.has_xor, shallow)
        else:
            kind, net = (
                "decompose",
                self.decomposer.varied(random, min(300 + 12 * self.pool.best.size, 20_000), shallow),
            )
            self.work += self.decomposer.work
        self.fresh_work += self.work - before + 400_000
        allowed = None if net is None else express(net, task.table, task.gates)
        if net is None or allowed is None:
            return None
        start = self.member(allowed, kind)
        if task.gates.free_inverters:
            return self._episode(start, NEW, random)
        return self._episode(self.member(net, start), DRAFT, random)

    def _episode(self, parent: Member, slot: int, random: np.random.Generator) -> Episode:
        """Episodes lengthen as a circuit proves itself, and their heat drifts about the last that worked."""
        per_gate = min(_FIRST_MOVES * _GROWTH ** min(parent.age, 20), _MOST_MOVES)
        heat = float(np.clip(parent.heat * np.exp(_HEAT_DRIFT * random.standard_normal()), *_HEATS))
        return Episode(
            parent, slot, int(per_gate * max(len(parent.net), 1)), heat, self._depth_bound(parent, random)
        )

    def _depth_bound(self, parent: Member, random: np.random.Generator) -> int:
        if self.task.depth_first:
            shallowest = min(self.pool.best.depth, parent.depth)
            return shallowest - (parent.depth == shallowest and random.random() < 0.4)
        return UNBOUNDED if self.task.max_depth is None else self.task.max_depth

    def conclude(self, episode: Episode, net: Network, work: int) -> None:
        """Take in the best circuit of a walk, which is correct."""
        task, pool = self.task, self.pool
        if episode.slot < 0 and episode.parent.age == 0:
            self.fresh_work += work
        if episode.slot in (DRAFT, MENDING):
            allowed = express(net, task.table, task.gates)
            self.work += 5000 * len(net)
            if allowed is not None:
                pool.add(self.member(allowed, "random" if episode.slot == MENDING else episode.parent))
            return
        child = replace(self.member(net, episode.parent), heat=episode.heat)
        if episode.slot == NEW:
            pool.add(replace(child, age=child.age + 1))
        elif pool.excess(child) < pool.excess(episode.parent) and child.size > episode.parent.size:
            pool.add(replace(child, age=1, failures=0))
        else:
            pool.update(episode.slot, child)
