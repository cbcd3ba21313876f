"""The tables of docs/thesis.md. Finished runs are kept in the current folder's gpforge-runs/."""

import argparse
from collections.abc import Sequence
from typing import Any

import common
from gpforge._experiments.reproduce import catalogue, figure_text, result_table

REDUCED = {  # These are the slow ones. Even so, the two that tour TSPLIB take over ten minutes each.
    "tsp-evolution": "--runs 10 --generations 10",
    "ea-mep": "--runs 4",
    "ea-functions": "--generations 40",
    "ea-tsp": "--generations 5",
    "ea-transfer": "--generations 40",
    "nfl": "--runs 4",
}


def side_by_side(rows: Sequence[dict[str, Any]]) -> list[list[str]]:
    """For single runs with labels like "berlin52, evolved": a line for each first half."""
    lines: dict[str, dict[str, str]] = {}
    for row in rows:
        instance, _, method = row["label"].partition(", ")
        for source in ("thesis", "ours"):
            lines.setdefault(instance, {})[f"{method}: {source}".lstrip(": ")] = figure_text(row[source])
    header = ["", *next(iter(lines.values()))]
    return [header, *([instance, *cells.values()] for instance, cells in lines.items())]


def print_experiment(name: str, jobs: int) -> None:
    words = ["reproduce", name, *REDUCED.get(name, "").split()]
    result = common.command(*words, "--data", common.data(), "--jobs", jobs, "--json", folder=".")[0]
    reduced = f" **Reduced size:** {'; '.join(result['reduced'])}." if result["reduced"] else ""
    print(f"### {result['title']}\n\n`gpforge {' '.join(words)}`{reduced}\n")
    is_single = all(row["runs"] == 1 for row in result["rows"])
    header, *rows = side_by_side(result["rows"]) if is_single else result_table(result)
    common.print_table(header, rows)
    print(f"\n{result['note']}\n" if result["note"] else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="by default, all")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    for name in args.names or catalogue():
        print_experiment(name, args.jobs)


if __name__ == "__main__":
    main()
