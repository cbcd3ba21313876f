"""The options that population algorithms share."""

from gpforge.plugin import Option
from gpforge_plugins.options import choice, count, rate

TOURNAMENT = count("tournament", 2, "Individuals drawn to select a parent.", 1, 10**6)
DISTINCT = Option("distinct", bool, False, "A child replaces an individual of its own error, not the worst.")
BREEDING = (
    count("population", 100, "Individuals on each island.", 1, 10**7),
    rate("crossover_rate", 0.9, "The chance that parents are crossed."),
    choice(
        "parsimony",
        "When size breaks a tie in error: between exact solutions, or always.",
        "solved",
        "always",
    ),
    rate("size_penalty", 0.0, "In selection, each unit of size raises the error by this share of it."),
    count("arithmetic_weight", 1, "How many times as often as other functions + - * / are drawn.", 1, 100),
    rate("round_rate", 0.0, "The chance that a new constant becomes a round number, most often 1."),
    count("polish", 0, "Once solved, go on until this many candidates bring no smaller one.", 0, None),
    count("restart", 0, "Start afresh after this many candidates without gain; 0 for never.", 0, None),
    count("long_every", 0, "One start in this many has no size penalty, and waits ten times as long.", 0),
    count("migrate", 0, "Pass the best to the next island this often, in generations; 0 for never.", 0, None),
)
STEADY_STATE_OPTIONS = (
    *BREEDING,
    TOURNAMENT,
    DISTINCT,
    Option("drift", bool, True, "A child also replaces the worst individual when they tie."),
)
