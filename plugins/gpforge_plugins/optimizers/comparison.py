"""An evolved algorithm beside the standard GA and random search, on fresh random numbers."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from gpforge.plugin import Program
from gpforge_plugins.optimizers.inner import Inner, population_of, random_search, results_of

RUNS = 30
RIVALS = {
    "ga": "the standard GA with the same memory and operator count",
    "ga_equal_evaluations": "the standard GA at equal evaluations",
    "random": "random search at equal evaluations",
}
_BATCH = 10
_STUDENT = 2.045
"""The standard errors in the margin of a 95% interval for a mean of RUNS."""


def operator_counts(program: Program) -> dict[str, int]:
    """How often an algorithm uses each operator."""
    counts = Counter(node.op for node in program.pruned().nodes)
    return {name: counts[name] for name in ("initialize", "select", "crossover", "mutate")}


def compare(program: Program, inner: Inner, setup: Mapping[str, Any], seed: int) -> dict[str, float]:
    """Mean results, on the same shifted copies for all.

    The GA holds half the memory as its population, and spends four operators on each child.
    """
    generations, memory = setup["generations"], population_of(program) or 20
    operators = (setup["instructions"] if population_of(program) else program.size()) * generations
    size, means = max(memory // 2, 1), dict[str, float]()

    def record(name: str, algorithm: Program | int, rounds: float, **changes: Any) -> int:
        whole = max(round(rounds), 1)
        results, evaluations = results_of(algorithm, inner, {**setup, **changes}, whole, RUNS, [seed, 3])
        means[name], means[f"{name}_deviation"] = float(results.mean()), float(results.std(ddof=1))
        means[f"{name}_margin"] = _STUDENT * means[f"{name}_deviation"] / RUNS**0.5
        return evaluations

    evaluations = record("evolved", program, generations)
    record("ga", size, operators / (4 * size))
    record("ga_equal_evaluations", size, evaluations / size - 1)
    record("ga_double", 2 * size, operators / (4 * size))
    if inner.dist is None:
        record("random", random_search(_BATCH), evaluations / _BATCH - 1, keeps_best=True)
    return {**means, "evaluations": evaluations}
