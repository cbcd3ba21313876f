"""The built-in representations."""

from collections.abc import Iterable
from typing import Any

from gpforge.plugin import Option, Representation, hookimpl, lazy

_HERE = "gpforge_plugins.representations"
GENES = Option("genes", int, None, "The length of a genome.", minimum=1, maximum=100_000)
CROSSOVER = Option(
    "crossover", str, "uniform", "How parents exchange genes.", choices=("uniform", "one-point", "two-point")
)
MUTATIONS = Option(
    "mutations",
    int,
    2,
    "Symbols mutated in each child.",
    minimum=0,
    maximum=10**6,
    replaces=("mutation_rate",),
)
MUTATION_RATE = Option(
    "mutation_rate",
    float,
    None,
    "The chance that each symbol mutates.",
    minimum=0,
    maximum=1,
    replaces=("mutations",),
)
_STRING = (GENES, CROSSOVER, MUTATIONS, MUTATION_RATE)

MEP = Representation(
    "mep",
    "Multi Expression Programming: every gene is a candidate output.",
    lazy(f"{_HERE}.mep:build"),
    priority=1,
    options=(
        *_STRING,
        Option("mutation_unit", str, "symbol", "What one mutation redraws.", choices=("symbol", "gene")),
        Option(
            "terminals_first",
            bool,
            False,
            "Keep the terminals in the first genes, and functions in the rest.",
        ),
        Option(
            "function_rate", float, 0.5, "The share of random genes that are functions.", minimum=0, maximum=1
        ),
    ),
    defaults=lambda task: {"genes": task.length + len(task.spec.inputs)},
)


def _rate(name: str, default: float, help: str) -> Option:
    return Option(name, float, default, help, minimum=0, maximum=1)


def _count(name: str, default: int | None, help: str, minimum: int = 1, maximum: int = 100_000) -> Option:
    return Option(name, int, default, help, minimum=minimum, maximum=maximum)


def _is_circuit(task: Any) -> bool:
    return bool(task.spec.value_type == "bit")


TREE = Representation(
    "tree",
    "Koza's genetic programming, with a tree for each output.",
    lazy(f"{_HERE}.tree:build"),
    options=(
        GENES,
        _count("tree_depth", 17, "The most levels in a tree.", 2, 1000),
        _count("initial_depth", 6, "The most levels in a tree of the first population.", 2, 30),
        _rate("subtree_rate", 0.3, "The chance that a child has a subtree grown afresh."),
    ),
    defaults=lambda task: {"genes": 4 * task.length, "population": 500, "tournament": 3},
)

CGP = Representation(
    "cgp",
    "Cartesian genetic programming: a grid of nodes, with evolved outputs.",
    lazy(f"{_HERE}.cgp:build"),
    options=(
        _count("rows", 1, "Rows of nodes."),
        _count("columns", None, "Columns of nodes; by default --genes over --rows."),
        _count("levels_back", None, "How many columns back a node may read; by default all."),
        *_STRING,
    ),
    defaults=lambda task: {
        "genes": 2 * task.length,
        "mutation_rate": 0.03,
        "algorithm": "mu+lambda",
        "population": 1,
        "crossover_rate": 0.0,
    },
)

GEP = Representation(
    "gep",
    "Gene expression programming: genes of a head and a tail, read breadth first.",
    lazy(f"{_HERE}.gep:build"),
    options=(
        GENES,
        _count("head", None, "The symbols in a gene's head.", 1, 2000),
        Option(
            "link",
            str,
            None,
            "What joins an output's genes; by default add, or else the first that can.",
            metavar="NAME",
        ),
        _rate("transposition_rate", 0.1, "The chance of each of the three transpositions."),
        MUTATIONS,
        MUTATION_RATE,
    ),
    defaults=lambda task: {
        "genes": 1 if _is_circuit(task) else 3,
        "head": 12 if _is_circuit(task) else max(6, task.length // 5),
        "crossover_rate": 0.7,
    },
)

_LINEAR = (
    GENES,
    _count("min_genes", 1, "The fewest instructions; equal to --genes for a fixed length."),
    _count("registers", None, "Registers beside those that hold the inputs.", 0, 10_000),
    Option("writable_inputs", bool, False, "Let instructions overwrite the inputs' registers."),
    Option(
        "crossover", str, "segments", "How parents exchange genes.", choices=("segments", *CROSSOVER.choices)
    ),
    MUTATIONS,
    MUTATION_RATE,
    _rate("macro_rate", 0.5, "The chance that a child gains or loses an instruction."),
)


def _linear_defaults(task: Any) -> dict[str, Any]:
    return {"genes": task.length, "registers": len(task.spec.outputs) + 3}


LGP = Representation(
    "lgp",
    "Linear genetic programming: instructions that write registers.",
    lazy(f"{_HERE}.lgp:build"),
    options=_LINEAR,
    defaults=_linear_defaults,
)

MSLGP = Representation(
    "mslgp",
    "Multi-solution LGP: every instruction's result is a candidate output.",
    lazy(f"{_HERE}.lgp:build_multi_solution"),
    options=_LINEAR,
    defaults=_linear_defaults,
)

GE = Representation(
    "ge",
    "Grammatical evolution: codons choose a grammar's productions.",
    lazy(f"{_HERE}.ge:build"),
    options=(
        GENES,
        Option(
            "grammar",
            str,
            None,
            "A BNF file; by default any expression of the functions.",
            file=True,
            metavar="FILE",
        ),
        _count(
            "wraps", 2, "How often the codons may be read again before the individual is invalid.", 0, 100
        ),
        MUTATIONS,
        MUTATION_RATE,
    ),
    defaults=lambda task: {"genes": 100, "population": 500, "mutations": 3},
)

IFGP = Representation(
    "ifgp",
    "Infix form GP: integers spell an expression, and every subexpression is a candidate.",
    lazy(f"{_HERE}.ifgp:build"),
    options=(
        *_STRING,
        _count(
            "exponents",
            None,
            "The constants are 2**-N to 2**N; by default the problem's own, or N = 4.",
            0,
            1000,
        ),
    ),
    defaults=lambda task: {"genes": (4 if _is_circuit(task) else 2) * task.length, "crossover": "two-point"},
)


@hookimpl
def gpforge_representations() -> Iterable[Representation]:
    return (MEP, TREE, CGP, GEP, LGP, MSLGP, GE, IFGP)
