import warnings

import pytest

from gpforge import InputError
from gpforge.plugin import Options
from gpforge_plugins.circuits.formats.circuit import read_circuit
from gpforge_plugins.circuits.network.truth_table import unpack
from gpforge_plugins.exporters.ports import bit_names
from helpers import DATA, needs_data, write

FULL_ADDER = (0b10010110, 0b11101000)
ROWS = [(r & 1, r >> 1 & 1, r >> 2, r.bit_count() & 1, r.bit_count() >> 1) for r in range(8)]
FILES = {
    "f.pla": ".i 3\n.o 2\n.ilb a b c\n.ob s k\n100 1~\n010 10 # note\n001|10\n111 4\n0\n11- 01\n121 01\n-11 0 1\n",
    "f.truth": "10010110\n11101000\n",
    "f.plu": ".i 3\n.o 2\n.p 1\n170 204 240  150 232\n.e\n",
    "f.csv": "a,b,c,s,k\n" + "".join(",".join(map(str, row)) + "\n" for row in reversed(ROWS)),
    "f.blif": ".model f\n.inputs a b \\\n c\n.outputs s k\n.names t c s\n01 1\n10 1\n.subckt x p=a q=b r=t\n"
    ".names a b c k\n00- 0\n0-0 0\n-00 0\n.end\n.model x\n.inputs p q\n.outputs r\n.names p q r\n00 0\n11 0\n.end\n",
    "f.aag": "aag 10 3 0 2 7\n2\n4\n6\n18\n21\n20 9 15\n8 2 4\n10 3 5\n12 9 11\n14 12 6\n16 13 7\n"
    "18 15 17\ni0 a\nc\nnote\n",
    "f.v": "`timescale 1ns/1ps\nmodule h(input [1:0] x, output s, k);\n xor (s, x[0], x[1]);\n"
    " assign k = &x;\nendmodule\n"
    "(* top *) module f(a, b, c, s, k); // note\n input a, b, c; output s, k; wire t, u, v;\n"
    " h one({b, a}, t, u);\n h two(.x({t, c}), .s(s), .k(v));\n"
    " wire p = ~u, q = !v;\n assign k = p ? ~q : 1'b1;\nendmodule\n",
}


def read(name, content=None, **options):
    settings = dict.fromkeys(("encoding", "delimiter", "header", "sheet", "outputs")) | options
    return read_circuit(str(name if content is None else write(name, content)), Options(settings))


@pytest.mark.parametrize("name", FILES)
@pytest.mark.parametrize("form", ["plain", "crlf", "utf-16", "utf-8-sig", "no ending"])
def test_every_format_gives_the_full_adder(name, form):
    text = FILES[name].replace("\n", "\r\n") if form == "crlf" else FILES[name]
    if form == "no ending" and name == "f.plu":
        pytest.skip("PLU and PLA files begin alike")
    table = read(
        "f.txt" if form == "no ending" else name, text.encode(form if "utf" in form else "ascii")
    ).table
    assert (table.inputs, table.ones, table.cares) == (3, FULL_ADDER, (255, 255))


@pytest.mark.parametrize(
    ("kind", "expected"), [("f", "1000"), ("fd", "1-00"), ("fr", "1-0-"), ("fdr", "1-0-"), ("r", "1101")]
)
def test_pla_types(kind, expected):
    table = read("f.pla", f".i 2\n.o 1\n.type {kind}\n00 1\n10 -\n01 0\n.e\n").table
    assert (
        "".join(
            str(one) if care else "-"
            for one, care in zip(unpack(table.ones[0], 4), unpack(table.cares[0], 4))
        )
        == expected
    )


def test_csv_with_dont_cares_and_absent_rows():
    with pytest.warns(UserWarning, match="1 of 4 rows are absent"):
        circuit = read("f.csv", "title\np;q;|;r\n0;x;|;TRUE\n1;0;|;-\n", outputs="r")
    assert (circuit.table.ones, circuit.table.cares, bit_names(circuit.ports, False)) == (
        (0b0101,),
        (0b0101,),
        ["p", "q"],
    )


@pytest.mark.parametrize("rule", ["-,-,-,-,-", "---,---,---,:-:,:-:"])
def test_a_rule_under_a_csv_header_changes_nothing(rule):
    plain = read("f.csv", FILES["f.csv"])
    assert read("f.csv", FILES["f.csv"].replace("\n", f"\n{rule}\n", 1)) == plain


def test_blif_dont_cares():
    text = ".model f\n.inputs a b\n.outputs y\n.names a y\n1 1\n.exdc\n.names a b y\n11 1\n.end\n"
    assert read("f.blif", text).table.cares == (0b0111,)


