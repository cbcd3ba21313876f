"""What a plugin declares and subclasses. See docs/plugins.md."""

from typing import TYPE_CHECKING

from gpforge._basics.errors import InputError, InputWarning, unknown
from gpforge._basics.options import Option, Options
from gpforge._lazy_module import lazy_attributes
from gpforge._model.program import Builder, Node, Program
from gpforge._plugins.hookspecs import hookimpl
from gpforge._plugins.records import Algorithm, Exporter, Primitive, Problem, Representation, lazy
from gpforge._plugins.registry import find_primitives, primitives, register
from gpforge._tasks.search import Candidate, Island, Search

if TYPE_CHECKING:
    from gpforge._codegen.formula_parser import parse_formula
    from gpforge._tasks.specification import Ask, Cases, Driver, Export, Figure, Specification, Verdict
    from gpforge._tasks.task import Constants, Outcome, Solution, Task
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "gpforge._codegen.formula_parser": "parse_formula",
            "gpforge._tasks.specification": "Ask Cases Driver Export Figure Specification Verdict",
            "gpforge._tasks.task": "Constants Outcome Solution Task",
        },
    )

__all__ = [
    "Algorithm",
    "Ask",
    "Builder",
    "Candidate",
    "Cases",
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
    "unknown",
]
