"""Approximate circuits in Icarus Verilog."""

import re
import sys
from pathlib import Path

import gpforge
from helpers import needs, shell, write

pytestmark = needs("iverilog")
SOURCE = """module mac(input signed [3:0] x, input signed [2:0] w, output signed [6:0] y, output [0:3] size);
    assign y = x * w + 3;
    assign size = x < 0 ? -x : x;
endmodule
"""


def test_a_users_module_is_measured_and_a_broken_bound_fails():
    run = gpforge.evolve(
        "circuit", file=write("source.v", SOURCE), max_error=2, generations=15, islands=1, seed=1
    )
    path = run.export("verilog", testbench=True)
    verdict, metrics = run.verify(path), run.metrics
    measured = f"worst error {metrics['max_error']}, mean error {metrics['mean_error']:.8g}"
    assert verdict and f"all 128 rows keep the bounds ({measured}" in verdict.message
    assert 0 < metrics["max_error"] <= 2 and "agree with your source" in verdict.message
    write(path, re.sub(r"assign y\[3\] = ", r"\g<0>~", Path(path).read_text()))
    assert "which breaks --max-error 2" in run.verify(path).message
    assert "which breaks the bound of 2" in shell(sys.executable, "test_mac.py", status=1).out


def test_an_exact_signed_multiplier():
    run = gpforge.evolve("multiplier", bits=3, signed=True, generations=2, seed=1)
    assert "input  wire signed [2:0] a" in run.source("verilog") and run.verify()
