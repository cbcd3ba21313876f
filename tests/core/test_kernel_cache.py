import ast
import json
import subprocess
import sys
from pathlib import Path

import gpforge
import gpforge_plugins

SOURCES = {
    "limits.py": "LIMIT = 1\nUNUSED = 0\n",
    "tables.py": "import numpy as np\nTABLE = np.array([10])\n",
    "machine.py": """
from numba import types
from numba.extending import intrinsic

@intrinsic
def native(typing):
    return types.int64(), lambda context, builder, sig, args: context.get_constant(types.int64, 100)
""",
    "helpers.py": '''
import math
from gpforge.kernels import inline
from limits import LIMIT

@inline
def limit():
    """Old words."""
    return LIMIT

@inline
def helper():
    return 1000 + int(math.gamma(1) - 1) + round(0.1) + sum((0, 0))
''',
    "program.py": """
import json, sys
import tables
from gpforge.kernels import kernel
from helpers import helper, limit
from machine import native

@kernel
def constant(): return later()
@kernel
def later(): return limit()
@kernel
def table(): return tables.TABLE[0]
@kernel
def operation(): return native()
@kernel
def inlined(): return helper()
@kernel
def ping(n): return 0 if n < 1 else pong(n - 1) + 1
@kernel
def pong(n): return 0 if n < 1 else ping(n - 1) + 1
@kernel
def positive(n): return n if n > 0 else None
@kernel
def rally(n): return -1 if positive(n) is None else ping(n)
@kernel(allocates=True)
def hashed(text): return hash(text)

def main():
    kernels = [constant, table, operation, inlined]
    results = [each() for each in kernels]
    compiler = "numba.np.linalg" in sys.modules
    assert hashed("words") == hash("words")
    assert (rally(5), rally(0)) == (5, -1)
    print(json.dumps([results, [len(each.stats.cache_misses) for each in kernels], compiler]))
""",
}


def test_a_kernel_recompiles_when_and_only_when_what_it_reaches_changes(tmp_path):
    def run(*edits):
        for name, old, new in edits:
            (tmp_path / name).write_text(SOURCES[name].replace(old, new))
        command = [sys.executable, "-B", "-c", "import program; program.main()"]
        return json.loads(subprocess.run(command, cwd=tmp_path, stdout=subprocess.PIPE, check=True).stdout)

    assert run(*((name, "", "") for name in SOURCES)) == [[1, 10, 100, 1000], [1] * 4, True]
    harmless = [("limits.py", "UNUSED = 0", "UNUSED = 5"), ("helpers.py", "Old words.", "New\n    words.")]
    assert run(*harmless) == [[1, 10, 100, 1000], [0] * 4, False]
    edits = [("limits.py", "1", "2"), ("tables.py", "10", "20")]
    edits += [("machine.py", "100", "200"), ("helpers.py", "1000", "2000")]
    assert run(*edits) == [[2, 20, 200, 2000], [1] * 4, True]


def test_one_folder_uses_the_internals_of_numba():
    def is_internal(node):
        if isinstance(node, ast.Attribute):
            return ast.unparse(node) in ("numba.core", "numba.extending", "numba.np", "numba.cpython")
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        names += (
            [f"{node.module}.{alias.name}" for alias in node.names]
            if isinstance(node, ast.ImportFrom)
            else []
        )
        return any(name.startswith(("llvmlite", "numba.")) and name != "numba.types" for name in names)

    files = [file for package in (gpforge, gpforge_plugins) for file in Path(*package.__path__).rglob("*.py")]
    users = {file.parent for file in files if any(map(is_internal, ast.walk(ast.parse(file.read_bytes()))))}
    toolkit = Path(*gpforge.__path__, "kernels", "_numba")
    assert users == {toolkit, toolkit / "direct"}
