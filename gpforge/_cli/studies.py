"""`experiment` and `reproduce`."""

import contextlib
import json
import textwrap
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click

import gpforge
from gpforge._basics.common_options import PLACEMENT, RUNS
from gpforge._basics.errors import InputError
from gpforge._basics.files import write_atomically
from gpforge._basics.options import Option, resolve
from gpforge._cli.flags import (
    CONFIG_FLAG,
    JSON_FLAG,
    QUIET_FLAG,
    given_values,
    json_flag,
    parameter,
    parameters,
    plugin_command,
)
from gpforge._cli.problems import ProblemGroup
from gpforge._cli.progress import progress_bar

_VARY = "Sweep an option, as in genes=10,20,40. Use ; between values that hold commas. Repeat it for a grid."
_LIMITS = (
    Option("runs", int, None, "Make at most this many runs for a figure.", minimum=1),
    Option("generations", int, None, "Let no run have more generations than this.", minimum=0),
    Option("data", str, None, "The folder of public data files; by default GPFORGE_DATA.", metavar="FOLDER"),
)


def _file_flag(name: str, help: str) -> click.Option:
    return click.Option([name], type=click.Path(dir_okay=False), metavar="FILE", help=help)


@contextlib.contextmanager
def _counting(quiet: bool, journal: Path) -> Iterator[Callable[[int, int], None] | None]:
    try:
        with progress_bar(quiet, "preparing") as update:
            yield (
                (lambda done, total: update(done / total, f"{done:,} of {total:,} runs")) if update else None
            )
    except KeyboardInterrupt:
        click.echo(
            f"Interrupted. Finished runs are in {journal}, and the same command goes on from them.", err=True
        )
        raise


def _sweeps(texts: Sequence[str]) -> dict[str, list[str]]:
    sweeps = {}
    for text in texts:
        name, _, listed = text.lstrip("-").partition("=")
        values = [value.strip() for value in listed.split(";" if ";" in listed else ",") if value.strip()]
        if not values or name in sweeps:
            raise InputError(f"--vary takes OPTION=A,B,C, once for each option; found {text!r}")
        sweeps[name] = list(dict.fromkeys(values))
    return sweeps


def _experiment(problem: str | None, options: dict[str, Any]) -> int:
    """Make independent seeded runs, and report their success rate, effort, error and size.

    Finished runs are kept, so the same command goes on after an interruption.
    """
    from gpforge._experiments.journal import key_of
    from gpforge._experiments.results import check_plot
    from gpforge._runs import runfile

    as_json, quiet, table, plot = (options.pop(name, None) for name in ("as_json", "quiet", "csv", "plot"))
    if plot:
        check_plot(plot)
    settings = {name: value for name, value in options.items() if name not in ("runs", "jobs", "scheduler")}
    journal = Path(options.pop("out", runfile.FOLDER / f"experiment-{key_of(problem, settings)[:8]}.jsonl"))
    with _counting(quiet, journal) as progress:
        result = gpforge.experiment(
            problem, vary=_sweeps(options.pop("vary", ())), out=journal, progress=progress, **options
        )
    click.echo(json.dumps(result.to_dict()) if as_json else str(result))
    if table:
        write_atomically(Path(table), result.to_csv())
    if plot:
        result.plot(plot)
    return 0


experiment = ProblemGroup(
    "experiment",
    _experiment,
    [
        parameter(RUNS),
        click.Option(["--vary"], multiple=True, metavar="OPTION=A,B,C", help=_VARY),
        _file_flag("--csv", "Write the summary as CSV."),
        _file_flag("--plot", "Draw it as PNG, SVG or PDF."),
        _file_flag("--out", "Where to keep the finished runs; by default in gpforge-runs/."),
        CONFIG_FLAG,
        JSON_FLAG,
        QUIET_FLAG,
    ],
)


@plugin_command(lambda: [*parameters((*_LIMITS, *PLACEMENT)), QUIET_FLAG])
@click.argument("name", required=False)
@json_flag
def reproduce(name: str | None, as_json: bool, quiet: bool, **options: Any) -> None:
    """Run a published experiment, and print its figures beside ours.

    With no NAME, this lists them.
    """
    from gpforge._experiments import reproduce
    from gpforge._runs import runfile
    from gpforge._runs.summary import aligned

    if name is None:
        titles = {key: entry["title"] for key, entry in reproduce.catalogue().items()}
        listed = [{"name": key, "title": title} for key, title in titles.items()]
        click.echo(
            json.dumps(listed) if as_json else "\n".join(f"{key:<20}{title}" for key, title in titles.items())
        )
        return
    limits, placement = (resolve(group, given_values(options)) for group in (_LIMITS, PLACEMENT))
    journal = runfile.FOLDER / f"reproduce-{name}.jsonl"
    with _counting(quiet, journal) as progress:
        result = reproduce.reproduce(name, limits, placement, journal, progress)
    lines = [result["title"], "", *aligned(reproduce.result_table(result), left=1)]
    lines += ["", *textwrap.wrap(result["note"], 100)] if result["note"] else []
    lines += ["", f"Reduced size: {'; '.join(result['reduced'])}."] if result["reduced"] else []
    lines += ["", f"The runs took {result['processor_seconds']:,.0f} processor seconds."]
    click.echo(json.dumps(runfile.plain(result)) if as_json else "\n".join(lines))
