"""Other tools read our exports, and we read theirs."""

import sys

import pytest

import gpforge
from gpforge.plugin import Export, Specification
from gpforge.testing import check_exporter
from gpforge_plugins.circuits.exporters import aiger, blif, verilog, vhdl
from helpers import STRICT_C, import_file, needs, random_program, shell, write

REFERENCE = "module reference(input [2:0] a, input [2:0] b, output [5:0] product); assign product = a * b; endmodule\n"


def yosys(script):
    output = shell("yosys", "-p", script).out
    assert "warning" not in output.lower(), output


@pytest.mark.parametrize("gates", ["xaig", "aig", "nand", "mux,0,1"])
def test_yosys_reads_and_proves_each_format(gates):
    run = gpforge.evolve("multiplier", bits=3, gates=gates, generations=5, seed=1)
    write("reference.v", REFERENCE)
    readers = {
        "verilog": "read_verilog",
        "blif": "read_blif",
        "aiger": "read_aiger -module_name multiplier",
    }
    for format, reader in readers.items():
        proof = (
            "miter -equiv -flatten -make_assert reference multiplier miter; sat -verify -prove-asserts miter"
        )
        yosys(
            f"{reader} {run.export(format)}; check -assert; read_verilog reference.v; splitnets -ports; {proof}"
        )


@pytest.mark.parametrize(
    "writer",
    [
        "write_verilog out.v",
        "write_blif out.blif",
        "aigmap; write_aiger -symbols out.aig",
        "aigmap; write_aiger -ascii out.aag",
    ],
)
def test_we_read_what_yosys_writes(writer):
    shell("yosys", "-p", f"read_verilog {write('reference.v', REFERENCE)}; synth -noabc; {writer}")
    run = gpforge.evolve("circuit", file=writer.split()[-1], generations=2, seed=1)
    assert run.spec.table == gpforge.evolve("multiplier", bits=3, generations=1).spec.table


@pytest.mark.parametrize(
    "exporter",
    [verilog, blif, aiger, pytest.param(vhdl, marks=needs("ghdl"))],
    ids=lambda module: module.__name__.split(".")[-1],
)
def test_all_twenty_gates_in_every_format(exporter, tmp_path):
    program = random_program("bit", 1, 5, 400, outputs=150)
    assert len({node.op for node in program.nodes}) == 21
    spec = Specification(
        "signal", "all gates", "bit", ["in", "A", "a", "a b", "é"], [f"y{k}" for k in range(150)]
    )
    export = Export(program, program, spec, header=("all gates",))
    verdict = exporter.verify(export, write(tmp_path / "export", exporter.render(export)))
    assert verdict, verdict.message


@pytest.mark.parametrize(
    "name", ["verilog", "c", "python", "blif", "aiger", "dot", pytest.param("vhdl", marks=needs("ghdl"))]
)
def test_exporters_conform(name):
    check_exporter(name, "adder", carry_in=True, generations=2)


@needs("dot")
def test_graphviz_draws_it():
    run = gpforge.evolve("circuit", file=write("f.pla", '.i 2\n.o 1\n.ilb a"b \\N&lt;\n10 1\n.e\n'))
    assert "a&quot;b" in shell("dot", "-Tsvg", run.export("dot")).out


@pytest.mark.parametrize(
    "table",
    [
        None,
        ".i 2\n.o 3\n.ilb int n1\n.ob out y z\n1- 100\n-- 010\n.e\n",
        ".i 1\n.o 70\n1 " + "10" * 35 + "\n.e\n",
    ],
)
def test_circuits_as_c_and_python(table):
    run = (
        gpforge.evolve("circuit", file=write("f.pla", table))
        if table
        else gpforge.evolve("multiplier", bits=3, generations=2)
    )
    assert run.verify(run.export("c", "f.c", main=True)) and run.verify(
        run.export("python", "f.py", main=True)
    )
    shell(*STRICT_C, "f.c")
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "f.py")
    if table is None:
        assert int(shell("./a.out", 5, 7).out) == import_file("f.py").multiplier(5, 7) == 35
