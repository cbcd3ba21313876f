"""The Feynman equations at 10% noise, with `--units` and without, under one budget.

The units in feynman_units.csv are model-labelled: they were written from the equations' meanings for this benchmark.
"""

import csv
from pathlib import Path

import common
import feynman
import laws
import page


def units_of(equation: dict[str, str]) -> dict[str, str]:
    """By the names that `feynman.measure` gives the columns."""
    with Path(__file__).with_name("feynman_units.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["equation"] == equation["Filename"])
    units = dict(pair.split("=") for pair in row["inputs"].split())
    names = filter(None, (equation[f"v{n}_name"] for n in range(1, 11)))
    return {f"x{n}": units[name] for n, name in enumerate(names)} | {"y": row["target"]}


def main() -> None:
    parser = common.parser(__doc__, "equations, such as I.29.16")
    parser.add_argument("--noise", type=float, default=0.1, help="as a share of the target's RMS")
    parser.add_argument("--seed", type=int, default=1)
    args, options = laws.parse_with_budget(parser, seconds=5)
    known, rows = feynman.equations(), []
    for search, has_units in (("plain", False), ("`--units`", True)):
        jobs = {}
        for name in common.chosen(known, args):
            more = {"units": True, "unit": units_of(known[name])} if has_units else {}
            jobs[name] = (known[name], args.noise, options | more | {"seed": args.seed})
        missed = [
            name for name, result in common.measured(feynman.measure, jobs, args).items() if not result[0]
        ]
        rows.append([search, f"{len(jobs) - len(missed)} of {len(jobs)}", page.listed(missed)])
    caption = f"The noise is {args.noise:.0%}, and each run has {laws.budget(args)}."
    page.publish(args, "units", caption, common.table(["search", "right", "missed"], rows))


if __name__ == "__main__":
    main()
