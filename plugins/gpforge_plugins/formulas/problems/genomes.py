"""The defaults with which a named representation searches a table, outside the thesis's preset.

A population soon settles on one approximation and then only pads it. So these searches charge for size, start
afresh when they stall, and lean toward the arithmetic and the round numbers of which most formulas are made.
"""

from typing import Any, NamedTuple

from gpforge_plugins.formulas.tables.task import FitTask


class _Tuning(NamedTuple):
    population: int = 100
    penalty_rows: float = 2.0
    """An operation must remove as much of the error as this many rows hold..."""
    most_penalty: float = 0.05
    """...but never more than this share of it."""
    restart: int = 3000
    """The candidates without gain before a restart..."""
    restart_per_row: int = 30
    """...or this many for each row, since a large table supports a larger formula, which takes longer to find."""
    long_every: int = 10
    polish: int = 20_000
    arithmetic_weight: int = 12
    round_rate: float = 0.6
    least_length: int = 8
    """A genome has room for this many instructions, and for each output..."""
    length_per_output: int = 4
    length_per_input: int = 3
    """...these, and these for each input."""


_TUNING = _Tuning()


def _own_defaults(representation: str | None, length: int) -> dict[str, Any]:
    """Naming the representation makes these and the shared defaults win over its own."""
    own: dict[str | None, dict[str, Any]] = {
        "tree": {"initial_depth": 4},
        "cgp": {"population": 20, "distinct": True, "mutation_rate": 0.08},
        "gep": {"genes": 1, "head": 3 * length // 5},  # A sum of genes makes ratios hard.
        "lgp": {"distinct": True},
        "ge": {"population": 200, "genes": 50},
    }
    return own[representation] | {"representation": representation} if representation in own else {}


def set_defaults(task: FitTask, representation: str | None) -> None:
    """Size the genomes to the table, and add the search's options to the task's defaults."""
    tuning, rows = _TUNING, task.data.train.size
    per_output = tuning.length_per_output + tuning.length_per_input * len(task.spec.inputs)
    task.length = min(task.length, tuning.least_length + per_output * len(task.spec.outputs))
    task.defaults = {
        **task.defaults,
        "population": tuning.population,
        "size_penalty": min(tuning.penalty_rows / rows, tuning.most_penalty),
        "restart": max(tuning.restart, tuning.restart_per_row * rows),
        "long_every": tuning.long_every,
        "polish": tuning.polish,
        "arithmetic_weight": tuning.arithmetic_weight,
        "round_rate": tuning.round_rate,
        **_own_defaults(representation, task.length),
    }
