"""The default classifier on the twelve PROBEN1 sets, beside the thesis's table of mean test errors."""

import statistics
from typing import Any

import common
import gpforge
import laws
import page

PUBLISHED = {  # Per cent: IFGP, linear GP and neural networks, from chapter 7 of the thesis.
    "cancer1": (2.45, 2.18, 1.38),
    "cancer2": (6.16, 5.72, 4.77),
    "cancer3": (4.92, 4.93, 3.70),
    "diabetes1": (25.64, 23.96, 24.10),
    "diabetes2": (28.92, 27.85, 26.42),
    "diabetes3": (25.31, 23.09, 22.59),
    "heartc1": (23.06, 21.12, 20.82),
    "heartc2": (4.40, 7.31, 5.13),
    "heartc3": (13.64, 13.98, 15.40),
    "horse1": (31.11, 30.55, 29.19),
    "horse2": (35.05, 36.12, 35.86),
    "horse3": (35.01, 35.44, 34.16),
}


def test_errors(name: str, seed: int, options: dict[str, Any]) -> tuple[float, float]:
    run = gpforge.evolve("classification", file=common.data("proben1", f"{name}.dt"), seed=seed, **options)
    return 100 * run.metrics["test_error"], 100 * run.metrics["baseline_test_error"]


def main() -> None:
    parser = common.parser(__doc__, "sets, such as cancer1")
    parser.add_argument("--seeds", type=int, default=1)
    args, options = laws.parse_with_budget(parser, generations=30)
    names, seeds = common.chosen(PUBLISHED, args), range(1, args.seeds + 1)
    results = common.measured(test_errors, {f"{n} {s}": (n, s, options) for n in names for s in seeds}, args)
    errors = {
        name: [
            *(round(statistics.mean(c), 2) for c in zip(*(results[f"{name} {s}"] for s in seeds))),
            *PUBLISHED[name],
        ]
        for name in names
    }
    others = ["the logistic baseline", "IFGP", "linear GP", "the neural network"]
    wins = (
        f"than {other} on {sum(e[0] < e[at] for e in errors.values())}" for at, other in enumerate(others, 1)
    )
    errors["mean"], summary = list(map(statistics.mean, zip(*errors.values()))), page.listed(wins)
    rows = ([name, *(f"{error:.2f}" for error in each)] for name, each in errors.items())
    page.publish(
        args,
        "proben1",
        common.table(["set", "gpforge", *(other.removeprefix("the ") for other in others)], rows),
        f"With {laws.budget(args)}, gpforge is lower {summary}, of {len(names)} sets.",
    )


if __name__ == "__main__":
    main()
