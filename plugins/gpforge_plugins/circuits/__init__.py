"""Digital circuits: their problems, their default search and their exporters."""

from collections.abc import Iterable

from gpforge.plugin import Algorithm, Exporter, Problem, hookimpl
from gpforge_plugins.circuits.exporters import EXPORTERS
from gpforge_plugins.circuits.problems import PROBLEMS
from gpforge_plugins.circuits.search import SHRINK


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return PROBLEMS


@hookimpl
def gpforge_algorithms() -> Iterable[Algorithm]:
    return (SHRINK,)


@hookimpl
def gpforge_exporters() -> Iterable[Exporter]:
    return EXPORTERS
