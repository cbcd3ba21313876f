"""Heuristics for the travelling salesman (thesis, section 6.3)."""

from collections.abc import Iterable

from gpforge.plugin import Algorithm, Option, Problem, hookimpl, lazy
from gpforge_plugins.algorithms.options import STEADY_STATE_OPTIONS
from gpforge_plugins.files.options import DECIMAL, GRID
from gpforge_plugins.options import FUNCTIONS, count, path

READING = (
    Option(
        "unrounded", bool, False, "Use plain Euclidean distances, as the thesis does, not the file's rule."
    ),
    Option("columns", str, None, "The two columns of a table that hold the coordinates.", metavar="X,Y"),
    *GRID,
    DECIMAL,
)
_ALL_STARTS = Option(
    "all_starts", bool, False, "Report the best tour from any first city, as the thesis does."
)


@hookimpl
def gpforge_problems() -> Iterable[Problem]:
    yield Problem(
        "tsp",
        "A formula that picks a tour's next city.\n\n"
        "It trains on random graphs, or on your FILEs: TSPLIB instances or tables of coordinates. The city with "
        "the lowest score comes next. docs/routing.md lists the terminals, such as d_y1_y2 and sum_g_y2.",
        lazy(f"{__name__}.task:load"),
        options=(
            path("files", "Training instances.", positional=True, multiple=True),
            path("validate", "An instance to choose the result on.", multiple=True),
            path("test", "An instance to report the result on.", multiple=True),
            count("graphs", None, "The number of random training graphs.", 1, 2000),
            count("cities", None, "The most cities in a random training graph.", 4, 1000),
            FUNCTIONS,
            _ALL_STARTS,
            *READING,
        ),
        presets=("thesis",),
        starts=True,
        specification=lazy(f"{__name__}.spec:TspSpec"),
        apply_options=(
            _ALL_STARTS,
            Option("first_city", int, 1, "Where the tour begins.", minimum=1),
            Option(
                "tour", str, None, "Measure the tour in this file, instead of building one.", metavar="FILE"
            ),
            *READING,
        ),
    )


@hookimpl
def gpforge_algorithms() -> Iterable[Algorithm]:
    yield Algorithm(
        "weigh",
        "For tsp: tune a weighted sum of terminals by an evolution strategy, then go on from it by steady-state MEP.",
        lazy(f"{__name__}.weigh:WeightedSumSearch"),
        options=STEADY_STATE_OPTIONS,
    )
