"""Runs ABC (Brayton and Mishchenko, 2010), for its restructuring, its mappers and its proofs.

ABC exits with 0 after most errors, and some of its passes abort or stall now and then. So every call has
a time limit, and callers judge it by the files that it left.
"""

import contextlib
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from threading import Event
from typing import NamedTuple

from gpforge.plugin import InputError
from gpforge_plugins.circuits.network.aig import to_aiger
from gpforge_plugins.circuits.network.network import Network


class AbcResult(NamedTuple):
    log: str
    files: dict[str, bytes]
    """What the script wrote, by name. If it timed out, the last of them may be cut short."""
    timed_out: bool


class Undecided(Exception):
    """ABC neither proved nor refuted an equivalence. The message says why."""


@cache
def find_abc() -> str:
    """The ABC that comes with pyosys, or else one on the PATH."""
    wheel = find_spec("pyosys")
    places = [str(Path(wheel.origin).with_name("yosys-abc"))] if wheel and wheel.origin else []
    for place in (*places, "yosys-abc", "berkeley-abc", "abc"):
        if found := shutil.which(place):
            return found
    raise InputError(
        "this needs ABC, and there is none; install pyosys, or put Yosys's yosys-abc on the PATH"
    )


def run_abc(script: str, files: Mapping[str, bytes], seconds: float, stop: Event | None = None) -> AbcResult:
    """Run commands in a folder that holds just `files`. Neither they nor the names may hold a user's text.

    Setting `stop` ends the call as its time limit does.
    """
    with tempfile.TemporaryDirectory(prefix="gpforge-") as name:
        folder, deadline, log = Path(name), time.monotonic() + seconds, None
        for file, content in files.items():
            (folder / file).write_bytes(content)
        # In a session of its own, ABC does not see Ctrl-C, which would pass for a failure of its script.
        with subprocess.Popen(
            [find_abc(), "-s", "-q", script],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        ) as process:
            try:
                while (
                    log is None and (left := deadline - time.monotonic()) > 0 and not (stop and stop.is_set())
                ):
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        log = process.communicate(timeout=min(left, 0.05))[0]
            finally:
                process.kill()
        written = {path.name: path.read_bytes() for path in folder.iterdir() if path.name not in files}
    return AbcResult((log or b"").decode(errors="replace"), written, log is None)


def counterexample(one: Network, other: Network, seconds: float) -> list[int] | None:
    """A bit for each input, at which two networks differ; None if they are proved equal. Raises Undecided."""
    files = {"one.aig": to_aiger(one), "other.aig": to_aiger(other)}
    result = run_abc("&cec one.aig other.aig", files, seconds)
    if not result.timed_out and re.search(r"^Networks are equivalent", result.log, re.MULTILINE):
        return None
    if "NOT EQUIVALENT" in result.log:  # &cec does not hand its counterexample on, so find one again.
        result = run_abc("miter -n one.aig other.aig; iprove; write_cex cex", files, seconds)
        found = re.match(rb"[01]*", result.files.get("cex", b"").strip())
        if found and len(found[0]) == one.inputs:
            return [bit - ord("0") for bit in found[0]]
    if result.timed_out:
        raise Undecided(f"the proof did not end within {seconds:.0f} s")
    raise Undecided(f"ABC gave no verdict ({' '.join(result.log.split())[-200:]})")
