"""What the tests share."""

import importlib.util
import json
import os
import random
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from gpforge import _cli
from gpforge.plugin import Builder, primitives

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("GPFORGE_DATA") or ROOT.parent / "shared" / "data").resolve()
STRICT_C = ["cc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"]
GPFORGE = [sys.executable, "-m", "gpforge"]
REPRESENTATIONS = ["mep", "tree", "cgp", "gep", "lgp", "mslgp", "ge", "ifgp"]
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public benchmark data is absent")


def needs(tool):
    return pytest.mark.skipif(shutil.which(tool) is None, reason=f"{tool} is not installed")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capfd):
    """Runs a command line in this process, and requires its exit status."""

    def run(*words, status=0):
        capfd.readouterr()
        result = Result(_cli.run([str(word) for word in words]), *capfd.readouterr())
        assert status is None or result.status == status, result
        return result

    return run


def shell(*words, status=0, **more):
    done = subprocess.run([str(word) for word in words], capture_output=True, text=True, **more)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return Result(done.returncode, done.stdout, done.stderr)


def write(name, content, encoding="utf-8"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return name


def import_file(path):
    spec = importlib.util.spec_from_file_location("exported", path)
    module = importlib.util.module_from_spec(spec)
    exec(compile(Path(path).read_bytes(), str(path), "exec"), vars(module))
    return module


def random_program(value_type, seed, inputs=3, steps=12, names=None, outputs=1):
    draw, builder = random.Random(seed), Builder(value_type)
    table = [p for p in primitives(value_type).values() if names is None or p.name in names]
    nodes = [builder.input(number) for number in range(inputs)]
    if value_type != "bit":
        nodes += [builder.constant(value) for value in (draw.uniform(-3, 3), 2, -1)]
    for step in range(steps):
        primitive = table[(seed + step) % len(table)] if step < 2 else draw.choice(table)
        nodes.append(builder.apply(primitive.name, *(draw.choice(nodes) for _ in range(primitive.arity))))
    return builder.finish(nodes[-outputs:])


def table_text(rows=60, seed=0):
    """A small table: y is 3*a*b + 2*c, exactly."""
    draw, lines = random.Random(seed), ["a,b,c,y"]
    for _ in range(rows):
        a, b, c = (round(draw.uniform(1, 9), 2) for _ in range(3))
        lines.append(f"{a},{b},{c},{round(3 * a * b + 2 * c, 4)}")
    return "\n".join(lines) + "\n"
