"""A problem with its input loaded: what the search works on."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from gpforge._model.program import Program
from gpforge._plugins.records import Primitive
from gpforge._tasks.search import Candidate
from gpforge._tasks.specification import Specification

if TYPE_CHECKING:
    from gpforge.kernels import Bound


@dataclass(frozen=True, kw_only=True)
class Constants:
    """`rate` of the random terminals are constants: from `pool`, or if that is empty from `low` to `high`."""

    rate: float = 0.2
    low: float = -2.0
    high: float = 2.0
    pool: tuple[float, ...] = ()
    round_rate: float = 0.0
    """The chance that a constant which is drawn or moved becomes a round number, most often 1."""


@dataclass(frozen=True)
class Solution:
    """A program with its scores. `facts` are (label, text) lines for the summary and exports' headers."""

    program: Program
    error: float
    size: int
    _: KW_ONLY
    metrics: Mapping[str, Any] = field(default_factory=dict)
    facts: Sequence[tuple[str, str]] = ()
    data: Mapping[str, Any] = field(default_factory=dict)
    """Whatever else exporters need of this solution. It is stored in the run file, so it holds only what JSON can."""


@dataclass(frozen=True)
class Outcome:
    """The result of a run. `solved` is None where there is no exact answer."""

    best: Solution
    solved: bool | None
    front: Sequence[Solution] = ()


class Task:
    """Subclass this, and define `error` in plain Python or `scorer` with a kernel.

    Islands share one task, from several threads, and a cluster gets it by pickle: keep plain data in
    it, and put what changes during a search into the struct that `scorer` makes.
    """

    goal: float | None = None
    """An error at or below this is an exact solution."""
    constants: Constants | None = None
    length: int = 30
    """A roomy number of instructions for a solution, from which representations size their genomes."""
    work: float = 1000.0
    """Rough nanoseconds to score one instruction. It spaces the exchanges between islands."""
    defaults: Mapping[str, Any] = MappingProxyType({})
    """Suggested values for the search's options, such as population and generations."""
    specialist: str | None = None
    """The algorithm to use unless the user names an algorithm, a representation or a preset."""
    start: Program | None = None
    """The program that --start asked for."""
    recurrent: bool = False
    """The outputs are fed back as the inputs, so a representation must give one for each."""
    finish_threads: int = 1
    """The threads that `finish` may use. The engine sets it, and the result must not depend on it."""

    def __init__(self, spec: Specification, primitives: Sequence[Primitive]) -> None:
        self.spec = spec
        self.primitives = tuple(primitives)

    def error(self, program: Program) -> float:
        """The error of a program; lower is better."""
        if type(self).scorer is Task.scorer:
            raise NotImplementedError(f"{type(self).__name__} must define error or scorer")
        from gpforge.kernels import to_code

        code, outputs = to_code(program, self.primitives)
        error = self.scorer(len(code))(code, outputs, math.inf)
        return math.inf if math.isnan(error) else error

    def scorer(self, capacity: int) -> Bound:
        """A score kernel from `bind_score`, with its own room for `capacity` instructions."""
        from gpforge.kernels._python_score import python_scorer

        return python_scorer(self.error, self.primitives)

    def validator(self, capacity: int) -> Bound | None:
        """As `scorer`, on validation cases. With one, a run returns the program that validates best."""
        return None

    def observe(self, program: Program) -> Mapping[str, float]:
        """More numbers about the best program so far, to keep in the run's history."""
        return {}

    def solves(self, error: float) -> bool | None:
        """Whether a program with this error is an exact solution; None if there is no `goal`."""
        return None if self.goal is None else error <= self.goal

    def finish(self, candidates: Sequence[Candidate]) -> Outcome:
        """Choose, tidy and assess the result. The candidates of all islands come best first."""
        best = candidates[0]
        program = best.program.merged()
        return Outcome(Solution(program, best.error, program.size()), self.solves(best.error))
