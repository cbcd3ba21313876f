"""The search for an approximate circuit on one island, as the engine sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpforge.kernels import Struct, new_rng
from gpforge.plugin import Candidate, Island, Search
from gpforge_plugins.algorithms.states import gather, nested, part_of, scatter
from gpforge_plugins.circuits.approximation.analysis import Errors
from gpforge_plugins.circuits.approximation.bounds import Bounds
from gpforge_plugins.circuits.problems.approximate import ApproximateTask
from gpforge_plugins.circuits.problems.task import Descendant, MappedDescendant
from gpforge_plugins.circuits.search.approximate.annealers import Annealing
from gpforge_plugins.circuits.search.approximate.guard import Course
from gpforge_plugins.circuits.search.approximate.population import Member
from gpforge_plugins.circuits.search.approximate.trials import Planner, Trial, log_uniform
from gpforge_plugins.circuits.search.approximate.tuning import MOVES, TUNING
from gpforge_plugins.circuits.search.windowed.jobs import Change, Job
from gpforge_plugins.circuits.search.windowed.technology import Gates, Mapped
from gpforge_plugins.circuits.search.windowed.tuning import SEARCH
from gpforge_plugins.circuits.windows.netlist import Netlist

_SLACK = 1e-12
"""Keeps rounding from refusing a mean that is exactly at its limit."""


class Counters(Struct):
    """What an island counts, and the settings that adapt from stint to stint."""

    work: int = 0
    moves: int = 0
    trials: int = 0
    improved: int = 0
    """The generation in which the best circuit last improved."""
    offered: int = 0
    began: int = 0
    """The island's work when the trial began."""
    stint: float = 1.0
    """Where full checks are slow, the work between two of them, over that of one."""
    price: float = SEARCH.first_price
    """Of lateness, as in the window search."""


