"""Evolving evolutionary algorithms (thesis, chapter 9)."""

from collections.abc import Iterable

from gpforge.plugin import Option, Problem, hookimpl, lazy
from gpforge_plugins.options import choice, count, path
from gpforge_plugins.tsp import READING


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    yield Problem(
        "optimizer",
        "An evolutionary algorithm, built of Initialize, Select, Crossover and Mutate.\n\n"
        "An inner problem is one of the test functions f1 to f10, by number or by name (rastrigin, ackley, ...); "
        "or 'tsp' for a random graph; or a TSPLIB file.",
        lazy(f"{__name__}.task:load"),
        options=(
            path("train", "The inner problem to train on; by default f2.", "PROBLEM"),
            path(
                "validate",
                "The one that chooses the result; by default other copies of the training problem.",
                "PROBLEM",
            ),
            path("test", "Report on these, and not on f1 to f10.", "PROBLEM", multiple=True),
            Option(
                "objective", object, None, "In Python, your own function of a list of numbers, to train on."
            ),
            Option("lower", object, None, "Its lower bounds."),
            Option("upper", object, None, "Its upper bounds."),
            count("dimensions", 5, "Of the test functions.", 1, 1000),
            count("inner_population", 40, "The solutions that the algorithm keeps.", 2, 10_000),
            count("inner_generations", 100, "How often it repeats its instructions."),
            count("inner_runs", None, "The runs that a candidate's fitness is the mean of.", 1, 10_000),
            Option("sigma", float, None, "A fixed width of mutation, in the problem's own units.", minimum=0),
            choice(
                "tour_crossover",
                "'greedy' is DPX that begins at the first city, and may also take an edge that one parent has.",
                "dpx",
                "greedy",
            ),
            *READING,
        ),
        presets=("thesis",),
        priority=-1,
        specification=lazy(f"{__name__}.spec:OptimizerSpec"),
        apply_options=READING,
    )
