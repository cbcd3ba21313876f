"""The `gpforge` command. Heavy modules are imported inside the commands, to keep --help quick."""

import contextlib
import errno
import gc
import os
import sys
import warnings
from typing import Any, NoReturn

import click

from gpforge._basics.errors import Error, InputWarning
from gpforge._cli import inspect, results, search, studies
from gpforge._cli.flags import CONTEXT
from gpforge._codegen.escaping import printable
from gpforge._version import VERSION

_FULL_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group("gpforge", cls=_Commands, context_settings=CONTEXT)
@click.version_option(VERSION, prog_name="gpforge")
def cli() -> None:
    """Evolve circuits, formulas and algorithms, and export them as checked code.

    To begin: gpforge evolve, then gpforge export --verilog, then gpforge verify.
    """


_ON_RUNS = (results.export, results.verify, inspect.show, results.apply, results.play, results.report)
for _each in (
    search.evolve,
    *_ON_RUNS,
    search.resume,
    studies.experiment,
    studies.reproduce,
    inspect.plugins,
):
    cli.add_command(_each)


def _show_warning(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
    with contextlib.suppress(OSError):  # A full disk under the log must not stop a search.
        click.echo(f"warning: {printable(message)}", err=True)


def _fail(message: str, status: int) -> int:
    with contextlib.suppress(OSError):
        click.echo("error: " + "\n".join(map(printable, message.splitlines())), err=True)
    return status


def run(arguments: list[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = _show_warning
        try:
            return int(cli.main(arguments, "gpforge", standalone_mode=False) or 0)
        except click.ClickException as error:
            with contextlib.suppress(OSError):
                error.show()
            return error.exit_code
        except Error as error:
            return _fail(str(error), error.status)
        except MemoryError:
            return _fail("there is not enough memory; use a smaller population, genome or input", 2)
        except OSError as error:
            if error.errno not in _FULL_DISK:
                raise
            return _fail(f"{error.filename or 'the output'} cannot be written: {error.strerror}", 2)
        except (click.Abort, KeyboardInterrupt):
            return 130


def _drop_unwritten_output() -> None:
    """What a full disk refused is still buffered, and Python would fail on it again as it exits."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def main() -> NoReturn:
    # Nothing here gains from a threaded BLAS, whose idle threads would spin on the islands' cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # The libraries' imports make millions of objects that live to the end; do not keep walking over them.
    gc.set_threshold(100_000)
    status = run()
    _drop_unwritten_output()
    gc.freeze()
    sys.exit(status)
