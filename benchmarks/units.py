"""The Feynman equations at 10% noise, with `--units` and without, under one budget.

The units in feynman_units.csv are model-labelled: they were written from the equations' meanings for this benchmark.
"""

import argparse
import csv
from pathlib import Path
from typing import Any

import common
import feynman
import laws


def units_of(equation: dict[str, str]) -> dict[str, str]:
    """By the names that `feynman.measure` gives the columns."""
    with Path(__file__).with_name("feynman_units.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["equation"] == equation["Filename"])
    units = dict(pair.split("=") for pair in row["inputs"].split())
    names = filter(None, (equation[f"v{n}_name"] for n in range(1, 11)))
    return {f"x{n}": units[name] for n, name in enumerate(names)} | {"y": row["target"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("equations", nargs="*", help="by default, all")
    parser.add_argument("--noise", type=float, default=0.1, help="as a share of the target's RMS")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth equation")
    parser.add_argument("--seed", type=int, default=1)
    args, options = laws.parse_with_budget(parser, counts_work=False)
    chosen = [
        each
        for each in feynman.equations()
        if each["Filename"] in (args.equations or each["Filename"].split())
    ]
    jobs: dict[str, Any] = {}
    for each in chosen[:: args.every]:
        for search, more in {"units": {"units": True, "unit": units_of(each)}, "plain": {}}.items():
            jobs[f"{each['Filename']} {search}"] = (each, args.noise, options | more | {"seed": args.seed})
    header = ["equation and search", "the law's form", "test R2", "seconds", "formula"]
    rows = common.print_table(
        header, ([name, *row] for name, row in laws.resumable(feynman.measure, jobs, args))
    )
    print(
        f"Of {len(rows) // 2}: {sum(r[1] for r in rows[::2])} with units, and {sum(r[1] for r in rows[1::2])} without"
    )


if __name__ == "__main__":
    main()
