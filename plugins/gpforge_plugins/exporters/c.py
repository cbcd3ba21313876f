"""C99."""

import os
import shlex
import shutil
import tempfile
from pathlib import Path

from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import software
from gpforge_plugins.exporters.running import ExportFailed, asker, find_tool, run_tool

_FLAGS = ("-std=c99", "-O1", "-ffp-contract=off", "-Werror=implicit-function-declaration")


def render(export: Export) -> str:
    return software.source(export, "c")


def verify(export: Export, file: Path) -> Verdict:
    chosen, *arguments = shlex.split(os.environ.get("CC") or "cc")
    compiler = find_tool([chosen, "gcc", "clang"], "a C compiler", "gcc or clang")
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / "export.c")
        (folder / "harness.c").write_text(software.harness(export, "c", file), "utf-8")
        try:
            run_tool(
                [compiler, *arguments, *_FLAGS, "harness.c", "-o", "harness", "-lm"], folder, "compiling it"
            )
            verdict = export.spec.check(export.model, asker([folder / "harness"], folder))
        except ExportFailed as failure:
            return Verdict(False, str(failure))
    return Verdict(verdict.passed, f"compiled and ran; {verdict.message}", verdict.cases)
