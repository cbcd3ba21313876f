"""Test functions that tell two algorithms apart (thesis, chapter 10)."""

from collections.abc import Iterable

from gpforge.plugin import Option, Problem, hookimpl, lazy

ALGORITHMS = ("A1", "A2", "A3", "A4")

PROBLEMS = (
    Problem(
        "nfl",
        "A function on [0, 1] that one black-box algorithm minimises better than another.\n\n"
        "A1 and A2 mutate a real number with a sigma of 0.001 and 0.01. A3 and A4 flip each of 32 bits with a "
        "chance of 0.3 and 0.1.",
        lazy("gpforge_plugins.nfl.task:load"),
        options=(
            Option("better", str, "A2", "The algorithm that is to win.", choices=ALGORITHMS),
            Option("than", str, "A1", "The one that is to lose.", choices=ALGORITHMS),
            Option("steps", int, 100, "The distinct points that a run visits.", minimum=2, maximum=10_000),
            Option(
                "tries",
                int,
                20,
                "The mutations tried before a jump to a random point.",
                minimum=1,
                maximum=10_000,
            ),
            Option(
                "inner_runs",
                int,
                None,
                "The runs of each algorithm in a fitness.",
                minimum=2,
                maximum=100_000,
            ),
            Option("functions", str, None, "The operations allowed, such as add,sub,mul.", metavar="LIST"),
        ),
        presets=("thesis",),
        starts=True,
        priority=-2,
        specification=lazy("gpforge_plugins.nfl.spec:TestFunctionSpec"),
    ),
)


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    return PROBLEMS
