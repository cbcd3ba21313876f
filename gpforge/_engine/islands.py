"""Drives the islands: slices of work, meetings, budgets and history.

Islands meet after fixed generations, and nothing passes between them at any other time. So the result
depends on the seed and the islands, and not on threads, pauses or where the work ran.
"""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from gpforge._engine.plan import Plan
from gpforge._tasks.search import Candidate, Search

_PAUSE = 0.4
"""Seconds between two looks at the clock, the progress bar and Ctrl-C."""
_SLICE = 0.02
_HISTORY_LIMIT = 1000


@dataclass(frozen=True)
class Progress:
    """The state of a search. `fraction` is the share of the budget that is spent."""

    generation: int
    evaluations: int
    seconds: float
    fraction: float
    error: float | None
    size: int | None


class Runner:
    """Advances one search in slices of about `_SLICE` seconds."""

    def __init__(self, search: Search) -> None:
        self.search = search
        self.effort = 1

    def arrived(self, until: int) -> bool:
        return self.search.generation >= until or self.search.finished

    def work(self, until: int, seconds: float) -> None:
        """Go on until generation `until`, or for `seconds`; at least one slice."""
        now = time.perf_counter()
        deadline = now + seconds
        while not self.arrived(until):
            self.search.advance(until, self.effort)
            took, now = time.perf_counter() - now, time.perf_counter()
            if took > 2 * _SLICE or not self.arrived(until):
                self.effort = max(
                    1, min(int(self.effort * _SLICE / max(took, 1e-7)), 8 * self.effort, 1 << 30)
                )
            if now >= deadline:
                return


class Workers(Protocol):
    """Where the islands' work is done: on threads, or on a cluster."""

    def work(self, runners: Sequence[Runner], until: int, seconds: float) -> None:
        """Have every runner work, and return after about `seconds` at most."""

    def close(self) -> None: ...


class Engine:
    """The searches of all islands, with the clock and the history that they share."""

    def __init__(self, plan: Plan, checkpoint: Mapping[str, Any] | None = None) -> None:
        self.plan = plan
        self.searches = [plan.search(number) for number in range(plan.options.islands)]
        self.meeting = 0
        self.seconds = 0.0
        self.history: list[dict[str, Any]] = []
        if checkpoint is not None:
            self.meeting = checkpoint["meeting"]
            for search, state in zip(self.searches, checkpoint["islands"], strict=True):
                search.restore(state)

    def checkpoint(self) -> dict[str, Any]:
        return {"meeting": self.meeting, "islands": [search.state() for search in self.searches]}

    @property
    def generation(self) -> int:
        return max(0, *(search.generation for search in self.searches))

    @property
    def evaluations(self) -> int:
        return sum(search.evaluations for search in self.searches)

    @property
    def solved_at(self) -> int | None:
        return min((s.solved_at for s in self.searches if s.solved_at is not None), default=None)

    def last_generation(self) -> float:
        options = self.plan.options
        last = math.inf if options.generations is None else options.generations
        if options.evaluations is not None:
            last = min(last, -(-options.evaluations // (options.islands * self.searches[0].generation_size)))
        return last

    def candidates(self) -> list[Candidate]:
        found = [candidate for search in self.searches for candidate in search.candidates()]
        return sorted(found, key=lambda candidate: candidate.order)

    def leader(self) -> Candidate | None:
        leaders = filter(None, (search.leader() for search in self.searches))
        return min(leaders, key=lambda candidate: candidate.order, default=None)

    def progress(self) -> Progress:
        leader, limit = self.leader(), self.plan.options.time
        fraction = max(self.generation / max(self.last_generation(), 1), self.seconds / limit if limit else 0)
        error, size = (leader.error, leader.size) if leader else (None, None)
        return Progress(self.generation, self.evaluations, self.seconds, min(fraction, 1.0), error, size)

    def run(self, workers: Workers, go_on: Callable[[], bool]) -> bool:
        """Search until the budget is spent (True), or `go_on`, which is asked at each pause, says no."""
        runners = [Runner(search) for search in self.searches]
        last, limit = self.last_generation(), self.plan.options.time
        limit = math.inf if limit is None else limit
        started = time.perf_counter() - self.seconds
        while True:
            until = int(min(self.meeting, last))
            workers.work(runners, until, min(_PAUSE, max(limit - self.seconds, 0.0)))
            self.seconds = time.perf_counter() - started
            if all(runner.arrived(until) for runner in runners):
                self.record()
                if until == last or any(search.finished for search in self.searches):
                    return True
                self._meet()
            keep_going = go_on()
            if (self.seconds >= limit or not keep_going) and (self.leader() or until > 0):
                self.record()
                return self.seconds >= limit

    def record(self) -> None:
        """Add a point to the history if the best has changed."""
        leader = self.leader()
        previous = self.history[-1] if self.history else {}
        if leader is None or (leader.error, leader.size) == (previous.get("error"), previous.get("size")):
            return
        point = {"generation": self.generation, "evaluations": self.evaluations, "seconds": self.seconds}
        point |= {"error": leader.error, "size": leader.size, **self.plan.task.observe(leader.program)}
        if len(self.history) >= _HISTORY_LIMIT:
            del self.history[1::2]
        self.history.append(point)

    def _meet(self) -> None:
        """Pass offers round the ring. Meetings come often at first, so that short runs have a history."""
        if len(self.searches) > 1:
            offers = [search.offer() for search in self.searches]
            for number, search in enumerate(self.searches):
                if offers[number - 1] is not None:
                    search.accept(offers[number - 1])
        self.meeting += max(1, min(self.meeting // 4, self.searches[0].epoch))
