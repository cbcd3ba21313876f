"""Engineers' designs, from their files to a checked drop-in. A wrong export must never pass."""

import random
import re
import shutil
import sys
import warnings
from pathlib import Path

import pytest

import gpforge
from gpforge import InputError
from gpforge_plugins.circuits.tools import yosys
from gpforge_plugins.circuits.tools.abc import find_abc
from helpers import DATA, needs, needs_data, shell, write

DESIGNS = Path(__file__).with_name("designs")
CLOCKED = """module counter(input clk, rst_n, input [1:0] step, output reg [2:0] count, output reg odd = 1);
always @(posedge clk or negedge rst_n) if (!rst_n) count <= 5; else count <= count + step;
always @(posedge clk) odd <= odd ^ &count;
endmodule
"""
WIDE = "module wide(input [11:0] a, b, output same, any); assign same = a == b, any = |(a & b); endmodule\n"


def read(file, **options):
    """A run that holds the design as it was read."""
    return gpforge.evolve("circuit", file=file, generations=0, **options)


def icarus(*files):
    shell("iverilog", "-g2012", "-o", "bench.vvp", *files)
    return shell("vvp", "-n", "bench.vvp").out


@pytest.mark.parametrize("name", ["resets.v", "clocks.v", "memories.v", "arrays.sv"])
def test_state_is_kept_and_the_run_file_is_enough_to_verify(name):
    shutil.copytree(DESIGNS, "my designs")
    gpforge.evolve("circuit", file=f"my designs/{name}", generations=1, islands=1, seed=1, out="run.json")
    shutil.rmtree("my designs")
    run = gpforge.load("run.json")
    verdict = run.verify(run.export("verilog"))
    assert verdict and "ABC" in verdict.message and verdict.message.endswith("agree with your source")
    assert run.size <= run.metrics["start_size"]


def test_the_export_is_a_drop_in():
    text = read(DESIGNS / "resets.v").source("verilog")
    ports = re.findall(r"^    (input|output) +\w+ +(.*?)(?: = .*?)?,?$", text, re.MULTILINE)
    assert [port for _, port in ports[6:]] == [
        "enable", "signed [0:3] a", "[5:2] b", "[2:0] count", "both", "loaded", "[3:0] late", "signed [3:0] sum"
    ]  # fmt: skip
    assert "reg [4:7] ascending;" in text
    user = 'module user; resets #(.WIDTH({}), .STEP(-2), .MODE("up")) u (); endmodule\n'
    shell("iverilog", write("export.v", text), write("same.v", user.format(3)))
    assert (
        "WIDTH_cannot_change" in shell("iverilog", "export.v", write("other.v", user.format(4)), status=1).err
    )


def test_an_ordinary_bench_sees_no_difference_and_no_x():
    bench = """module bench; reg clk = 0, rst = 0, enable = 0; reg [1:0] select = 0; reg [3:0] a = 0, b = 0;
    wire [3:0] held; wire [2:0] ripple, wraps; integer seed = 1;
    clocks u (.clk(clk), .rst(rst), .enable(enable), .select(select), .a(a), .b(b),
        .held(held), .ripple(ripple), .wraps(wraps));
    initial begin #1 rst = 1; #1 rst = 0; u.slow = 0; u.gated = 0; u.wraps = 0;
        repeat (400) begin
            #1 {enable, select, a, b} = $random(seed); #1 clk = ~clk; #1 $display(held, ripple, wraps, u.slow, u.gated);
        end
    end endmodule"""
    run = gpforge.evolve("circuit", file=DESIGNS / "clocks.v", generations=1, islands=1, seed=2)
    expected = icarus(write("bench.v", bench), DESIGNS / "clocks.v")
    assert icarus("bench.v", run.export("verilog"))[50:] == expected[50:] and "x" not in expected[50:].lower()


def test_the_verdict_says_when_icarus_cannot_run_the_source():
    run = read(DESIGNS / "packets.sv")
    assert "signed [3:0] sample" in run.source("verilog") and "[5:0] lanes" in run.source("verilog")
    verdict = run.verify()
    assert verdict and re.search(r"NOT CHECKED.*packets\.sv:\d+", verdict.message)


