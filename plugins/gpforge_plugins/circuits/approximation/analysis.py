"""Measures a circuit's errors against the exact function, and says how sure each figure is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.approximation import meter as kernels
from gpforge_plugins.circuits.approximation.bounds import (
    CONFIDENCE,
    MOST_COUNTED_INPUTS,
    Approximation,
    Bounds,
)
from gpforge_plugins.circuits.approximation.meter import MOMENTS, PEAKS, Meter, new_meter, scan
from gpforge_plugins.circuits.approximation.proof import error_miter, satisfying_row
from gpforge_plugins.circuits.approximation.rows import (
    RowSet,
    every_row,
    new_rows,
    packed,
    put_columns,
    uniform_rows,
    unpacked,
)
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array, TruthTable, unpack
from gpforge_plugins.circuits.tools.abc import Undecided, counterexample
from gpforge_plugins.circuits.windows.netlist import Netlist, as_netlist

SAMPLE_ROWS = 1 << 20
"""Past MOST_COUNTED_INPUTS, so many random rows give the estimates."""
CONFLICTS, PATIENCE = 20_000, 60.0
"""The work that one proof may take during a run, and the seconds after which ABC is taken to have stalled."""


class PortErrors(NamedTuple):
    """The errors of one output port, by the names that they have in a run's metrics."""

    max_error: int
    mean_error: float
    mean_squared_error: float
    mean_relative_error: float
    bias: float


@dataclass(frozen=True)
class Errors:
    """What is known of a circuit's errors. Each figure is that of the port where it is largest."""

    ports: list[PortErrors]
    error_rate: float
    """The share of rows on which any port is wrong."""
    worst: int
    """The largest error that was met, on the inputs `worst_row`."""
    worst_row: list[int]
    proved: int | None
    """No row's error is above this."""
    samples: int = 0
    """If the means and the rate are estimates, the random rows that they come from."""
    span: int = 0
    """The greatest error that the ports allow."""

    def largest(self, name: str) -> float:
        """A field of PortErrors, from the port where it is furthest from 0."""
        return max((getattr(port, name) for port in self.ports), key=abs)

    def figure(self, name: str) -> float:
        """The measured value of what a field of Bounds bounds."""
        return {"max_error": self.worst, "error_rate": self.error_rate}.get(name, self.largest("mean_error"))

    def interval(self, name: str) -> tuple[float, float]:
        """Where a bounded figure lies: for certain, or if it is an estimate, with CONFIDENCE."""
        most = self.span if self.proved is None else self.proved
        if name == "max_error":
            return self.worst, most
        if not self.samples or not most:
            return self.figure(name), self.figure(name)
        if name == "error_rate":
            return _bernstein(self.error_rate, self.error_rate, 1, self.samples)
        ends = [
            _bernstein(port.mean_error, port.mean_squared_error, most, self.samples) for port in self.ports
        ]
        return max(low for low, _ in ends), max(high for _, high in ends)

    def missed(self, bounds: Bounds) -> list[str]:
        """The names of the bounds that are not shown to hold."""
        return [name for name, bound in bounds.given.items() if self.interval(name)[1] > bound]


def _bernstein(mean: float, mean_square: float, most: float, samples: int) -> tuple[float, float]:
    """The empirical Bernstein interval (Maurer and Pontil, 2009), which allows for rare errors of up to `most`."""
    risk, variance = math.log(4 / (1 - CONFIDENCE)) / (samples - 1), max(mean_square - mean * mean, 0.0)
    half = math.sqrt(2 * variance * risk) + 7 / 3 * most * risk
    return max(mean - half, 0.0), min(mean + half, most)


