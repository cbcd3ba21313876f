"""Formulas: regression and classification, and the numeric programs that other subjects share."""

from collections.abc import Iterable

from gpforge.plugin import Algorithm, Exporter, Problem, hookimpl
from gpforge_plugins.formulas.fixed_point import EXPORTERS
from gpforge_plugins.formulas.knowledge import ALGORITHMS
from gpforge_plugins.formulas.problems import PROBLEMS
from gpforge_plugins.formulas.search import GRAFT


@hookimpl
def gpforge_exporters() -> Iterable[Exporter]:
    return EXPORTERS


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return PROBLEMS


@hookimpl
def gpforge_algorithms() -> Iterable[Algorithm]:
    return (GRAFT, *ALGORITHMS)
