"""Recovery of the Feynman equations from 1,000 noise-free rows, with default settings."""

import argparse
import csv
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import sympy

import common
import gpforge


def is_recovered(found: Any, law: Any, symbols: Sequence[Any], ranges: np.ndarray[Any, Any]) -> bool:
    """Equal to the law far outside the training ranges, where no approximation holds, and with no stray terms."""
    points = np.random.default_rng(0).uniform(ranges[:, 0] / 4, ranges[:, 1] * 4, (500, len(ranges))).T
    with np.errstate(all="ignore"):
        ours, theirs = (sympy.lambdify(symbols, form)(*points) + 0 * points[0] for form in (found, law))
    valid = np.isfinite(theirs)
    same = np.isclose(ours[valid], theirs[valid], rtol=1e-6, atol=1e-9 * np.median(np.abs(theirs[valid])))
    return bool(same.all()) and sympy.count_ops(found) <= 2 * sympy.count_ops(law) + 4


def measure(equation: dict[str, str], **options: Any) -> list[Any]:
    names = [equation[f"v{n}_name"] for n in range(1, 11) if equation[f"v{n}_name"]]
    ranges = np.array(
        [[float(equation[f"v{n + 1}_{end}"]) for end in ("low", "high")] for n in range(len(names))]
    )
    symbols = sympy.symbols(f"x:{len(names)}")
    law = sympy.sympify(
        equation["Formula"], dict(zip(names, symbols)) | {"arcsin": sympy.asin, "ln": sympy.log}
    )
    x = np.random.default_rng(options["seed"]).uniform(ranges[:, 0], ranges[:, 1], (2000, len(names))).T
    y = sympy.lambdify(symbols, law)(*x)
    columns = {str(symbol): column[:1000] for symbol, column in zip(symbols, x)} | {"y": y[:1000]}
    run = gpforge.evolve("regression", data=columns, test_fraction=0, **options)
    r2 = 1 - np.mean((run.predict(x.T[1000:]) - y[1000:]) ** 2) / y[1000:].var()
    exact = is_recovered(sympy.sympify(run.formula), law, symbols, ranges)
    return [equation["Filename"], exact, f"{r2:.6f}", round(run.seconds, 1), str(run.formula)[:90]]


def equations() -> Iterator[dict[str, str]]:
    with common.data("regression", "feynman.csv").open(encoding="utf-8-sig") as file:
        yield from csv.DictReader(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    results = (
        measure(equation, time=args.seconds, jobs=args.jobs, seed=args.seed) for equation in equations()
    )
    rows = common.print_table(["equation", "exact", "test R2", "seconds", "formula"], results)
    print(
        f"Of {len(rows)}: {sum(r[1] for r in rows)} exact, {sum(float(r[2]) > 0.999 for r in rows)} with R2 above 0.999"
    )


if __name__ == "__main__":
    main()
