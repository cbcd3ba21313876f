"""Searches that use what the user already knows: the model's form, with or without holes, and the columns' units."""

from gpforge.plugin import Algorithm, lazy
from gpforge_plugins.formulas.search import GRAFT

_HERE = "gpforge_plugins.formulas.knowledge"

ALGORITHMS = (
    Algorithm(
        "multistart",
        "For --model: fit its constants from many random starts, by variable projection.",
        lazy(f"{_HERE}.multistart:Multistart"),
        defaults=lambda task: {"islands": 1, "generations": 60},
        uses_genomes=False,
    ),
    Algorithm(
        "backfit",
        "For --model with holes: graft each hole in turn, and refit the whole.",
        lazy(f"{_HERE}.backfitting:Backfitting"),
        options=GRAFT.options,
        defaults=lambda task: lazy(f"{_HERE}.backfitting:defaults")(task),
        uses_genomes=False,
    ),
    Algorithm(
        "buckingham",
        "For --units: graft formulas of the columns' dimensionless groups.",
        lazy(f"{_HERE}.buckingham:Buckingham"),
        options=GRAFT.options,
        defaults=lambda task: lazy(f"{_HERE}.buckingham:defaults")(task),
        uses_genomes=False,
    ),
)
