"""The window search on one island, as the engine sees it."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Future, wait
from typing import Any

import numpy as np

from gpforge.plugin import Candidate, Island, Search
from gpforge_plugins.algorithms.states import nested, part_of
from gpforge_plugins.circuits.problems.task import CircuitTask, Descendant, MappedDescendant
from gpforge_plugins.circuits.search.windowed.jobs import Result, Worker
from gpforge_plugins.circuits.search.windowed.population import Member
from gpforge_plugins.circuits.search.windowed.rounds import Planner, Round
from gpforge_plugins.circuits.search.windowed.technology import Mapped
from gpforge_plugins.circuits.search.windowed.tuning import SEARCH
from gpforge_plugins.circuits.windows.parts import pruned

_WAIT = 0.05


class WindowSearch(Search):
    """A generation's jobs depend only on the state before it, so a checkpoint leaves out those under way."""

    epoch = 4
    generation_size = 1_000_000

    def __init__(self, island: Island) -> None:
        assert isinstance(island.task, CircuitTask)
        self.task, self.seed = island.task, (island.options.seed, island.number)
        self.open_ended = not island.options.given & {"time", "generations", "evaluations"}
        self.worker = Worker(self.task)
        self.technology, self.planner = self.worker.technology, Planner(self.task, self.worker.technology)
        self.population = self.planner.population
        self.completed, self.moves, self.improved = -1, 0, 0
        self.first: Member | None = None
        self.round: Round | None = None
        self.futures: list[Future[Result]] = []
        self.described: tuple[Member, Candidate] | None = None
        self.worker.compile()

    @property
    def generation(self) -> int:
        return self.completed

    @property
    def evaluations(self) -> int:
        return self.moves

    @property
    def solved_at(self) -> int | None:
        return 0 if self.population.members else None

    @property
    def finished(self) -> bool:
        """Nothing is left; or, when no budget was given, the search has long been without gain."""
        if not self.population.members:
            return False
        gates = len(self.population.best().netlist)
        return not gates or (
            self.open_ended and self.completed - self.improved > SEARCH.patience + gates // 4
        )

    def advance(self, until: int, effort: int) -> None:
        """Without an executor, make a whole generation. With one, wait a moment for its jobs."""
        if not effort or self.completed >= until or self.finished:
            return
        if self.completed < 0:
            self._begin()
            return
        if self.round is None:
            self.round = self.planner.plan((*self.seed, self.completed))
            if self.executor is not None:
                self.futures = [self.executor.submit(self.worker.run, job) for job in self.round.jobs]
        if wait(self.futures, _WAIT).not_done:
            return
        results = [future.result() for future in self.futures] or list(map(self.worker.run, self.round.jobs))
        improved = self.planner.conclude(self.round, results)
        self.round, self.futures, self.completed = None, [], self.completed + 1
        self.moves += sum(result.moves for result in results)
        self.improved = self.completed if improved else self.improved

    def _begin(self) -> None:
        self.first = self.planner.member(pruned(self.worker.first(), self.technology.costs))
        self.population.members, self.completed, self.moves = [self.first], 0, 1

    def close(self) -> None:
        self.worker.stop.set()

    def _candidate(self, member: Member) -> Candidate:
        assert self.first is not None
        technology, rank = self.technology, (0, *self.population.rank(member), member.delay)
        program, size = self.task.gates.program(technology.network(member.netlist)), round(member.size)
        if isinstance(technology, Mapped):
            netlists = technology.mapped(member.netlist), technology.mapped(self.first.netlist)
            return MappedDescendant(program, 0, size, *netlists, rank=rank)
        return Descendant(program, 0, size, self.task.first_kind, round(self.first.size), rank=rank)

    def leader(self) -> Candidate | None:
        if not self.population.members:
            return None
        best = self.population.best()
        if self.described is None or self.described[0].netlist is not best.netlist:
            self.described = best, self._candidate(best)
        return self.described[1]

    def candidates(self) -> Sequence[Candidate]:
        """The best circuit, counting what the jobs under way have found. They are stopped, and would start anew."""
        leader = self.leader()
        if leader is None or self.round is None:
            return [leader] if leader else []
        self.worker.stop.set()
        results = [None if future.cancel() else future.result() for future in self.futures]
        self.worker.stop.clear()
        births, self.round, self.futures = self.planner.births(self.round, results), None, []
        best = self.population.best(*(child for _, child in births))
        return [leader if best in self.population.members else self._candidate(best)]

    def offer(self) -> Any:
        return self.population.best() if self.population.members else None

    def accept(self, offer: Any) -> None:
        if self.population.members and self.population.rank(offer) < self.population.rank(
            self.population.best()
        ):
            self.population.members.append(offer)
            self.improved = self.completed

    def state(self) -> dict[str, Any]:
        state = {
            "counts": [self.completed, self.moves, self.improved, len(self.population.members)],
            "gains": self.planner.gains.copy(),
        }
        for slot, member in enumerate([self.first, *self.population.members] if self.first else []):
            state |= nested(f"member{slot}", member.state())
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        self.completed, self.moves, self.improved, count = map(int, state["counts"])
        self.planner.gains, self.round, self.futures = np.array(state["gains"]), None, []
        inputs = len(self.task.spec.inputs)
        members = [
            Member.from_state(part_of(f"member{slot}", state), inputs) for slot in range(count + bool(count))
        ]
        self.first, self.population.members = next(iter(members), None), members[1:]
