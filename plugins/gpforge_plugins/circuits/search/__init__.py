"""The default circuit search: find a correct circuit, then shrink it by semantic mutation."""

from gpforge.plugin import Algorithm, lazy
from gpforge_plugins.algorithms.options import STEADY_STATE_OPTIONS

SHRINK = Algorithm(
    "shrink",
    "For circuits: find a correct one, then evolve a population of correct ones to be smaller.",
    lazy("gpforge_plugins.circuits.search.shrink:Shrink"),
    options=tuple(option for option in STEADY_STATE_OPTIONS if option.name not in ("polish", "migrate")),
    defaults=lambda task: {"generations": 1100},
)
