"""The built-in algorithms."""

from collections.abc import Iterable

from gpforge.plugin import Algorithm, Option, hookimpl, lazy
from gpforge_plugins.algorithms.options import BREEDING, STEADY_STATE_OPTIONS, TOURNAMENT

_HERE = "gpforge_plugins.algorithms"


@hookimpl
def gpforge_algorithms() -> Iterable[Algorithm]:
    return (
        Algorithm(
            "steady-state",
            "The better of two children replaces the worst individual.",
            lazy(f"{_HERE}.steady_state:build"),
            options=STEADY_STATE_OPTIONS,
            priority=1,
        ),
        Algorithm(
            "generational",
            "Children replace the whole population, except for its elite.",
            lazy(f"{_HERE}.generational:build"),
            options=(*BREEDING, TOURNAMENT, Option("elite", int, 1, "The best that survive.", minimum=0)),
        ),
        Algorithm(
            "mu+lambda",
            "The best of the parents and their offspring survive, and offspring win ties.",
            lazy(f"{_HERE}.mu_plus_lambda:build"),
            options=(
                *BREEDING,
                Option(
                    "offspring",
                    int,
                    None,
                    "Children in a generation; by default the population's size, and at least 4.",
                    minimum=1,
                    maximum=10**7,
                ),
            ),
        ),
    )