def test_several_files_includes_defines_and_parameters():
    Path("in c;").mkdir()
    write("in c;/sizes.vh", "`define TOP_BIT (W - 1)\r\n", "utf-16")
    write(
        "part.v",
        "module part #(parameter W = 1)(input [W-1:0] bit, output do); assign do = ^bit; endmodule",
        "utf-8-sig",
    )
    write(
        "whole.v",
        '`include "sizes.vh"\nmodule bench; whole u (); endmodule\n'
        "module whole #(parameter W = 2)(input [`TOP_BIT:0] a, output y, output [1:0] k);\n"
        "part #(W) p (a, y); assign k = `K; endmodule\n",
    )
    options = {"source": "part.v", "include": "in c;", "define": "K=1 + 1"}
    run = read("whole.v", parameter="W=3", **options)
    assert (run.spec.name, run.spec.table.ones) == ("whole", (0b10010110, 0, 0xFF))
    assert run.verify().message.endswith("all 8 rows agree with your source")
    for mistake, message in [
        ({"parameter": "WW=3"}, "unknown parameter 'WW'"),
        ({"parameter": "W=3; !ls"}, "--parameter takes NAME=VALUE"),
        ({"top": "hole"}, "unknown module 'hole'"),
    ]:
        with pytest.raises(InputError, match=message):
            read("whole.v", **options | mistake)


def test_a_module_can_be_kept_whole():
    text = """module ram(input clk, input [15:0] a, output reg q); reg m [0:65535];
    always @(posedge clk) {m[a], q} <= {a[0], m[a]}; endmodule
    module top(input clk, input [15:0] a, output y); wire q; ram r (clk, ~a, q); assign y = q & a[3]; endmodule"""
    run = read(write("top.v", text), black_box="ram")
    assert " ram r (" in run.source("verilog") and run.verify().message.endswith("your source")
    assert not run.verify(write("wrong.v", run.source("verilog").replace(".clk(clk)", ".clk(~clk)")))


@pytest.mark.parametrize(
    ("body", "columns"),
    [
        ("always @* begin y = 0; unique case (1'b1) s[0]: y = 1; s[1]: y = 0; endcase end", [0b1010, 0b1111]),
        ("always @* case (s) 0: y = 1; 1: y = 0; 2: y = 0; 3: y = 1; endcase", [0b1001, 0b1111]),
        ("always @* case (s) 0: y = 1; 1: y = 0; default: y = 1'bx; endcase", [0b0001, 0b0011]),
    ],
)
def test_cases_mean_what_they_do_in_a_simulator(body, columns):
    run = read(write("f.sv", f"module f(input [1:0] s, output reg y); {body} endmodule"))
    assert [*run.spec.table.ones, *run.spec.table.cares] == columns


def test_a_full_case_makes_no_latch():
    text = """module f(input clk, rst, go, output reg y); reg [1:0] s;
    always @(posedge clk) s <= rst || s == 2 ? 0 : s + go;
    always @* (* full_case *) case (s) 0: y = go; 1: y = 1; 2: y = 0; endcase endmodule"""
    run = read(write("f.v", text))
    assert str(run.spec.state) == "2 flip-flops" and run.verify().message.endswith("your source")


def test_no_inputs_constant_outputs_and_undriven_nets():
    with pytest.warns(UserWarning, match="nothing drives all or part of loose"):
        run = read(
            write("f.v", "module \\5xp1 (output [1:0] \\a+b , output loose); assign \\a+b = 2; endmodule")
        )
    assert "module \\5xp1  (" in run.source("verilog") and run.verify() and run.verify(format="blif")


def test_odd_names_and_ranges():
    text = """module \\../a;b.pla (input clk, input [0:0] one, input [5:5] five, output [0:0] z, output [-1:-2] n);
    reg m [0:1]; always @(posedge clk) m[five] <= one; assign z = m[one], n = {five, one}; endmodule"""
    run = read(write("f.v", text))
    assert "module \\../a;b.pla  (" in run.source("verilog") and "[0:0] z" in run.source("verilog")
    assert run.verify().message.endswith("your source")


