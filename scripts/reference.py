"""Prints docs/reference.md from the declarations of the commands and options."""

from collections.abc import Iterable, Iterator

import click

from gpforge._basics.common_options import PLACEMENT, SEARCH
from gpforge._basics.options import Option
from gpforge._cli import cli
from gpforge._cli.flags import parameter
from gpforge._cli.problems import ProblemGroup
from gpforge._plugins.registry import registry


def table(params: Iterable[click.Parameter], context: click.Context) -> Iterator[str]:
    rows = [record for param in params if param.name != "help" and (record := param.get_help_record(context))]
    if rows:
        yield from ("| Option | Meaning |", "|---|---|")
        for flag, text in rows:
            yield (
                "| "
                + " | ".join(cell.replace("|", "\\|") for cell in (f"`{flag}`", " ".join(text.split())))
                + " |"
            )
        yield ""


def paragraphs(text: str | None) -> Iterator[str]:
    for paragraph in (text or "").split("\n\n"):
        yield from (" ".join(paragraph.split()), "")


def flags(options: Iterable[Option]) -> list[click.Parameter]:
    return [parameter(option) for option in options if option.type is not object]


def lines() -> Iterator[str]:
    context = click.Context(cli)
    yield from (
        "# Reference",
        "",
        "`make reference` generates this page from the code.",
        "",
        "## Commands",
        "",
    )
    for name, command in [*cli.commands.items(), ("plugins new", cli.commands["plugins"].commands["new"])]:  # type: ignore[attr-defined]
        usage = [piece for piece in command.collect_usage_pieces(context) if piece and "COMMAND" not in piece]
        yield from (f"### {name}", "", f"`gpforge {name} {' '.join(usage)}`", "", *paragraphs(command.help))
        yield from table(
            command.own if isinstance(command, ProblemGroup) else command.get_params(context), context
        )
    yield from ("## Options of every search", "", "These go with `evolve` and `experiment`.", "")
    yield from table(flags((*SEARCH, *PLACEMENT)), context)
    for kind in ("problem", "representation", "algorithm"):
        yield from (f"## {kind.capitalize()}s", "")
        for record in registry().records[kind].values():
            arguments = "".join(f" {option.flag}" for option in record.options if option.positional)
            yield from (
                f"### {record.name}{arguments}",
                "",
                *paragraphs(record.help),
                *table(flags(record.options), context),
            )
    yield from (
        "## Exporters",
        "",
        "| Format | Ending | Programs | `verify` | What it writes |",
        "|---|---|---|---|---|",
    )
    for e in registry().records["exporter"].values():
        kinds = ", ".join(e.value_types) or "all"
        yield f"| `{e.name}` | `{e.suffix}` | {kinds} | {'yes' if e.verify else 'no'} | {e.help} |"
    yield from ("", "## Primitives", "", "| Type | Name | Also | Meaning |", "|---|---|---|---|")
    for p in registry().records["primitive"].values():
        meaning = (p.forms.get("verilog") or p.forms["text"]).format("a", "b", "c").replace("|", "\\|")
        aliases = ", ".join(f"`{alias}`" for alias in p.aliases).replace("|", "\\|")
        yield f"| {p.value_type} | `{p.name}` | {aliases} | `{meaning}` |"


if __name__ == "__main__":
    print("\n".join(lines()))
