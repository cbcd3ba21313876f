"""The default classifier on the twelve PROBEN1 sets, beside the thesis's table of mean test errors."""

import argparse
import itertools
import statistics
from typing import Any

import common
import gpforge
import laws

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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    args, options = laws.parse_with_budget(parser)
    jobs = {f"{name} {s}": (name, s, options) for name in PUBLISHED for s in range(1, args.seeds + 1)}
    results = (result for _, result in laws.resumable(test_errors, jobs, args))
    rows = common.print_table(
        ["set", "gpforge", "logistic baseline", "IFGP", "LGP", "neural network"],
        (
            [
                name,
                *(round(statistics.mean(c), 2) for c in zip(*itertools.islice(results, args.seeds))),
                *published,
            ]
            for name, published in PUBLISHED.items()
        ),
    )
    print(
        "gpforge is lower than IFGP, LGP and the networks on",
        *(sum(r[1] < r[at] for r in rows) for at in (3, 4, 5)),
    )


if __name__ == "__main__":
    main()
