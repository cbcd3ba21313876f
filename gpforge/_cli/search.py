"""`evolve` and `resume`."""

import json
from collections.abc import Callable
from typing import Any

import click

import gpforge
from gpforge._basics.common_options import BUDGETS, PLACEMENT, SEARCH
from gpforge._basics.errors import Interrupted
from gpforge._cli.flags import (
    CONFIG_FLAG,
    JSON_FLAG,
    QUIET_FLAG,
    given_values,
    parameters,
    plugin_command,
    run_argument,
)
from gpforge._cli.problems import ProblemGroup
from gpforge._cli.progress import search_progress
from gpforge._plugins.registry import registry

_OUT_FLAG = click.Option(["--out"], type=click.Path(), metavar="RUN", help="Where to save the run.")


def _search(start: Callable[..., "gpforge.Run"], as_json: bool, quiet: bool) -> int:
    from gpforge._runs.summary import summary

    try:
        with search_progress(quiet) as progress:
            run = start(progress=progress)
        status = 1 if run.solved is False else 0
    except Interrupted as stop:
        run, status = stop.run, 130
    text = json.dumps(run.to_dict()) if as_json else "\n".join(summary(run._record, run.path, front=False))
    click.echo(text)
    if status == 130:
        click.echo(f"Interrupted. The best so far is saved; go on with: gpforge resume {run.path}", err=True)
    elif status == 1:
        is_inexact = run.error and "within_bounds" not in run.metrics
        fault = "No exact solution was found" if is_inexact else "The bound was not met"
        click.echo(f"{fault}. 'gpforge resume --time 60' searches on.", err=True)
    elif not quiet and not as_json:
        click.echo(f"\nNext: gpforge export --{run.spec.default_format()}, then gpforge verify.", err=True)
    return status


def _evolve(problem: str | None, options: dict[str, Any]) -> int:
    """Search for a program, and save the run in gpforge-runs/.

    With no problem, this evolves the first one below.
    """
    from gpforge._runs import runfile

    as_json, quiet = options.pop("as_json"), options.pop("quiet")
    options.setdefault("out", f"{runfile.FOLDER}/")
    if problem is None and not quiet and "config" not in options:
        first, *others = registry().records["problem"]
        click.echo(
            f"Evolving a {first}. There are also: {', '.join(others)}. See gpforge evolve --help.", err=True
        )
    return _search(lambda progress: gpforge.evolve(problem, progress=progress, **options), as_json, quiet)


evolve = ProblemGroup("evolve", _evolve, [CONFIG_FLAG, _OUT_FLAG, JSON_FLAG, QUIET_FLAG])
_BUDGETS = [option for option in SEARCH if option.name in BUDGETS]


@plugin_command(lambda: [JSON_FLAG, QUIET_FLAG, *parameters((*_BUDGETS, *PLACEMENT))])
@run_argument
def resume(run: str | None, as_json: bool, quiet: bool, **options: Any) -> int:
    """Go on with an interrupted run, or extend a finished one.

    --generations and --evaluations give the new total; --time gives seconds from now.
    """
    return _search(
        lambda progress: gpforge.resume(run, progress=progress, **given_values(options)), as_json, quiet
    )
