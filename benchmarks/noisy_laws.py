"""Does the default formula behave like the law behind a small, noisy table? Is it the law itself?

Each law gives a table with additive noise and one with proportional noise, both with a column that plays no part.
"""

import csv
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import sympy
from scipy.optimize import least_squares

import common
import gpforge
import laws
import page

NOISE = {"additive": 0.01, "proportional": 0.03}
"""Shares of the target's standard deviation, and of each value."""
SETS = {
    "textbook": lambda: common.data("laws", "laws.csv"),
    "other": lambda: Path(__file__).with_name("other_laws.csv"),
}


def points(random: Any, ranges: dict[str, list[float]], count: int, wider: float) -> dict[str, Any]:
    """Uniform, or uniform in the logarithm where a range spans more than a factor of 50."""
    columns = {}
    for name, (low, high) in ranges.items():
        ends = np.array([low / wider, high * wider])
        is_wide = high > 50 * low
        columns[name] = (
            np.exp(random.uniform(*np.log(ends), count)) if is_wide else random.uniform(*ends, count)
        )
    return columns


def measure(law: dict[str, str], number: int, kind: str, seed: int, options: dict[str, Any]) -> list[Any]:
    """Whether the formula is good, whether it is the law, the noise that was reported, and the formula."""
    ranges = {name: [float(low), float(high)] for name, low, high in map(str.split, law["ranges"].split(";"))}
    constants = np.array(law["constants"].split(), float)
    symbols = {name: sympy.Symbol(name) for name in (*ranges, *"abc"[: len(constants)], "batch")}
    form = sympy.parse_expr(law["formula"], symbols)
    function = sympy.lambdify(list(symbols.values())[:-1], form)
    random = np.random.default_rng([seed, number, kind == "additive"])
    table, wide = points(random, ranges, int(law["rows"]), 1), points(random, ranges, 500, 2)
    clean, truth = (function(*rows.values(), *constants) for rows in (table, wide))
    sigma = NOISE[kind] * (clean.std() if kind == "additive" else np.abs(clean))
    y = clean + sigma * random.normal(size=len(clean))
    fit = least_squares(
        lambda k: (function(*table.values(), *k * constants) - y) / sigma, np.ones(len(constants))
    )
    refitted = function(*wide.values(), *fit.x * constants)
    wide["batch"], table["batch"] = random.uniform(1, 10, 500), random.uniform(1, 10, len(y))

    warnings.simplefilter("ignore")
    run = gpforge.evolve("regression", data={**table, "y": y}, seed=seed, **options)
    found = sympy.parse_expr(str(run.formula), symbols | {f"{name}_": own for name, own in symbols.items()})
    ours, best = (np.linalg.norm(v - truth) / np.linalg.norm(truth) for v in (run.predict(wide), refitted))
    is_plain = not found.has(symbols["batch"]) and sympy.count_ops(found) <= sympy.count_ops(form) + 4
    is_good = bool(is_plain and ours <= max(3 * best, NOISE[kind]))
    is_law = is_plain and laws.has_form(found, {symbols[name]: wide[name] for name in ranges}, truth)
    return [is_good, bool(is_law), run.metrics["noise"], run.spec.describe(run.program)[0]]


def main() -> None:
    parser = common.parser(__doc__, "laws, such as nernst")
    parser.add_argument("--laws", choices=list(SETS), default="textbook")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    args, options = laws.parse_with_budget(parser, seconds=5)
    with SETS[args.laws]().open(encoding="utf-8") as file:
        known = {law["name"]: (law, number) for number, law in enumerate(csv.DictReader(file))}
    jobs = {
        f"{name} ({kind}{f', seed {seed}' * (len(args.seeds) > 1)})": (*known[name], kind, seed, options)
        for seed in args.seeds
        for name in common.chosen(known, args)
        for kind in NOISE
    }
    results = common.measured(measure, jobs, args)
    common.print_table(
        ["table", "good", "the law", "noise", "formula"], ([k, *r] for k, r in results.items())
    )

    poor, other = ([name for name, result in results.items() if not result[at]] for at in (0, 1))
    good, exact = (f"{len(jobs) - len(missed)} of {len(jobs)}" for missed in (poor, other))
    task = f"Small, noisy tables of textbook laws that give the law itself, in {laws.budget(args)}"
    page.publish(
        args,
        f"{args.laws}-laws",
        f"With {laws.budget(args)}, **{good}** formulas are good, and **{exact}** are the law. "
        f"It misses the law in {page.listed(other)}.",
        headline=page.Headline(task, exact) if args.laws == "textbook" else None,
    )


if __name__ == "__main__":
    main()
