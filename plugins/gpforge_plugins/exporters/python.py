"""Python, with the standard library alone."""

import shutil
import sys
import tempfile
from pathlib import Path

from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import software
from gpforge_plugins.exporters.running import ExportFailed, asker


def render(export: Export) -> str:
    return software.source(export, "python")


def verify(export: Export, file: Path) -> Verdict:
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder = Path(name)
        shutil.copyfile(file, folder / "export.py")
        (folder / "harness.py").write_text(software.harness(export, "python", file), "utf-8")
        try:
            # -S leaves out the installed packages, which proves that the export stands alone.
            verdict = export.spec.check(export.model, asker([sys.executable, "-S", "harness.py"], folder))
        except ExportFailed as failure:
            return Verdict(False, str(failure))
    return Verdict(verdict.passed, f"ran; {verdict.message}", verdict.cases)
