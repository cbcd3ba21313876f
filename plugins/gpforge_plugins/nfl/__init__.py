"""Test functions that tell two algorithms apart (thesis, chapter 10)."""

from collections.abc import Iterable

from gpforge.plugin import Option, Problem, hookimpl, lazy
from gpforge_plugins.options import FUNCTIONS, count

ALGORITHMS = ("A1", "A2", "A3", "A4")


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    yield Problem(
        "nfl",
        "A function on [0, 1] that one black-box algorithm minimises better than another.\n\n"
        "A1 and A2 mutate a real number with a sigma of 0.001 and 0.01. A3 and A4 flip each of 32 bits with a "
        "chance of 0.3 and 0.1.",
        lazy(f"{__name__}.task:load"),
        options=(
            Option("better", str, "A2", "The algorithm that is to win.", choices=ALGORITHMS),
            Option("than", str, "A1", "The one that is to lose.", choices=ALGORITHMS),
            count("steps", 100, "The distinct points that a run visits.", 2, 10_000),
            count("tries", 20, "The mutations tried before a jump to a random point.", 1, 10_000),
            count("inner_runs", None, "The runs of each algorithm in a fitness.", 2),
            FUNCTIONS,
        ),
        presets=("thesis",),
        priority=-2,
        starts=True,
        specification=lazy(f"{__name__}.spec:TestFunctionSpec"),
    )
