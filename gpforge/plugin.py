"""What a plugin declares and subclasses. See docs/plugins.md."""

from typing import TYPE_CHECKING

import lazy_loader

from gpforge._basics.errors import InputError, InputWarning, unknown
from gpforge._basics.files import standard_input
from gpforge._basics.options import Option, Options
from gpforge._model.program import Builder, Node, Program
from gpforge._plugins.hookspecs import hookimpl
from gpforge._plugins.records import Algorithm, Catalogue, Exporter, Primitive, Problem, Representation, lazy
from gpforge._plugins.registry import find_primitives, primitives, register

if TYPE_CHECKING:
    from gpforge._codegen.formula_parser import parse_formula
    from gpforge._tasks.checks import Ask, Cases, Verdict
    from gpforge._tasks.search import Candidate, Island, Search
    from gpforge._tasks.specification import Driver, Export, Figure, Specification
    from gpforge._tasks.task import Constants, Outcome, Solution, Task
else:  # Declaring a plugin needs none of these, and --help declares them all.
    _LAZY = {
        "search": ["Candidate", "Island", "Search"],
        "specification": ["Driver", "Export", "Figure", "Specification"],
        "task": ["Constants", "Outcome", "Solution", "Task"],
        "checks": ["Ask", "Cases", "Verdict"],
    }
    _from_tasks, _, _ = lazy_loader.attach("gpforge._tasks", submod_attrs=_LAZY)
    _from_codegen, _, _ = lazy_loader.attach(
        "gpforge._codegen", submod_attrs={"formula_parser": ["parse_formula"]}
    )

    def __getattr__(name: str) -> object:
        return (_from_codegen if name == "parse_formula" else _from_tasks)(name)


__all__ = [
    "Algorithm",
    "Ask",
    "Builder",
    "Candidate",
    "Cases",
    "Catalogue",
    "Constants",
    "Driver",
    "Export",
    "Exporter",
    "Figure",
    "InputError",
    "InputWarning",
    "Island",
    "Node",
    "Option",
    "Options",
    "Outcome",
    "Primitive",
    "Problem",
    "Program",
    "Representation",
    "Search",
    "Solution",
    "Specification",
    "Task",
    "Verdict",
    "find_primitives",
    "hookimpl",
    "lazy",
    "parse_formula",
    "primitives",
    "register",
    "standard_input",
    "unknown",
]
