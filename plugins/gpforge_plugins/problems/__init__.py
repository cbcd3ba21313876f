"""The built-in problems. Each family's package declares its own, and imports nothing heavy to do so."""

from collections.abc import Iterable

from gpforge.plugin import Problem, hookimpl
from gpforge_plugins.problems import circuits, games, tables, tsp


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return (*circuits.PROBLEMS, *tables.PROBLEMS, *games.PROBLEMS, *tsp.PROBLEMS)
