"""C99."""

import os
import shlex
from pathlib import Path

from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import software
from gpforge_plugins.exporters.running import find_tool

_FLAGS = ("-std=c99", "-O1", "-ffp-contract=off", "-Werror=implicit-function-declaration")


def render(export: Export) -> str:
    """The export as one C file."""
    return software.source(export, "c")


def verify(export: Export, file: Path) -> Verdict:
    """Compile the file with $CC, or else the first compiler found, and check what it computes."""
    chosen, *arguments = shlex.split(os.environ.get("CC") or "cc")
    compiler = find_tool([chosen, "gcc", "clang"], "a C compiler", "gcc or clang")
    build = [compiler, *arguments, *_FLAGS, "harness.c", "-o", "harness", "-lm"]
    return software.check(export, file, "c", ["harness"], build)
