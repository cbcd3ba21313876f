"""The shrink algorithm on one island: find with MEP, mend if need be, then run episodes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpforge.kernels import Array, Struct, new_rng
from gpforge.plugin import Candidate, InputError, Island, Options, Search
from gpforge_plugins.algorithms import steady_state
from gpforge_plugins.algorithms.states import gather, nested, part_of, scatter
from gpforge_plugins.circuits.decompose.support import least_depth, least_size
from gpforge_plugins.circuits.network.mapping import can_follow, express
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search import setup
from gpforge_plugins.circuits.search.annealing import UNBOUNDED, Schedule, Walk, anneal
from gpforge_plugins.circuits.search.episodes import DRAFT, MENDING, Episode, Planner
from gpforge_plugins.circuits.search.population import STARTS, Member

_GENERATION = 6_000_000
"""The work in a generation, which is about 10 ms."""
_FIND, _FORCED_FIND = 3, 50
"""The generations that MEP gets. They do not depend on the budget, so that a run can be extended."""
_MEETINGS_APART = 100


class Ledger(Struct):
    work: int = 0
    moves: int = 0
    episodes: int = 0
    finding: bool = False
    improved: int = 0
    """The generation in which the best circuit last improved."""
    offered: int = 0
    solved_at: int = -1


class Shrink(Search):
    epoch = 25

    def __init__(self, island: Island) -> None:
        if not isinstance(island.task, CircuitTask):
            raise InputError("the shrink algorithm works on the built-in circuit problems only")
        self.task, self.number, self.options = island.task, island.number, island.options
        self.planner, self.ledger = Planner(self.task), Ledger()
        self.pool, self.rng = self.planner.pool, new_rng(self.options.seed, self.number, "walk")
        self.rows = setup.Rows(self.task.table)
        self.libraries = [setup.library_of(gates) for gates in (self.task.gates, self.planner.free_gates)]
        self.episode: Episode | None = None
        self.walk: Walk | None = None
        self.wrong: Network | None = None
        """The circuit that is being mended."""
        self.generation_size = _GENERATION // 600
        widest = max(gate.arity for gate in self.task.primitives)
        self.bounds = least_depth(self.task.table, widest), least_size(self.task.table, widest)
        self.open_ended = not self.options.given & {"time", "generations", "evaluations"}
        self._add_start()
        self._prepare_find(island)
        self._warm_up()

    def _add_start(self) -> None:
        task, family = self.task, self.task.spec.family
        kind = task.start_kind or ("textbook" if family is not None and family.design else "decompose")
        if kind != "random":
            self.pool.add(self.planner.member(task.first_circuit(kind), kind))

    def _prepare_find(self, island: Island) -> None:
        options, forced = self.options, self.task.start_kind == "random"
        self.find_cost = int(
            options.population * (200 + self.task.work * (options.genes or self.task.length) * 0.4)
        )
        self.find_until = (_FORCED_FIND if forced else _FIND) * _GENERATION
        worthwhile = self.task.start_kind is None and self.find_until > 20 * self.find_cost
        self.ledger.finding = forced or worthwhile
        plain = Options({**options.to_dict(), "polish": 0, "migrate": 0}, options.given)
        self.find = steady_state.build(replace(island, options=plain))
        self.find.advance(0, 0)

    def _warm_up(self) -> None:
        empty = Network.of(self.task.table.inputs, [], [0] * len(self.task.table.ones))
        schedule = Schedule(moves=0, hot=0.0, cold=0.0, ceiling=empty.inputs, max_depth=UNBOUNDED)
        walk = setup.start_walk(self.rng, self.libraries[0], self.rows, self.rows.cares, empty, schedule)
        anneal(walk, 0)
        setup.walk_state(walk)

    @property
    def _work(self) -> int:
        return self.ledger.work + self.planner.work + (self.walk.schedule.work if self.walk else 0)

    @property
    def generation(self) -> int:
        return self._work // _GENERATION if self.pool.members or self.find.generation >= 0 else -1

    @property
    def evaluations(self) -> int:
        return self.find.evaluations + self.ledger.moves + (self.walk.schedule.done if self.walk else 0)

    @property
    def solved_at(self) -> int | None:
        return max(self.ledger.solved_at, 0) if self.pool.members else None

    @property
    def finished(self) -> bool:
        """At a lower bound; too large to walk; or, when no budget was given, long without gain."""
        if not self.pool.members:
            return False
        best = self.pool.best
        depth_is_settled = self.pool.excess(best) <= self.bounds[0] * self.task.depth_first
        if (best.size <= self.bounds[1] and depth_is_settled) or not self.rows.ceiling(best.net):
            return True
        return self.open_ended and self.generation - self.ledger.improved > 10 + best.size**2 // 2

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work."""
        limit = min(until * _GENERATION, self._work + 1000 * effort)
        while effort and not self.finished and (self._work < limit or self.generation < 0):
            self._step(limit)
            if self.ledger.finding:
                return

    def _step(self, limit: int) -> None:
        before = self.pool.rank(self.pool.best)[:2] if self.pool.members else None
        if self.ledger.finding:
            self._find(max(1, (limit - self._work) * self.options.population // self.find_cost))
        elif self.walk is None:
            self._begin()
        else:
            anneal(self.walk, limit - self._work + self.walk.schedule.work)
            if self.walk.schedule.done >= self.walk.schedule.moves:
                self._end(self.walk)
        if self.pool.members and self.pool.rank(self.pool.best)[:2] != before:
            self.ledger.improved = self.generation
            self.ledger.solved_at = self.generation if before is None else self.ledger.solved_at

    def _find(self, effort: int) -> None:
        """At most one generation of MEP, so that its end does not depend on the slicing."""
        find, task, generation = self.find, self.task, self.find.generation
        find.advance(generation + 1, effort)
        self.ledger.work += self.find_cost * (find.generation - generation)
        may_stop = self._work >= self.find_until and (bool(self.pool.members) or can_follow(task.gates))
        if not (find.finished or (may_stop and find.generation > generation)):
            return
        self.ledger.finding = False
        net = Network.from_program(find.candidates()[0].program, task.table.inputs)
        if find.finished:
            allowed = express(net, task.table, task.gates) if can_follow(task.gates) else net
            self.pool.add(self.planner.member(allowed or net, "random"))
        elif not self.pool.members:
            self.wrong = lift(net, task.gates.has_xor)

    def _begin(self) -> None:
        self.ledger.episodes += 1
        random = np.random.default_rng([self.options.seed, self.number, self.ledger.episodes])
        episode = (
            self.planner.mending(self.wrong, random)
            if self.wrong is not None
            else self.planner.next(random, self._work)
        )
        net = episode.parent.net
        ceiling = self.rows.ceiling(net)
        if not ceiling and episode.slot == MENDING:
            self._conclude(episode, net, 0)
        elif ceiling:
            schedule = Schedule(
                moves=episode.moves,
                hot=episode.heat,
                cold=episode.cold,
                ceiling=ceiling,
                max_depth=episode.max_depth,
            )
            self.episode = episode
            self.walk = setup.start_walk(
                self.rng, self._library(episode), self.rows, self._cares(episode), net, schedule
            )

    def _library(self, episode: Episode) -> Any:
        return self.libraries[episode.slot in (DRAFT, MENDING)]

    def _cares(self, episode: Episode) -> Array:
        """While mending, a walk must keep only the rows that are right already."""
        if episode.slot != MENDING:
            return self.rows.cares
        table = self.task.table
        wrong = table.wrong_rows(episode.parent.net.columns())
        return self.rows.columns([care & ~rows for care, rows in zip(table.cares, wrong)])

    def _end(self, walk: Walk) -> None:
        episode, self.episode, self.walk = self.episode, None, None
        assert episode is not None
        self.ledger.work += walk.schedule.work
        self.ledger.moves += walk.schedule.done
        self._conclude(episode, setup.best_net(walk), walk.schedule.work)

    def _conclude(self, episode: Episode, net: Network, work: int) -> None:
        still_wrong = episode.slot == MENDING and self.task.table.wrong_bits(net.columns())
        self.wrong = net if still_wrong else None
        if not still_wrong:
            self.planner.conclude(episode, net, work)

    def _best(self) -> Member:
        """The best of the pool, or the best that the walk under way has met."""
        members = [self.pool.best]
        if self.walk and self.episode and self.episode.slot not in (DRAFT, MENDING):
            members.append(self.planner.member(setup.best_net(self.walk), self.episode.parent))
        return min(members, key=self.pool.rank)

    def candidates(self) -> Sequence[Candidate]:
        if not self.pool.members:
            return [replace(found, rank=(1, found.error, found.size)) for found in self.find.candidates()]
        best = self._best()
        notes = {"start": STARTS[best.start], "start_size": best.start_size}
        return [
            Candidate(
                self.task.gates.program(best.net), 0, best.size, rank=(0, *self.pool.rank(best)), notes=notes
            )
        ]

    def offer(self) -> Any:
        if not self.pool.members or self.generation - self.ledger.offered < _MEETINGS_APART:
            return None
        self.ledger.offered = self.generation
        return self.pool.best

    def accept(self, offer: Any) -> None:
        """A better circuit from a neighbour joins the pool at its end, where it moves no other's slot."""
        if self.pool.members and self.pool.rank(offer)[:2] < self.pool.rank(self.pool.best)[:2]:
            self.pool.members.append(offer)
            self.ledger.improved = self.generation

    def state(self) -> dict[str, Any]:
        state = gather({"ledger": self.ledger, "rng": self.rng}) | nested("find", self.find.state())
        state |= {"members": len(self.pool.members), "planning": [self.planner.work, self.planner.fresh_work]}
        for slot, member in enumerate(self.pool.members):
            state |= nested(f"member{slot}", member.state())
        if self.wrong is not None:
            state |= {"wrong.gates": self.wrong.gates, "wrong.outputs": self.wrong.outputs}
        if self.walk and self.episode:
            state |= nested("walk", setup.walk_state(self.walk)) | nested(
                "parent", self.episode.parent.state()
            )
            state |= nested(
                "episode", {key: value for key, value in vars(self.episode).items() if key != "parent"}
            )
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        inputs = self.task.table.inputs
        scatter({"ledger": self.ledger, "rng": self.rng}, state)
        self.find.restore(part_of("find", state))
        self.planner.work, self.planner.fresh_work = map(int, state["planning"])
        self.pool.members = [
            Member.from_state(part_of(f"member{n}", state), inputs) for n in range(int(state["members"]))
        ]
        self.wrong = Network(inputs, **part_of("wrong", state)) if "wrong.gates" in state else None
        self.episode = self.walk = None
        if settings := part_of("episode", state):
            parent = Member.from_state(part_of("parent", state), inputs)
            episode = self.episode = Episode(parent, **{key: value.item() for key, value in settings.items()})
            self.walk = setup.resume_walk(
                self.rng, self._library(episode), self.rows, self._cares(episode), part_of("walk", state)
            )
