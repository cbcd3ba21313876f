"""The default search for formulas: grow trees by grafts that the residual asks for, and tune their constants."""

from gpforge.plugin import Algorithm, Option, lazy

GRAFT = Algorithm(
    "graft",
    "For tables: graft and prune formulas, and tune their constants by Levenberg-Marquardt.",
    lazy("gpforge_plugins.formulas.search.graft:Grafting"),
    options=(
        Option("population", int, 3, "Individuals on each island.", minimum=1, maximum=10_000),
        Option("max_size", int, None, "The most nodes in a formula; by default 64.", minimum=3, maximum=400),
    ),
    defaults=lambda task: lazy("gpforge_plugins.formulas.search.graft:defaults")(task),
    uses_genomes=False,
)
