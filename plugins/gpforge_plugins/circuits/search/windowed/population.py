"""The correct circuits that the window search keeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from gpforge_plugins.circuits.search.windowed.tuning import SEARCH
from gpforge_plugins.circuits.windows.netlist import Netlist


@dataclass(frozen=True, eq=False)
class Member:
    """A correct circuit. Members are equal only if they are the same object."""

    netlist: Netlist
    size: float
    delay: float
    age: int = 0
    """The times that it has been annealed since its structure last changed."""
    failures: int = 0
    """Jobs on it since it last gained."""

    def state(self) -> dict[str, Any]:
        numbers = {name: value for name, value in vars(self).items() if name != "netlist"}
        return numbers | {"gates": self.netlist.gates, "outputs": self.netlist.outputs}

    @staticmethod
    def from_state(state: Mapping[str, Any], inputs: int) -> "Member":
        numbers = {name: value.item() for name, value in state.items() if value.ndim == 0}
        return Member(Netlist(inputs, state["gates"], state["outputs"]), **numbers)


class Birth(NamedTuple):
    """A child of age 0 has a new structure, and joins its parent. An older one competes with it."""

    parent: Member
    child: Member


class Population:
    """A few circuits, chosen for jobs by the size that they are expected to reach."""

    def __init__(self, bound: float | None) -> None:
        """Delay above the bound counts before size."""
        self.bound = bound
        self.members: list[Member] = []

    def rank(self, member: Member) -> tuple[float, float]:
        return 0.0 if self.bound is None else max(member.delay - self.bound, 0.0), member.size

    def best(self, *others: Member) -> Member:
        return min([*self.members, *others], key=lambda member: (*self.rank(member), member.delay))

    def _outlook(self, member: Member) -> float:
        """The size that more work on a circuit might bring: less if it is young, more if it keeps failing."""
        late = (self.rank(member)[0] - self.rank(self.best())[0]) / max(member.delay, 1e-9)
        promise, fatigue = SEARCH.promise * SEARCH.fading**member.age, SEARCH.fatigue * member.failures
        return (
            member.size * (1 - promise + fatigue) * (1 + late * (1 if self.rank(self.best())[0] == 0 else 10))
        )

    def choose(self, random: np.random.Generator, busy: Sequence[Member] = ()) -> Member:
        idle = [member for member in self.members if member not in busy] or self.members
        noise = np.exp(SEARCH.noise * random.standard_normal(len(idle)))
        return idle[int(np.argmin(noise * [self._outlook(member) for member in idle]))]

    def take(self, births: Sequence[Birth], capacity: int) -> None:
        """A child that is only as good as its parent drifts on in its place, or beside it if it is slower."""
        successors, newcomers = {member: member for member in self.members}, []
        for parent, child in births:
            held = successors[parent]
            failed = replace(held, age=max(child.age, held.age), failures=held.failures + 1)
            if not child.age or self.rank(child) > self.rank(held):
                successors[parent] = failed
                newcomers += [] if child.age else [child]
            elif self.rank(child) < self.rank(held):
                successors[parent] = child
            else:
                successors[parent] = replace(child, failures=failed.failures)
                newcomers += [failed] if child.delay > held.delay else []
        self.members = [*successors.values(), *newcomers]
        best = self.best()
        self.members = sorted(self.members, key=lambda each: (each is not best, self._outlook(each)))[
            :capacity
        ]