MODULE = "module f(input a, input b, output y);\n{}\nendmodule\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("f.pla", ".i 70000\n.o 1\n", "line 1: the circuit has 70,000 inputs, and the limit is 65,536"),
        ("f.pla", ".i 2\n.o 1\n00 1\n0", "line 4: the row has 1 symbols"),
        ("f.pla", ".i 2\n.o 1\n0 1\n01 1\n", "line 3: the row has 2 symbols"),
        ("f.pla", ".i 2\n.o 1\n.p 3\n00 1\n", "line 4: .p promises 3 rows"),
        ("f.pla", ".i 2\n.o 1\n.type fr\n0- 1\n11 0\n01 0\n", "line 6: a contradiction.*on line 4"),
        ("f.pla", ".i 2\n.o 1\n0z 1\n", "line 3: .*not 'z'"),
        ("f.pla", "", "empty"),
        ("f.truth", "0110\n011\n", "line 2: the line has 3 bits"),
        ("f.plu", ".i 2\n.o 1\n10 12\n", "line 3: expected 3 numbers"),
        ("f.csv", "a,b,y\n0,0,1\n0,1,1\n1,0,0\n1,1,7\n", "line 5: y holds '7'"),
        ("f.csv", "a,b,c,y\n0,0,0,1\n0,1,1,1\n0,0,1,0\n", "--outputs"),
        ("f.blif", ".model f\n.inputs a\n.outputs y\n.latch a y as c\n.end\n", "line 4: expected .latch"),
        (
            "f.blif",
            ".inputs a\n.outputs y\n.names a t y\n11 1\n.names y t\n1 1\n.end\n",
            "line [35]: a combinational loop",
        ),
        ("f.blif", ".inputs a\n.outputs y\n.names a t y\n11 1\n.end\n", "line 3: nothing drives t"),
        ("f.aag", "aag 2 1 1 1 0\n2\n4 2 7\n4\n", "line 3: a latch starts at 0"),
        ("f.aig", b"aig 3 2 0 1 1\n6\n\x02", "cut off"),
        ("f.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a, a)\n", "line 3: NOT cannot have 2 inputs"),
        ("f.bench", "INPUT(a)\nOUTPUT(y)\ny = AND(a,\n", "line 3: expected INPUT"),
        ("f.pla", f".i 30\n.o 1\n.type fr\n1{'-' * 29} 1\n{'-' * 29}1 0\n.e\n", "line 5: a contradiction"),
        ("f.v", MODULE.format("assign y = a;\nassign y = b;"), "y is driven twice"),
        (
            "f.v",
            MODULE.format("wire t = a & y;\nassign y = t | b;"),
            "a combinational loop runs through .*[ty]",
        ),
        (
            "f.v",
            MODULE.format("dff d(y, a, b);"),
            "line 2: unknown module 'dff'; give its file with --source",
        ),
        ("f.v", MODULE.format("assign y = a &;"), "line 2: syntax error"),
        ("f.v", MODULE.format("assign y = a & c;"), "line 2: .*undeclared identifier 'c'"),
        ("f.v", MODULE.format("assign y = a ? b : 1'bz;"), "y has a tri-state driver"),
        ("f.v", MODULE.format("bufif1 (y, a, b);"), "y has a tri-state driver"),
        ("f.v", MODULE.format('`include "gone.vh"'), "line 2: .*gone.vh.*--include"),
        (
            "f.v",
            MODULE.format("reg m [0:99999];\nalways @(posedge a) m[b] <= b;\nassign y = m[a];"),
            "--black-box",
        ),
        ("f.v", MODULE.format("assign y = a inside {b, ~a};"), "line 2: Yosys cannot yet"),
        ("f.v", "module f(input a,\ninout pad); endmodule", "line 2: pad is an inout port"),
        ("f.v", "// nothing\n", "there is no module"),
        ("f.png", b"\x89PNG\0\0\1\2\3\4", "not a text file"),
    ],
)
def test_bad_files_name_the_place(name, content, message):
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        read(name, content)


@needs_data
def test_the_same_function_in_three_public_formats():
    for name in ("add3", "mul3"):
        assert read(DATA / "gbfs" / f"{name}.blif").table == read(DATA / "gbfs" / f"{name}.pla").table
    assert sorted(c.bit_count() for c in read(DATA / "gbfs" / "mul3.plu").table.ones) == sorted(
        c.bit_count() for c in read(DATA / "gbfs" / "mul3.pla").table.ones
    )


@needs_data
def test_all_public_pla_files_read_without_a_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sizes = {path.stem: len(read(path).bits(False)) for path in (DATA / "pla").glob("*.pla")}
    assert len(sizes) == 16 and (sizes["al2"], sizes["cps"]) == (16, 24)
