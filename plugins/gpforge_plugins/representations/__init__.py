"""The built-in representations."""

from collections.abc import Iterable
from dataclasses import replace

from gpforge.plugin import Option, Representation, hookimpl, lazy

_HERE = "gpforge_plugins.representations"
GENES = Option("genes", int, None, "The length of a genome.", minimum=1, maximum=100_000)
CROSSOVER = Option(
    "crossover", str, "uniform", "How parents exchange genes.", choices=("uniform", "one-point", "two-point")
)
MUTATIONS = Option(
    "mutations", int, 2, "Symbols mutated in each child.", minimum=0, maximum=10**6, replaces=("mutation_rate",)
)
MUTATION_RATE = Option(
    "mutation_rate", float, None, "The chance that each symbol mutates.", minimum=0, maximum=1, replaces=("mutations",)
)
_STRING = (GENES, CROSSOVER, MUTATIONS, MUTATION_RATE)

MEP = Representation(
    "mep",
    "Multi Expression Programming: every gene is a candidate output.",
    lazy(f"{_HERE}.mep:build"),
    options=(
        *_STRING,
        Option("mutation_unit", str, "symbol", "What one mutation redraws.", choices=("symbol", "gene")),
        Option("terminals_first", bool, False, "Keep the terminals in the first genes, and functions in the rest."),
        Option("function_rate", float, 0.5, "The share of random genes that are functions.", minimum=0, maximum=1),
    ),
    defaults=lambda task: {"genes": task.length + len(task.spec.inputs)},
)


@hookimpl
def gpforge_representations() -> Iterable[Representation]:
    return (MEP,)
