"""The thesis's settings for its circuit experiments (chapter 5).

Where it gives no number of generations, or did not try a size, these take its nearest experiment's.
"""

from typing import Any

from gpforge.plugin import Options

_TWO_INPUT_GATES = "6-15"
"""The thesis says 0 to 9, with which four of its reported sizes are impossible."""
CGP = {"representation": "cgp", "columns": 10, "mutations": 3, "generations": 150_000}
"""Miller's settings for the two-bit multiplier, which the thesis compares with."""


def _sized(population: int, genes: int, generations: int, **more: Any) -> dict[str, Any]:
    return {"population": population, "genes": genes, "generations": generations, "mutations": 2, **more}


def _koza_style(population: int, genes: int, rate: float) -> dict[str, Any]:
    sizes = {"population": population, "genes": genes, "generations": 51}
    return {**sizes, "mutation_rate": rate, "tournament": max(2, population // 10)}


def settings(problem: str, options: Options, inputs: int, outputs: int) -> tuple[str, dict[str, Any]]:
    """The gates, and the options of MEP and the steady-state algorithm."""
    if problem == "parity":
        return "and,or,nand,nor", _koza_style(*((100, 300) if inputs <= 3 else (400, 200)), 0.2)
    if problem == "multiplexer":
        return "and,or,not,mux", _koza_style(500, 100 if inputs <= 6 else 300, 0.1)
    if problem == "knapsack":
        table = [(20, 10, 51), (100, 30, 101), (500, 50, 101), (1000, 100, 201)]
        return _TWO_INPUT_GATES, _sized(*table[min(max(inputs - 4, 0), 3)], mutations=5)
    if problem == "adder" and options.carry_in:
        return "10,16", _sized(270, 10 * max(options.bits, 2), 1000, mutations=3)
    if problem == "adder":
        table = [(100, 27, 1000), (2000, 30, 1000), (5000, 15 * options.bits, 1000)]
        return _TWO_INPUT_GATES, _sized(*table[min(max(options.bits - 2, 0), 2)])
    if problem == "multiplier" and options.bits <= 2:
        return "6,7,10", _sized(90, 20, 1000, mutations=3)
    return _TWO_INPUT_GATES, _sized(10_000, max(100, inputs + 4 * outputs), 1000)
