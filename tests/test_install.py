"""Installs built packages into a fresh environment, which borrows only third-party libraries from this one."""

import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from helpers import ROOT, shell


def install(folder, *sources):
    venv.create(folder)
    python = Path(folder, "bin", "python").absolute()
    site = shell(python, "-c", "import sysconfig; print(sysconfig.get_path('purelib'))").out.strip()
    Path(site, "libraries.pth").write_text(sysconfig.get_path("purelib"))
    shell(
        python,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--ignore-installed",
        *sources,
    )
    assert shell(python, "-c", "import gpforge; print(gpforge.__file__)").out.startswith(site)
    share_compiled_kernels(Path(site))
    return python.parent


def share_compiled_kernels(site):
    """Saves compiling them again. Numba loads an entry only if the installed source is the same as ours."""
    for source in (ROOT / "gpforge", ROOT / "plugins" / "gpforge_plugins"):
        for file in source.rglob("*.nb[ic]"):
            copy = site / file.relative_to(source.parent)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)


def test_the_wheel_and_the_example_plugin(monkeypatch):
    shell(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path("dist").resolve(), cwd=ROOT)
    example = shutil.copytree(ROOT / "plugins" / "gpforge-extras", "./example")
    scripts = install("fresh", *Path("dist").glob("*.whl"), example)
    os.mkdir("empty")
    monkeypatch.chdir("empty")
    shell(scripts / "gpforge", "evolve")
    shell(scripts / "gpforge", "export", "--verilog", env={"PATH": ""})
    assert "needs Icarus Verilog" in shell(scripts / "gpforge", "verify", env={"PATH": ""}, status=2).err
    assert "PASS" in shell(scripts / "gpforge", "verify").out
    assert sorted(os.listdir()) == ["gpforge-runs", "multiplier.v"]

    assert all(
        word in shell(scripts / "gpforge", "evolve", "--help").out for word in ("sequence", "--temperature")
    )
    words = [
        "regression",
        "quartic",
        "--representation",
        "stack",
        "--algorithm",
        "anneal",
        "--functions",
        "add,mul,sigmoid",
        "--seed",
        1,
    ]
    assert shell(scripts / "gpforge", "evolve", *words, "--json").json["solved"]
    assert (
        "module.exports"
        in shell(scripts / "gpforge", "export", "--format", "javascript", "--commonjs", "--out", "-").out
    )
    shell(scripts / "python", "-m", "pytest", "-p", "no:cacheprovider", "../example/tests")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url():
    scripts = install("fresh", f"git+{ROOT.as_uri()}")
    assert "verilog" in shell(scripts / "gpforge", "plugins").out
    assert "gpforge-mine/pyproject.toml" in shell(scripts / "gpforge", "plugins", "new", "gpforge-mine").out
