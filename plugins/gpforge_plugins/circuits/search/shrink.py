"""The search of one island on a whole truth table: a short try with MEP, and then trials of annealing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpforge.kernels import Array, Struct, new_rng
from gpforge.plugin import Candidate, Island, Options, Search
from gpforge_plugins.algorithms import steady_state
from gpforge_plugins.algorithms.states import gather, nested, part_of, scatter
from gpforge_plugins.circuits.decompose.support import least_depth, least_size
from gpforge_plugins.circuits.network.mapping import can_follow, express
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.task import CircuitTask, Descendant
from gpforge_plugins.circuits.search import setup
from gpforge_plugins.circuits.search.annealing import UNBOUNDED, Annealer, Schedule, anneal
from gpforge_plugins.circuits.search.population import STARTS, Member
from gpforge_plugins.circuits.search.sampling import Sample, anneal_on_sample
from gpforge_plugins.circuits.search.trials import DRAFT, PATCHING, Planner, Trial
from gpforge_plugins.circuits.search.tuning import TUNING

_SAMPLE_STATE = ("picks", "counterexamples", "burst")


class Counters(Struct):
    work: int = 0
    moves: int = 0
    trials: int = 0
    finding: bool = False
    improved: int = 0
    """The generation in which the best circuit last improved."""
    offered: int = 0
    solved_at: int = -1


class Shrink(Search):
    """The search of one island. Its generations are counts of work."""

    epoch = 25

    def __init__(self, island: Island) -> None:
        assert isinstance(island.task, CircuitTask) and island.task.table is not None
        self.table = island.task.table
        self.task, self.number, self.options = island.task, island.number, island.options
        self.planner, self.counters = Planner(self.task, self.table), Counters()
        self.population, self.rng = self.planner.population, new_rng(self.options.seed, self.number, "walk")
        self.rows = setup.Rows(self.table)
        self.libraries = [setup.costs_of(gates) for gates in (self.task.gates, self.planner.free_gates)]
        self.trial: Trial | None = None
        self.annealer: Annealer | None = None
        self.sample: Sample | None = None
        self.wrong: Network | None = None
        """The circuit that is being patched."""
        self.generation_size = TUNING.generation // 600
        widest = max(gate.arity for gate in self.task.primitives)
        self.bounds = least_depth(self.table, widest), least_size(self.table, widest)
        self.open_ended = not self.options.given & {"time", "generations", "evaluations"}
        self._prepare_find(island)
        self._warm_up()

    def _prepare_find(self, island: Island) -> None:
        options, forced = self.options, self.task.start_kind == "random"
        self.find_cost = int(
            options.population * (200 + self.task.work * (options.genes or self.task.length) * 0.4)
        )
        self.find_until = (TUNING.forced_find if forced else TUNING.find) * TUNING.generation
        worthwhile = (
            self.task.start_kind is None
            and self.task.netlist is None
            and self.find_until > 20 * self.find_cost
        )
        self.counters.finding = forced or worthwhile
        plain = Options({**options.to_dict(), "polish": 0, "migrate": 0}, options.given)
        self.find = steady_state.build(replace(island, options=plain))
        self.find.advance(0, 0)

    def _warm_up(self) -> None:
        empty = Network.of(self.table.inputs, [], [0] * len(self.table.ones))
        schedule = Schedule(moves=0, hot=0.0, cold=0.0, ceiling=empty.inputs, max_depth=UNBOUNDED)
        annealer = setup.start_annealer(
            self.rng, self.libraries[0], self.rows, self.rows.cares, empty, schedule
        )
        anneal(annealer, 0)
        setup.annealer_state(annealer)
        if self.rows.is_long:
            anneal_on_sample(annealer, setup.new_sample(self.rows, schedule), 0)

    @property
    def _work(self) -> int:
        return self.counters.work + self.planner.work + (self.annealer.schedule.work if self.annealer else 0)

    @property
    def generation(self) -> int:
        return self._work // TUNING.generation if self.population.members or self.find.generation >= 0 else -1

    @property
    def evaluations(self) -> int:
        return (
            self.find.evaluations
            + self.counters.moves
            + (self.annealer.schedule.done if self.annealer else 0)
        )

    @property
    def solved_at(self) -> int | None:
        return max(self.counters.solved_at, 0) if self.population.members else None

    @property
    def finished(self) -> bool:
        """At a lower bound; too large to anneal; or, when no budget was given, long without gain."""
        if not self.population.members:
            return False
        best = self.population.best
        depth_is_settled = self.population.excess(best) <= self.bounds[0] * self.task.depth_first
        if (best.size <= self.bounds[1] and depth_is_settled) or not self.rows.ceiling(best.net):
            return True
        return self.open_ended and self.generation - self.counters.improved > 10 + best.size**2 // 2

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work."""
        if effort and not self.population.members and (kind := self.task.first_kind) != "random":
            self.population.add(self.planner.member(self.task.first_circuit(kind), kind))
        limit = min(until * TUNING.generation, self._work + 1000 * effort)
        while effort and not self.finished and (self._work < limit or self.generation < 0):
            self._step(limit)
            if self.counters.finding:
                return

    def _step(self, limit: int) -> None:
        before = self.population.rank(self.population.best)[:2] if self.population.members else None
        if self.counters.finding:
            self._find(max(1, (limit - self._work) * self.options.population // self.find_cost))
        elif self.annealer is None:
            self._begin()
        else:
            own_limit = limit - self._work + self.annealer.schedule.work
            if self.sample is None:
                anneal(self.annealer, own_limit)
            else:
                anneal_on_sample(self.annealer, self.sample, own_limit)
            if self.annealer.schedule.done >= self.annealer.schedule.moves:
                self._end(self.annealer)
        if self.population.members and self.population.rank(self.population.best)[:2] != before:
            self.counters.improved = self.generation
            self.counters.solved_at = self.generation if before is None else self.counters.solved_at

    def _find(self, effort: int) -> None:
        """At most one generation of MEP, so that its end does not depend on the slicing."""
        find, task, generation = self.find, self.task, self.find.generation
        find.advance(generation + 1, effort)
        self.counters.work += self.find_cost * (find.generation - generation)
        may_stop = self._work >= self.find_until and (bool(self.population.members) or can_follow(task.gates))
        if not (find.finished or (may_stop and find.generation > generation)):
            return
        self.counters.finding = False
        net = Network.from_program(find.candidates()[0].program, self.table.inputs)
        if find.finished:
            allowed = express(net, self.table, task.gates) if can_follow(task.gates) else net
            self.population.add(self.planner.member(allowed or net, "random"))
        elif not self.population.members:
            self.wrong = lift(net, task.gates.has_xor)

    def _begin(self) -> None:
        self.counters.trials += 1
        random = np.random.default_rng([self.options.seed, self.number, self.counters.trials])
        trial = (
            self.planner.patching(self.wrong, random)
            if self.wrong is not None
            else self.planner.next(random, self._work)
        )
        net = trial.parent.net
        ceiling = self.rows.ceiling(net)
        if not ceiling and trial.slot == PATCHING:
            self._conclude(trial, net, 0)
        elif ceiling:
            schedule = Schedule(
                moves=trial.moves, hot=trial.heat, cold=trial.cold, ceiling=ceiling, max_depth=trial.max_depth
            )
            is_sampled = self.rows.is_long and trial.slot != PATCHING
            self.trial, self.sample = trial, setup.new_sample(self.rows, schedule) if is_sampled else None
            self.annealer = self._annealer(trial, net, schedule)

    def _annealer(self, trial: Trial, net: Network, schedule: Schedule) -> Annealer:
        library = self.libraries[trial.slot in (DRAFT, PATCHING)]
        if self.sample is not None:
            return setup.start_on_sample(self.rng, library, self.rows, self.sample, net, schedule)
        return setup.start_annealer(self.rng, library, self.rows, self._cares(trial), net, schedule)

    def _cares(self, trial: Trial) -> Array:
        """While patching, an annealer must keep only the rows that are right already."""
        if trial.slot != PATCHING:
            return self.rows.cares
        table = self.table
        wrong = table.wrong_rows(trial.parent.net.columns())
        return self.rows.columns([care & ~rows for care, rows in zip(table.cares, wrong)])

    def _end(self, annealer: Annealer) -> None:
        trial, self.trial, self.annealer, self.sample = self.trial, None, None, None
        assert trial is not None
        self.counters.work += annealer.schedule.work
        self.counters.moves += annealer.schedule.done
        self._conclude(trial, setup.best_net(annealer), annealer.schedule.work)

    def _conclude(self, trial: Trial, net: Network, work: int) -> None:
        still_wrong = trial.slot == PATCHING and self.table.wrong_bits(net.columns())
        self.wrong = net if still_wrong else None
        if not still_wrong:
            self.planner.conclude(trial, net, work)

    def _best(self) -> Member:
        """The best of the population, or the best that the annealer under way has met."""
        members = [self.population.best]
        if self.annealer and self.trial and self.trial.slot not in (DRAFT, PATCHING):
            members.append(self.planner.member(setup.best_net(self.annealer), self.trial.parent))
        return min(members, key=self.population.rank)

    def candidates(self) -> Sequence[Candidate]:
        if not self.population.members:
            return [replace(found, rank=(1, found.error, found.size)) for found in self.find.candidates()]
        best = self._best()
        program, rank = self.task.gates.program(best.net), (0, *self.population.rank(best))
        return [Descendant(program, 0, best.size, STARTS[best.start], best.start_size, rank=rank)]

    def offer(self) -> Any:
        if not self.population.members or self.generation - self.counters.offered < TUNING.meetings_apart:
            return None
        self.counters.offered = self.generation
        return self.population.best

    def accept(self, offer: Any) -> None:
        """A better circuit from a neighbour joins the population at its end, where it moves no other's slot."""
        if (
            self.population.members
            and self.population.rank(offer)[:2] < self.population.rank(self.population.best)[:2]
        ):
            self.population.members.append(offer)
            self.counters.improved = self.generation

    def state(self) -> dict[str, Any]:
        state = gather({"counters": self.counters, "rng": self.rng}) | nested("find", self.find.state())
        state |= {
            "members": len(self.population.members),
            "planning": [self.planner.work, self.planner.fresh_work],
        }
        for slot, member in enumerate(self.population.members):
            state |= nested(f"member{slot}", member.state())
        if self.wrong is not None:
            state |= {"wrong.gates": self.wrong.gates, "wrong.outputs": self.wrong.outputs}
        if self.annealer and self.trial:
            state |= nested("annealer", setup.annealer_state(self.annealer)) | nested(
                "parent", self.trial.parent.state()
            )
            state |= nested(
                "trial", {key: value for key, value in vars(self.trial).items() if key != "parent"}
            )
        if self.sample:
            state |= nested("sample", {name: np.copy(getattr(self.sample, name)) for name in _SAMPLE_STATE})
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        inputs = self.table.inputs
        # Format 1 has other names for these parts.
        for old, new in (("episode", "trial"), ("ledger", "counters"), ("walk", "annealer")):
            state = {key.replace(old, new): value for key, value in state.items()}
        scatter({"counters": self.counters, "rng": self.rng}, state)
        self.find.restore(part_of("find", state))
        self.planner.work, self.planner.fresh_work = map(int, state["planning"])
        self.population.members = [
            Member.from_state(part_of(f"member{n}", state), inputs) for n in range(int(state["members"]))
        ]
        self.wrong = Network(inputs, **part_of("wrong", state)) if "wrong.gates" in state else None
        self.trial = self.annealer = self.sample = None
        if settings := part_of("trial", state):
            parent = Member.from_state(part_of("parent", state), inputs)
            trial = self.trial = Trial(parent, **{key: value.item() for key, value in settings.items()})
            saved, sample = part_of("annealer", state), part_of("sample", state)
            self.annealer = setup.resume_annealer(partial(self._resumed, trial, sample), inputs, saved)

    def _resumed(self, trial: Trial, sample: Mapping[str, Any], net: Network, schedule: Schedule) -> Annealer:
        """A trial that began on all rows, as those of format 1 did, goes on so."""
        if sample:
            self.sample = setup.new_sample(self.rows, schedule)
            self.sample.picks[:] = np.clip(sample["picks"], 0, len(self.rows.rows) - 1)
            self.sample.counterexamples, self.sample.burst = (
                abs(int(sample["counterexamples"])),
                abs(int(sample["burst"])),
            )
        return self._annealer(trial, net, schedule)
