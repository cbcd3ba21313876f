"""What the engine asks of an algorithm."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

from gpforge._basics.options import Options
from gpforge._model.program import Program
from gpforge._plugins.records import Representation

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from gpforge._tasks.task import Task


@dataclass(frozen=True)
class Island:
    """What an algorithm gets to build one island's search. Draw from `new_rng(options.seed, number)`."""

    task: Task
    representation: Representation
    options: Options
    number: int


@dataclass(frozen=True)
class Candidate:
    """A program that a search puts forward. The lowest `rank` is best; by default, (error, size)."""

    program: Program
    error: float
    size: int
    _: KW_ONLY
    rank: tuple[float, ...] = ()
    notes: Mapping[str, Any] = field(default_factory=dict)
    """Anything that a search wants to tell `Task.finish`. The next two fields also appear here when true."""
    given: bool = False
    """Set by the engine: this is the user's start, and must be kept as it is."""
    provisional: bool = False
    """Set by the engine: this is for a checkpoint, so finish it quickly."""

    @property
    def order(self) -> tuple[float, ...]:
        """The key to sort candidates by, best first."""
        return self.rank or (self.error, self.size)


class Search(ABC):
    """One island's search. Its course must not depend on how `advance` calls slice the work."""

    epoch: int = 10
    """The most generations between two meetings of the islands; about 0.1 s of work is right."""
    generation_size: int = 1
    """Candidates scored in a generation."""
    executor: Executor | None = None
    """Where there is one, the run's threads, for a search that divides its own work. What it submits may go on
    between calls of `advance`, until `close`."""

    @property
    @abstractmethod
    def generation(self) -> int:
        """The last generation completed: -1 at first, and 0 once the first population is scored."""

    @property
    @abstractmethod
    def evaluations(self) -> int:
        """Candidates scored so far."""

    @property
    def finished(self) -> bool:
        """Nothing is left to gain. The run ends at the islands' next meeting."""
        return False

    @property
    def solved_at(self) -> int | None:
        """The generation in which the first exact solution was found."""
        return None

    @abstractmethod
    def advance(self, until: int, effort: int) -> None:
        """Take up to `effort` small steps, stopping once generation `until` is complete.

        The engine calls this once with no effort before it starts the clock: compile kernels then.
        """

    @abstractmethod
    def candidates(self) -> Sequence[Candidate]:
        """The best so far, best first. Empty only until something has been scored."""

    def leader(self) -> Candidate | None:
        """The best candidate, for the progress bar and the history."""
        return next(iter(self.candidates()), None)

    def offer(self) -> Any:
        """What the next island is to `accept` at a meeting; None for nothing."""
        return None

    def accept(self, offer: Any) -> None:  # noqa: B027
        """Take in what the previous island offered."""

    def close(self) -> None:  # noqa: B027
        """The run is over: stop the work that is under way on the executor."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """All that has changed since the search was built, as numbers and arrays by name."""

    @abstractmethod
    def restore(self, state: Mapping[str, Any]) -> None:
        """Go on from what `state` returned, in a search built with the same options."""
