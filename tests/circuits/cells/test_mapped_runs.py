"""Runs with --liberty and --lut, their exports, and the manual's page on them."""

import re
import shlex
import shutil
from pathlib import Path
from random import Random

import pytest

import gpforge
from gpforge_plugins.circuits.cells.functions import COLUMNS, ONES, expression, widen
from gpforge_plugins.circuits.problems import flip_flops
from gpforge_plugins.circuits.tools.abc import run_abc
from gpforge_plugins.circuits.tools.yosys import run_yosys
from helpers import ROOT, needs, shell, write

PEBBLE, METER = ROOT / "examples/data/pebble.lib", ROOT / "examples/data/meter.v"
DESIGNS = ROOT / "hdl_tests/designs"
QUICK = {"generations": 0, "seed": 1}
simulates = needs("iverilog")


def yosys(*commands):
    log, errors = run_yosys(commands, Path.cwd())
    assert not errors
    return log


def area_by_yosys(file):
    log = yosys(f'read_liberty -lib "{PEBBLE}"', f"read_verilog {file}", f'stat -liberty "{PEBBLE}"')
    return float(re.findall(r"Chip area for .*: ([\d.]+)", log)[-1])


def changed_library(*changes):
    text = PEBBLE.read_text()
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return write("changed.lib", text)


@pytest.fixture(scope="module")
def meter():
    return gpforge.evolve("circuit", file=METER, liberty=PEBBLE, generations=1, seed=1)


@simulates
def test_the_manual_goes_from_rtl_to_a_netlist(cli):
    shutil.copytree(ROOT / "examples", "examples")
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/cells.md").read_text("utf-8"), re.DOTALL)
    printed = ""
    for language, code in blocks:
        if language == "sh":
            for line in re.sub(r"--time \d+", "--generations 1 --seed 1", code).splitlines():
                printed += cli(*shlex.split(line)[1:]).out
        elif language == "yosys":
            area = float(re.search(r"Chip area for .*: ([\d.]+)", yosys(*code.splitlines()))[1])
            assert re.search(rf"area +{area:.4g} in pebble", printed)
        elif shutil.which("sta"):
            assert "Error" not in str(shell("sta", write("read.tcl", code + "exit\n")))
    assert printed.count("PASS") == 2 and "within --max-delay 0.3" in printed
    assert "6 × FDC" in next(Path().rglob("*.html")).read_text("utf-8")


def test_the_netlist_is_structural_and_has_the_area_that_is_stated(meter):
    text, metrics = meter.source("verilog"), meter.metrics
    code = re.sub(r"//.*", "", text)
    assert not re.search(r"always|initial|\breg\b|[~&|^?`]", code)
    assert "FDC \\total_reg[3]  (.CDN(rst_n), .CP(clk)" in code
    assert area_by_yosys(write("m.v", text)) == pytest.approx(metrics["area"])
    assert metrics["area"] - metrics["logic_area"] == pytest.approx(6 * 6.3)
    assert metrics["area"] < metrics["start_area"]
    assert all(len(re.findall(rf"^ +{name} ", code, re.M)) == n for name, n in metrics["cells"].items())
    assert ("SLOWER" in text) == (metrics["delay"] > metrics["start_delay"])


def test_yosys_own_reading_of_the_library_agrees_that_the_adders_add():
    run = gpforge.evolve("adder", bits=4, liberty=PEBBLE, generations=2, seed=1)
    assert "FADD" in run.metrics["cells"]
    write("ours.v", run.source("verilog"))
    write("sum.v", "module right (input [3:0] a, b, output [4:0] sum); assign sum = a + b; endmodule")
    miter = "miter -equiv -flatten -make_assert right adder both"
    log = yosys(f'read_liberty "{PEBBLE}"', "read_verilog ours.v sum.v", miter, "sat -prove-asserts both")
    assert "SUCCESS" in log and area_by_yosys("ours.v") == pytest.approx(run.metrics["area"])


