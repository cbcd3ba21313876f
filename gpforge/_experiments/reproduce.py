"""Runs the published experiments that plugins describe, to put our figures beside theirs."""

import math
import os
import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gpforge._basics.errors import InputError, unknown
from gpforge._basics.options import Options
from gpforge._experiments.experiment import Job, run_points
from gpforge._experiments.results import summarise
from gpforge._experiments.statistics import mean_interval
from gpforge._plugins.registry import registry

_DATA = "{data}"


def catalogue() -> dict[str, Any]:
    """Every plugin's experiments by name, each with the name of its Catalogue as "source"."""
    found: dict[str, Any] = {}
    for source, record in registry().records["catalogue"].items():
        for name, entry in record.load().items():
            found[f"{source}-{name}" if name in found else name] = {**entry, "source": source}
    return found


def _located(value: Any, folder: str | None) -> Any:
    if isinstance(value, list):
        return [_located(item, folder) for item in value]
    if not isinstance(value, str) or not value.startswith(_DATA):
        return value
    path = Path(folder or "", value.removeprefix(f"{_DATA}/"))
    if folder is None or not path.is_file():
        advice = "name the folder of public files with --data or GPFORGE_DATA"
        raise InputError(f"this experiment needs the public file {path}; {advice}")
    return str(path)


def _measure(
    row: Mapping[str, Any], runs: Sequence[Mapping[str, Any]]
) -> tuple[float | None, Sequence[float] | None]:
    """Our figure, and its 95% interval where it has one."""
    measure, summary = row["measure"], summarise(runs)
    if measure == "success":
        return 100 * summary["success_rate"], [100 * summary["success_low"], 100 * summary["success_high"]]
    if measure == "effort":
        return summary["effort"], summary["effort"] and [summary["effort_low"], summary["effort_high"]]
    if measure == "smallest":
        return summary["best_size"] if summary["successes"] else None, None
    found, scale = ({**run, **run["metrics"]}.get(measure) for run in runs), row.get("scale", 1)
    values = [row.get("offset", 0) + scale * value for value in found if value is not None]
    if len(runs) == len(values) == 1 and (margin := runs[0]["metrics"].get(f"{measure}_margin")) is not None:
        return values[0], [values[0] - abs(scale) * margin, values[0] + abs(scale) * margin]
    return statistics.fmean(values) if values else None, mean_interval(values)


def reproduce(
    name: str,
    limits: Options,
    placement: Options,
    journal: Path | None,
    progress: Callable[[int, int], None] | None,
) -> dict[str, Any]:
    """`limits` has `runs` and `generations`, which may lower the published ones, and the folder `data`."""
    if name not in (entries := catalogue()):
        raise InputError(unknown("experiment", name, entries))
    entry, folder, reductions = entries[name], limits.data or os.environ.get("GPFORGE_DATA"), set()
    source, shared = entry["source"], {"seed": 1, **entry.get("options", {})}
    rows = [{**entry, **row, "options": shared | row.get("options", {})} for row in entry["rows"]]
    points = []
    for row in rows:
        options = {key: _located(value, folder) for key, value in row["options"].items()}
        if limits.generations is not None and limits.generations < options.get("generations", 1 << 60):
            options["generations"] = limits.generations
            reductions.add(f"at most {limits.generations:,} generations")
        if (runs := min(limits.runs or row["runs"], row["runs"])) < row["runs"]:
            reductions.add(f"at most {runs:,} run(s) a row")
        points.append((Job(row["problem"], options), runs))
    distinct = [point for at, point in enumerate(points) if point not in points[:at]]
    results, figures = run_points(distinct, placement, journal, progress), []
    for row, point in zip(rows, points):
        ours, interval = _measure(row, results[distinct.index(point)])
        published = {"label": row["label"], source: row.get(source)}
        figures.append(published | {"ours": ours, "interval": interval, "runs": point[1]})
    about = {"name": name, "source": source, "title": entry["title"], "note": entry.get("note")}
    seconds = sum(run.get("processor_seconds", run["seconds"]) for runs in results for run in runs)
    return about | {"reduced": sorted(reductions), "processor_seconds": seconds, "rows": figures}


def figure_text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return (
        f"{value:,.0f}" if abs(value) >= 10_000 else f"{value:.5g}" if abs(value) >= 1000 else f"{value:.4g}"
    )


def measured_text(row: Mapping[str, Any]) -> tuple[str, str]:
    """Our figure and its interval, without the digits that the interval's width makes meaningless."""
    low, high = row["interval"] or (0, 0)
    if not 0 < high - low < math.inf:
        return figure_text(row["ours"]), " to ".join(map(figure_text, row["interval"] or ())) or "-"
    three_digits = 2 - math.floor(math.log10(max(abs(low), abs(high))))
    places = max(1 - math.floor(math.log10(3 * (high - low))), min(three_digits, 0))
    ours, *ends = (f"{round(value, places) + 0:,.{max(places, 0)}f}" for value in (row["ours"], low, high))
    return ours, " to ".join(ends)


def result_table(result: Mapping[str, Any]) -> list[list[str]]:
    source = result["source"]
    lines = [
        [row["label"], figure_text(row[source]), *measured_text(row), str(row["runs"])]
        for row in result["rows"]
    ]
    return [["", source, "ours", "95% interval", "runs"], *lines]
