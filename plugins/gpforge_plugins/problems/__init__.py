"""The built-in problems. Each family's package declares its own, and imports nothing heavy to do so."""

from collections.abc import Iterable

from gpforge.plugin import Problem, hookimpl
from gpforge_plugins.problems import circuits, games, nfl, optimizer, tables, tsp


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return [
        problem for family in (circuits, tables, games, tsp, optimizer, nfl) for problem in family.PROBLEMS
    ]
