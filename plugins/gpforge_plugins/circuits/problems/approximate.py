"""The task of a circuit with bounds on its error, and the assessment of its result and its front."""

import math
from collections.abc import Sequence
from dataclasses import replace

from gpforge.plugin import Candidate, Outcome, Solution
from gpforge_plugins.circuits.approximation.analysis import Errors
from gpforge_plugins.circuits.approximation.bounds import Approximation
from gpforge_plugins.circuits.approximation.wording import PROOF, error_facts, error_metrics
from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.problems.task import CircuitTask, MappedDescendant
from gpforge_plugins.circuits.tools.abc import Undecided
from gpforge_plugins.circuits.windows.netlist import as_netlist

_MOST_PICKS = 12


class ApproximateTask(CircuitTask):
    """To find a small circuit whose errors are within the specification's bounds."""

    goal = None  # type: ignore[assignment]
    start_proved: int | None = 0
    """A bound on the worst error of the first circuit, which is exact unless --start gave it."""

    @property
    def approximation(self) -> Approximation:
        """The bounds, and the ports as numbers."""
        assert self.spec.approximation is not None
        return self.spec.approximation

    @property
    def is_exact(self) -> bool:
        """Whether the bounds allow no error, so that the search for exact circuits serves."""
        return self.approximation.allows_none and self.table is not None

    def _wrong_bits(self, network: Network) -> int:
        """None count against an approximate circuit."""
        return 0

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        """Measure the best circuit afresh, and those of the front. SAT is asked until it first cannot tell."""
        best, solved = self._assessed(candidates[0], not candidates[0].provisional)
        front = [best]
        for candidate in _spread(candidates) if solved else ():
            last = front[-1].metrics
            solution, in_bounds = self._assessed(
                candidate, last["max_error_proof"] == "SAT" and last["max_error"] == last["max_error_seen"]
            )
            front += [solution] if in_bounds and solution.error < front[-1].error else []
        return Outcome(best, solved, front if len(front) > 1 else ())

    def _assessed(self, candidate: Candidate, asks_sat: bool) -> tuple[Solution, bool]:
        """A solution, and whether it meets all bounds."""
        outcome, bounds = super().finish([candidate]), self.approximation.bounds
        plain = outcome.best
        network = Network.from_program(plain.program, len(self.spec.inputs))
        errors, proof = self._errors(
            candidate,
            candidate.netlist.network() if isinstance(candidate, MappedDescendant) else network,
            asks_sat,
        )
        within = not errors.missed(bounds)
        metrics = {name: value for name, value in plain.metrics.items() if name != "wrong_bits"}
        metrics |= error_metrics(self.approximation, errors, proof) | {"within_bounds": within}
        facts = dict(plain.facts)
        start = facts.pop("start") + ", which is exact" * (self.start_proved == 0)
        del facts["rows"]
        lines = [*facts.items(), *error_facts(self.approximation, errors, proof), ("start", start)]
        data = {**plain.data, PROOF: {"how": proof, "bound": errors.proved, "row": errors.worst_row}}
        error = metrics[next(iter(bounds.given))]
        solution = Solution(
            plain.program,
            errors.worst if error is None else error,
            plain.size,
            metrics=metrics,
            facts=lines,
            data=data,
        )
        return solution, bool(outcome.solved) and within

    def _errors(self, candidate: Candidate, network: Network, asks_sat: bool) -> tuple[Errors, str | None]:
        """A candidate's errors, and how its worst is proved."""
        analysis, is_constructed = self.spec.analysis, candidate.notes.get("constructed", False)
        known = candidate.notes.get("proved", self.start_proved if candidate.given else None)
        errors = analysis.measure(as_netlist(network), known)
        if analysis.counts_all:
            return errors, "all rows"
        if asks_sat:
            try:
                if is_constructed and analysis.violation(network, known) is not None:
                    errors = replace(errors, proved=None)
                errors, is_constructed = analysis.tightened(errors, network), False
            except Undecided:
                pass
        return errors, None if errors.proved is None else "construction" if is_constructed else "SAT"


def _spread(candidates: Sequence[Candidate]) -> list[Candidate]:
    """The front after the best candidate, thinned to circuits whose errors are far apart."""
    front = list(candidates[:1])
    for candidate in candidates[1:]:
        front += [candidate] if candidate.error < front[-1].error and candidate.order[0] == 0 else []
    while len(front) > _MOST_PICKS:
        gaps = [
            math.inf if not after.error else before.error / after.error
            for before, after in zip(front, front[2:])
        ]
        del front[1 + gaps.index(min(gaps))]
    return front[1:]
