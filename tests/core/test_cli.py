import json
import os
import pty
import sys
from pathlib import Path

import pytest

import gpforge
from helpers import GPFORGE, ROOT, shell, table_text, write

KEYS = {"run", "problem", "seed", "solved", "error", "size", "evaluations", "seconds", "formula", "metrics"}


def test_evolve_export_verify_with_no_arguments(cli):
    evolved = cli("evolve")
    assert "product[0] = a[0] & b[0]" in evolved.out and "There are also: adder" in evolved.err
    assert cli("export", "--verilog").out == "multiplier.v\n"
    assert cli("verify").out.startswith("PASS multiplier.v")
    assert sorted(os.listdir()) == ["gpforge-runs", "multiplier.v"] and len(os.listdir("gpforge-runs")) == 1


def test_json_is_one_object_and_show_repeats_it(cli):
    result = cli("evolve", "--seed", 5, "adder", "--bits", 1, "--json")
    assert result.json.keys() >= KEYS and result.err == ""
    assert [result.json[key] for key in ("problem", "seed", "solved", "size", "formula")] == [
        "adder",
        5,
        True,
        2,
        None,
    ]
    assert cli("show", "--json").json == result.json


@pytest.mark.parametrize(
    "options", [["--generations", 40], ["--representation", "mep", "--generations", 300, "--migrate", 20]]
)
def test_jobs_change_nothing(options, cli):
    runs = [
        cli(
            "evolve",
            "multiplier",
            "--bits",
            3,
            "--seed",
            3,
            "--islands",
            3,
            "--jobs",
            jobs,
            "--json",
            *options,
            status=None,
        ).json
        for jobs in (1, 2)
    ]
    assert gpforge.load(runs[0]["run"]).program == gpforge.load(runs[1]["run"]).program
    assert runs[0]["evaluations"] == runs[1]["evaluations"] and runs[0]["run"] != runs[1]["run"]


def test_an_inexact_circuit_needs_the_flag_and_says_so(cli):
    assert (
        "No exact solution"
        in cli(
            "evolve",
            "multiplier",
            "--bits",
            3,
            "--preset",
            "thesis",
            "--population",
            9,
            "--generations",
            1,
            status=1,
        ).err
    )
    assert "--allow-inexact" in cli("export", "--verilog", status=1).err
    assert "INEXACT" in cli("export", "--verilog", "--allow-inexact", "--out", "-").out
    assert "rows are wrong" in cli("verify", "--c", status=1).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("evolve multipler", "did you mean 'multiplier'"),
        ("evolve multiplier --bits 129", "--bits must be at most 128"),
        ("evolve multiplier --bits two", "--bits takes a whole number"),
        ("evolve adder --population 0", "--population must be at least 1"),
        ("evolve adder --time nan", "--time takes a number"),
        ("evolve adder --gates nandd", "did you mean 'nand'"),
        ("evolve adder --preset best", "unknown preset"),
        ("evolve adder --start texbook", "did you mean 'textbook'"),
        ("evolve adder --representation mep --population 9000000 --genes 9000", "the limit is 8 GB"),
        ("evolve circuit", "needs a FILE"),
        ("evolve circuit none.pla", "none.pla: cannot be read"),
        ("evolve regression .", "cannot be read"),
        ("evolve regression quartik", "did you mean 'quartic'"),
        ("evolve tictactoe --algorithm shrink", "circuit problems only"),
        ("export --verilog", "there is no run in gpforge-runs/"),
        ("show none.json", "cannot be read"),
    ],
)
def test_mistakes_get_a_message_and_status_2(words, message, cli):
    assert message in cli(*words.split(), status=2).err
    assert not list(Path().rglob("*.json"))


def test_formats_that_do_not_fit_are_refused(cli):
    cli("evolve", "regression", "quartic", "--start", "x", "--generations", 0, status=1)
    assert "choose from c, python, latex, dot, verilog" in cli("export", "--format", "blif", status=2).err
    assert "--testbench does not apply" in cli("export", "--c", "--testbench", status=2).err
    assert "no game to play" in cli("play", status=2).err


def test_nothing_of_the_users_is_overwritten(cli):
    source = write("half.v", "module half(input a, b, output s); assign s = a ^ b; endmodule\n")
    cli("evolve", "circuit", source, "--out", "run.json")
    assert cli("export", "run.json", "--verilog").out == "half_gpforge.v\n"
    for words in (
        ["export", "run.json", "--out", source],
        ["export", "run.json", "--out", "run.json"],
        ["evolve", "--out", source],
    ):
        assert "choose another --out" in cli(*words, status=2).err
    assert "is now in run-1.json" in cli("evolve", "parity", "--out", "run.json").err
    assert gpforge.load("run-1.json").problem == "circuit" and Path(source).read_text().startswith(
        "module half"
    )


def test_config_files_yield_to_flags(cli):
    write("c.toml", 'problem = "adder"\nbits = 1\ncarry-in = true\nseed = 4\n', "utf-16")
    result = cli("evolve", "--config", "c.toml", "--seed", 6, "--json").json
    assert (result["problem"], result["size"], result["seed"]) == ("adder", 5, 6)
    assert (
        "c.toml, line 2: unknown option 'bitz'"
        in cli("evolve", "--config", write("c.toml", "seed = 1\nbitz = 2\n"), status=2).err
    )
    unknown = cli("evolve", "--config", write("c.toml", 'seed = 1\nproblem = "ader"\n'), status=2).err
    assert "c.toml, line 2: unknown problem 'ader'" in unknown


def test_the_command_in_a_run_repeats_it(cli):
    import shlex

    run = gpforge.evolve(
        "regression", file=write("my t.csv", table_text()), target=["y"], header=True, generations=2
    )
    assert cli(*shlex.split(run.command)[1:], "--json").json["formula"] == run.formula


def test_help_imports_nothing_heavy():
    code = "import sys; from gpforge._cli import run\n"
    code += "for w in ('', 'evolve', 'evolve tsp', 'export'): run([*w.split(), '--help'])\n"
    result = shell(
        sys.executable, "-c", code + "print({'numba', 'numpy', 'sympy', 'jinja2'} & set(sys.modules))"
    )
    assert (
        result.out.endswith("set()\n")
        and "--address-bits" not in result.out
        and "--levels-back" in result.out
    )


def test_the_progress_bar_appears_on_a_terminal_only():
    main, terminal = pty.openpty()
    words = [*GPFORGE, "evolve", "multiplier", "--bits", "3", "--time", "1", "--json"]
    import subprocess

    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while chunk := os.read(main, 4096):
                shown += chunk
        except OSError:
            pass
        assert json.load(process.stdout)["solved"]
    assert b"error 0  size" in shown


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("ev", "evolve"),
        ("evolve mul", "multiplexer"),
        ("evolve adder --ca", "--carry-in"),
        ("evolve adder --representation c", "cgp"),
        ("export --format v", "vhdl"),
    ],
)
def test_shell_completion(line, offered):
    words = {
        "_GPFORGE_COMPLETE": "bash_complete",
        "COMP_WORDS": f"gpforge {line}",
        "COMP_CWORD": str(len(line.split())),
    }
    assert f"plain,{offered}" in shell(*GPFORGE, env=os.environ | words).out


def test_the_reference_is_current():
    assert shell(sys.executable, ROOT / "scripts" / "reference.py").out == (
        ROOT / "docs" / "reference.md"
    ).read_text("utf-8"), "run: make reference"
