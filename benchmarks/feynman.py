"""Recovery of the Feynman equations from 1,000 rows, with or without noise, and with default settings."""

import csv
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

import common
import gpforge
import laws
import page


def is_recovered(found: Any, law: Any, symbols: Sequence[Any], ranges: np.ndarray[Any, Any]) -> bool:
    """Equal to the law far outside the training ranges, where no approximation holds, and with no stray terms."""
    points = np.random.default_rng(0).uniform(ranges[:, 0] / 4, ranges[:, 1] * 4, (500, len(ranges))).T
    with np.errstate(all="ignore"):
        ours, theirs = (sympy.lambdify(symbols, form)(*points) + 0 * points[0] for form in (found, law))
    valid = np.isfinite(theirs)
    same = np.isclose(ours[valid], theirs[valid], rtol=1e-6, atol=1e-9 * np.median(np.abs(theirs[valid])))
    return bool(same.all()) and sympy.count_ops(found) <= 2 * sympy.count_ops(law) + 4


def measure(equation: dict[str, str], noise: float, options: dict[str, Any]) -> list[Any]:
    """`noise` is the standard deviation of what is added to the target, as a share of its RMS."""
    names = [equation[f"v{n}_name"] for n in range(1, 11) if equation[f"v{n}_name"]]
    ranges = np.array(
        [[float(equation[f"v{n + 1}_{end}"]) for end in ("low", "high")] for n in range(len(names))]
    )
    symbols = sympy.symbols(f"x:{len(names)}")
    law = sympy.sympify(
        equation["Formula"], dict(zip(names, symbols)) | {"arcsin": sympy.asin, "ln": sympy.log}
    )
    random = np.random.default_rng(options["seed"])
    x = random.uniform(ranges[:, 0], ranges[:, 1], (2000, len(names))).T
    y = sympy.lambdify(symbols, law)(*x)
    noisy = y[:1000] + noise * np.sqrt(np.mean(y**2)) * random.normal(size=1000)
    columns = {str(symbol): column[:1000] for symbol, column in zip(symbols, x)} | {"y": noisy}
    warnings.simplefilter("ignore")
    run = gpforge.evolve("regression", data=columns, test_fraction=0, **options)
    r2 = 1 - np.mean((run.predict(x.T[1000:]) - y[1000:]) ** 2) / y[1000:].var()
    found = sympy.sympify(run.formula)
    if noise:
        is_right = laws.has_form(found, dict(zip(symbols, x[:, 1000:])), y[1000:])
    else:
        is_right = is_recovered(found, law, symbols, ranges)
    return [is_right, f"{r2:.6f}", round(run.seconds, 1), run.spec.describe(run.program)[0][:90]]


def equations() -> dict[str, dict[str, str]]:
    with common.data("regression", "feynman.csv").open(encoding="utf-8-sig") as file:
        return {row["Filename"]: row for row in csv.DictReader(file)}


def main() -> None:
    parser = common.parser(__doc__, "equations, such as I.29.16")
    parser.add_argument("--noise", type=float, default=0.0, help="as a share of the target's RMS")
    parser.add_argument("--seed", type=int, default=1)
    args, options = laws.parse_with_budget(parser, seconds=10)
    known = equations()
    jobs = {
        name: (known[name], args.noise, options | {"seed": args.seed}) for name in common.chosen(known, args)
    }
    results = common.measured(measure, jobs, args)
    header = ["equation", "the law's form" if args.noise else "exact", "test R2", "seconds", "formula"]
    common.print_table(header, ([name, *result] for name, result in results.items()))

    missed = [name for name, (is_right, *_) in results.items() if not is_right]
    count, noise = (
        f"{len(jobs) - len(missed)} of {len(jobs)}",
        f"{args.noise:.0%} noise" if args.noise else "no noise",
    )
    page.publish(
        args,
        "feynman",
        f"With {noise} and {laws.budget(args)}, **{count}** are right. It misses {page.listed(missed)}.",
        headline=page.Headline(
            f"Feynman equations recovered from rows with {noise}, in {laws.budget(args)}", count
        ),
    )


if __name__ == "__main__":
    main()
