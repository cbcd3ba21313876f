"""What the benchmarks of formulas share: the test of a formula's form, budgets, and results that can be resumed."""

import argparse
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from scipy.optimize import least_squares

import common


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
    parser: argparse.ArgumentParser, counts_work: bool = True
) -> tuple[argparse.Namespace, dict[str, Any]]:
    """The command line, and gpforge's options for the budget that it names."""
    parser.add_argument("--seconds", type=float, default=10)
    parser.set_defaults(generations=None, jobs=1)
    if counts_work:
        parser.add_argument("--generations", type=int, help="a budget of work, in place of the seconds")
        parser.add_argument("--jobs", type=int, default=1, help="cores for each run")
    parser.add_argument("--processes", type=int, default=2, help="runs at a time")
    parser.add_argument(
        "--keep", type=Path, help="a file for the results so far, from which a later call goes on"
    )
    parser.add_argument("--most", type=int, help="with --keep, stop after so many runs")
    args = parser.parse_args()
    budget = {"generations": args.generations} if args.generations else {"time": args.seconds}
    return args, {**budget, "jobs": args.jobs}


def resumable(
    function: Callable[..., Any], jobs: Mapping[str, Sequence[Any]], args: argparse.Namespace
) -> Iterator[tuple[str, Any]]:
    """Each job's name and result, in order. Only those that are not in the file `args.keep` are run."""
    kept = args.keep.read_text().splitlines() if args.keep and args.keep.exists() else []
    done = dict(map(json.loads, kept))
    due = [name for name in jobs if name not in done][: args.most]
    fresh = common.in_processes(function, [jobs[name] for name in due], args.processes)
    for name in jobs:
        if name not in done:
            if name not in due:
                sys.exit(f"{len(done)} of {len(jobs)} runs are done; call this again for the rest")
            done[name] = next(fresh)
            if args.keep:
                with args.keep.open("a") as file:
                    print(json.dumps([name, done[name]]), file=file)
        yield name, done[name]
