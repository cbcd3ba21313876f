"""The exceptions that users are meant to read."""

import difflib
from collections.abc import Iterable
from os import PathLike
from typing import Any


class Error(Exception):
    """A failure with a message for the user. The command line prints it and exits with `status`."""

    status = 2


class InputError(Error, ValueError):
    """A mistake in an option or a file."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, line: int | None = None) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(place + cause)


class InexactError(Error):
    """The run found no exact solution, and the request needs one."""

    status = 1


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a search. `run` holds the best so far, and was saved if it has a path."""

    def __init__(self, run: Any) -> None:
        super().__init__()
        self.run = run


class InputWarning(UserWarning):
    """Something that the user should know of, such as rows that were left out."""


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the near miss if there is one."""
    known = list(known)
    near = difflib.get_close_matches(name, known, n=1)
    if near:
        return f"unknown {kind} {name!r}; did you mean {near[0]!r}?"
    listed = ", ".join(known[:40]) + (", ..." if len(known) > 40 else "")
    return f"unknown {kind} {name!r}; choose from {listed}"
