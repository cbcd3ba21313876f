"""The options that population algorithms share."""

from gpforge.plugin import Option

POPULATION = Option("population", int, 100, "Individuals on each island.", minimum=1, maximum=10**7)
TOURNAMENT = Option("tournament", int, 2, "Individuals drawn to select a parent.", minimum=1, maximum=10**6)
BREEDING = (
    POPULATION,
    Option("crossover_rate", float, 0.9, "The chance that parents are crossed.", minimum=0, maximum=1),
    Option(
        "parsimony",
        str,
        "solved",
        "When size breaks a tie in error: between exact solutions, or always.",
        choices=("solved", "always"),
    ),
    Option(
        "polish", int, 0, "Once solved, go on until this many candidates bring no smaller one.", minimum=0
    ),
    Option(
        "restart", int, 0, "Start afresh after this many candidates without gain; 0 for never.", minimum=0
    ),
    Option(
        "migrate",
        int,
        0,
        "Pass the best to the next island this often, in generations; 0 for never.",
        minimum=0,
    ),
)
STEADY_STATE_OPTIONS = (
    *BREEDING,
    TOURNAMENT,
    Option("drift", bool, True, "A child also replaces the worst individual when they tie."),
)
