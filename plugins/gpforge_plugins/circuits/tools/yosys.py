"""Runs Yosys (Wolf and others), which elaborates Verilog and turns it into gates.

Yosys ends its process on an error, so it runs in a child. Its scripts split on spaces and semicolons,
and can start a shell, so commands hold only names that we made or checked.
"""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from gpforge.plugin import InputError

_SECONDS = 600
_CHILD = "from pyosys import libyosys as yosys; yosys.run_pass('script script.ys', yosys.Design())"


class YosysResult(NamedTuple):
    """What a script printed. `errors` holds the errors alone, and is empty if the script ran to its end."""

    log: str
    errors: str


def find_yosys() -> list[str]:
    """The command that runs script.ys: in the Yosys of pyosys, or else in one on the PATH."""
    if find_spec("pyosys"):
        return [sys.executable, "-P", "-c", _CHILD]
    if found := shutil.which("yosys"):
        return [found, "-Q", "-T", "script.ys"]
    raise InputError("Verilog is read by Yosys, and there is none; install pyosys, or put yosys on the PATH")


def run_yosys(commands: Sequence[str], folder: Path) -> YosysResult:
    """Run commands in a private folder, where they find their files and leave their results."""
    (folder / "script.ys").write_text("\n".join([*commands, ""]), "utf-8")
    try:
        done = subprocess.run(
            find_yosys(),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"Yosys did not finish with the design within {_SECONDS} s") from None
    if done.returncode == 0:
        return YosysResult(done.stdout, "")
    lines = f"{done.stderr}\n{done.stdout[-20_000:]}".splitlines()
    errors = [line for line in lines if "ERROR: " in line or ": error: " in line]
    errors += [line for line in lines if line.startswith("Source line ")]
    last = done.stderr.strip().splitlines()[-1:]
    crash = ": ".join([f"ERROR: Yosys stopped with status {done.returncode}", *last])
    return YosysResult(done.stdout, "\n".join(errors) or crash)