@simulates
@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            r"\b(ND2|NR2) g",
            lambda found: {"ND2": "NR2 g", "NR2": "ND2 g"}[found[1]],
            "counterexample|unknown",
        ),
        (r"\.(A1?)\(\w+\)", r".\1(clk)", "counterexample"),
        (r"\.A1?\([^)]*\), ", "", "nothing drives|counterexample"),
        (r"\.CDN\(rst_n\)", ".CDN(1'b1)", "counterexample"),
        (r"\.CDN\(rst_n\), \.CP\(clk\)", ".CP(rst_n), .CDN(clk)", "counterexample"),
        (r"FDC ", "FDCP ", "FDCP"),
    ],
)
def test_any_changed_cell_or_pin_fails(meter, old, new, cause):
    header, body = meter.source("verilog").split("\nmodule ")
    changed = re.sub(old, new, body, count=1)
    assert changed != body
    verdict = meter.verify(file=write("meter.v", f"{header}\nmodule {changed}"))
    assert not verdict and re.search(cause, verdict.message)


INVERTING = [('next_state : "D"', 'next_state : "!D"'), ('clocked_on : "CP"', 'clocked_on : "!CP"')]
SET_WINS = [("clear_preset_var1 : L", "clear_preset_var1 : X")]


@simulates
@pytest.mark.parametrize(
    ("design", "changes"), [("resets.v", []), ("resets.v", INVERTING + SET_WINS), ("clocks.v", INVERTING)]
)
def test_every_kind_of_register_keeps_its_behaviour(design, changes):
    with pytest.warns(gpforge.InputWarning, match="initial values of .* are LOST"):
        run = gpforge.evolve("circuit", file=DESIGNS / design, liberty=changed_library(*changes), **QUICK)
    verdict = run.verify()
    assert verdict and "agree with your source. NOT CHECKED: power-up" in verdict.message, verdict


@simulates
def test_the_simulation_catches_a_wrongly_wired_flip_flop(monkeypatch):
    right = flip_flops._inputs_of
    monkeypatch.setattr(flip_flops, "_inputs_of", lambda *given: right(*given) | {"CDN": 1})
    verdict = gpforge.evolve("circuit", file=METER, liberty=PEBBLE, **QUICK).verify()
    assert not verdict and "in simulation" in verdict.message


@simulates
def test_a_netlist_from_yosys_is_the_start_and_keeps_its_flip_flops():
    library = f'-liberty "{PEBBLE}"'
    steps = ["synth -top meter", f"dfflibmap {library}", f"abc {library}", "opt_clean"]
    yosys(f'read_verilog "{METER}"', *steps, "write_verilog -noattr stock.v")
    run = gpforge.evolve("circuit", file="stock.v", liberty=PEBBLE, generations=1, seed=1)
    assert run.metrics["area"] < run.metrics["start_area"] == pytest.approx(area_by_yosys("stock.v"))
    names = [
        sorted(re.findall(r"FDC (\S+)", text))
        for text in (Path("stock.v").read_text(), run.source("verilog"))
    ]
    assert names[0] == names[1] and len(names[0]) == 6
    assert run.verify()


def test_a_good_netlist_does_not_grow_and_loses_the_cells_that_are_left_out(meter):
    given = {"file": write("best.v", meter.source("verilog")), "liberty": PEBBLE, **QUICK}
    assert gpforge.evolve("circuit", **given).metrics["area"] <= meter.metrics["area"]
    common = next(name for name in meter.metrics["cells"] if name not in ("FDC", "IV1"))
    assert common not in gpforge.evolve("circuit", dont_use=common, **given).metrics["cells"]


@simulates
def test_cells_within_rtl():
    source = """module mixed (input clk, a, b, output reg q, output y);
        wire tree, both; BF1 root (.I(clk), .Z(tree)); ND2TEST gate (.A(a), .B(q), .ZN(both));
        always @(posedge tree) q <= both ^ b;
        FD own (.CP(clk), .D(~both), .Q(y));
    endmodule"""
    run = gpforge.evolve("circuit", file=write("mixed.v", source), liberty=PEBBLE, black_box="BF1", **QUICK)
    cells = run.metrics["cells"]
    assert (cells["FD"], cells["BF1"], cells.get("ND2TEST")) == (2, 1, None)
    assert run.verify()


def test_a_mapped_blif_file(cli):
    text = ".model m\n.inputs a b\n.outputs y z\n.gate IV4 I=n ZN=y\n.gate ND2 A=a B=b ZN=n\n.gate _const1_ z=z\n.end"
    run = gpforge.evolve("circuit", file=write("m.blif", text), liberty=PEBBLE, generations=1, seed=1)
    assert (run.metrics["start_area"], run.metrics["cells"]) == (2.1, {"AN2": 1})
    assert run.verify(format="blif")
    assert (
        "line 4: the model IV4 is not defined in this file; a cell needs --liberty"
        in cli("evolve", "circuit", "m.blif", status=2).err
    )
    write("loop.blif", text.replace("A=a", "A=y"))
    assert "loop" in cli("evolve", "circuit", "loop.blif", "--liberty", PEBBLE, status=2).err


