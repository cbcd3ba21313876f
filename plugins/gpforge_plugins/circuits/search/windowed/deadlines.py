"""Tells a job how early or late its netlist is, in its place in the whole circuit."""

import numpy as np

from gpforge.kernels import Array
from gpforge_plugins.circuits.search.windowed.technology import Slacks, Technology
from gpforge_plugins.circuits.windows.circuit import NEVER
from gpforge_plugins.circuits.windows.netlist import KIND, Boundary, Netlist
from gpforge_plugins.circuits.windows.parts import Part, join


def total_lateness(netlist: Netlist, timing: Slacks, bound: float) -> float:
    """The sum over the outputs of the time by which they miss the bound."""
    return float((timing.arrivals[netlist.outputs >> 1] - bound).clip(0).sum())


class Deadlines:
    """The true timing of a whole circuit, while one part of it, or all of it, changes."""

    def __init__(
        self, technology: Technology, whole: Netlist, part: Part | None, bound: float, share: float
    ) -> None:
        """Other parts are changing too, so this one may use only a `share` of its slack."""
        self.technology, self.whole, self.part, self.bound = technology, whole, part, bound
        self.reserve: Array | float = 0.0
        if part is not None:
            self.reserve = (1 - share) * self.read(part.netlist)[0].slacks.clip(0)

    def read(self, netlist: Netlist) -> tuple[Boundary, float]:
        """The netlist's boundary, and the whole's total lateness."""
        whole, nodes = netlist, np.concatenate([np.arange(netlist.inputs + 1), netlist.outputs >> 1])
        if self.part is not None:
            whole, literals = join(self.whole, [(self.part, netlist)])
            nodes = literals[np.concatenate([self.part.sources, self.part.roots])] >> 1
        timing, slopes = self.technology.timing(whole), self.technology.costs.slopes
        drives = np.concatenate([np.zeros(whole.inputs + 1), slopes[whole.gates[:, KIND], 0]])
        slacks = (timing.slacks[nodes] + self.bound - timing.delay).clip(max=NEVER) - self.reserve
        boundary = Boundary(timing.arrivals[nodes], slacks, timing.loads[nodes], drives[nodes])
        return boundary, total_lateness(whole, timing, self.bound)
