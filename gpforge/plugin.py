"""What a plugin declares and subclasses. See docs/plugins.md."""

from gpforge._basics.errors import InputError, InputWarning, unknown
from gpforge._basics.options import Option, Options
from gpforge._codegen.formula_parser import parse_formula
from gpforge._model.program import Builder, Node, Program
from gpforge._plugins.hookspecs import hookimpl
from gpforge._plugins.records import Algorithm, Catalogue, Exporter, Primitive, Problem, Representation, lazy
from gpforge._plugins.registry import find_primitives, primitives, register
from gpforge._tasks.search import Candidate, Island, Search
from gpforge._tasks.specification import Driver, Export, Figure, Specification
from gpforge._tasks.task import Constants, Outcome, Solution, Task
from gpforge._tasks.verdict import Ask, Cases, Verdict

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
    "unknown",
]
