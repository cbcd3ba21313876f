"""How often each named representation, with its defaults, recovers a small formula from 48 exact rows."""

import argparse
import functools
from typing import Any

import numpy as np
import sympy

import common
import gpforge
import laws
from success import REPRESENTATIONS

FORMULAS = (
    "u*u*v + v",
    "u*u - u*v + v",
    "2*u*v + v*v",
    "u/(u + 2*v)",
    "(u - v)/(u + v)",
    "(u + v)/(u*v + 1)",
)
ROWS = 48


@functools.cache
def warm_up(representation: str) -> None:
    gpforge.evolve("regression", file="quartic", representation=representation, generations=1)


def recover(representation: str, formula: str, seed: int, budget: dict[str, Any]) -> tuple[bool, float]:
    """Whether the result equals the formula on fresh points from a wider range, and the search's seconds."""
    warm_up(representation)
    random = np.random.default_rng(seed)
    rows, fresh = random.uniform(0.5, 3, (2, ROWS)), random.uniform(0.1, 10, (2, 200))
    law = sympy.lambdify(sympy.symbols("u v"), formula)
    data = {"u": rows[0], "v": rows[1], "y": law(*rows)}
    run = gpforge.evolve("regression", data=data, representation=representation, seed=seed, **budget)
    with np.errstate(all="ignore"):
        found = sympy.lambdify(sympy.symbols("u v"), run.formula)(*fresh)
    return bool(np.allclose(found, law(*fresh), 1e-8, 1e-8)), run.seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("formulas", nargs="*", default=FORMULAS, help="in u and v")
    parser.add_argument("--seeds", type=int, default=10)
    args, budget = laws.parse_with_budget(parser)
    seeds = range(1, args.seeds + 1)
    cases = [(name, formula, seed) for name in REPRESENTATIONS for formula in args.formulas for seed in seeds]
    results = dict(laws.resumable(recover, {str(case): (*case, budget) for case in cases}, args))

    def cell(name: str, formula: str) -> str:
        recovered, seconds = zip(*(results[str((name, formula, seed))] for seed in seeds))
        return f"{sum(recovered)} ({max(seconds):.1f} s)"

    header = ["", *(f"`{formula}`" for formula in args.formulas)]
    common.print_table(header, ([name, *(cell(name, f) for f in args.formulas)] for name in REPRESENTATIONS))


if __name__ == "__main__":
    main()
