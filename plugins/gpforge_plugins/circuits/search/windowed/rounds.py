"""Plans each generation's jobs, and takes their results into the population.

A generation either gives two whole circuits a job each, or divides one circuit into parts. Whole circuits can
take a new structure. Parts gain independently of each other, and keep the time linear in the size.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.network.network import XOR
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search.windowed.deadlines import total_lateness
from gpforge_plugins.circuits.search.windowed.jobs import Change, Job, Result
from gpforge_plugins.circuits.search.windowed.population import Birth, Member, Population
from gpforge_plugins.circuits.search.windowed.technology import Mapped, Technology
from gpforge_plugins.circuits.search.windowed.tuning import SEARCH, Odds
from gpforge_plugins.circuits.windows.netlist import Netlist
from gpforge_plugins.circuits.windows.parts import Part, divide, join, pruned, reordered

WHOLES, PARTS = 0, 1


class Round(NamedTuple):
    """A generation's jobs, with the member that each works on."""

    jobs: list[Job]
    parents: list[Member]


class Planner:
    """Decides each generation's jobs from the population and from what has gained lately."""

    def __init__(self, task: CircuitTask, technology: Technology) -> None:
        self.task, self.technology = task, technology
        self.population = Population(0.0 if task.depth_first else task.bound)
        self.gains = np.full(2, np.nan)
        """For WHOLES and for PARTS, the share that their last generations took off the best circuit."""

    def member(self, netlist: Netlist, age: int = 0) -> Member:
        return Member(netlist, self.technology.size(netlist), self.technology.timing(netlist).delay, age)

    def plan(self, seed: tuple[int, ...]) -> Round:
        """Each kind of generation is tried once, and then as often as it has gained."""
        random, gates = np.random.default_rng(seed), len(self.population.best().netlist)
        large, untried = gates > SEARCH.large, np.isnan(self.gains)
        share = (self.gains[PARTS] + 1e-4) / (self.gains.sum() + 2e-4)
        share = np.clip(share, *(SEARCH.large_parts_share if large else SEARCH.parts_share))
        divides = random.random() < share
        if untried.any():  # Parts go first if whole circuits are slow to change, and need no better mapping.
            divides = untried[PARTS] and (
                not untried[WHOLES] or (large and not isinstance(self.technology, Mapped))
            )
        if divides and gates >= SEARCH.least_divided:
            return self._plan_parts(random, seed)
        return self._plan_wholes(random, seed, gates)

    def _plan_wholes(self, random: np.random.Generator, seed: tuple[int, ...], gates: int) -> Round:
        large, opening = gates > SEARCH.large, bool(np.isnan(self.gains).all())
        changes = [self._change(random, SEARCH.whole_odds)] * 2  # Like jobs end together.
        steps = min(
            int(random.geometric(1 / SEARCH.steps)), SEARCH.most_steps, SEARCH.step_gates // gates or 1
        )
        if large or opening:
            start = self.task.first_network(self.task.first_kind)
            most = np.clip(SEARCH.opening_gates // (len(start) + 1), 1, SEARCH.most_steps)
            changes, steps = [Change.RESTRUCTURE] * 2, int(most) if opening else 1
        if opening and self._late and isinstance(self.technology, Mapped):
            changes[1] = Change.REMAP
        elif np.isnan(self.gains[WHOLES]) and self._has_adders():
            changes[1] = Change.MAP_ADDERS
        jobs, parents = list[Job](), list[Member]()
        for number, change in enumerate(changes):
            parent = self.population.choose(random, parents if change is Change.NOTHING else ())
            work, bound = self._work(gates, change, steps), self._bound(parent, random)
            jobs.append(
                Job(
                    parent.netlist,
                    None,
                    change,
                    steps,
                    work,
                    bound,
                    1.0,
                    (*seed, number),
                    opening,
                    self._late,
                )
            )
            parents.append(parent)
        return Round(jobs, parents)

    @property
    def _late(self) -> bool:
        return self.task.bound is not None and self.population.best().delay > self.task.bound

    def _plan_parts(self, random: np.random.Generator, seed: tuple[int, ...]) -> Round:
        parent, jobs = self.population.choose(random), []
        whole, bound = reordered(parent.netlist, random), self._bound(parent, random)
        count = 2 * max(round(len(whole) / np.exp(random.uniform(*np.log(SEARCH.part_sizes))) / 2), 1)
        change = self._change(random, SEARCH.part_odds)
        for number, part in enumerate(divide(whole, count)):
            work = self._work(len(part.netlist), change, 1)
            jobs.append(Job(whole, part, change, 1, work, bound, 1 / min(count, 3), (*seed, number)))
        return Round(jobs, [parent] * count)

    def _has_adders(self) -> bool:
        """Whether the library has full or half adders, and the circuit enough XOR gates for those to matter."""
        if self.task.library is None or not self.task.library.two_outputs.any():
            return False
        tables = self.technology.network(self.population.best().netlist).gates[:, 0]
        return bool(np.isin(tables, (XOR, XOR ^ 0xFF)).mean() > SEARCH.xor_share)

    def _change(self, random: np.random.Generator, odds: Odds) -> Change:
        task, mapped = self.task, isinstance(self.technology, Mapped)
        chances = np.multiply(
            odds, Odds(task.anneals, True, mapped, mapped and task.anneals, task.decomposes)
        )
        return Change(random.choice(len(odds), p=chances / chances.sum()))

    def _work(self, gates: int, change: Change, steps: int) -> int:
        """A job anneals for the time that it saves on ABC, so that generations are of a length."""
        tuning = self.technology.tuning
        calls = steps + isinstance(self.technology, Mapped) / 2
        unused = {Change.NOTHING: calls, Change.RESTRUCTURE: 0}.get(change, steps - 0.5)
        return int(
            SEARCH.least_work + tuning.work * gates + unused * (SEARCH.least_work + tuning.abc_work * gates)
        )

    def _bound(self, parent: Member, random: np.random.Generator) -> float | None:
        """With depth first, aim at the least delay so far, and at times below it."""
        if not self.task.depth_first:
            return self.task.bound
        least = self.population.best().delay
        return least - self.technology.unit_delay * (parent.delay == least and random.random() < 0.4)

    def births(self, round: Round, results: Sequence[Result | None]) -> list[Birth]:
        """The children of the jobs that have a result."""
        done = [(job, parent, result.netlist) for job, parent, result in zip(*round, results) if result]
        if done and round.jobs[0].part is not None:
            joined = self._joined(round.jobs[0], [(job.part, new) for job, _, new in done if job.part])
            return [Birth(round.parents[0], self.member(joined, round.parents[0].age + 1))]
        return [
            Birth(parent, self.member(new, (parent.age + 1) * (job.change is Change.NOTHING)))
            for job, parent, new in done
        ]

    def _joined(self, job: Job, changes: Sequence[tuple[Part, Netlist]]) -> Netlist:
        """The whole, with each part that makes it less late, or else is no later and no larger."""
        technology, taken = self.technology, list[tuple[Part, Netlist]]()

        def lateness(*more: tuple[Part, Netlist]) -> float:
            if job.bound is None:
                return 0.0
            joined = join(job.whole, [*taken, *more])[0]
            return total_lateness(joined, technology.timing(joined), job.bound)

        late = lateness()
        for part, new in changes:
            growth = technology.size(new) - technology.size(part.netlist)
            if (
                (growth <= 0 or late)
                and technology.fits(new)
                and (now := lateness((part, new)), growth) <= (late, 0)
            ):
                taken, late = [*taken, (part, new)], now
        return pruned(join(job.whole, taken)[0], technology.costs)

    def conclude(self, round: Round, results: Sequence[Result]) -> bool:
        """Take in a generation's results. Return whether the best circuit has improved."""
        population, kind = self.population, WHOLES if round.jobs[0].part is None else PARTS
        before, large = population.rank(population.best()), len(round.jobs[0].whole) > SEARCH.large
        population.take(self.births(round, results), 2 if large else SEARCH.capacity)
        after = population.rank(population.best())
        gain = max(0.0, *(1 - new / old for old, new in zip(before, after) if old), 0.0)
        self.gains[kind] = np.nanmean([self.gains[kind], gain])
        return after < before
