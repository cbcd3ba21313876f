"""`export`, `verify`, `apply`, `report` and `play`."""

import os
from pathlib import Path
from typing import Any

import click

import gpforge
from gpforge._basics.common_options import EXPORT
from gpforge._basics.errors import InputError
from gpforge._basics.files import write_atomically
from gpforge._basics.options import Option
from gpforge._cli.flags import given_values, parameters, plugin_command, run_argument, shared_parameters
from gpforge._codegen.escaping import printable
from gpforge._plugins.registry import registry

_SHORTCUTS = ("verilog", "c", "python")
_NAME, _PICK, _ = EXPORT
_out_flag = click.option(
    "--out", type=click.Path(), metavar="FILE", help="Where to write; - is standard output."
)


def _format_flags() -> list[click.Parameter]:
    names = dict.fromkeys(e.variant_of or e.name for e in registry().records["exporter"].values())
    listed = Option("format", str, None, f"One of: {', '.join(names)}.", metavar="NAME")
    shortcuts = [click.Option([f"--{n}"], is_flag=True, help=f"Short for --format {n}.") for n in _SHORTCUTS]
    return [*shortcuts, *parameters([listed])]


def _export_flags() -> list[click.Parameter]:
    own = shared_parameters(registry().options("exporter"), "Options of formats")
    return [*_format_flags(), *parameters(EXPORT), *own]


def _verify_flags() -> list[click.Parameter]:
    declared = [
        (e.name, option) for e in registry().records["exporter"].values() for option in e.verify_options
    ]
    return [*_format_flags(), *parameters([_NAME, _PICK]), *shared_parameters(declared, "Options of formats")]


def _apply_flags() -> list[click.Parameter]:
    declared = [
        (p.name, option) for p in registry().records["problem"].values() for option in p.apply_options
    ]
    return [*parameters([_PICK]), *shared_parameters(declared, "Options of problems")]


def _take_format(options: dict[str, Any], out: str | None = None) -> str | None:
    chosen = {name for name in _SHORTCUTS if options.pop(name)} | {options.pop("format")} - {None}
    if len(chosen) > 1:
        raise InputError(f"choose one format at a time, not {' and '.join(sorted(chosen))}")
    exporters = registry().records["exporter"].values()
    by_suffix = (e.variant_of or e.name for e in exporters if out and out.endswith(e.suffix))
    return chosen.pop() if chosen else next(by_suffix, None)


@plugin_command(_export_flags)
@run_argument
@_out_flag
def export(run: str | None, out: str | None, **options: Any) -> None:
    """Write a run's program as source code.

    The file goes to the current folder. RUN defaults to the newest run.
    """
    from gpforge._runs import exporting

    chosen, found = _take_format(options, out), gpforge.load(run)
    format, options = chosen or found.spec.default_format(), given_values(options)
    if out != "-":
        for path in exporting.write(found._record, format, out, options):
            click.echo(path)
        return
    exporter, request = exporting.prepare(found._record, format, options)
    if exporter.companions and exporter.companions(request, Path("export")):
        raise InputError("this export has several files, so it cannot go to standard output")
    content = exporter.render(request)
    click.echo(content.encode() if isinstance(content, str) else content, nl=False)


@plugin_command(_verify_flags)
@run_argument
@click.option("--file", type=click.Path(), metavar="EXPORTED", help="The exported file to check.")
def verify(run: str | None, file: str | None, **options: Any) -> int:
    """Compile or simulate an export, and check it against the specification.

    Without --file, this checks the run's exports in the current folder, or else a fresh one.
    """
    from gpforge._runs import exporting

    format, found, options = _take_format(options), gpforge.load(run), given_values(options)
    here = [] if file or "pick" in options else exporting.exported_here(found._record, format)
    status = 0
    paths: list[Path | None] = [*here] or [None if file is None else Path(file)]
    for path in paths:
        verdict = found.verify(path, format=format, **options)
        label = path or f"a fresh {format or found.spec.default_format()} export"
        lines = f"{'PASS' if verdict else 'FAIL'} {label}: {verdict.message}".splitlines()
        click.echo("\n".join(map(printable, lines)))
        status |= not verdict
    return status


@plugin_command(_apply_flags)
@run_argument
@click.option(
    "--input", "source", required=True, type=click.Path(), metavar="FILE", help="The file to work on."
)
@_out_flag
def apply(run: str | None, source: str, out: str | None, pick: str | None, **options: Any) -> None:
    """Use a run's program on a new file.

    A table comes back as CSV with the prediction last, and a TSPLIB file as a tour.
    """
    from gpforge._runs import exporting

    found = gpforge.load(run)
    if out is not None and out != "-":
        exporting.protect(Path(out), found._record)
        if os.path.exists(out) and os.path.exists(source) and os.path.samefile(out, source):
            raise InputError("this is the input; choose another --out", out)
    text, remark = found._apply(source, _PICK.parse(pick), given_values(options))
    if out is None or out == "-":
        click.echo(text.encode(), nl=False)
    else:
        write_atomically(Path(out), text)
    if remark:
        click.echo(printable(remark), err=out in (None, "-"))


@click.command()
@run_argument
@_out_flag
def report(run: str | None, out: str | None) -> None:
    """Write one self-contained HTML page about a run."""
    from gpforge._runs import exporting

    found = gpforge.load(run)
    if out == "-":
        click.echo(found.report().encode(), nl=False)
        return
    path = exporting.destination(out, found.spec.name, ".html", found._record)
    write_atomically(path, found.report())
    click.echo(path)


@click.command()
@run_argument
def play(run: str | None) -> None:
    """Play against an evolved game strategy."""
    found = gpforge.load(run)
    try:
        found.spec.play(found.program, input, click.echo)
    except EOFError:
        click.echo("\nThe game was left unfinished.")
