"""Runs on tables, exported in fixed point and verified as a user would."""

import json
import math
import random
import re
import shutil
import sys
from pathlib import Path

import pytest

import gpforge
from fixed_point_rig import in_c, in_icarus, lint, ports
from gpforge_plugins.formulas.fixed_point.netlist import truncation_error
from helpers import ROOT, needs, shell, write

SAMPLES = ROOT / "tests" / "samples" / "v1"


def given(problem, file, formula, **options):
    search = {"representation": "mep", "generations": 0, "population": 2, "islands": 1, "seed": 1}
    return gpforge.evolve(problem, file=file, start=formula, out="run.json", **search, **options)


def test_a_released_run_exports_and_verify_reads_the_promise_from_each_file(cli):
    shutil.copy(SAMPLES / "graft.json", "run.json")
    flags = ["run.json", "--tolerance", 0.02, "--range", "length=0.5:2"]
    assert "keeps no ranges" in cli("export", *flags, "--verilog", "--stages", 3, "--testbench").err
    cli("export", *flags, "--c", "--fixed")
    errors = re.findall(
        r"PASS pendulum\.[cv]: .* the worst error is (\S+), and the tolerance 0.02",
        cli("verify", "run.json").out,
    )
    assert len(errors) == 2 and errors[0] == errors[1] and 0.002 < float(errors[0]) <= 0.02
    assert f"worst error of {errors[0]}" in shell(sys.executable, "test_pendulum.py").out
    assert (
        "vectors are wrong"
        in cli("verify", "run.json", "--file", "pendulum.c", "--tolerance", 1e-3, status=1).out
    )
    assert "--tolerance needs --fixed" in cli("export", *flags[:3], "--c", status=2).err

    text = Path("pendulum.v").read_text()
    for old, new, message in [
        ("assign period = ", "assign period = ~", "vectors are wrong"),
        ("valid[LATENCY-1];", "valid[0];", "out_valid is not what in_valid was"),
        ("FRACTION_period = ", "FRACTION_period = 1", "FRACTION_period does not match"),
        ("//   input   length", "//", "does not list this formula's ports"),
    ]:
        write("broken.v", text.replace(old, new))
        assert message in cli("verify", "run.json", "--file", "broken.v", status=1).out


def test_the_default_tolerance_follows_the_error_of_the_model():
    run = gpforge.load(SAMPLES / "graft.json")
    text = run.source("verilog", range=["length=0.3:2", "gravity=2:20"])
    assert float(re.search(r"period .* within (\S+)", text)[1]) == pytest.approx(
        run.metrics["train_rmse"] / 10, rel=0.01
    )


@needs("verilator")
def test_awkward_names_categories_and_gaps_make_a_clean_classifier():
    draw, names = random.Random(0), ["verilator lint_off */", "input", "float", "kind", "data"]
    rows = [
        [round(draw.uniform(0, 4), 2), draw.randint(1, 9), draw.random(), draw.choice("pq")]
        for _ in range(90)
    ]
    labels = ["low */", "mid", "top"]
    lines = [f"{a},{b},{c if n else ''},{k},{labels[n % 3]}" for n, (a, b, c, k) in enumerate(rows)]
    write("data.csv", "\n".join([",".join(names), *lines]) + "\n")
    scores = f"`{names[0]}` - 2, log(`input`) - 1.3*`kind=p` - 1, `float`**2"
    with pytest.warns(gpforge.InputWarning):
        run = given("classification", "data.csv", scores, rule="score", functions="sub,mul,log,square,pow")
    text = run.source("verilog")
    inputs = ports(text, "input")
    assert [port.name for port in inputs] == ["verilator_lint_off", "input_", "float", "kind_p"]
    lint(text)
    stored, used = run.spec.data["sample"]["x"], run.program.used_inputs()
    words = [[round(math.ldexp(row[at], port.fraction)) for at, port in zip(used, inputs)] for row in stored]
    found = [labels[index] for (index,) in in_icarus(text, words)]
    agreed = sum(map(str.__eq__, found, run.predict(stored)))
    assert set(found) == set(labels) and agreed == len(stored)
    assert f"on {agreed} of the {len(stored)} stored rows" in " ".join(text.replace("//", "").split())
    whole = [[dict(zip(used, row)).get(at, 0) for at in range(len(run.spec.inputs))] for row in words]
    assert [" ".join(each) for each in in_c(run.source("c", fixed=True, main=True), whole)] == found
    assert f"agrees on {agreed} of" in run.verify(format="verilog").message


def test_a_constant_has_no_inputs(cli):
    write("t.csv", "x,y\n" + "".join(f"{n},-2.5\n" for n in range(30)))
    run = given("regression", "t.csv", "-2.5")
    text = run.source("verilog")
    assert (
        ports(text, "input") == []
        and run.verify(format="verilog", stages=1)
        and run.verify(format="c", fixed=True)
    )
    assert math.ldexp(in_icarus(text, [[]])[0][0], -ports(text, "output")[0].fraction) == -2.5


def test_the_export_goes_back_in_as_a_circuit(cli):
    write("t.csv", "x,y\n" + "".join(f"{n},{math.sqrt(n)}\n" for n in range(1, 60)))
    text = given("regression", "t.csv", "sqrt(x)").source("verilog", tolerance=0.1, port="x=UQ6.0")
    write("t.v", text)
    cli("evolve", "circuit", "t.v", "--generations", 0, "--out", "circuit.json", "--json")
    assert json.loads(cli("show", "circuit.json", "--json").out)["solved"]
    assert "proved" in cli("verify", "circuit.json", "--file", "t.v").out


def test_the_bound_on_a_truncated_product_holds_and_is_close():
    for drop in range(1, 11):
        rows = [[math.floor(a / 2**k + 0.5) - a / 2**k for k in range(1, drop + 1)] for a in range(1 << drop)]
        worst = max(sum(max(sign * error, 0) for error in errors) for errors in rows for sign in (1, -1))
        assert worst <= truncation_error(drop) <= worst + 0.25
