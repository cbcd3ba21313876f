"""What a plugin declares and subclasses. See docs/plugins.md."""

from typing import TYPE_CHECKING

from gpforge._errors import InputError, InputWarning, unknown
from gpforge._hookspecs import hookimpl
from gpforge._lazy_module import lazy_attributes
from gpforge._options import Option, Options
from gpforge._program import Builder, Node, Program
from gpforge._records import Algorithm, Exporter, Primitive, Problem, Representation, lazy
from gpforge._registry import find_primitives, primitives, register
from gpforge._search import Candidate, Island, Search

if TYPE_CHECKING:
    from gpforge._formula_parser import parse_formula
    from gpforge._specification import Ask, Cases, Driver, Export, Figure, Specification, Verdict
    from gpforge._task import Constants, Outcome, Solution, Task
else:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "gpforge._formula_parser": "parse_formula",
            "gpforge._specification": "Ask Cases Driver Export Figure Specification Verdict",
            "gpforge._task": "Constants Outcome Solution Task",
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
