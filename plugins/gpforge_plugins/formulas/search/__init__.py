"""The default search for formulas: grow trees by grafts that the residual asks for, and tune their constants."""

from dataclasses import dataclass

from gpforge.plugin import Algorithm, Candidate, Option, lazy


@dataclass(frozen=True, kw_only=True)
class Tuned(Candidate):
    """A formula whose constants were fitted. `max_size` also bounds the linear models that compete with it."""

    max_size: int


GRAFT = Algorithm(
    "graft",
    "For tables: graft and prune formulas, and tune their constants by Levenberg-Marquardt.",
    lazy("gpforge_plugins.formulas.search.graft:Grafting"),
    options=(
        Option("population", int, 3, "Individuals on each island.", minimum=1, maximum=10_000),
        Option("max_size", int, None, "The most nodes in a formula; by default 70.", minimum=3, maximum=400),
    ),
    defaults=lambda task: lazy("gpforge_plugins.formulas.search.graft:defaults")(task),
    uses_genomes=False,
)