def test_a_yosys_on_the_path_will_do(monkeypatch):
    monkeypatch.setattr(yosys, "find_spec", lambda name: None)
    assert read(write("counter.v", CLOCKED)).verify()
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="install pyosys, or put yosys on the PATH"):
        read("counter.v")


def changed_gates(text):
    for found in re.finditer(r"^    assign .* ([&|^]) ", text, re.MULTILINE):
        yield text[: found.start(1)] + {"&": "|", "|": "&", "^": "&"}[found[1]] + text[found.end(1) :]


@pytest.mark.parametrize("source", [WIDE, CLOCKED], ids=["wide", "clocked"])
def test_a_changed_gate_fails(source):
    """In the wide design most of them show on one vector in thousands, which only a proof finds."""
    run = read(write("design.v", source))
    mutants = list(changed_gates(run.source("verilog")))
    for text in random.Random(1).sample(mutants, 5):
        verdict = run.verify(write("wrong.v", text))
        assert not verdict and re.match(r"a counterexample \(.*\): got .*, expected ", verdict.message)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("posedge clk)", "negedge clk)", "active clock"),
        ("3'b101", "3'b100", "reset value"),
        (" or negedge rst_n", "", "in reset"),
        ("odd = 1'b1", "odd = 1'b0", "the initial value of odd is 0, and should be 1"),
        ("odd = 1'b1", "odd", "the initial value of odd is none"),
        ("[1:0] step", "signed [1:0] step", "another range or sign"),
        ("[1:0] step", "[0:1] step", "another range or sign"),
        ("3'b101", "3'b1x1", "an x or a z"),
        ("odd <=", "odd <= #5000000", "in simulation"),
    ],
)
def test_a_changed_register_or_port_fails(old, new, message):
    run = read(write("counter.v", CLOCKED))
    text = run.source("verilog")
    assert old in text
    verdict = run.verify(write("wrong.v", text.replace(old, new)))
    assert not verdict and message in verdict.message


def test_a_proof_that_runs_out_of_time_fails(cli):
    cli("evolve", "adder", "--bits", 32, "--generations", 0, "--start", "textbook")
    assert "FAIL a fresh verilog export: not proved" in cli("verify", "--proof-time", 0.001, status=1).out
    assert "ABC" in cli("verify").out


@pytest.mark.parametrize(("old", "new"), [("count + step", "count - step"), ("odd = 1", "odd = 0")])
def test_the_simulation_catches_a_misreading(old, new):
    run = read(write("counter.v", CLOCKED))
    files = run.spec.source.files
    files.update({name: text.replace(old, new) for name, text in files.items()})
    verdict = run.verify()
    assert not verdict and verdict.message.startswith("in simulation")


def test_the_side_by_side_bench_stands_alone():
    netlist = read(write("source.v", CLOCKED)).export("verilog", testbench=True)
    Path("source.v").unlink()
    assert "PASS: 512 seeded cycles" in shell(sys.executable, "test_counter.py").out
    shell(sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "test_counter.py")
    write(netlist, next(changed_gates(netlist.read_text())))
    assert "FAIL: step" in shell(sys.executable, "test_counter.py", status=1).out


SEQUENTIAL = {
    "f.blif": ".model f\n.inputs a\n.outputs q\n.latch d p 1\n.latch p q 0\n.names a q d\n10 1\n.end\n",
    "f.aag": "aag 4 1 2 1 1\n2\n4 8 1\n6 4\n6\n8 2 7\ni0 a\nl0 p\nl1 q\no0 q\n",
    "f.bench": "INPUT(a)\nOUTPUT(q)\np = DFF(d)\nq = DFF(p)\nn = NOT(q)\nd = AND(a, n)\n",
}


