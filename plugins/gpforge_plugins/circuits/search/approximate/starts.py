"""Makes new circuits to anneal, and puts networks into the task's gates, cells or LUTs."""

from typing import NamedTuple

import numpy as np

from gpforge_plugins.circuits.approximation.bounds import Bounds, Number
from gpforge_plugins.circuits.network.adders import add_columns, add_in_pairs, term_columns
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.network.xaig import Xaig
from gpforge_plugins.circuits.problems.approximate import ApproximateTask
from gpforge_plugins.circuits.search.approximate.adders import AdderMapper, AdderXaig, full_adder
from gpforge_plugins.circuits.search.approximate.polynomials import Polynomial, find_polynomials
from gpforge_plugins.circuits.search.approximate.truncation import Truncator
from gpforge_plugins.circuits.search.approximate.tuning import TUNING
from gpforge_plugins.circuits.search.windowed import restructuring
from gpforge_plugins.circuits.search.windowed.jobs import Worker
from gpforge_plugins.circuits.search.windowed.technology import Gates, StandardCells
from gpforge_plugins.circuits.tools.abc import Undecided, counterexample
from gpforge_plugins.circuits.windows.netlist import Netlist
from gpforge_plugins.circuits.windows.parts import pruned

_PROOF_SECONDS = 60.0


class Start(NamedTuple):
    """A circuit that is likely to meet some bounds."""

    network: Network
    netlist: Netlist | None
    """The same in the library's cells, if it was made for their full adders."""
    proved: int | None
    """A bound on its worst error that follows from how it was made."""


class Starter:
    """Makes the starts of one island, and counts the work of that."""

    def __init__(self, task: ApproximateTask, worker: Worker, typical_bits: Array) -> None:
        self.task, self.worker, self.technology, self.work = task, worker, worker.technology, 0
        self.exact = task.first_network(task.first_kind)
        polynomials = find_polynomials(task.spec.analysis) if task.start_kind in (None, "textbook") else {}
        self.truncators = {
            result: Truncator(result, whole, typical_bits) for result, whole in polynomials.items()
        }
        self.adder = full_adder(self.technology) if isinstance(self.technology, StandardCells) else None

    @property
    def has_all_terms(self) -> bool:
        """Whether every result is a polynomial, so that a truncation owes nothing to the exact circuit."""
        return len(self.truncators) == len(self.task.approximation.results)

    def truncation(self, random: np.random.Generator, bounds: Bounds, shallow: bool, usual: bool) -> Start:
        """A circuit in which each result that is a polynomial lacks some terms.

        If `usual`, the terms are added in the way that is most often smallest.
        """
        effort = TUNING.compensation_work * (random.random() < TUNING.compensation_rate)
        choices = {result: each.draw(random, bounds, effort) for result, each in self.truncators.items()}
        for truncator in self.truncators.values():
            self.work, truncator.work = self.work + truncator.work, 0
        in_cells = self.adder is not None and not shallow and (usual or random.random() < TUNING.adder_rate)
        in_pairs = (
            self.task.gates.has_xor
            and not (shallow or in_cells)
            and (usual or random.random() < self._pair_rate)
        )
        built = []
        for turn in range(TUNING.constants):
            chosen = {result: cuts[turn and random.integers(len(cuts))] for result, cuts in choices.items()}
            xaig = (
                AdderXaig(self.exact.inputs) if in_cells else Xaig(self.exact.inputs, self.task.gates.has_xor)
            )
            outputs = self._outputs(xaig, chosen, random, in_pairs, shallow)
            built.append((xaig.net(outputs), xaig, outputs, max(cut.worst for cut in chosen.values())))
            self.work += 1_000_000 + 5_000 * len(xaig.gates)
        network, xaig, outputs, worst = min(built, key=lambda each: len(each[0]))
        netlist = None
        if (
            isinstance(xaig, AdderXaig)
            and isinstance(self.technology, StandardCells)
            and self.adder is not None
        ):
            mapper = AdderMapper(
                xaig, self.technology, self.adder, int(random.random() < TUNING.inverted_rate)
            )
            netlist = mapper.netlist(outputs)
        is_certain = self.task.spec.family is not None  # A user's circuit only seems to be its polynomial.
        return Start(
            network, netlist and pruned(netlist, self.technology.costs), worst if is_certain else None
        )

    @property
    def _pair_rate(self) -> float:
        return TUNING.pair_rates[not isinstance(self.technology, Gates) or self.task.bound is not None]

    def _outputs(
        self,
        xaig: Xaig,
        chosen: dict[Number, Polynomial],
        random: np.random.Generator,
        in_pairs: bool,
        shallow: bool,
    ) -> list[int]:
        outputs = [0] * len(self.exact.outputs) if self.has_all_terms else xaig.outputs_of(self.exact)
        for result, (terms, constant, _) in chosen.items():
            if random.random() < TUNING.shuffle_rate:
                terms = [terms[at] for at in random.permutation(len(terms))]
            columns = term_columns(xaig, terms, constant, len(result.places))
            bits = add_in_pairs(xaig, columns) if in_pairs else add_columns(xaig, columns, 1 + shallow)
            for place, bit in zip(result.places, bits):
                outputs[place] = bit
        return outputs

    def netlist(self, network: Network, random: np.random.Generator) -> Netlist | None:
        """The same function in the task's technology; None if ABC fails, or its result cannot be checked."""
        task, technology = self.task, self.technology
        if isinstance(technology, Gates):
            self.work += 5_000 * len(network)
            return technology.netlist(network)
        if task.lut is not None:
            stages = restructuring.lut_stages(random, [], task.lut, task.bound)
        elif task.bound is not None and random.random() < TUNING.shallow_rate:
            stages = restructuring.delay_stages(random, [], random.random() < 0.5)
        else:
            stages = restructuring.area_stages(random, [], int(random.integers(3)), 1)
        self.work += TUNING.proof_work + 200_000 * len(network)
        netlist = self.worker.mapped(network, *stages)
        return (
            pruned(netlist, technology.costs)
            if netlist is not None and self.agree(network, netlist)
            else None
        )

    def agree(self, network: Network, netlist: Netlist) -> bool:
        """Whether ABC's mapping may take over what is proved of a network. Narrow circuits are measured anew."""
        if self.task.spec.analysis.counts_all or isinstance(self.technology, Gates):
            return True
        try:
            return counterexample(network, self.technology.network(netlist), _PROOF_SECONDS) is None
        except Undecided:
            return False
