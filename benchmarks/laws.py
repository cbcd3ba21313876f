"""What the benchmarks of formulas share: the test of a formula's form, and budgets."""

import argparse
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy
from scipy.optimize import least_squares


def has_form(formula: Any, columns: Mapping[Any, Any], clean: Any) -> bool:
    """Whether refitting the decimal constants to noise-free rows makes it exact, with none halved or doubled."""
    numbers = sorted(formula.atoms(sympy.Float))
    factors = sympy.symbols(f"k:{len(numbers)}", cls=sympy.Dummy)
    scaled = formula.xreplace({number: number * factor for number, factor in zip(numbers, factors)})
    function = sympy.lambdify([*columns, *factors], scaled)
    size = np.abs(clean) + 1e-3 * np.abs(clean).mean()

    def misses(k: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.nan_to_num((function(*columns.values(), *k) - clean) / size, nan=1e3).clip(-1e6, 1e6)

    k = np.ones(len(numbers))
    if numbers:
        k = least_squares(misses, k, xtol=1e-14, ftol=1e-14, gtol=1e-14, max_nfev=300).x
    return bool(np.abs(misses(k)).max() < 1e-6 and ((k > 0.5) & (k < 2)).all())


def parse_with_budget(
    parser: argparse.ArgumentParser, seconds: float | None = None, generations: int | None = None
) -> tuple[argparse.Namespace, dict[str, Any]]:
    """The command line, and gpforge's options for the budget that it names, which is by default the one given."""
    budgets = parser.add_mutually_exclusive_group()
    budgets.add_argument("--seconds", type=float, help="gpforge's --time")
    budgets.add_argument("--generations", type=int, help="a budget of work, in place of the seconds")
    parser.add_argument("--jobs", type=int, default=1, help="cores for each run")
    args = parser.parse_args()
    if not (args.seconds or args.generations):
        args.seconds, args.generations = seconds, generations
    budget = {"generations": args.generations} if args.generations else {"time": args.seconds}
    return args, {**budget, "jobs": args.jobs}


def budget(args: argparse.Namespace) -> str:
    """The budget, in words."""
    amount = f"{args.generations} generations" if args.generations else f"{args.seconds:g} s"
    return f"{amount} on {'one core' if args.jobs == 1 else f'{args.jobs} cores'}"
