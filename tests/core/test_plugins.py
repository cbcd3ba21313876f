"""Third-party plugins, good and broken."""

import os
import re
import sys
from pathlib import Path

import pytest

from helpers import GPFORGE, ROOT, shell, write

HOOK = "from gpforge.plugin import *\n@hookimpl\ndef {}():\n    return [{}]\n"
BROKEN = {
    "imports": ("import no_such_module", "ModuleNotFoundError"),
    "exits": ("print('bye'); raise SystemExit(3)", "SystemExit"),
    "misspells": (HOOK.format("gpforge_problem", ""), "did you mean 'gpforge_problems'"),
    "repeats": (
        HOOK.format("gpforge_problems", "Problem('adder', '', print)"),
        "already provided by gpforge",
    ),
    "mistypes": (HOOK.format("gpforge_exporters", "'c'"), "gave str, not Exporter"),
    "shadows": (
        HOOK.format("gpforge_problems", "Problem('p', '', print, options=(Option('seed', int, 1, ''),))"),
        "option named 'seed'",
    ),
    "future": (HOOK.format("gpforge_problems", "Problem('q', '', print)"), "it needs gpforge>=99"),
}


def install(name, code, requires="gpforge"):
    """As pip would, into the folder site/. Returns the environment that sees it."""
    info = Path("site", f"{name}-1.0.dist-info")
    info.mkdir(parents=True)
    write(
        info / "METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\nRequires-Dist: {requires}\n"
    )
    write(info / "entry_points.txt", f"[gpforge]\n{name} = {name}\n")
    write(f"site/{name}.py", code)
    return os.environ | {"PYTHONPATH": str(Path("site").resolve())}


def test_broken_plugins_are_set_aside_with_one_warning_each():
    for name, (code, _) in BROKEN.items():
        environment = install(name, code, "gpforge>=99" if name == "future" else "gpforge")
    result = shell(*GPFORGE, "evolve", "adder", "--bits", 1, "--json", env=environment)
    assert result.json["solved"] and result.err.count("warning: ") == result.err.count("is set aside") == len(
        BROKEN
    )
    faults = {
        plugin["name"]: plugin["set_aside"]
        for plugin in shell(*GPFORGE, "plugins", "--json", env=environment).json["plugins"]
    }
    assert all(cause in faults[name] for name, (_, cause) in BROKEN.items())
    assert "Set aside" in shell(*GPFORGE, "plugins", env=environment).out


def test_the_guides_code_works_and_a_run_names_its_missing_package(cli):
    plain, compiled = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "plugins.md").read_text("utf-8"), re.DOTALL
    )[:2]
    assert plain.count("\n") < 40
    results = []
    for name, code in (("thermostat", plain), ("compiled", f"{plain}\n{compiled}")):
        environment = install(name, code)
        assert "--target" in shell(*GPFORGE, "evolve", "thermostat", "--help", env=environment).out
        results.append(
            shell(
                *GPFORGE, "evolve", "thermostat", "--generations", 15, "--seed", 1, "--json", env=environment
            ).json
        )
        assert "PASS" in shell(*GPFORGE, "verify", env=environment).out
        assert f"from the package {name}, which is not installed" in cli("show", status=2).err
        os.rename("site", name)
    assert all(result["error"] < 20 for result in results)


FAULTY = """
from gpforge.plugin import *
from gpforge.kernels import *
from gpforge_plugins.representations import mep

@kernel
def decode(genome, code, outputs, data):
    put(code, 0, 0, 5, 5, 0)
    outputs[0] = 0
    return 1

@kernel
def nothing(rng, genome, data):
    pass

@kernel
def cross(rng, a, b, c, d, data):
    pass

def build(task, options):
    kernels = dict(create=nothing, mutate=nothing, cross=cross, decode=decode)
    return encoding(space_of(task), shape=(1, 4), capacity=1, **kernels)

@hookimpl
def gpforge_representations():
    return [Representation("faulty", "", build)]
"""


def test_code_that_reads_out_of_bounds_never_reaches_the_engine():
    result = shell(
        *GPFORGE, "evolve", "parity", "--representation", "faulty", env=install("faulty", FAULTY), status=2
    )
    assert "faulty is faulty: row 0 reads the rows" in result.err


def test_a_new_plugin_passes_its_own_tests(cli):
    cli("plugins", "new", "gpforge-mine")
    assert (
        "2 passed" in shell(sys.executable, "-m", "pytest", "-p", "no:cacheprovider", cwd="gpforge-mine").out
    )
    assert "already exists" in cli("plugins", "new", "gpforge-mine", status=2).err


@pytest.mark.parametrize("name", ["../up", "json", "adder", "1st"])
def test_bad_plugin_names(name, cli):
    cli("plugins", "new", name, status=2)
    assert not os.listdir()


def test_the_built_ins_and_the_example_use_only_the_public_api():
    private = re.compile(
        r"^\s*(from|import) gpforge(\.\w+)*\._|^\s*from gpforge(\.\w+)* import _", re.MULTILINE
    )
    sources = list((ROOT / "plugins").rglob("*.py"))
    assert len(sources) > 50 and not [path for path in sources if private.search(path.read_text("utf-8"))]
    assert not [
        path for path in sources if "extras" in str(path) and "gpforge_plugins" in path.read_text("utf-8")
    ]
