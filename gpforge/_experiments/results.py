"""The results of an experiment, as a table, CSV, JSON and a plot."""

import csv
import io
import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError
from gpforge._basics.files import StrPath, write_atomically
from gpforge._codegen.escaping import spreadsheet_text
from gpforge._experiments.statistics import computational_effort, wilson_interval
from gpforge._runs.runfile import plain
from gpforge._runs.summary import aligned

PLOT_FORMATS = (".png", ".svg", ".pdf")


def summarise(runs: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    errors = [math.inf if run["error"] is None else run["error"] for run in runs]
    solved = [run for run in runs if run["solved"]]
    rates: tuple[float | None, ...] = (None,) * 4
    if any(run["solved"] is not None for run in runs):
        rates = (len(solved), len(solved) / len(runs), *wilson_interval(len(solved), len(runs)))
    row: dict[str, Any] = {"runs": len(runs)}
    row |= dict(zip(("successes", "success_rate", "success_low", "success_high"), rates))
    generations = [run["generations"] if run["solved_at"] is None else run["solved_at"] for run in solved]
    effort = computational_effort(generations, len(runs), runs[0]["generation_size"]) or (None,) * 3
    row |= dict(zip(("effort", "effort_low", "effort_high"), effort))
    sizes = [run["size"] for run in solved or runs]
    row |= {"median_error": statistics.median(errors), "mean_error": statistics.fmean(errors)}
    row |= {"best_error": min(errors), "median_size": statistics.median(sizes), "best_size": min(sizes)}
    return row | {"mean_seconds": statistics.fmean(run["seconds"] for run in runs)}


def check_plot(path: StrPath) -> None:
    if Path(path).suffix.lower() not in PLOT_FORMATS:
        raise InputError(f"a plot's name must end in {', '.join(PLOT_FORMATS)}", path)
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise InputError("plots need Matplotlib; install gpforge's plot extra") from None


@dataclass(frozen=True)
class Experiment:
    """`settings` has the varied options of each point, and `runs` each point's runs in the order of their seeds."""

    problem: str
    settings: Sequence[Mapping[str, Any]]
    runs: Sequence[Sequence[Mapping[str, Any]]]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One summary for each point. Sizes are over the solved runs, if there are any."""
        return [{**setting, **summarise(runs)} for setting, runs in zip(self.settings, self.runs)]

    def to_dict(self) -> dict[str, Any]:
        """What `gpforge experiment --json` prints: the summaries, and every run."""
        runs = [{**setting, **run} for setting, runs in zip(self.settings, self.runs) for run in runs]
        return plain({"problem": self.problem, "results": self.rows, "runs": runs})

    def __str__(self) -> str:
        titles = ["runs", "success (95% interval)", "effort", "median error", "median size", "best size"]
        table = [[*self.settings[0], *titles]]
        for setting, row in zip(self.settings, self.rows):
            rates = (row[key] for key in ("success_rate", "success_low", "success_high"))
            success = "-" if row["successes"] is None else "{:.0%} ({:.0%} to {:.0%})".format(*rates)
            effort = "-" if row["effort"] is None else f"{row['effort']:,}"
            numbers = (f"{row[key]:.4g}" for key in ("median_error", "median_size", "best_size"))
            table.append([*map(str, setting.values()), str(row["runs"]), success, effort, *numbers])
        return "\n".join(aligned(table))

    def to_csv(self) -> str:
        """`rows` as the text of a CSV file."""
        out, rows = io.StringIO(), self.rows
        cells = (
            [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row.values()]
            for row in rows
        )
        csv.writer(out, lineterminator="\n").writerows([list(rows[0]), *cells])
        return out.getvalue()

    def plot(self, path: StrPath) -> None:
        """The success rate, or else the median error, against the first varied option."""
        check_plot(path)
        from matplotlib.figure import Figure

        figure, rows = Figure(figsize=(7, 4), layout="constrained"), self.rows
        axes, (first, *others) = figure.subplots(), list(self.settings[0]) or ["runs"]
        by_success, is_scale = rows[0]["successes"] is not None, not isinstance(rows[0][first], str | bool)
        for line in dict.fromkeys(tuple(row[key] for key in others) for row in rows):
            points = [row for row in rows if tuple(row[key] for key in others) == line]
            x = [row[first] if is_scale else _literal(row[first]) for row in points]
            y = [100 * row["success_rate"] if by_success else row["median_error"] for row in points]
            ends = ("success_low", "success_high") if by_success else ()
            bars = [[100 * abs(row[end] - row["success_rate"]) for row in points] for end in ends] or None
            label = _literal(", ".join(f"{key}={value}" for key, value in zip(others, line)))
            axes.errorbar(x, y, bars, fmt="o-" if is_scale else "o", capsize=3, label=label)
        measure = "success rate, % (95% interval)" if by_success else "median error"
        axes.set(title=self.problem, xlabel=first, ylabel=measure)
        if others:
            axes.legend()
        picture = io.BytesIO()
        figure.savefig(picture, format=Path(path).suffix[1:].lower(), dpi=150)
        write_atomically(Path(path), picture.getvalue())


def _literal(text: object) -> str:
    return str(text).replace("$", r"\$")