class Analysis:
    """The exact function of an approximate circuit, as a table or else as a netlist. Threads may share it."""

    def __init__(
        self, approximation: Approximation, table: TruthTable | None, reference: Network | None
    ) -> None:
        self.approximation, self.table, self.reference = approximation, table, reference
        self.inputs, self.counts_all = approximation.inputs, approximation.inputs <= MOST_COUNTED_INPUTS
        self.places = [place for result in approximation.results for place in result.places]
        self.has_cares = table is not None and any(care.bit_count() < table.rows for care in table.cares)

    def rows(self, inputs: Array, weights: Array | None = None) -> RowSet:
        """The rows that have these packed columns of inputs."""
        rows = new_rows(inputs, len(self.places), self.has_cares, weights)
        if self.table is None:
            assert self.reference is not None
            exact = as_netlist(self.reference)
            kernels.fill_exact(
                new_meter(self.approximation, len(exact), None, 0), exact.gates, exact.outputs, rows
            )
            return rows
        numbers = np.zeros(64 * inputs.shape[1], np.int32)
        for at, column in enumerate(inputs):
            numbers |= np.unpackbits(column.view(np.uint8), bitorder="little").astype(np.int32) << at
        sides = [self.table.ones, *[self.table.cares] * self.has_cares]
        for at, wanted in enumerate(side[place] for side in sides for place in self.places):
            bits = np.packbits(unpack(wanted, self.table.rows)[numbers], bitorder="little")
            put_columns(rows, self.inputs + at, bits.view(np.int64)[None])
        return rows

    @cached_property
    def everything(self) -> RowSet:
        """All rows; or if there are too many, the random ones that give the estimates."""
        if self.counts_all:
            return self.rows(every_row(self.inputs))
        return self.rows(uniform_rows(np.random.default_rng(0), self.inputs, SAMPLE_ROWS))

    @cached_property
    def weighted(self) -> RowSet:
        """The rows that the means and the rate are taken over."""
        if self.approximation.distribution is None:
            return self.everything
        bits, weights = self.approximation.distribution.rows(self.inputs)
        return self.rows(packed(bits), weights)

    def measure(self, netlist: Netlist, proved: int | None = None, in_full: bool = True) -> Errors:
        """The errors on the rows. `proved` is a known bound. Unless `in_full`, only what bounds need is found."""
        return self.measured(new_meter(self.approximation, len(netlist), None, 0), netlist, proved, in_full)

    def measured(self, meter: Meter, netlist: Netlist, proved: int | None, in_full: bool) -> Errors:
        """As `measure`. If the meter has a bound and finds failures in `everything`, the figures mean nothing."""
        is_estimate = not self.counts_all and self.weighted is self.everything
        depth, meter.peaks[:] = MOMENTS if in_full or is_estimate else PEAKS, 0
        is_whole = self.weighted is self.everything
        scan(meter, netlist.gates, netlist.outputs, self.everything, depth if is_whole else PEAKS, 0)
        peaks, peak_rows = self._peaks(meter), unpacked(self.everything, meter.peak_rows)
        if not is_whole and not meter.failure_count:
            weighing = new_meter(self.approximation, len(netlist), None, 0)
            scan(meter := weighing, netlist.gates, netlist.outputs, self.weighted, depth, 0)
            if max(self._peaks(meter)) > max(peaks):
                peaks, peak_rows = self._peaks(meter), unpacked(self.weighted, meter.peak_rows)
        means = (meter.sums / self.weighted.total).T.tolist()
        ports, worst = [PortErrors(peak, *sums) for peak, sums in zip(peaks, means)], max(peaks)
        row, proved = peak_rows[:, peaks.index(worst)].tolist(), worst if self.counts_all else proved
        return Errors(
            ports, means[-1][0], worst, row, proved, SAMPLE_ROWS * is_estimate, self.approximation.span
        )

    @staticmethod
    def _peaks(meter: Meter) -> list[int]:
        ports = np.split(meter.peaks, meter.firsts[1:-2])
        return [sum(-bit << at for at, bit in enumerate(bits.tolist())) for bits in ports]

    def violation(self, net: Network, bound: int, seconds: float = 0.0) -> list[int] | None:
        """A row whose error is above the bound, or None if SAT proves that there is none. Raises Undecided.

        Without `seconds`, the proof is limited by its work.
        """
        assert self.reference is not None
        if bound == 0 and seconds:
            return counterexample(self.reference, net, seconds)
        miter = error_miter(net, self.reference, self.approximation.results, bound)
        return satisfying_row(miter, seconds or PATIENCE, 0 if seconds else CONFLICTS)

    def with_row(self, errors: Errors, net: Network, row: Sequence[int]) -> Errors:
        """The errors, counting one more row towards the worst."""
        meter, netlist = new_meter(self.approximation, len(net), None, 0), as_netlist(net)
        scan(meter, netlist.gates, netlist.outputs, self.rows(packed(np.array([row], np.uint8).T)), PEAKS, 0)
        worst = max(self._peaks(meter))
        return replace(errors, worst=worst, worst_row=list(row)) if worst > errors.worst else errors

    def tightened(self, errors: Errors, net: Network) -> Errors:
        """Close the gap between the worst error that was met and the proved bound, as far as SAT can decide."""
        bisects = False
        while errors.worst != errors.proved:
            bound = (errors.worst + errors.interval("max_error")[1]) // 2 if bisects else errors.worst
            try:
                row = self.violation(net, int(bound))
            except Undecided:
                break
            errors = replace(errors, proved=int(bound)) if row is None else self.with_row(errors, net, row)
            if row is not None and errors.worst <= bound:  # ABC's row does not hold.
                break
            bisects = not bisects
        return errors
