import re
import runpy

import pytest

from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_examples_run(example, capfd):
    runpy.run_path(str(example), run_name="__main__")
    assert "passed=True" in capfd.readouterr().out


def test_the_python_guide_runs():
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text("utf-8"), re.DOTALL
    ):
        assert "assert " in code
        exec(code, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_and_flags_exist(page):
    text, reference = page.read_text("utf-8"), (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [
        link for link in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / link).exists()
    ] == []
    commands = " ".join(re.findall(r"^gpforge .*|`gpforge [^`]*`|`--[^`]*`", text, re.MULTILINE))
    assert [
        flag for flag in re.findall(r"--[a-z][\w-]+", commands) if flag not in f"{reference} --help"
    ] == []
