"""The built-in representations."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from gpforge.plugin import Option, Representation, hookimpl, lazy
from gpforge_plugins.options import choice, count, path, rate

if TYPE_CHECKING:
    from gpforge.plugin import Task

GENES = count("genes", None, "The length of a genome.")
CROSSOVER = choice("crossover", "How parents exchange genes.", "uniform", "one-point", "two-point")
_MUTATION = (
    Option(
        "mutations",
        int,
        2,
        "Symbols mutated in each child.",
        minimum=0,
        maximum=10**6,
        replaces=("mutation_rate",),
    ),
    rate("mutation_rate", None, "The chance that each symbol mutates.", replaces=("mutations",)),
)
_MUTATION_UNIT = choice("mutation_unit", "What one mutation redraws.", "symbol", "gene")
_STRING = (GENES, CROSSOVER, *_MUTATION)
_LINEAR = (
    GENES,
    count("min_genes", 1, "The fewest instructions; equal to --genes for a fixed length."),
    count("registers", None, "Registers beside those that hold the inputs.", 0, 10_000),
    Option("writable_inputs", bool, False, "Let instructions overwrite the inputs' registers."),
    choice("crossover", CROSSOVER.help, "segments", *CROSSOVER.choices),
    *_MUTATION,
    _MUTATION_UNIT,
    rate("macro_rate", 0.5, "The chance that a child gains or loses an instruction."),
)


def _is_circuit(task: "Task") -> bool:
    return task.spec.value_type == "bit"


def _linear_defaults(task: "Task") -> dict[str, int]:
    return {"genes": task.length, "registers": len(task.spec.outputs) + 3}


@hookimpl
def gpforge_representations() -> Iterable[Representation]:
    yield Representation(
        "mep",
        "Multi Expression Programming: every gene is a candidate output.",
        lazy(f"{__name__}.mep:build"),
        options=(
            *_STRING,
            _MUTATION_UNIT,
            Option(
                "terminals_first",
                bool,
                False,
                "Keep the terminals in the first genes, and functions in the rest.",
            ),
            rate("function_rate", 0.5, "The share of random genes that are functions."),
        ),
        defaults=lambda task: {"genes": task.length + len(task.spec.inputs)},
        priority=1,
    )
    yield Representation(
        "tree",
        "Koza's genetic programming, with a tree for each output.",
        lazy(f"{__name__}.tree:build"),
        options=(
            GENES,
            count("tree_depth", 17, "The most levels in a tree.", 2, 1000),
            count("initial_depth", 6, "The most levels in a tree of the first population.", 2, 30),
            rate("subtree_rate", 0.3, "The chance that a child has a subtree grown afresh."),
        ),
        defaults=lambda task: {"genes": 4 * task.length, "population": 500, "tournament": 3},
    )
    one_plus_lambda = {"algorithm": "mu+lambda", "population": 1, "crossover_rate": 0.0}
    yield Representation(
        "cgp",
        "Cartesian genetic programming: a grid of nodes, with evolved outputs.",
        lazy(f"{__name__}.cgp:build"),
        options=(
            count("rows", 1, "Rows of nodes."),
            count("columns", None, "Columns of nodes; by default --genes over --rows."),
            count("levels_back", None, "How many columns back a node may read; by default all."),
            *_STRING,
        ),
        defaults=lambda task: {"genes": 2 * task.length, "mutation_rate": 0.03, **one_plus_lambda},
    )
    link = "What joins an output's genes; by default add, or else the first that can."
    yield Representation(
        "gep",
        "Gene expression programming: genes of a head and a tail, read breadth first.",
        lazy(f"{__name__}.gep:build"),
        options=(
            GENES,
            count("head", None, "The symbols in a gene's head.", 1, 2000),
            Option("link", str, None, link, metavar="NAME"),
            rate("transposition_rate", 0.1, "The chance of each of the three transpositions."),
            *_MUTATION,
        ),
        defaults=lambda task: {
            "genes": 1 if _is_circuit(task) else 3,
            "head": 12 if _is_circuit(task) else max(6, task.length // 5),
            "crossover_rate": 0.7,
        },
    )
    yield Representation(
        "lgp",
        "Linear genetic programming: instructions that write registers.",
        lazy(f"{__name__}.lgp:build"),
        options=_LINEAR,
        defaults=_linear_defaults,
    )
    yield Representation(
        "mslgp",
        "Multi-solution LGP: every instruction's result is a candidate output.",
        lazy(f"{__name__}.lgp:build_multi_solution"),
        options=_LINEAR,
        defaults=_linear_defaults,
    )
    yield Representation(
        "ge",
        "Grammatical evolution: codons choose a grammar's productions.",
        lazy(f"{__name__}.ge:build"),
        options=(
            GENES,
            path("grammar", "A BNF file; by default any expression of the functions."),
            count(
                "wraps", 2, "How often the codons may be read again before the individual is invalid.", 0, 100
            ),
            *_MUTATION,
        ),
        defaults=lambda task: {"genes": 100, "population": 500, "mutations": 3},
    )
    exponents = "The constants are 2**-N to 2**N; by default the problem's own, or N = 4."
    yield Representation(
        "ifgp",
        "Infix form GP: integers spell an expression, and every subexpression is a candidate.",
        lazy(f"{__name__}.ifgp:build"),
        options=(*_STRING, count("exponents", None, exponents, 0, 1000)),
        defaults=lambda task: {
            "genes": (4 if _is_circuit(task) else 2) * task.length,
            "crossover": "two-point",
        },
    )
