"""Click parameters from Option records."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import click
from click.shell_completion import CompletionItem

from gpforge._basics.options import Option, flag_of
from gpforge._plugins.registry import registry

CONTEXT = {"help_option_names": ["-h", "--help"], "max_content_width": 100}
_METAVARS = {int: "N", float: "X", str: "TEXT"}

run_argument = click.argument("run", required=False, type=click.Path())
CONFIG_FLAG = click.Option(["--config"], type=click.Path(), metavar="FILE", help="Read options from TOML.")
JSON_FLAG = click.Option(["--json", "as_json"], is_flag=True, help="Print the result as one JSON object.")
QUIET_FLAG = click.Option(["--quiet", "-q"], is_flag=True, help="Show no progress bar and no hints.")
json_flag = click.option("--json", "as_json", is_flag=True, help=JSON_FLAG.help)


class Flag(click.Option):
    """An option that the help lists under a heading."""

    section = "Options"


def _presets(option: Option) -> list[str]:
    problems = registry().records["problem"].values() if option.name == "preset" else ()
    return sorted({preset for problem in problems for preset in problem.presets})


def _completer(option: Option) -> Callable[..., list[CompletionItem]]:
    def complete(ctx: click.Context, param: click.Parameter, begun: str) -> list[CompletionItem]:
        if option.file:
            return [CompletionItem(begun, type="file")]
        kind = {"format": "exporter"}.get(option.name, option.name)
        words = option.choices or registry().records.get(kind) or _presets(option)
        return [CompletionItem(word) for word in words if word.startswith(begun)]

    return complete


def parameter(option: Option, section: str = "Options", note: str = "") -> click.Parameter:
    """Values stay text here; the Option itself checks them, as it does for Python callers."""
    if option.positional:
        label = f"[{option.flag}]..." if option.multiple else option.flag
        nargs = -1 if option.multiple else 1
        return click.Argument(
            [option.name], required=False, nargs=nargs, metavar=label, shell_complete=_completer(option)
        )
    default = "" if option.default is None or option.type is bool else f"default: {option.default}"
    remarks = "; ".join(filter(None, [note, default, ", ".join(_presets(option))]))
    text = option.help + (f"  [{remarks}]" if remarks else "")
    if option.type is bool:
        flag = Flag([f"{option.flag}/{flag_of('no_' + option.name)}", option.name], default=None, help=text)
    else:
        metavar = option.metavar or "|".join(option.choices) or _METAVARS[option.type]
        names, complete = [option.flag, option.name], _completer(option)
        flag = Flag(names, metavar=metavar, multiple=option.multiple, help=text, shell_complete=complete)
    flag.section = section
    return flag


def parameters(options: Iterable[Option], section: str = "Options") -> list[click.Parameter]:
    return [parameter(option, section) for option in options if option.type is not object]


def shared_parameters(
    declared: Iterable[tuple[str, Option]], section: str, skip: Iterable[str] = ()
) -> list[click.Parameter]:
    """One flag for each name among several plugins' options, with a note of whose it is."""
    owners: dict[str, list[tuple[str, Option]]] = {}
    for owner, option in declared:
        if option.type is not object and option.name not in skip:
            owners.setdefault(option.name, []).append((owner, option))
    return [
        parameter(group[0][1], section, ", ".join(name for name, _ in group)) for group in owners.values()
    ]


def given_values(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None and value != ()}


class PluginCommand(click.Command):
    """A command with flags that depend on the installed plugins, listed by section."""

    extra: Callable[[], Sequence[click.Parameter]] | None = None

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        extra = self.extra() if self.extra else ()
        known = {param.name for param in self.params}
        self.params += [param for param in extra if param.name not in known]
        return super().get_params(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                sections.setdefault(getattr(param, "section", "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def plugin_command(extra: Callable[[], Sequence[click.Parameter]]) -> Callable[[Any], click.Command]:
    def decorate(function: Any) -> click.Command:
        command = click.command(cls=PluginCommand)(function)
        command.extra = extra
        return command

    return decorate