def test_cells_as_the_start_with_their_ports_in_another_order():
    source = """module mux (output y, input [1:0] data, input [0:0] sel);
        wire n; IV4 i (.I(sel), .ZN(n)); MX2 m (.D0(data[1]), .D1(data[0]), .S(n), .Z(y));
    endmodule"""
    run = gpforge.evolve("multiplexer", address_bits=1, liberty=PEBBLE, start=write("mux.v", source), **QUICK)
    assert run.solved and run.metrics["start_area"] == 3.5


def test_a_run_resumes_and_then_needs_no_library(cli):
    shutil.copy(PEBBLE, "my.lib")
    first = cli("evolve", "parity", "--bits", 5, "--liberty", "my.lib", "--generations", 1, "--json").json
    later = cli("resume", "--generations", 2, "--json").json
    assert later["metrics"]["area"] <= first["metrics"]["area"]
    Path("my.lib").unlink()
    cli("export", "--verilog", "--testbench")
    assert "module \\" in Path("parity_cells.v").read_text()


def test_a_bound_that_cannot_be_met(cli):
    words = ["adder", "--bits", 3, "--liberty", PEBBLE, "--max-delay", 0.001, "--generations", 1]
    assert re.search(r"the least reached, and above --max-delay 0.001", cli("evolve", *words, status=1).out)


@simulates
def test_luts_around_registers():
    run = gpforge.evolve("circuit", file=METER, lut=3, generations=1, seed=1)
    luts = re.findall(r"assign lut\d+ = (.*);", run.source("verilog"))
    assert len(luts) == run.metrics["luts"] == run.size
    assert max(len(set(re.findall(r"[\w\[\]]+", lut))) for lut in luts) == 3
    assert run.verify()


def test_abc_counts_the_same_luts_and_levels():
    run = gpforge.evolve("multiplier", bits=3, lut=4, max_depth=3, generations=1, seed=1)
    log = run_abc("read a.blif; print_stats; print_fanio", {"a.blif": run.source("blif").encode()}, 60).log
    luts, depth, widest = (
        int(re.search(rf"{name} *= *(\d+)", log)[1]) for name in ("nd", "lev", "Fanins: Max")
    )
    assert (luts, depth) == (run.metrics["luts"], run.metrics["depth"]) and depth <= 3 and widest <= 4


def test_the_expression_of_a_lut_has_its_table():
    random = Random(1)
    for width in [1, 2, 3, 4, 5, 6] * 20:
        table = widen(random.getrandbits(1 << width), width)
        assert eval(expression(table).replace("1'b", "-").format(*COLUMNS)) & ONES == table


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--liberty", PEBBLE, "--gates", "aig"], "--gates and --liberty each say what to minimise"),
        (["--liberty", PEBBLE, "--lut", 4], "--liberty and --lut each say what to minimise"),
        (["--lut", 7], "--lut"),
        (["--lut", 4, "--max-delay", 1], "--max-delay needs the delays of --liberty"),
        (["--dont-use", "x*"], "--dont-use names cells of a library"),
        (["--liberty", PEBBLE, "--max-depth", 4], "with --liberty, give --max-delay"),
        (["--liberty", PEBBLE, "--preset", "thesis"], "does not go with --liberty or --lut"),
        (["--liberty", "absent.lib"], "absent.lib: cannot be read"),
        (["--liberty", METER], "meter.v, line 2: this is not Liberty"),
    ],
)
def test_options_that_do_not_fit(cli, words, cause):
    assert cause in cli("evolve", "adder", *words, status=2).err


def test_libraries_that_lack_something(cli):
    error = cli("evolve", "circuit", METER, "--liberty", PEBBLE, "--dont-use", "FDC*", status=2).err
    assert re.search(r"total\[\d\] needs a D flip-flop with an asynchronous reset", error)
    untimed = changed_library(("timing ()", "ignored ()"))
    assert "no delay tables" in cli("evolve", "adder", "--liberty", untimed, "--max-delay", 1, status=2).err
    assert (
        cli("evolve", "adder", "--liberty", untimed, "--generations", 1, "--json").json["metrics"]["delay"]
        is None
    )