class ApproximateSearch(Search):
    """Its generations are counts of work. It stops only between stints, where all its state is a few netlists."""

    epoch = 25
    generation_size = TUNING.generation // 2000

    def __init__(self, island: Island) -> None:
        assert isinstance(island.task, ApproximateTask)
        self.task, self.seed = island.task, (island.options.seed, island.number)
        self.planner = Planner(self.task, np.random.default_rng(self.seed))
        self.population, self.checker = self.planner.population, self.planner.checker
        self.counters, self.rng, self.course = (
            Counters(),
            new_rng(*self.seed),
            Course(total=1, hot=0.5, pressure=0.0),
        )
        self.open_ended = not island.options.given & {"time", "generations", "evaluations"}
        self.first: Member | None = None
        self.trial: Trial | None = None
        self.annealing: Annealing | None = None
        self.current = self.planner.drafting.netlist(self.planner.starter.exact)
        """Where the trial's annealing has come to; `result` is its best circuit."""
        self.result: Member | None = None
        self.described: tuple[Member, Candidate] | None = None
        self._compile()

    def _compile(self) -> None:
        empty = replace(self.current, gates=self.current.gates[:0], outputs=0 * self.current.outputs)
        for technology in (self.planner.technology, self.planner.drafting):
            course = Course(total=1, hot=0.5, pressure=0.0)
            annealing = Annealing(new_rng(0), course, self.checker, technology, Bounds(), empty)
            annealing.limit_delay(empty, self.task.bound, 0.0)
            annealing.stint(empty, empty, 0)
        self.planner.worker.compile(not self.checker.analysis.counts_all)

    @property
    def _work(self) -> int:
        return self.counters.work + self.planner.work

    @property
    def generation(self) -> int:
        return -1 if self.first is None else self._work // TUNING.generation

    @property
    def evaluations(self) -> int:
        return self.counters.moves + (self.first is not None)

    @property
    def solved_at(self) -> int | None:
        return None if self.first is None else 0

    @property
    def finished(self) -> bool:
        """No gate is left, and the front has had its trials; or, with no budget, long without gain."""
        if self.first is None:
            return False
        best = self.population.best
        patience = TUNING.patience + len(best.netlist) ** 2 // 2
        return (self.open_ended or not best.size) and self.generation - self.counters.improved > patience

    def advance(self, until: int, effort: int) -> None:
        """A unit of effort is a thousand units of work."""
        limit = min(until * TUNING.generation, self._work + 1000 * effort)
        if effort and self.first is None:
            self.first = self.planner.open(np.random.default_rng([*self.seed, 0]))
        while effort and not self.finished and self._work < limit:
            before = self.population.best.rank[:2]
            self._step()
            if self.population.best.rank[:2] < before:
                self.counters.improved = self.generation

    def _random(self) -> np.random.Generator:
        self.counters.trials += 1
        return np.random.default_rng([*self.seed, self.counters.trials])

    def _step(self) -> None:
        if self.trial is None or self.result is None:
            self._begin(self.planner.next(self._random(), self._work))
        elif self.course.work >= self.course.total:
            trial, self.trial = self.trial, None
            if following := self.planner.conclude(
                trial, self.result, self._work - self.counters.began, self._random()
            ):
                self._begin(following)
        elif self.planner.is_unprovable(self.trial.rung):
            self._anneal_windows(self.trial, self.result)
        else:
            self._anneal(self.trial, self.result)

    def _begin(self, trial: Trial) -> None:
        random, technology, parent = self._random(), self.planner.technology_of(trial), trial.parent
        hot = log_uniform(random, TUNING.heats if isinstance(technology, Gates) else TUNING.temperatures)
        if isinstance(technology, Gates) and self.planner.starter.has_all_terms:
            hot = log_uniform(random, TUNING.term_heats) / (parent.size + 20)
        self.course = Course(
            total=self.planner.length(trial),
            hot=hot * technology.unit_area,
            pressure=log_uniform(random, TUNING.pressures) * (parent.size + technology.unit_area),
            wall=1 + _SLACK,
        )
        self.trial, self.result, self.current, self.annealing = trial, parent, parent.netlist, None
        if self.checker.guard_sees_all and random.random() < TUNING.soft_rate:
            self.course.fine = log_uniform(random, TUNING.fines) * (parent.size + technology.unit_area)
            if random.random() < TUNING.overshoot_rate:
                self.current = self.planner.overshoot(trial, random) or parent.netlist
        self.checker.redraw(random, MOVES.sample * (self._bounds(trial)[1:] != (None, None)))
        self.counters.began, self.counters.price = self._work, SEARCH.first_price
        self.counters.work += TUNING.generation // 3

    def _bounds(self, trial: Trial) -> Bounds:
        """What the guard holds a trial to."""
        bounds = self.planner.rungs[trial.rung]
        return bounds._replace(max_error=self.checker.worst_allowed(bounds, trial.parent.proved))

    def _anneal(self, trial: Trial, result: Member) -> None:
        """One stint. Where the guard has not seen every row, the stint is kept only if it passes the full check."""
        course, counters, checker, bounds = self.course, self.counters, self.checker, self._bounds(trial)
        technology, bound = self.planner.technology_of(trial), None if trial.draft else self.task.bound
        annealing = self.annealing = self.annealing or Annealing(
            self.rng, course, checker, technology, bounds, trial.parent.netlist
        )
        annealing.limit_delay(self.current, bound, counters.price)
        work = (
            TUNING.stint if checker.guard_sees_all else int(counters.stint * checker.cost(len(self.current)))
        )
        work, began, course.moves = min(work, course.total - course.work, 10 * TUNING.stint), course.work, 0
        better, last = annealing.stint(result.netlist, self.current, work)
        counters.work, counters.moves = (
            counters.work + course.work - began + 300_000,
            counters.moves + course.moves,
        )
        if bound is not None:
            counters.price *= SEARCH.price_changes[technology.timing(last).delay > bound]
        if checker.guard_sees_all:
            self.current = last
            if better is not None:
                self._check(trial, result, better, bounds)
            return
        guard, netlist = annealing.guard, last if better is None else better
        errors = self._check(trial, result, netlist, bounds)
        passed = errors is not None and not errors.missed(self.planner.rungs[trial.rung])
        self.current = netlist if passed else self.current
        counters.stint = float(np.clip(counters.stint * TUNING.stint_changes[passed], *TUNING.stints))
        if errors is not None and guard.limited:
            self._move_wall(errors, bounds, (guard.safe if better is None else guard.best).load)

    def _move_wall(self, errors: Errors, bounds: Bounds, sampled_load: float) -> None:
        """Make up for the difference between the guard's sample and all rows."""
        limits = {name: limit for name, limit in bounds.given.items() if limit and name != "max_error"}
        load = max((errors.interval(name)[1] / limit for name, limit in limits.items()), default=0.0)
        if load > 0.5:
            self.course.wall = sampled_load / load * TUNING.wall_margin

    def _check(self, trial: Trial, result: Member, netlist: Netlist, bounds: Bounds) -> Errors | None:
        errors = self.planner.checked(netlist, trial.rung, bounds.max_error, trial.draft)
        if errors is not None and not errors.missed(self.planner.rungs[trial.rung]):
            self._keep(trial, result, self.planner.member(netlist, errors, trial.draft))
        return errors

    def _keep(self, trial: Trial, result: Member, child: Member) -> None:
        self.result = child if child.rank[:2] <= result.rank[:2] else result
        if not trial.draft:
            self.population.note(child)

    def _anneal_windows(self, trial: Trial, result: Member) -> None:
        """Where nothing new can be proved, shrink the circuit without changing what it computes."""
        technology, worker, work = self.planner.technology_of(trial), self.planner.worker, 10 * TUNING.stint
        bound, random = None if trial.draft else self.task.bound, self._random()
        job = Job(
            result.netlist, None, Change.NOTHING, 0, work, bound, 1.0, (*self.seed, self.counters.trials)
        )
        netlist, moves = worker.annealed(technology, job, result.netlist, random)
        self.course.work, self.counters.work = self.course.work + work, self.counters.work + work
        self.counters.moves += moves
        late = 0.0 if bound is None else max(technology.timing(netlist).delay - bound, 0.0)
        self._keep(trial, result, replace(result, netlist=netlist, size=technology.size(netlist), late=late))

    def _candidate(self, member: Member) -> Candidate:
        assert self.first is not None
        technology, notes = (
            self.planner.technology,
            {"proved": member.proved, "constructed": member.constructed},
        )
        scores = self.task.gates.program(technology.network(member.netlist)), member.error, round(member.size)
        if isinstance(technology, Mapped):
            netlists = technology.mapped(member.netlist), technology.mapped(self.first.netlist)
            return MappedDescendant(*scores, *netlists, rank=member.rank, notes=notes)
        return Descendant(
            *scores, self.task.first_kind, round(self.first.size), rank=member.rank, notes=notes
        )

    def leader(self) -> Candidate | None:
        if self.first is None:
            return None
        if self.described is None or self.described[0] is not self.population.best:
            self.described = self.population.best, self._candidate(self.population.best)
        return self.described[1]

    def candidates(self) -> Sequence[Candidate]:
        """The whole front."""
        return [self._candidate(member) for member in self.population.front]

    def offer(self) -> Any:
        if self.first is None or self.generation - self.counters.offered < TUNING.meetings_apart:
            return None
        self.counters.offered = self.generation
        return self.population.best

    def accept(self, offer: Any) -> None:
        """A better circuit from a neighbour joins the population at its end, where it moves no other's slot."""
        if self.first is not None and offer.rank[:2] < self.population.best.rank[:2]:
            self.population.note(offer)
            self.population.members.append(replace(offer, age=TUNING.guest_age, failures=0))
            self.counters.improved = self.generation

    def state(self) -> dict[str, Any]:
        planner, trial = self.planner, self.trial
        state = gather({"counters": self.counters, "rng": self.rng, "course": self.course})
        state |= nested("checker", self.checker.state())
        state |= {
            "spent": planner.spent.copy(),
            "undecided": planner.undecided.copy(),
            "starts": planner.starter.work,
        }
        groups = {
            "first": [self.first] if self.first else [],
            "members": self.population.members,
            "front": self.population.front,
            "trying": [trial.parent, self.result] if trial and self.result else [],
        }
        for name, members in groups.items():
            state[name] = len(members)
            for slot, member in enumerate(members):
                state |= nested(f"{name}{slot}", member.state())
        if trial is not None:
            state |= nested("trial", {key: value for key, value in vars(trial).items() if key != "parent"})
            state |= {"current.gates": self.current.gates, "current.outputs": self.current.outputs}
        return state

    def restore(self, state: Mapping[str, Any]) -> None:
        planner, inputs = self.planner, self.current.inputs
        scatter({"counters": self.counters, "rng": self.rng, "course": self.course}, state)
        self.checker.restore(part_of("checker", state))
        planner.spent[:], planner.undecided[:] = state["spent"], state["undecided"]
        planner.starter.work = int(state["starts"])
        first, self.population.members, self.population.front, trying = (
            [Member.from_state(part_of(f"{name}{slot}", state), inputs) for slot in range(int(state[name]))]
            for name in ("first", "members", "front", "trying")
        )
        self.first, self.trial, self.annealing = next(iter(first), None), None, None
        if trying:
            self.trial = Trial(
                trying[0], **{key: value.item() for key, value in part_of("trial", state).items()}
            )
            self.result, self.current = trying[1], Netlist(inputs, **part_of("current", state))
