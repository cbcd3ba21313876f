"""How often 95% intervals of constants and of predictions cover the truth, and how often pure noise gives a constant.

The search is not told the law. A constant's interval is counted only where the search found the law's form.
"""

import warnings
from typing import Any

import numpy as np
import sympy
from scipy import stats

import common
import gpforge
import laws
import page

LAWS = (
    ("a*x + b", (2.3, 7.1)),
    ("a*x**b", (3.7, 1.37)),
    ("a*exp(-b*x)", (48.0, 0.29)),
    ("a*x/(b + x)", (13.0, 2.6)),
    ("a + b*exp(-c*x)", (6.5, 31.0, 0.62)),
)
NEW_ROWS = 50


def coverage(seed: int, options: dict[str, Any]) -> list[int]:
    """Whether the form was found; the constants covered and counted; and the new rows covered."""
    random, (text, constants) = np.random.default_rng([seed, 0]), LAWS[seed % len(LAWS)]
    x, rows = sympy.Symbol("x"), int(random.integers(20, 121))
    law = sympy.lambdify([x, *sympy.symbols("a b c")[: len(constants)]], sympy.sympify(text))
    inputs = random.uniform(0.5, 10, (2, rows + NEW_ROWS))
    clean = law(inputs[0], *constants)
    y = clean + (0.03 * clean if seed % 2 else 0.02 * clean.std()) * random.normal(size=len(clean))
    data = {"x": inputs[0, :rows], "other": inputs[1, :rows], "y": y[:rows]}
    warnings.simplefilter("ignore")
    run = gpforge.evolve("regression", data=data, seed=seed, **options)
    low, high = run.spec.interval(run.program, inputs[:, rows:].T)
    inside = int(((low[0] <= y[rows:]) & (y[rows:] <= high[0])).sum())
    found, fitted = sympy.sympify(run.formula), list(run.to_dict()["constants"].values())
    if (
        found.free_symbols != {x}
        or len(fitted) != len(constants)
        or not laws.has_form(found, {x: inputs[0]}, clean)
    ):
        return [0, 0, 0, inside]
    reach = stats.t.ppf(0.975, rows - len(fitted))
    pairs = zip(sorted(constants), sorted(fitted, key=lambda each: abs(each["value"])))
    covered = sum(abs(abs(each["value"]) - truth) <= reach * each["standard_error"] for truth, each in pairs)
    return [1, int(covered), len(fitted), inside]


def is_constant(seed: int, options: dict[str, Any]) -> bool:
    """For 10 to 300 rows of normal noise about 0 or about 10, with 1 to 5 inputs."""
    random = np.random.default_rng([seed, 1])
    rows = int(10 * 30 ** random.uniform())
    data = {f"x{n}": random.uniform(1, 10, rows) for n in range(1 + seed % 5)}
    run = gpforge.evolve(
        "regression", data={**data, "y": random.normal(seed % 2 * 10, 1, rows)}, seed=seed, **options
    )
    return not run.program.used_inputs()


def main() -> None:
    parser = common.parser(__doc__)
    parser.add_argument("--tables", type=int, default=100)
    parser.add_argument("--noise-tables", type=int, default=20)
    args, options = laws.parse_with_budget(parser, generations=12)
    found, constant = (
        common.measured(function, {f"table {seed}": (seed, options) for seed in range(count)}, args).values()
        for function, count in ((coverage, args.tables), (is_constant, args.noise_tables))
    )
    forms, covered, counted, inside = map(sum, zip(*found))
    rows = [
        ("tables whose law was found", forms, args.tables),
        ("their constants within the interval", covered, counted),
        ("new rows within the interval, in all tables", inside, NEW_ROWS * args.tables),
        ("tables of pure noise that gave a constant", sum(constant), args.noise_tables),
    ]
    shares = ([*row, f"{row[1] / max(row[2], 1):.1%}"] for row in rows)
    caption = f"Each run has {laws.budget(args)}."
    page.publish(args, "intervals", caption, common.table(["", "count", "of", "share"], shares))


if __name__ == "__main__":
    main()
