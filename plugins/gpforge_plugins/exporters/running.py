"""Runs compilers, simulators and exported programs."""

import contextlib
import os
import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from gpforge.plugin import Ask, InputError

_PATIENCE = 120.0


class ExportFailed(Exception):
    """An export did not compile, crashed or hung. That is a verdict, not a mistake of the user's."""


def find_tool(names: Sequence[str], what: str, package: str) -> str:
    """The first of these programs on the PATH, or an error that names the package to install."""
    for name in names:
        if found := shutil.which(name):
            return found
    raise InputError(f"verify needs {what}, and {names[0]} is not on the PATH; install {package}")


def run_tool(command: Sequence[str | Path], folder: Path, what: str, stdin: str = "", rows: int = 0) -> str:
    """The command's output. Its time limit grows with the rows that it has to work through."""
    limit = _PATIENCE + rows / 500
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST_", "COCOTB_"))}
    with subprocess.Popen(
        command,
        cwd=folder,
        env=environment | {"PYTHONDONTWRITEBYTECODE": "1", "PYTHONUTF8": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            output, errors = process.communicate(stdin, limit)
        except subprocess.TimeoutExpired:
            raise ExportFailed(f"{what} did not end within {limit:.0f} s") from None
        finally:
            if process.poll() is None:
                with contextlib.suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
    if process.returncode:
        lines = (errors.strip() or output.strip()).splitlines()
        shown = lines[-3:] if lines and lines[0].startswith("Traceback") else lines[:12]
        raise ExportFailed("\n".join([f"{what} failed", *shown]).replace(f"{folder}{os.sep}", ""))
    return output


def asker(command: Sequence[str | Path], folder: Path) -> Ask:
    """Talks to a harness: a line of numbers in for each question, and a line out for each answer."""

    def ask(questions: Sequence[Sequence[float]]) -> list[list[float]]:
        text = "".join(" ".join(map(repr, question)) + "\n" for question in questions)
        output = run_tool(command, folder, "running it", text, len(questions))
        try:
            return [[float(word) for word in line.split()] for line in output.splitlines()]
        except ValueError as error:
            raise ExportFailed(f"it printed something unexpected ({error})") from None

    return ask
