"""Every command that prints ends with a message, and no traceback, when its output cannot be written."""

import io
import os
import subprocess
import sys

import pytest

from helpers import GPFORGE, table_text, write

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
MESSAGE = "error: the output cannot be written: No space left on device\n"
EVOLVE = ["evolve", "regression", "t.csv", "--start", "3*a*b", "--generations", "0"]


def test_every_command(cli, monkeypatch):
    write("t.csv", table_text())
    printing = [
        ["apply", "--input", "t.csv", "--out", "-"],
        ["export", "--c", "--out", "-"],
        ["report", "--out", "-"],
    ]
    for words in [
        EVOLVE,
        *printing,
        ["export", "--python"],
        ["verify"],
        ["show", "--json"],
        ["plugins"],
        ["--help"],
    ]:
        with monkeypatch.context() as patch, open("/dev/full", "wb", buffering=0) as device:
            patch.setattr(sys, "stdout", io.TextIOWrapper(device, write_through=True))
            assert cli(*words, status=2).err.endswith(MESSAGE), words


def test_the_process_exits_cleanly():
    with open("/dev/full", "w") as device:
        done = subprocess.run([*GPFORGE, "--help"], stdout=device, stderr=subprocess.PIPE, text=True)
        assert (done.returncode, done.stderr) == (2, MESSAGE)
        assert subprocess.run([*GPFORGE, "--help"], stdout=device, stderr=device).returncode == 2
