import importlib
import json
import os
import re
import shutil
import sys
from pathlib import Path

import pytest

from helpers import ROOT


@pytest.fixture
def scripts(monkeypatch, tmp_path):
    """common.py and page.py, working in a temporary folder."""
    monkeypatch.setattr(os, "environ", dict(os.environ))  # Importing common.py changes it.
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    common, page = map(importlib.import_module, ("common", "page"))
    monkeypatch.setattr(sys, "argv", ["trial.py"])
    monkeypatch.setattr(common, "BUILD", tmp_path)
    monkeypatch.setattr(common, "_stamp", lambda: "one")
    for name in ("PAGE", "README", "CHART", "HEADLINES"):
        monkeypatch.setattr(page, name, Path(shutil.copy(getattr(page, name), tmp_path)))
    return common, page


def test_the_journal_goes_on_and_keeps_other_code_apart(scripts, monkeypatch):
    common, calls, broken = scripts[0], [], {2}

    def square(n):
        calls.append(n)
        return n * n // (n not in broken)

    def measure(*flags):
        calls.clear()
        jobs = {f"job {n}": [n] for n in (1, 2, 3)}
        results = common.measured(square, jobs, common.parser("").parse_args(flags), alone=True)
        assert results == {"job 1": 1, "job 2": 4, "job 3": 9}
        return calls

    with pytest.raises(SystemExit, match="square failed on job 2"):
        measure()
    broken.clear()
    with (common.BUILD / "trial.jsonl").open("a") as journal:
        journal.write('\n{"key": "cut sh')
    assert measure() == [2]
    assert measure() == []
    assert measure("--redo") == [1, 2, 3]
    monkeypatch.setattr(common, "_stamp", lambda: "another")
    assert measure("--reuse") == []
    assert measure() == [1, 2, 3]


def test_publishing_changes_one_block_and_one_headline(scripts):
    common, page = scripts
    before, readme = page.PAGE.read_text("utf-8"), page.README.read_text("utf-8")
    headline = page.against("A task", "Theirs", "A label", {"a": 0.25, "b": 1.0, "c": 0.5})
    page.publish(common.parser("").parse_args([]), "luts", "A result.", headline=headline)
    assert page.PAGE.read_text("utf-8") == before

    page.publish(common.parser("").parse_args(["--page"]), "luts", "A result.", headline=headline)
    after, blocks = page.PAGE.read_text("utf-8"), r"(?s)<!-- (luts|machine) -->.*<!-- end of \1 -->"
    assert "<!-- luts -->\nA result.\n" in after and re.sub(blocks, "", after) == re.sub(blocks, "", before)
    changed = set(page.README.read_text("utf-8").splitlines()) - set(readme.splitlines())
    assert changed == {"| A task | 0.50 (median 0.50); lower on 2 of 3 | Theirs: 1 |"}
    assert "A label" in page.CHART.read_text("utf-8")
    assert json.loads(page.HEADLINES.read_text("utf-8"))["luts"]["ratios"] == [0.25, 1.0, 0.5]