@pytest.mark.parametrize("name", SEQUENTIAL)
def test_latches_in_netlist_formats(name):
    run = read(write(name, SEQUENTIAL[name]))
    assert run.verify(format="blif") and run.verify(format="aiger")
    by_hand = "module f(input a, clock, output reg q = 0); reg p = 1;"
    by_hand += " always @(posedge clock) {p, q} <= {a & ~q, p}; endmodule"
    assert run.verify(write("by_hand.v", re.sub(" = [01]", "", by_hand) if name == "f.bench" else by_hand))
    if name == "f.blif":
        assert not run.verify(write("wrong.blif", SEQUENTIAL[name].replace("d p 1", "d p 0")))
        for export in (run.export("blif", "out.blif"), run.export("aiger", "out.aig")):
            assert "Networks are equivalent" in shell(find_abc(), "-q", f"dsec f.blif {export}").out


@pytest.mark.parametrize("format", ["blif", "aiger", pytest.param("vhdl", marks=needs("ghdl"))])
def test_wide_designs_in_other_formats(format):
    run = read(write("wide.v", WIDE.replace("any", "out")))
    assert "ABC" in run.verify(run.export(format)).message
    other = read(write("other.v", WIDE.replace("any", "out").replace("a == b", "a == b && a != 77")))
    assert "counterexample" in run.verify(other.export(format)).message


@pytest.mark.parametrize("format", ["blif", "aiger", "vhdl", "c", "python"])
def test_formats_that_cannot_hold_a_design_say_so(format):
    with pytest.raises(InputError, match="as Verilog"):
        read(write("counter.v", CLOCKED)).source(format)


def random_expression(draw, depth):
    """Verilog with few parentheses, so that precedence matters, and with mixed widths and signs."""
    if depth == 0:
        width = draw.randint(1, 5)
        number = f"{width}'{draw.choice(['', 's'])}d{draw.getrandbits(width)}"
        selects = ["a[2 -: 2]", "b[1 +: 2]", "c[3]", "c[b[0] + 2]", "a[c[3:2]]", "b[0:1]"]
        return draw.choice(
            ["a", "b", "c", "a", "b", "P", number, str(draw.randint(0, 9)), draw.choice(selects)]
        )
    x, y, z = (random_expression(draw, draw.randrange(depth)) for _ in range(3))
    binary = draw.choice("+ - * / % & | ^ ~^ << >> <<< >>> < <= > >= == != && ||".split())  # noqa: SIM905
    unary = draw.choice(["-", "~", "!", "&", "|", "^", "~&", "~|", "^~", "$signed", "$unsigned"])
    forms = [f"{x} {binary} {y}"] * 4 + [f"({x} {binary} {y})", f"({unary}({x}))", f"{x} ? {y} : {z}"]
    return draw.choice([*forms, f"{x} ** c", f"{{a[1], {{2{{|({x})}}}}, b}}"])


@pytest.mark.parametrize("seed", range(2))
def test_random_expressions_are_the_same_in_icarus(seed):
    draw, count = random.Random(seed), 30
    outputs = ", ".join(
        f"output {draw.choice(['', 'signed'])} [{draw.randint(0, 6)}:0] y{n}" for n in range(count)
    )
    body = "".join(f"assign y{n} = {random_expression(draw, 3)};\n" for n in range(count))
    header = f"module mix(input signed [3:0] a, input signed [0:2] b, input [3:2] c, {outputs});"
    run = read(write("source.v", f"{header}\nlocalparam signed P = 3'b101;\n{body}endmodule\n"))
    names = ", ".join(f"u.y{n}" for n in range(count))
    bench = "module bench; reg [8:0] x; integer row; mix u (.a(x[3:0]), .b(x[6:4]), .c(x[8:7]));"
    bench += f" initial for (row = 0; row < 512; row = row + 1) begin x = row; #1 $displayb({names}); end endmodule"
    wanted = icarus("-gstrict-expr-width", write("bench.v", bench), "source.v")
    found = icarus("bench.v", run.export("verilog"))
    assert len(found) == len(wanted) and wanted.count("x") < len(wanted) / 4
    assert all(w in (f, "x") for f, w in zip(found, wanted))


@needs_data
def test_a_public_design():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        run = read(DATA / "designs" / "simpleuart.v")
    assert run.verify().message.endswith("your source") and " = " not in run.spec.describe(run.program)[0]
