"""Python, with the standard library alone."""

import sys
from pathlib import Path

from gpforge.plugin import Export, Verdict
from gpforge_plugins.exporters import software


def render(export: Export) -> str:
    """The export as one Python module."""
    return software.source(export, "python")


def verify(export: Export, file: Path) -> Verdict:
    """Run the file with -S, which leaves out the installed packages and so proves that it stands alone."""
    return software.check(export, file, "python", [sys.executable, "-S", "harness.py"])
