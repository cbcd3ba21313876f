"""Decides what an island does next, and takes in the result. A trial is one cooling of one circuit.

The user's bounds are the top rung of a ladder, whose lowest rung allows no error. Lower rungs fill the front. They
also lead up to the top: a circuit that spends its error a little at a time spends it better than one that has all
of it at once.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gpforge.plugin import InputError
from gpforge_plugins.circuits.approximation.analysis import Errors
from gpforge_plugins.circuits.approximation.bounds import Approximation, Bounds
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.xaig import lift
from gpforge_plugins.circuits.problems.approximate import ApproximateTask
from gpforge_plugins.circuits.search.approximate.checking import Checker
from gpforge_plugins.circuits.search.approximate.population import Member, Population
from gpforge_plugins.circuits.search.approximate.starts import Starter
from gpforge_plugins.circuits.search.approximate.tuning import TUNING
from gpforge_plugins.circuits.search.windowed.jobs import Worker
from gpforge_plugins.circuits.search.windowed.technology import Gates, Mapped
from gpforge_plugins.circuits.tools.abc import Undecided
from gpforge_plugins.circuits.windows.netlist import Netlist, as_netlist
from gpforge_plugins.circuits.windows.parts import pruned

NEW, FRONT = -1, -2
"""In place of a slot of the population: a circuit that is to climb to the top rung and join it, and one that is not."""


@dataclass(frozen=True)
class Trial:
    """What to anneal, and how."""

    parent: Member
    slot: int
    rung: int
    draft: bool = False
    """The circuit is of gates with free inverters, where moves are quickest, and is still to be mapped."""


def ladder(approximation: Approximation) -> list[Bounds]:
    """Bounds that grow by a constant factor, from no error up to the user's."""
    worst, mean, rate = approximation.bounds
    span, exact = approximation.span, Bounds(0)
    top = Bounds(worst and min(worst, span), mean and min(mean, span), rate)
    if approximation.allows_none:
        return [exact]
    steps = top.max_error or 4 * (top.mean_error or 0) or 64 * bool(rate)
    factor = max(2.0, min(steps, 2.0**24) ** (1 / TUNING.rungs))
    lower = [top.scaled(factor**-n) for n in range(TUNING.rungs, 0, -1) if factor**n <= steps * 1.001]
    return [exact, *(rung for rung in lower if rung.max_error != 0), top]


