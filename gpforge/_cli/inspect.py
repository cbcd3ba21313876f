"""`show` and `plugins`."""

import json
import textwrap
import warnings
from typing import Any

import click

import gpforge
from gpforge._basics.errors import InputWarning
from gpforge._cli.flags import json_flag, run_argument
from gpforge._plugins.registry import KINDS, Plugin, registry


@click.command()
@run_argument
@json_flag
def show(run: str | None, as_json: bool) -> None:
    """Print a run's program and scores. RUN defaults to the newest run."""
    found = gpforge.load(run)
    click.echo(json.dumps(found.to_dict()) if as_json else str(found))


@click.group(invoke_without_command=True)
@json_flag
@click.pass_context
def plugins(ctx: click.Context, as_json: bool) -> None:
    """List the installed problems, representations, algorithms, exporters and primitives."""
    if ctx.invoked_subcommand is not None:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        found = registry()
    listed: dict[str, Any] = {
        f"{kind}s": [
            _describe(record, found.owners[kind, key]) for key, record in found.records[kind].items()
        ]
        for kind in KINDS
    }
    listed["plugins"] = [
        {"name": p.name, "package": p.package, "version": p.version, "set_aside": p.fault}
        for p in found.plugins
    ]
    click.echo(json.dumps(listed) if as_json else "\n".join(_lines(listed)))


@plugins.command()
@click.argument("name")
def new(name: str) -> None:
    """Write a working plugin package, with a test, in the folder NAME."""
    from gpforge._cli.scaffold import new_plugin

    click.echo("\n".join(map(str, new_plugin(name))))
    click.echo(f"Next: pip install -e ./{name}, then pytest {name}.", err=True)


def _describe(record: Any, owner: Plugin) -> dict[str, Any]:
    described = {"name": record.name, "help": record.help.split("\n")[0], "package": owner.package}
    return described | ({"value_type": record.value_type} if hasattr(record, "value_type") else {})


def _lines(listed: dict[str, Any]) -> list[str]:
    def origin(item: dict[str, Any]) -> str:
        return "" if item["package"] == "gpforge" else f" ({item['package']})"

    lines = []
    for kind in ("problems", "representations", "algorithms", "exporters", "catalogues"):
        lines += [kind.capitalize(), *(f"  {i['name']:<15} {i['help']}{origin(i)}" for i in listed[kind]), ""]
    lines.append("Primitives")
    for value_type in dict.fromkeys(item["value_type"] for item in listed["primitives"]):
        names = ", ".join(
            i["name"] + origin(i) for i in listed["primitives"] if i["value_type"] == value_type
        )
        lines += textwrap.wrap(names, 100, initial_indent=f"  {value_type:<15} ", subsequent_indent=" " * 18)
    if broken := [plugin for plugin in listed["plugins"] if plugin["set_aside"]]:
        lines += ["", "Set aside"]
        lines += [f"  {p['name']} ({p['package']} {p['version']}): {p['set_aside']}" for p in broken]
    return lines
