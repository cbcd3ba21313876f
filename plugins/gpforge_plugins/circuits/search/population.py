"""The population of correct circuits on one island."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.search.tuning import TUNING

STARTS = ("random", "decompose", "textbook", "file")


@dataclass(frozen=True)
class Member:
    net: Network
    size: int
    depth: int
    start: int
    """An index into STARTS, for the circuit that this one descends from; `start_size` is its size."""
    start_size: int
    heat: float = TUNING.first_heat
    """What its last successful trial began with."""
    age: int = 0
    """Trials that it and its forebears have been through."""
    failures: int = 0
    """Trials since it last improved."""

    def state(self) -> dict[str, Any]:
        return {**vars(self), "net": self.net.gates, "outputs": self.net.outputs}

    @staticmethod
    def from_state(state: Mapping[str, Any], inputs: int) -> "Member":
        numbers = {name: value.item() for name, value in state.items() if name not in ("net", "outputs")}
        return Member(Network(inputs, state["net"], state["outputs"]), **numbers)


class Population:
    """The correct circuits of one island, ranked by excess depth and then by size."""

    def __init__(self, max_depth: int | None, depth_first: bool) -> None:
        self.max_depth, self.depth_first = max_depth, depth_first
        self.members: list[Member] = []

    def excess(self, member: Member) -> int:
        """The levels that count against a circuit."""
        if self.depth_first or self.max_depth is None:
            return member.depth * self.depth_first
        return max(member.depth - self.max_depth, 0)

    def rank(self, member: Member) -> tuple[int, int, int]:
        return self.excess(member), member.size, member.depth

    @property
    def best(self) -> Member:
        return min(self.members, key=self.rank)

    def _outlook(self, member: Member) -> float:
        """The size that more work on a circuit might bring: less if it is young, more if it keeps failing."""
        promise = TUNING.promise * TUNING.fading**member.age
        behind = self.excess(member) - self.excess(self.best)
        return (member.size + 1) * (1 - promise) * (1 + TUNING.fatigue * member.failures) * 1.5**behind

    def choose(self, random: np.random.Generator) -> int:
        noise = np.exp(TUNING.noise * random.standard_normal(len(self.members)))
        return int(np.argmin(noise * [self._outlook(member) for member in self.members]))

    def add(self, member: Member) -> None:
        self.members.append(member)
        while len(self.members) > TUNING.capacity:
            best = self.best
            others = [at for at, other in enumerate(self.members) if other is not best]
            del self.members[max(others, key=lambda at: self._outlook(self.members[at]))]

    def update(self, slot: int, child: Member) -> None:
        """A child takes its parent's place unless it is worse."""
        parent = self.members[slot]
        if self.rank(child)[:2] < self.rank(parent)[:2]:
            self.members[slot] = replace(child, age=parent.age + 1, failures=0)
        else:
            kept = replace(child, heat=parent.heat) if self.rank(child) <= self.rank(parent) else parent
            self.members[slot] = replace(kept, age=parent.age + 1, failures=parent.failures + 1)
