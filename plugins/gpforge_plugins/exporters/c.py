"""C99."""

import os
import shlex
import tempfile
from collections.abc import Sequence
from pathlib import Path

from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import software
from gpforge_plugins.exporters.running import ExportFailed, find_tool, run_tool

_FLAGS = ("-std=c99", "-O1", "-ffp-contract=off", "-Werror=implicit-function-declaration")


def render(export: Export) -> str:
    """The export as one C file."""
    return software.source(export, "c")


def _build_command() -> list[str]:
    """It compiles harness.c with $CC, or else with the first compiler found."""
    chosen, *arguments = shlex.split(os.environ.get("CC") or "cc")
    compiler = find_tool([chosen, "gcc", "clang"], "a C compiler", "gcc or clang")
    return [compiler, *arguments, *_FLAGS, "harness.c", "-o", "harness", "-lm"]


def verify(export: Export, file: Path) -> Verdict:
    """Compile the file, and check what it computes."""
    return software.check(export, file, "c", ["harness"], _build_command())


def integer_answers(source: str, harness: str, questions: Sequence[Sequence[int]]) -> list[list[int]]:
    """What a harness that includes `source` as export.c prints for each line of integers."""
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        (folder / "export.c").write_text(source + "\n", "utf-8")
        (folder / "harness.c").write_text(harness, "utf-8")
        run_tool(_build_command(), folder, "compiling it")
        lines = "".join(" ".join(map(str, question)) + "\n" for question in questions)
        output = run_tool([folder / "harness"], folder, "running it", lines, len(questions))
    try:
        return [[int(word) for word in line.split()] for line in output.splitlines()]
    except ValueError as error:
        raise ExportFailed(f"it printed something unexpected ({error})") from None
