"""Searches that work in rounds, each of which gives graft a smaller problem and takes in what it finds."""

import json
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpforge.plugin import Island, Options, Program, Search, Specification
from gpforge_plugins.formulas.knowledge.settings import SETTINGS
from gpforge_plugins.formulas.search.graft import Grafting
from gpforge_plugins.formulas.tables import losses
from gpforge_plugins.formulas.tables.dataset import Dataset
from gpforge_plugins.formulas.tables.rows import Rows
from gpforge_plugins.formulas.tables.task import FitTask

DEFAULT_SIZE = 64
_ROUNDS_ONCE_EXACT = 2
"""After an exact fit, the search for a smaller one goes on for so many rounds."""


@dataclass(frozen=True)
class Entry:
    """A formula that a search keeps. `data` is whatever that search needs to go on from it, as JSON."""

    data: Any
    size: int
    nats: float
    is_exact: bool


def subtask(task: FitTask, rows: Rows, start: Program | None = None) -> FitTask:
    """The task of fitting other rows with the same functions. Their weights already say all about the noise."""
    spec = Specification("", "", "real", [f"x{at}" for at in range(len(rows.x))], ["y"])
    none = rows.take(slice(0))
    data = Dataset([], ["y"], rows, none, none, task.data.layout)
    other = FitTask(spec, task.primitives, data, losses.SQUARED)
    other.can_graft, other.start = True, start
    return other


class Rounds(Search):
    """A generation is a round. The first is `_open`, and each of the others is `_pose` and then `_harvest`.

    `entries` has the shortest description at each size. They change only between rounds, so a round that is under
    way can be posed again from them.
    """

    epoch = 1
    generation_size = 2000
    first_round: int
    """Graft's generations in the first round that it has."""

    def __init__(self, island: Island, task: FitTask) -> None:
        self.island, self.max_size = island, island.options.max_size or DEFAULT_SIZE
        self.rows = task.data.train.take(slice(SETTINGS.search_rows))
        self.entries: dict[int, Entry] = {}
        self.round = self.tried = self.exact_rounds = 0
        self.graft: Grafting | None = None
        self._grafting(
            subtask(task, self.rows.take(slice(20)))
        )  # This loads the kernels before the clock starts.

    @abstractmethod
    def _open(self, random: np.random.Generator) -> None:
        """Keep some first entries."""

    @abstractmethod
    def _pose(self, random: np.random.Generator) -> FitTask:
        """This round's problem."""

    @abstractmethod
    def _harvest(self, programs: Sequence[Program], random: np.random.Generator) -> None:
        """Keep what is good among the solutions of the problem that was last posed."""

    @property
    def generation(self) -> int:
        return self.round - 1

    @property
    def evaluations(self) -> int:
        return self.tried + (self.graft.evaluations if self.graft else 0)

    @property
    def finished(self) -> bool:
        return self.exact_rounds > _ROUNDS_ONCE_EXACT

    def ranked(self) -> list[Entry]:
        """The entries, from the shortest description up."""
        return sorted(self.entries.values(), key=lambda each: (each.nats, each.size))

    def keep(self, entries: Iterable[Entry]) -> None:
        """Offer entries, each to the slot of its size."""
        for entry in entries:
            if entry.size not in self.entries or entry.nats < self.entries[entry.size].nats:
                self.entries[entry.size] = entry

    def _random(self, purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.island.options.seed, self.island.number, self.round, purpose])

    def _grafting(self, task: FitTask) -> Grafting:
        seed = {"seed": int(self._random(0).integers(2**31))}
        options = Options(self.island.options.to_dict() | seed)
        return Grafting(
            replace(self.island, task=task, options=options, number=self.island.number + self.round // 2)
        )

    def advance(self, until: int, effort: int) -> None:
        if not effort or self.generation >= until or self.finished:
            return
        if not self.round:
            self._open(self._random(1))
        else:
            graft = self.graft = self.graft or self._grafting(self._pose(self._random(1)))
            length = self.first_round * min(self.round + 1, 2 * SETTINGS.round_growth) // 2
            graft.advance(length, effort)
            if graft.generation < length and not graft.finished:
                return
            self._harvest_from(graft)
            self.tried, self.graft = self.evaluations, None
        self.round += 1
        self.exact_rounds += any(each.is_exact and each.size > 0 for each in self.ranked()[:1])

    def _harvest_from(self, graft: Grafting) -> None:
        self._harvest(list(dict.fromkeys(each.program for each in graft.candidates())), self._random(2))

    def results(self) -> list[Entry]:
        """As `ranked`, with what a round that is under way has found. The search stays as it was."""
        before = dict(self.entries), self.tried
        if self.graft and self.graft.generation >= 0:
            self._harvest_from(self.graft)
        found, (self.entries, self.tried) = self.ranked(), before
        return found

    def offer(self) -> Any:
        return self.ranked()[:3]

    def accept(self, offer: Any) -> None:
        self.keep(offer)

    def state(self) -> dict[str, Any]:
        text = json.dumps(
            [[each.data, each.size, each.nats, each.is_exact] for each in self.entries.values()]
        )
        state = {f"graft.{key}": value for key, value in (self.graft.state() if self.graft else {}).items()}
        counts = {"round": self.round, "tried": self.tried, "exact_rounds": self.exact_rounds}
        return state | counts | {"entries": np.frombuffer(text.encode(), np.uint8)}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.round, self.tried, self.exact_rounds = (
            int(state[key]) for key in ("round", "tried", "exact_rounds")
        )
        self.entries = {each[1]: Entry(*each) for each in json.loads(bytes(state["entries"]))}
        inner = {
            key.removeprefix("graft."): value for key, value in state.items() if key.startswith("graft.")
        }
        self.graft = self._grafting(self._pose(self._random(1))) if inner else None
        if self.graft:
            self.graft.restore(inner)
