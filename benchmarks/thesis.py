"""Runs the thesis's experiments, and writes the tables, the count and the curves of docs/thesis.md.

Finished runs and finished experiments are kept in the current folder's gpforge-runs/, so a later call goes on.
"""

import argparse
import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import common
import thesis_curves
from gpforge._experiments.reproduce import catalogue, figure_text, measured_text, result_table
from thesis_figures import Row, standing, stated_rate, verdict

PAGE = Path(__file__).resolve().parents[1] / "docs" / "thesis.md"


def result_of(name: str, jobs: int) -> dict[str, Any]:
    """What `reproduce --json` gives, with each row's description from the catalogue."""
    kept, entry = Path("gpforge-runs", f"reproduce-{name}.json"), catalogue()[name]
    if not kept.exists():
        words = ["reproduce", name, "--data", common.data(), "--jobs", jobs, "--json"]
        kept.write_text(json.dumps(common.command(*words, folder=".")[0]), "utf-8")
    result = json.loads(kept.read_text("utf-8"))
    rows = [{**entry, **row, **ours} for row, ours in zip(entry["rows"], result["rows"], strict=True)]
    return result | {"rows": rows, "note": entry.get("note")}


def markdown(lines: Iterable[Sequence[Any]]) -> str:
    header, *rows = [f"| {' | '.join(map(str, line))} |" for line in lines]
    return "\n".join([header, "|" + "---|" * (header.count(" | ") + 1), *rows])


def overview(results: Sequence[dict[str, Any]]) -> str:
    lines: list[Sequence[Any]] = [
        ["Experiment", "Agrees?", "Same", "Ours better", "Ours worse", "Processor seconds"]
    ]
    for result in results:
        counts = Counter(standing(row) for row in result["rows"] if row["thesis"] is not None)
        tally = [counts[key] or "" for key in ("same", "better", "worse")]
        lines.append(
            [
                f"[{result['name']}](#{result['name']})",
                verdict(counts),
                *tally,
                f"{result['processor_seconds']:,.0f}",
            ]
        )
    return markdown(lines)


def count(results: Sequence[dict[str, Any]]) -> str:
    rates = Counter(standing(row) for result in results for row in result["rows"] if stated_rate(row))
    total, reached = rates.total(), rates["same"] + rates["better"]
    return (
        f"**Of the {total} success rates that the thesis states, {reached} ({reached / total:.0%}) lie within our "
        f"95% interval or below it:**\n{rates['same']} within, and {rates['better']} below."
    )


def side_by_side(rows: Sequence[Row]) -> list[list[str]]:
    """For single runs with labels like "berlin52, evolved": a line for each first half."""
    lines: dict[str, dict[str, str]] = {}
    for row in rows:
        instance, _, method = row["label"].partition(", ")
        for source, text in (("thesis", figure_text(row["thesis"])), ("ours", measured_text(row)[0])):
            lines.setdefault(instance, {})[f"{method}: {source}".lstrip(": ")] = text
    header = ["", *next(iter(lines.values()))]
    return [header, *([instance, *cells.values()] for instance, cells in lines.items())]


def section(result: dict[str, Any]) -> str:
    name, rows = result["name"], result["rows"]
    if all(row["runs"] == 1 for row in rows):
        table = side_by_side(rows)
    else:
        marks = ["", *("" if row["thesis"] is None else standing(row) for row in rows)]
        table = [[*line, mark] for line, mark in zip(result_table(result), marks)]
    parts = [f"### {name}", f"{result['title']}: `gpforge reproduce {name}`", markdown(table), result["note"]]
    return "\n\n".join(filter(None, parts))


def write_page(blocks: dict[str, str]) -> None:
    """Replace what stands between each block's two comments."""
    text = PAGE.read_text("utf-8")
    for name, block in blocks.items():
        before, _, after = re.split(f"<!-- (?:end of )?{name} -->", text)
        text = f"{before}<!-- {name} -->\n{block}\n<!-- end of {name} -->{after}"
    PAGE.write_text(text, "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="print only these, and leave the page as it is")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    results = [result_of(name, args.jobs) for name in args.names or catalogue()]
    summary, tables = overview(results), "\n\n".join(map(section, results))
    if args.names:
        print(summary, tables, sep="\n\n")
        return
    blocks = {"overview": f"{summary}\n\n{count(results)}", "tables": tables}
    write_page(blocks)
    thesis_curves.draw({result["name"]: result["rows"] for result in results}, PAGE.with_suffix(".svg"))
    print(blocks["overview"])


if __name__ == "__main__":
    main()
