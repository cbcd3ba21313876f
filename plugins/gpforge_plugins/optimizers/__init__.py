"""Evolving evolutionary algorithms (thesis, chapter 9)."""

from collections.abc import Iterable

from gpforge.plugin import Option, Problem, hookimpl, lazy
from gpforge_plugins.tsp import READING

_HERE = "gpforge_plugins.optimizers"

PROBLEMS = (
    Problem(
        "optimizer",
        "An evolutionary algorithm, built of Initialize, Select, Crossover and Mutate.\n\n"
        "An inner problem is one of the test functions f1 to f10, by number or by name (rastrigin, ackley, ...); "
        "or 'tsp' for a random graph; or a TSPLIB file.",
        lazy(f"{_HERE}.task:load"),
        options=(
            Option(
                "train",
                str,
                None,
                "The inner problem to train on; by default f2.",
                file=True,
                metavar="PROBLEM",
            ),
            Option(
                "validate",
                str,
                None,
                "The one that chooses the result; by default other copies of the training problem.",
                file=True,
                metavar="PROBLEM",
            ),
            Option(
                "test",
                str,
                None,
                "Report on these, and not on f1 to f10.",
                multiple=True,
                file=True,
                metavar="PROBLEM",
            ),
            Option(
                "objective", object, None, "In Python, your own function of a list of numbers, to train on."
            ),
            Option("lower", object, None, "Its lower bounds."),
            Option("upper", object, None, "Its upper bounds."),
            Option("dimensions", int, 5, "Of the test functions.", minimum=1, maximum=1000),
            Option(
                "inner_population",
                int,
                40,
                "The solutions that the algorithm keeps.",
                minimum=2,
                maximum=10_000,
            ),
            Option(
                "inner_generations",
                int,
                100,
                "How often it repeats its instructions.",
                minimum=1,
                maximum=100_000,
            ),
            Option(
                "inner_runs",
                int,
                None,
                "The runs that a candidate's fitness is the mean of.",
                minimum=1,
                maximum=10_000,
            ),
            Option("sigma", float, None, "A fixed width of mutation, in the problem's own units.", minimum=0),
            *READING,
        ),
        presets=("thesis",),
        priority=-1,
        specification=lazy(f"{_HERE}.spec:OptimizerSpec"),
        apply_options=READING,
    ),
)


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return PROBLEMS
