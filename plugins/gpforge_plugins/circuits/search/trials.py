"""Decides what an island does next, and takes in the result. A trial is one cooling of one circuit."""

from dataclasses import dataclass, replace

import numpy as np

from gpforge_plugins.circuits.decompose.decomposer import Decomposer
from gpforge_plugins.circuits.decompose.rectification import patch
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.mapping import can_follow, express
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search.annealing import UNBOUNDED
from gpforge_plugins.circuits.search.crossover import cross
from gpforge_plugins.circuits.search.population import STARTS, Member, Population
from gpforge_plugins.circuits.search.tuning import TUNING

NEW, DRAFT, PATCHING = -1, -2, -3
"""In place of a slot of the population: a new circuit; one that is still to be put into the allowed gates; and
one that is not yet correct. The last two are annealed with free inverters, where circuits shrink most easily."""


@dataclass(frozen=True)
class Trial:
    parent: Member
    slot: int
    moves: int
    heat: float
    max_depth: int

    @property
    def cold(self) -> float:
        return self.heat * TUNING.cooling


class Planner:
    """Chooses each trial, and counts the work of doing so."""

    def __init__(self, task: CircuitTask, table: TruthTable) -> None:
        self.table = table
        self.task, self.population = task, Population(task.max_depth, task.depth_first)
        self.free_gates = gate_set("xaig" if task.gates.has_xor else "aig")
        self.decomposer = Decomposer(table, task.gates.has_xor)
        self.work = 0
        """Spent on planning, in the annealers' units."""
        self.fresh_work = 0
        """Spent on new starts and their first trials."""

    def member(self, net: Network, like: Member | str) -> Member:
        """A circuit as a member: a descendant of another, or a start of the named kind."""
        size = sum(map(self.task.gates.cost, net.gates[:, 0].tolist()))
        if isinstance(like, str):
            heat = TUNING.gentle_heat if size > TUNING.many_gates else TUNING.first_heat
            return Member(net, size, net.depth(), STARTS.index(like), size, heat)
        return replace(like, net=net, size=size, depth=net.depth())

    def patching(self, net: Network, random: np.random.Generator) -> Trial:
        """The next step from a circuit that has wrong rows."""
        patched = patch(net, self.table, self.task.gates.has_xor, random)
        self.work += 500_000 + (len(net) + 20) * (20_000 + 30 * self.table.rows)
        return Trial(
            self.member(patched, "random"),
            PATCHING,
            TUNING.patching_moves * len(patched),
            TUNING.patching_heat,
            UNBOUNDED,
        )

    def next(self, random: np.random.Generator, work_so_far: int) -> Trial:
        population, task = self.population, self.task
        self.work += 400_000
        best = population.best
        may_start = best.age > 0 or STARTS[best.start] == "decompose"
        if (
            may_start
            and self.fresh_work <= TUNING.fresh_share * work_so_far
            and (trial := self._fresh(random))
        ):
            return trial
        slot = population.choose(random)
        parent = population.members[slot]
        if random.random() < TUNING.crossover_rate and (other := population.choose(random)) != slot:
            self.work += 10_000 * (parent.size + population.members[other].size)
            child = cross(parent.net, population.members[other].net, task.gates.free_inverters, random)
            if child is not None:
                return self._trial(replace(self.member(child, parent), age=2, failures=0), NEW, random)
        if not task.gates.free_inverters and can_follow(task.gates) and random.random() < TUNING.draft_rate:
            draft = self.member(lift(parent.net, task.gates.has_xor), parent)
            return self._trial(replace(draft, failures=0), DRAFT, random)
        return self._trial(parent, slot, random)

    def _fresh(self, random: np.random.Generator) -> Trial | None:
        task, kind, before = self.task, self.task.start_kind, self.work
        if not task.decomposes or not can_follow(task.gates):
            return None
        shallow = (task.depth_first or task.max_depth is not None) and random.random() < 0.7
        if kind == "textbook" or (
            kind is None and task.has_textbook and random.random() < TUNING.textbook_rate
        ):
            kind, net = "textbook", task.textbook(shallow)
        else:
            kind, net = "decompose", self._decomposition(random, shallow)
        self.fresh_work += self.work - before + 400_000
        allowed = None if net is None else express(net, self.table, task.gates)
        if net is None or allowed is None:
            return None
        start = self.member(allowed, kind)
        if task.gates.free_inverters:
            return self._trial(start, NEW, random)
        return self._trial(self.member(net, start), DRAFT, random)

    def _decomposition(self, random: np.random.Generator, shallow: bool) -> Network | None:
        """The smallest of as many as are cheap beside its first trial, whose work grows as its gates squared."""
        best, limit, spent = None, min(300 + 12 * self.population.best.size, 20_000), 0
        for _ in range(TUNING.most_draws):
            net = self.decomposer.varied(random, limit, shallow)
            spent += self.decomposer.work
            if net is not None and (best is None or len(net) < len(best)):
                best, limit = net, min(limit, 2 * len(net))
            if best is not None and spent > TUNING.draw_work * max(len(best) - TUNING.few_gates, 0) ** 2:
                break
        self.work += spent
        return best

    def _trial(self, parent: Member, slot: int, random: np.random.Generator) -> Trial:
        """Trials lengthen as a circuit proves itself, and their heat drifts about the last that worked."""
        per_gate = min(TUNING.first_moves * TUNING.growth ** min(parent.age, 20), TUNING.most_moves)
        heat = float(
            np.clip(parent.heat * np.exp(TUNING.heat_drift * random.standard_normal()), *TUNING.heats)
        )
        return Trial(
            parent, slot, int(per_gate * max(len(parent.net), 1)), heat, self._depth_bound(parent, random)
        )

    def _depth_bound(self, parent: Member, random: np.random.Generator) -> int:
        if self.task.depth_first:
            shallowest = min(self.population.best.depth, parent.depth)
            return shallowest - (parent.depth == shallowest and random.random() < 0.4)
        return UNBOUNDED if self.task.max_depth is None else self.task.max_depth

    def conclude(self, trial: Trial, net: Network, work: int) -> None:
        """Take in the best circuit of an annealer, which is correct."""
        task, population = self.task, self.population
        if trial.slot < 0 and trial.parent.age == 0:
            self.fresh_work += work
        if trial.slot in (DRAFT, PATCHING):
            allowed = express(net, self.table, task.gates)
            self.work += 5000 * len(net)
            if allowed is not None:
                population.add(self.member(allowed, "random" if trial.slot == PATCHING else trial.parent))
            return
        child = replace(self.member(net, trial.parent), heat=trial.heat)
        if trial.slot == NEW:
            population.add(replace(child, age=child.age + 1))
        elif population.excess(child) < population.excess(trial.parent) and child.size > trial.parent.size:
            population.add(replace(child, age=1, failures=0))
        else:
            population.update(trial.slot, child)