class Planner:
    """Chooses each trial, and keeps the circuits that pass the full check."""

    def __init__(self, task: ApproximateTask, random: np.random.Generator) -> None:
        self.task, self.worker, self.population = task, Worker(task), Population()
        self.technology, self.drafting = self.worker.technology, self.worker.plain_gates[task.gates.has_xor]
        self.checker = Checker(task.spec.analysis, random)
        self.starter = Starter(task, self.worker, self.checker.typical_bits(random, TUNING.probe))
        self.rungs = ladder(task.approximation)
        self.top = len(self.rungs) - 1
        self.spent = np.zeros(2, np.int64)
        """The work of trials on new circuits, and of those for the front."""
        self.undecided = np.zeros(len(self.rungs), np.int64)
        """For each rung, the proofs in a row that SAT could not decide."""

    @property
    def work(self) -> int:
        """Spent on starts and full checks."""
        return self.checker.work + self.starter.work

    def technology_of(self, trial: Trial) -> Gates | Mapped:
        """What a trial's circuit is made of."""
        return self.drafting if trial.draft else self.technology

    def is_unprovable(self, rung: int) -> bool:
        """Whether SAT has given up on a rung, or on one whose bound is looser."""
        is_wide = not self.checker.analysis.counts_all
        return (is_wide and rung == 0) or bool(self.undecided[rung:].max() >= TUNING.most_undecided)

    def member(
        self, netlist: Netlist, errors: Errors, draft: bool = False, constructed: bool = False
    ) -> Member:
        """A circuit whose errors have been checked."""
        technology, bound = self.drafting if draft else self.technology, self.task.bound
        if isinstance(technology, Gates) and technology.gates.free_inverters:  # Fold constants and repeats.
            folded = as_netlist(lift(technology.network(netlist), technology.gates.has_xor))
            netlist = folded if technology.size(folded) < technology.size(netlist) else netlist
        late = 0.0 if bound is None or draft else max(technology.timing(netlist).delay - bound, 0.0)
        measure = next(iter(self.task.approximation.bounds.given))
        error = errors.interval(measure)[1] if measure == "max_error" else errors.figure(measure)
        mean, rate = (float(errors.interval(name)[1]) for name in Bounds._fields[1:])
        size = technology.size(netlist)
        return Member(netlist, size, late, float(error), mean, rate, errors.proved, constructed)

    def checked(self, netlist: Netlist, rung: int, worst: int | None, draft: bool) -> Errors | None:
        """A circuit's errors, if its worst is shown to be at most `worst`."""
        try:
            errors = self.checker.errors(netlist, self.drafting if draft else self.technology, worst)
        except Undecided:
            self.checker.work += TUNING.undecided_work
            self.undecided[rung] += 1 if rung == self.top else TUNING.most_undecided
            return None
        self.undecided[rung] *= errors is None
        return errors

    def _admitted(
        self, netlist: Netlist | None, rung: int, proved: int | None, draft: bool = False
    ) -> Member | None:
        """A new circuit as a member, if it meets a rung's bounds. Its worst error may be `proved` already."""
        bounds, errors = self.rungs[rung], None
        if netlist is not None and proved is not None:
            errors = self.checker.errors(netlist, self.technology, None, proved)
        elif netlist is not None and not self.is_unprovable(rung):
            errors = self.checked(netlist, rung, self.checker.worst_allowed(bounds, None), draft)
        if netlist is None or errors is None or errors.missed(bounds):
            return None
        member = self.member(netlist, errors, draft, proved is not None)
        if not draft:
            self.population.note(member)
        return member

    def open(self, random: np.random.Generator) -> Member:
        """Fill the front with a start for each rung, and return the circuit that the run is compared with."""
        task, netlist = self.task, pruned(self.worker.first(), self.technology.costs)
        agrees = self.starter.agree(self.starter.exact, netlist)
        first = self._admitted(netlist, self.top, task.start_proved if agrees else None)
        if first is None:
            raise InputError(
                "the first circuit could not be proved to meet the bounds once ABC had mapped it"
            )
        for rung in range(self.top + 1 if self.starter.truncators else 0):
            for _ in range(TUNING.opening_tries):
                if self._truncated(random, rung, False):
                    break
        self.population.add(self.population.best)
        return first

    def _netlist(self, network: Network, random: np.random.Generator, draft: bool) -> Netlist | None:
        return self.drafting.netlist(network) if draft else self.starter.netlist(network, random)

    def _truncation(
        self, random: np.random.Generator, bounds: Bounds, draft: bool
    ) -> tuple[Netlist | None, int | None, bool]:
        """A truncation, what is proved of its worst error, and whether it is a draft."""
        timed = self.task.bound is not None
        shallow = timed and (self.population.best.late > 0 or random.random() < TUNING.shallow_rate)
        network, netlist, proved = self.starter.truncation(
            random, bounds, shallow, not self.population.members
        )
        if netlist is not None:
            return netlist, proved, False
        return self._netlist(network, random, draft), proved, draft

    def _truncated(self, random: np.random.Generator, rung: int, draft: bool) -> Trial | None:
        netlist, proved, draft = self._truncation(random, self.rungs[rung], draft)
        member = self._admitted(netlist, rung, proved, draft)
        return Trial(member, NEW, rung, draft) if member else None

    def overshoot(self, trial: Trial, random: np.random.Generator) -> Netlist | None:
        """A truncation whose mean is a little too high, for a new trial to begin from and to mend with gates."""
        bounds = self.rungs[trial.rung]
        if trial.slot != NEW or not self.starter.has_all_terms or not bounds.mean_error:
            return None
        looser = bounds._replace(mean_error=bounds.mean_error * log_uniform(random, TUNING.overshoots))
        netlist, _, draft = self._truncation(random, looser, trial.draft)
        if netlist is None or draft != trial.draft or len(netlist) >= len(trial.parent.netlist):
            return None
        return netlist if self.checked(netlist, trial.rung, bounds.max_error, draft) else None

    def _fresh(self, random: np.random.Generator, rung: int) -> Trial | None:
        """A new circuit that meets a rung's bounds: a truncation, a decomposition, or one of the front."""
        task, is_free = self.task, isinstance(self.technology, Gates) and self.task.gates.free_inverters
        draft = not is_free and task.bound is None and random.random() < TUNING.draft_rate
        if self.starter.truncators and random.random() < TUNING.truncation_rates[self.starter.has_all_terms]:
            return self._truncated(random, rung, draft)
        parent = self.population.best_within(self.rungs[rung])
        if parent is None:
            return None
        if task.decomposes and not self.starter.has_all_terms and rung <= 1 and random.random() < 0.5:
            network = task.fresh_circuit(random, 300 + 6 * len(self.starter.exact), task.bound is not None)
            self.starter.work += 10 * TUNING.generation
            member = self._admitted(
                None if network is None else self._netlist(network, random, draft), rung, None, draft
            )
            return Trial(member, NEW, rung, draft) if member else None
        if draft:
            netlist = self.drafting.netlist(self.technology.network(parent.netlist))
            parent = replace(parent, netlist=netlist, size=self.drafting.size(netlist))
        return Trial(replace(parent, age=0, failures=0), NEW, rung, draft)

    def next(self, random: np.random.Generator, work: int) -> Trial:
        """The next trial, given the work so far."""
        trial, has_terms = None, self.starter.has_all_terms
        before = self.work
        if not self.spent[0] and not has_terms:
            first = self.population.best_within(self.rungs[min(1, self.top)])
            trial = Trial(first, NEW, min(1, self.top)) if first else None
        elif self.spent[0] <= TUNING.fresh_share * work:
            lower = int(random.geometric(TUNING.top_rates[has_terms])) - 1
            trial = self._fresh(random, max(self.top - lower, 0))
            self.spent[0] += self.work - before + TUNING.generation // 10
        elif self.spent[1] < TUNING.front_share * work and self.top:
            rung = int(random.integers(self.top))
            parent = self.population.best_within(self.rungs[rung])
            trial = (
                self._fresh(random, rung)
                if random.random() < 0.3 or not parent
                else Trial(parent, FRONT, rung)
            )
            trial = replace(trial, slot=FRONT) if trial else None
            self.spent[1] += self.work - before + TUNING.generation // 10
        if trial is None:
            slot = self.population.choose(random)
            trial = Trial(self.population.members[slot], slot, self.top)
        return trial

    def length(self, trial: Trial) -> int:
        """A trial's work. Trials lengthen as a circuit proves itself."""
        age = min(trial.parent.age, 20) * (trial.slot >= 0)
        per_gate = min(TUNING.first_work * TUNING.growth**age, TUNING.most_work)
        work = (
            per_gate
            * (len(trial.parent.netlist) + 10)
            * (1 if isinstance(self.technology_of(trial), Gates) else 2)
        )
        return max(int(work), 4 * self.checker.cost(len(trial.parent.netlist)))

    def conclude(self, trial: Trial, result: Member, work: int, random: np.random.Generator) -> Trial | None:
        """Take in a trial's best circuit. Return the trial that must follow, if there is one."""
        if trial.slot < 0:
            self.spent[NEW - trial.slot] += work
        if trial.draft and (trial.slot == FRONT or trial.rung == self.top):
            netlist = self.starter.netlist(self.drafting.network(result.netlist), random)
            mapped = self._admitted(netlist, trial.rung, result.proved)
            parent = replace(mapped, constructed=result.constructed) if mapped else None
            return replace(trial, parent=parent, draft=False) if parent else None
        if trial.slot == NEW and trial.rung < self.top:
            return replace(trial, parent=result, rung=trial.rung + 1)
        if trial.slot == NEW:
            self.population.add(replace(result, age=1, failures=0))
        elif trial.slot >= 0:
            self.population.update(trial.slot, result)
        return None


def log_uniform(random: np.random.Generator, limits: tuple[float, float]) -> float:
    """A number whose logarithm is equally likely to be anywhere between those of the limits."""
    return math.exp(random.uniform(*np.log(limits)))
