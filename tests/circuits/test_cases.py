"""Small inputs that the first release refused or misread, each with its right result."""

import itertools
import json
import re
import shutil
from pathlib import Path

import pytest

import gpforge
from gpforge_plugins.circuits.problems.schematic import schematic
from helpers import needs, random_program, write

CASES = Path(__file__).with_name("cases")


def read(name, **options):
    return gpforge.evolve("circuit", file=CASES / name, generations=0, **options)


def computes(run, definition):
    """`definition` takes all the inputs as one number, and gives all the outputs as one."""
    count = len(run.spec.inputs)
    for row in range(1 << count):
        bits = run.program.evaluate([row >> at & 1 for at in range(count)])
        assert sum(bit << at for at, bit in enumerate(bits)) == definition(row), row


@pytest.mark.parametrize(
    ("name", "definition"),
    [
        ("part_down.v", lambda d: d >> 4),
        ("xnor_red.v", lambda d: 1 - d.bit_count() % 2),
        ("signed_param.v", lambda a: 14),
        ("part_common.v", lambda d: d & 15),
        ("case.v", lambda s: 1 << s),
        ("plus.v", lambda x: (x & 7) + (x >> 3)),
        ("parinst.v", lambda a: 3 - a),
        ("gates.v", lambda x: 1 ^ (x & 3 != 3) ^ (x & 6 != 6) ^ x & 1),
        ("two.bench", lambda x: not (x & 3 != 3 and x & 4)),
        ("top_second.blif", lambda x: x & 3 == 3 or x >= 4),
    ],
)
def test_it_is_read_rightly(name, definition):
    run = read(name)
    computes(run, definition)
    if name in ("signed_param.v", "gates.v", "two.bench"):
        assert run.verify()


def test_ports_are_matched_by_name():
    run = read("andn.blif")
    assert not run.verify(CASES / "andn_wrong.blif") and run.verify(CASES / "andn_reordered.blif")
    run = read("m.v")
    verdict = run.verify(CASES / "wide.v")
    assert (
        not verdict
        and "has the input extra" in verdict.message
        and "has the output y[3:0]" in verdict.message
    )
    assert run.verify(CASES / "delay.v")


def test_top_names_another_model():
    assert read("top_second.blif", top="helper").spec.inputs == ["p", "q"]


def test_bits_become_a_bus():
    assert "module pair (\n    input  wire [1:0] a,\n" in read("bus.blif").source("verilog")
    text = ".model m\n.inputs a[1] b[5] a[0] b[3]\n.outputs y\n.names a[1] b[5] a[0] b[3] y\n110- 1\n.end\n"
    run = read(Path(write("mixed.blif", text)).resolve())
    assert "\\b[5] ," in run.source("verilog") and run.verify()
    assert ".inputs a[1] b[5] a[0] b[3]\n" in run.source("blif")


@pytest.mark.parametrize(
    ("name", "format", "names"),
    [
        ("names.v", "verilog", "_a A a in n1 out y__z b$1"),
        ("names.v", "blif", "_a A a in n1 out y__z b$1"),
        pytest.param("names.v", "vhdl", r"\_a\ A \a\ \in\ n1 \out\ \y__z\ \b$1\ ", marks=needs("ghdl")),
        ("thru.blif", "blif", "a b a y"),
        ("hashname2.pla", "verilog", r"a \WE# \WE2#"),
    ],
)
def test_names_are_kept(name, format, names):
    run = read(name)
    ports = {"verilog": r"put +wire (\S+?),?(?:\s)", "blif": r"\.\w+puts (.*)", "vhdl": r"(\S+) : (?:in|out)"}
    assert " ".join(re.findall(ports[format], run.source(format))).split() == names.split()
    assert run.verify(format=format)


@pytest.mark.parametrize(
    ("name", "warning", "inputs"),
    [
        ("cut.blif", ".end is missing", "a b"),
        ("partial.csv", "a, b, c were taken as inputs, and y as outputs", "a b c"),
        ("free_output.csv", "a, b were taken as inputs, and y, z as outputs", "a b"),
        ("pcount.pla", ".p says 3 rows; there are 2", "x[0] x[1]"),
    ],
)
def test_a_guess_is_told(name, warning, inputs):
    with pytest.warns(UserWarning) as told:
        assert read(name).spec.inputs == inputs.split()
    assert any(warning in str(one.message) for one in told)


def test_a_wide_pla_is_its_cover():
    rows = f".i 24\n.o 2\n1{'-' * 22}0 1-\n{'-' * 22}01 01\n.e\n"
    with pytest.warns(UserWarning, match="don't-cares are taken as 0"):
        run = read(Path(write("wide.pla", rows)).resolve())
    for first, last, but_one in itertools.product((0, 1), repeat=3):
        wanted = [first & ~last, last & ~but_one]
        assert run.program.evaluate([first, *[1] * 21, but_one, last]) == wanted


@pytest.mark.parametrize(
    ("problem", "options"), [("multiplexer", {"address_bits": 5}), ("knapsack", {"items": 24, "target": 31})]
)
def test_wide_families_are_simulated_against_their_arithmetic(problem, options):
    verdict = gpforge.evolve(problem, generations=0, start="textbook", **options).verify()
    assert verdict and "seeded vectors agree with the specification" in verdict.message


def test_a_run_of_format_1_keeps_its_names():
    """It was made from bus.blif, whose model is pair."""
    shutil.copy(CASES / "bus.blif", ".")
    shutil.copy(CASES / "bus_format_1.json", "bus.json")
    assert json.loads(Path("bus.json").read_text())["version"] == 1
    for run in (
        gpforge.load("bus.json"),
        gpforge.resume("bus.json", generations=4),
        gpforge.load("bus.json"),
    ):
        assert "module bus (\n    input  wire a_0," in run.source("verilog")
    assert run.verify()


@pytest.mark.parametrize("seed", range(5))
def test_no_wire_of_a_schematic_runs_through_a_gate(seed):
    program = random_program("bit", seed, 5, 40, outputs=6).pruned()
    (figure,) = schematic(program, "abcde", "uvwxyz")
    gates = {(int(x), int(y)) for x, y in re.findall(r"translate\((\d+) (\d+)\)", figure.svg)}
    wires = re.findall(r'"M(\d+) (\d+)h22C\d+ \d+ \d+ \d+ (\d+) (\d+)h(\d+)"', figure.svg)
    assert len(wires) == figure.svg.count('" stroke="#') - len(gates)
    for start, height, edge, y, into in (map(int, wire) for wire in wires):
        assert edge - start < 90, "a wire spans one gap between columns"
        assert all(gate_y == height or abs(gate_y - height) > 20 for x, gate_y in gates if x == start)
        assert into < 30 or all(abs(gate_y - y) > 20 for x, gate_y in gates if x == edge + 30)
