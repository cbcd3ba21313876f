"""Writes results into docs/benchmarks.md, and the headline figures into the README's table and chart."""

import argparse
import json
import re
import statistics
import sys
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import common

PAGE, README = common.ROOT / "docs" / "benchmarks.md", common.ROOT / "README.md"
CHART, HEADLINES = common.ROOT / "docs" / "headlines.svg", common.HERE / "headlines.json"
GREY, BLUE, ORANGE = "#777f88", "#2f81f7", "#d9730d"
"""Each can be read on a white page and on a black one."""
TOOLS = ("cc --version", "iverilog -V", "yosys -V")


class Headline(NamedTuple):
    """A row of the README's table. With `ratios`, which are gpforge's over the peer's, also a row of its chart."""

    task: str
    ours: str
    peer: str = ""
    label: str = ""
    ratios: Sequence[float] = ()


def listed(names: Iterable[str]) -> str:
    """Names as a sentence gives them."""
    *first, last = list(names) or ["none"]
    return f"{', '.join(first)} and {last}" if first else last


def comparison(ratios: Mapping[str, float], what: str) -> str:
    """Sum up gpforge's figures over a peer's, where lower is better."""
    values, worst = list(ratios.values()), max(ratios, key=ratios.__getitem__)
    lower, higher = sum(ratio < 1 for ratio in values), sum(ratio > 1 for ratio in values)
    return (
        f"{what} has a geometric mean of **{common.geometric_mean(values):.3f}** and a median of "
        f"**{statistics.median(values):.3f}**. Of {len(values)}, gpforge is lower on {lower}, level on "
        f"{len(values) - lower - higher} and higher on {higher}; its worst is {worst}, at {ratios[worst]:.2f}."
    )


def against(task: str, peer: str, label: str, ratios: Mapping[str, float]) -> Headline:
    """The headline of a comparison where lower is better."""
    values = [round(ratio, 4) for ratio in ratios.values()]
    mean, median = common.geometric_mean(values), statistics.median(values)
    ours = f"{mean:.2f} (median {median:.2f}); lower on {sum(v < 1 for v in values)} of {len(values)}"
    return Headline(task, ours, f"{peer}: 1", label, values)


def publish(args: argparse.Namespace, block: str, *parts: str, headline: Headline | None = None) -> None:
    """Print tables and paragraphs. With --page, they also replace a block of the page, and any headline its row."""
    text = "\n\n".join(part if part.startswith("|") else _wrapped(part) for part in parts if part)
    print(f"{text}\n", flush=True)
    if not args.page:
        return
    origins = listed(sorted(common.origins))
    source = _wrapped(f"Measured by `{_command_line()}` on {origins}, with {common.processor()}.")
    _replace(PAGE, block, f"{text}\n\n{source}")
    _replace(PAGE, "machine", _wrapped(_machine()))
    if headline:
        rows = json.loads(HEADLINES.read_text("utf-8")) | {block: headline._asdict()}
        write_headlines(rows)


def write_headlines(rows: Mapping[str, Mapping[str, Any]]) -> None:
    """Store every benchmark's headline, so that one can be measured again alone, and show them all."""
    lines = ",\n".join(f"  {json.dumps(name)}: {json.dumps(row)}" for name, row in rows.items())
    HEADLINES.write_text(f"{{\n{lines}\n}}\n", "utf-8")
    cells = ([row["task"], row["ours"], row["peer"]] for row in rows.values())
    _replace(README, "headlines", common.table(["Task", "gpforge", "Peer"], cells))
    chart({row["label"]: row["ratios"] for row in rows.values() if row["ratios"]}, CHART)


def chart(ratios: Mapping[str, Sequence[float]], file: Path) -> None:
    """A row for each comparison, with a dot for each instance and a bar at their geometric mean."""
    import matplotlib
    from matplotlib.figure import Figure

    colours = dict.fromkeys(
        ("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), GREY
    )
    with matplotlib.rc_context(
        {"svg.fonttype": "none", "svg.hashsalt": "gpforge", "font.size": 11, **colours}
    ):
        figure = Figure(figsize=(8.5, 0.9 + 0.5 * len(ratios)), layout="constrained")
        axes = figure.subplots()
        for row, values in enumerate(ratios.values()):
            heights = [row + 0.07 * (at % 5 - 2) for at in range(len(values))]
            mean = common.geometric_mean(values)
            axes.scatter(values, heights, s=24, color=BLUE, alpha=0.75, linewidths=0)
            axes.plot([mean, mean], [row - 0.3, row + 0.3], color=ORANGE, linewidth=2.5)
        axes.axvline(1, color=GREY, linewidth=1, linestyle="--")
        axes.set_yticks(range(len(ratios)), list(ratios))
        axes.set(xlim=(0, max(1.15, axes.get_xlim()[1])), ylim=(len(ratios) - 0.5, -0.5))
        axes.set_xlabel("gpforge's over the peer's; lower is better\ndots: instances; bars: geometric means")
        axes.spines[["top", "right", "left"]].set_visible(False)
        axes.tick_params(axis="y", length=0)
        figure.savefig(file, transparent=True, metadata={"Date": None})


def _wrapped(paragraph: str) -> str:
    return textwrap.fill(paragraph, 120, break_long_words=False, break_on_hyphens=False)


def _command_line() -> str:
    """Without the flags that leave the method as it is."""
    words = re.sub(r" --(page|redo|reuse|release[ =]\S+)", "", " ".join(["", *sys.argv[1:]]))
    return Path(sys.argv[0]).name + words


def _machine() -> str:
    lines = [common.output_of(*words.split()).partition("\n")[0] for words in TOOLS]
    tools = [re.sub(r" *\(.*?\)", "", line) for line in lines if line]
    return f"The latest run had {common.processor()}, with {listed([*common.versions(), *tools])}."


def _replace(file: Path, block: str, text: str) -> None:
    """Replace what stands between a block's two comments."""
    before, _, after = re.split(f"<!-- (?:end of )?{block} -->", file.read_text("utf-8"))
    file.write_text(f"{before}<!-- {block} -->\n{text}\n<!-- end of {block} -->{after}", "utf-8")
