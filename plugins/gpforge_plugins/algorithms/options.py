"""The options that population algorithms share."""

from gpforge.plugin import Option
from gpforge_plugins.options import choice, count, rate

TOURNAMENT = count("tournament", 2, "Individuals drawn to select a parent.", 1, 10**6)
BREEDING = (
    count("population", 100, "Individuals on each island.", 1, 10**7),
    rate("crossover_rate", 0.9, "The chance that parents are crossed."),
    choice(
        "parsimony",
        "When size breaks a tie in error: between exact solutions, or always.",
        "solved",
        "always",
    ),
    count("polish", 0, "Once solved, go on until this many candidates bring no smaller one.", 0, None),
    count("restart", 0, "Start afresh after this many candidates without gain; 0 for never.", 0, None),
    count("migrate", 0, "Pass the best to the next island this often, in generations; 0 for never.", 0, None),
)
STEADY_STATE_OPTIONS = (
    *BREEDING,
    TOURNAMENT,
    Option("drift", bool, True, "A child also replaces the worst individual when they tie."),
)
