"""Draws our curves over what the thesis's text and tables give of its own."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from thesis_figures import Row, stated, stated_rate

Results = Mapping[str, Sequence[Row]]
_COLOURS = ("#1f6fb4", "#d2691e", "#2e8b57")
_SWEEPS = {
    "genes": r"(\d+) genes, population 30",
    "population": r"population (\d+), 10 genes",
    "generations": r"(\d+) generations",
}


def curve(axes: Any, rows: Sequence[Row], pattern: str, name: str, colour: str) -> None:
    """The rows whose labels match, against the number in the label: ours as a line, the thesis's as rings or bars."""
    points = [(int(found[1]), row) for row in rows if (found := re.match(pattern, row["label"]))]
    x = [at for at, _ in points]
    axes.plot(x, [row["ours"] for _, row in points], color=colour, label=name)
    axes.fill_between(x, *zip(*(row["interval"] for _, row in points)), color=colour, alpha=0.15, linewidth=0)
    for at, (least, most) in ((at, stated(row)) for at, row in points if row["thesis"] is not None):
        axes.plot(
            [at, at], [least, most], color=colour, marker="o" if least == most else "_", mfc="white", ms=7
        )
    axes.set_xscale("log")
    axes.xaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_formatter=NullFormatter())


def rates(axes: Any, results: Results) -> None:
    rows = [row for rows in results.values() for row in rows if stated_rate(row)]
    x = [stated(row)[0] for row in rows]
    axes.axline((0, 0), slope=1, color="grey", linewidth=1)
    axes.vlines(x, *zip(*(row["interval"] for row in rows)), color=_COLOURS[0], alpha=0.3)
    axes.plot(x, [row["ours"] for row in rows], ".", color=_COLOURS[0])
    axes.set(title="Every stated success rate", xlabel="the thesis's, or its least, %", ylabel="ours, %")


def tours(axes: Any, results: Results) -> None:
    lines = (
        ("ea-tsp", "evolved", "evolved"),
        ("ea-tsp", "ga_double", "GA"),
        ("ga-tsp", "", "GA, greedy DPX"),
    )
    for (name, metric, label), colour in zip(lines, _COLOURS):
        rows = [row for row in results[name] if row["measure"].endswith(metric)]
        cities = [int(re.findall(r"\d+", row["label"])[0]) for row in rows]
        axes.plot(cities, [row["ours"] / row["thesis"] for row in rows], ".", color=colour, label=label)
    axes.axhline(1, color="grey", linewidth=1)
    axes.set(title="Algorithms on the TSP", xlabel="cities", ylabel="our tours over the thesis's")
    axes.legend()


def draw(results: Results, path: Path) -> None:
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "thesis", "font.size": 9})
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    top, bottom = figure.subplots(2, 3)
    for axes, (sweep, pattern) in zip(top, _SWEEPS.items()):
        for name, colour in zip(("quartic", "sextic"), _COLOURS):
            curve(axes, results[name], pattern, name, colour)
        axes.set(title=f"MEP's success by {sweep}", xlabel=sweep, ylabel="success, %", ylim=(-3, 103))
        axes.legend(frameon=False, loc="lower right")
    for name, colour in zip(("MEP", "CGP"), _COLOURS):
        curve(bottom[0], results["multiplier-effort"], rf"{name}, population (\d+)", name, colour)
    bottom[0].set(
        title="Effort for the 2-bit multiplier", xlabel="population", ylabel="candidates", yscale="log"
    )
    bottom[0].legend(frameon=False)
    tours(bottom[1], results)
    rates(bottom[2], results)
    figure.savefig(path, metadata={"Date": None})
