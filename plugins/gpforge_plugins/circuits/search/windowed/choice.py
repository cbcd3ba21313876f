"""Chooses among the searches that `shrink` stands for, and their default budgets."""

from typing import Any

from gpforge.plugin import InputError, Island, Search, Task, lazy
from gpforge_plugins.circuits.problems.task import CircuitTask
from gpforge_plugins.circuits.search.approximate.tuning import TUNING as APPROXIMATE

_GENERATIONS = 1100
_GATE_GENERATIONS, _LEAST, _MOST = 60_000, 2, 60
"""On windows, the default generations times the first circuit's gates, and the limits of the generations."""


def defaults(task: Task) -> dict[str, Any]:
    """The window search spreads its jobs over all threads by itself, so it needs one island."""
    if isinstance(task, CircuitTask) and not task.is_exact:
        return {"generations": APPROXIMATE.generations}
    if not isinstance(task, CircuitTask) or not task.windows:
        return {"generations": _GENERATIONS}
    if task.is_timed:  # The first circuit is then made on the clock.
        return {"islands": 1}
    gates = len(task.first_network(task.first_kind))
    return {"islands": 1, "generations": min(max(_GATE_GENERATIONS // (gates + 1), _LEAST), _MOST)}


def build(island: Island) -> Search:
    """A resumed run keeps the search that it began with, which its options record."""
    if not isinstance(island.task, CircuitTask):
        raise InputError("the shrink algorithm works on the built-in circuit problems only")
    search = "windowed.search:WindowSearch" if island.options.windows else "shrink:Shrink"
    search = search if island.task.is_exact else "approximate.search:ApproximateSearch"
    return lazy(f"gpforge_plugins.circuits.search.{search}")(island)
