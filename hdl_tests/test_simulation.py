"""Evolved netlists in Icarus Verilog, through cocotb."""

import re
import sys
from pathlib import Path

import pytest
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner

import gpforge
from helpers import shell, write

FAMILIES = {
    "adder": {"bits": 3, "carry_in": True},
    "multiplier": {"bits": 3},
    "parity": {"bits": 5},
    "multiplexer": {"address_bits": 2},
    "knapsack": {"items": 6, "target": 10},
}


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_passes_our_bench_and_an_independent_one(family, monkeypatch):
    run = gpforge.evolve(family, generations=10, seed=1, **FAMILIES[family])
    netlist = run.export("verilog").resolve()
    verdict = run.verify(netlist)
    assert verdict and verdict.cases == 2 ** len(run.spec.inputs)
    text = netlist.read_text()
    assert (
        len(re.findall(r"assign .*[&|^]", text)) == run.size
        and f"Gates: {run.size} " in text
        and "Depth: " in text
    )

    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner = get_runner("icarus")
    runner.build(sources=[netlist], hdl_toplevel=family, timescale=("1ns", "1ps"))
    assert get_results(runner.test(test_module="benches", hdl_toplevel=family, testcase=family)) == (1, 0)


def test_one_changed_gate_fails_with_its_row(cli):
    cli("evolve", "multiplier", "--seed", 1)
    cli("export", "--verilog", "--name", "5xp1")
    netlist = Path("5xp1.v")
    cli("verify", "--file", netlist)
    good = netlist.read_text()
    netlist.write_text(good.replace(" ^ ", " | ", 1))
    assert re.search(
        r"FAIL 5xp1.v: row \d+ \(a=\d, b=\d\): got product=\d+, expected product=\d+",
        cli("verify", status=1).out,
    )
    netlist.write_text(re.sub(r"assign product\[0\].*", "", good))
    assert "Z" in cli("verify", status=1).out
    netlist.write_text(good.replace("endmodule", "initial $finish;\nendmodule"))
    cli("verify", status=1)
    netlist.write_text(good.replace("endmodule", ""))
    assert "syntax error" in cli("verify", status=1).out


@pytest.mark.parametrize("inputs", [3, 9])
def test_the_bench_runs_without_gpforge(inputs, cli):
    names = ["input", "a[0]", "a_0", *(f"value{n}" for n in range(inputs - 3))]
    rest = "-" * (inputs - 3)
    cli(
        "evolve",
        "circuit",
        write(
            "wire.pla",
            f".i {inputs}\n.o 2\n.ilb {' '.join(names)}\n.ob wire x*/y\n11-{rest} 10\n0-1{rest} 1-\n--0{rest} 01\n",
        ),
    )
    assert cli("export", "--verilog", "--testbench").out == "wire.v\ntest_wire.py\n"
    assert (
        "import gpforge" not in Path("test_wire.py").read_text() and "[0:0] a," in Path("wire.v").read_text()
    )
    assert f"PASS: all {2**inputs} rows" in shell(sys.executable, "test_wire.py").out
    assert "1 passed" in shell(sys.executable, "-m", "pytest", "-p", "no:cacheprovider", "test_wire.py").out
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "test_wire.py")
    write("wire.v", re.sub(r"(assign .wire  = )(.*);", r"\1~(\2);", Path("wire.v").read_text()))
    assert "FAIL: row" in shell(sys.executable, "test_wire.py", status=1).out


EXPRESSIONS = [
    "a | b & c ^ a",
    "~a & b",
    "~(a[0] & b[1])",
    "a[1] ? b : c[0] ? ~a : 2'b10",
    "{^b, !a, a == c}",
    "{2{a[0] && b}} ~^ c",
    "~&b | |c",
]


def test_verilog_is_read_as_icarus_reads_it(cli):
    """The file is the specification, so simulating the file itself checks the reader."""
    outputs = ", ".join(f"output [3:0] y{n}" for n in range(len(EXPRESSIONS)))
    body = "".join(f"assign y{n} = {text};\n" for n, text in enumerate(EXPRESSIONS))
    source = write(
        "mix.v", f"module mix(input [1:0] a, input [3:1] b, {outputs}, input [0:2] c);\n{body}endmodule\n"
    )
    cli("evolve", "circuit", source, "--generations", 3)
    assert "PASS" in cli("verify", "--file", source).out
    assert "input  wire [0:2] c" in cli("export", "--verilog", "--out", "-").out
    assert "PASS" in cli("verify").out
