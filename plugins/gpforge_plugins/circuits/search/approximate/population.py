"""The circuits that one island keeps: a population under the user's bounds, and a front under tighter ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpforge_plugins.circuits.approximation.bounds import Bounds
from gpforge_plugins.circuits.search.approximate.tuning import TUNING
from gpforge_plugins.circuits.windows.netlist import Netlist


@dataclass(frozen=True, eq=False)
class Member:
    """A circuit that is known to meet the bounds on its error."""

    netlist: Netlist
    size: float
    late: float
    """By how much it misses the bound on depth or delay."""
    error: float
    """The figure that the front is drawn against."""
    mean: float
    rate: float
    """Upper limits of its mean error and its error rate."""
    proved: int | None
    """No row's error is above this."""
    constructed: bool = False
    """Whether that bound follows from how the circuit was made."""
    age: int = 0
    """Trials that it and its forebears have been through."""
    failures: int = 0
    """Trials since it last improved."""

    @property
    def rank(self) -> tuple[float, float, float]:
        """The lowest is best."""
        return self.late, self.size, self.error

    def meets(self, bounds: Bounds) -> bool:
        """Whether it is known to be within some bounds."""
        figures = (self.proved, self.mean, self.rate)
        return all(most is None or (own is not None and own <= most) for own, most in zip(figures, bounds))

    def state(self) -> dict[str, Any]:
        """The proved bound may pass 64 bits, so it is kept as its digits."""
        digits = np.frombuffer(b"" if self.proved is None else b"%d" % self.proved, np.uint8)
        numbers = {name: value for name, value in vars(self).items() if name != "netlist"}
        return numbers | {"proved": digits, "gates": self.netlist.gates, "outputs": self.netlist.outputs}

    @staticmethod
    def from_state(state: Mapping[str, Any], inputs: int) -> "Member":
        """The inverse of `state`."""
        numbers = {name: value.item() for name, value in state.items() if value.ndim == 0}
        proved = int(state["proved"].tobytes()) if len(state["proved"]) else None
        return Member(Netlist(inputs, state["gates"], state["outputs"]), proved=proved, **numbers)


class Population:
    """`members` compete to be the smallest. `front` has each circuit that none beats in both size and error."""

    def __init__(self) -> None:
        self.members: list[Member] = []
        self.front: list[Member] = []

    @property
    def best(self) -> Member:
        """The best of all."""
        return self.front[0]

    def note(self, member: Member) -> None:
        """Offer a circuit to the front."""
        ranked, self.front = sorted([member, *self.front], key=lambda each: each.rank), []
        for each in ranked:
            self.front += [each] if not self.front or each.error < self.front[-1].error else []

    def best_within(self, bounds: Bounds) -> Member | None:
        """The best circuit of the front that meets some bounds."""
        return next((member for member in self.front if member.meets(bounds)), None)

    def _outlook(self, member: Member) -> tuple[float, float]:
        """The size that more work on a circuit might bring: less if it is young, more if it keeps failing."""
        hope = 1 - TUNING.promise * TUNING.fading**member.age + TUNING.fatigue * member.failures
        return member.late * hope, (member.size + 1) * hope

    def choose(self, random: np.random.Generator) -> int:
        """The slot of the circuit to anneal next."""
        noise = np.exp(TUNING.noise * random.standard_normal((len(self.members), 1)))
        outlooks = (noise * [self._outlook(member) for member in self.members]).tolist()
        return outlooks.index(min(outlooks))

    def add(self, member: Member) -> None:
        """Take in a new circuit, and drop the least promising if there are too many."""
        self.members = sorted([*self.members, member], key=self._outlook)[: TUNING.capacity]

    def update(self, slot: int, child: Member) -> None:
        """A trial's result takes its parent's place."""
        parent = self.members[slot]
        failures = 0 if child.rank[:2] < parent.rank[:2] else parent.failures + 1
        self.members[slot] = replace(child, age=parent.age + 1, failures=failures)
