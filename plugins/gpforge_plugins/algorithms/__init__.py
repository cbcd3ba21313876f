"""The built-in algorithms."""

from collections.abc import Iterable

from gpforge.plugin import Algorithm, hookimpl, lazy
from gpforge_plugins.algorithms.options import BREEDING, DISTINCT, STEADY_STATE_OPTIONS, TOURNAMENT
from gpforge_plugins.options import count


@hookimpl
def gpforge_algorithms() -> Iterable[Algorithm]:
    yield Algorithm(
        "steady-state",
        "The better of two children replaces the worst individual.",
        lazy(f"{__name__}.steady_state:build"),
        options=STEADY_STATE_OPTIONS,
        priority=1,
    )
    yield Algorithm(
        "generational",
        "Children replace the whole population, except for its elite.",
        lazy(f"{__name__}.generational:build"),
        options=(*BREEDING, TOURNAMENT, count("elite", 1, "The best that survive.", 0, None)),
    )
    offspring = "Children in a generation; by default the population's size, and at least 4."
    yield Algorithm(
        "mu+lambda",
        "The best of the parents and their offspring survive, and offspring win ties.",
        lazy(f"{__name__}.mu_plus_lambda:build"),
        options=(*BREEDING, DISTINCT, count("offspring", None, offspring, 1, 10**7)),
    )
