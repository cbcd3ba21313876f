"""Reading Liberty files."""

import gzip
import pickle
from pathlib import Path

import numpy as np
import pytest

from gpforge.plugin import InputError, InputWarning
from gpforge_plugins.circuits.cells.functions import COLUMNS, ONES, evaluate
from gpforge_plugins.circuits.cells.liberty import read_liberty
from gpforge_plugins.circuits.cells.library import Pin

PEBBLE = Path(__file__).parents[3] / "examples/data/pebble.lib"
A, B, C = COLUMNS[:3]
BASIS = """
cell (inv) { area : 1; pin (a) { direction : input; } pin (y) { direction : output; function : "!a"; } }
cell (nand) { area : 2; pin (a, b) { direction : input; } pin (y) { direction : output; function : "!(a b)"; } }
"""


@pytest.fixture
def read(tmp_path):
    def read(text, *dont_use):
        (tmp_path / "my.lib").write_text(text)
        return read_liberty(str(tmp_path / "my.lib"), dont_use)

    return read


def library_of(cells, head=""):
    return f"library (mine) {{ {head} {BASIS} {cells} }}"


def buffer_with(timing="", output="", cell=""):
    return f"""cell (buf) {{ area : 3; {cell} pin (a) {{ direction : input; capacitance : 2; }}
        pin (y) {{ direction : output; function : "a"; {output} timing () {{ related_pin : "a"; {timing} }} }} }}"""


def test_our_library():
    library = read_liberty(str(PEBBLE))
    adder, nand = (library.cells[library.index[name]] for name in ("FADD", "ND2"))
    assert (adder.area, adder.inputs, adder.outputs) == (4.8, ("A", "B", "CI"), ("CO", "S"))
    assert adder.tables == (0b11101000, 0b10010110)
    assert nand.capacitances[0] == pytest.approx((0.001, 0.001))
    assert nand.arcs[0][0].values[0, 0] == pytest.approx([0.012, 0.024, 0.073])
    assert "ND2TEST" not in library.index
    assert "IV1" in library.genlib() and "IV4" not in library.genlib()
    registers = {register.name: register for register in library.registers}
    assert registers["FDC"].clear == Pin("CDN", True) and registers["FDC"].preset is None
    assert registers["FDCP"].outputs == (Pin("Q", False), Pin("QN", True))
    assert registers["LD"].latch and registers["LD"].clock == Pin("G", False)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace('", "', '", \\\n "').replace(" : ", ":").encode(),
        lambda text: text.replace(";\n", "\n").replace("{\n", "{ // note\n").encode(),
        lambda text: (
            text.replace("(load_slew) {", '("load_slew") /* } */\n{').replace("}\n", "};\n").encode()
        ),
    ],
)
def test_a_library_is_the_same_however_it_is_saved(saved, tmp_path):
    (tmp_path / "cells").write_bytes(saved(PEBBLE.read_text()))
    found, clean = read_liberty(str(tmp_path / "cells")), read_liberty(str(PEBBLE))
    assert (found.liberty(), found.registers) == (clean.liberty(), clean.registers)


def test_a_library_survives_pickle_and_its_own_liberty(read):
    library = read_liberty(str(PEBBLE))
    for other in (pickle.loads(pickle.dumps(library)), read(library.liberty())):
        assert other.genlib() == library.genlib()
        assert other.packed.values == pytest.approx(library.packed.values)


@pytest.mark.parametrize(
    ("text", "table"),
    [
        ("A B+C", A & B | C),
        ("A|B&C", A | B & C),
        ("A*B^C", A & (B ^ C)),
        ("!A B'", ~A & ~B),
        ("(A+B)'(C)", ~(A | B) & C),
        ("A !B + 0", A & ~B),
        ("!!A^1", ~A),
    ],
)
def test_functions(text, table):
    assert evaluate(text, {"A": A, "B": B, "C": C}) == table & ONES


@pytest.mark.parametrize(
    "cell",
    [
        buffer_with(cell="dont_use : true;"),
        buffer_with(cell='pad_cell : "true";'),
        buffer_with(cell="is_level_shifter : true;"),
        buffer_with(cell="is_isolation_cell : true;"),
        buffer_with(cell="clock_gating_integrated_cell : latch_posedge;"),
        buffer_with(cell="bus (d) { pin (d[0:1]) { direction : input; } }"),
        buffer_with(cell="pin (idle) { direction : input; }"),
        buffer_with(output='three_state : "!a";'),
        buffer_with().replace("buf", "my_dlygate"),
    ],
)
def test_special_cells_are_left_out(read, cell):
    library = read(library_of(cell))
    assert list(library.index) == ["inv", "nand"]


def test_power_pins_and_false_flags_leave_a_cell_in(read):
    cell = buffer_with(cell="dont_use : false; pg_pin (VDD) { } pin (VSS) { direction : inout; }")
    assert "buf" in read(library_of(cell)).index


def test_a_library_in_two_files_with_different_units(tmp_path):
    (tmp_path / "a.lib").write_text(library_of(""))
    (tmp_path / "b.lib").write_text(f"library (more) {{ capacitive_load_unit (1, ff); {buffer_with()} }}")
    library = read_liberty([str(tmp_path / "a.lib"), str(tmp_path / "b.lib")])
    assert list(library.index) == ["inv", "nand", "buf"]
    assert library.cells[2].capacitances == (pytest.approx((0.002, 0.002)),)


def test_dont_use(read):
    assert "buf" not in read(library_of(buffer_with()), "b*").index
    with pytest.warns(InputWarning, match="--dont-use x\\* matches no cell"):
        read(library_of(""), "x*")
    with pytest.raises(InputError, match="none is an inverter with an area once 1 are left out"):
        read(library_of(""), "inv")


TEMPLATES = """time_unit : "10ps"; capacitive_load_unit (0.001, pf);
lu_table_template (both) { variable_1 : input_net_transition; variable_2 : total_output_net_capacitance;
    index_1 ("1, 2"); index_2 ("1, 3"); }
lu_table_template (swapped) { variable_2 : input_net_transition; variable_1 : total_output_net_capacitance; }
lu_table_template (load) { variable_1 : total_output_net_capacitance; index_1 ("1, 3"); }"""


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ('cell_rise (both) { values ("1, 2", "3, 4"); }', [[1, 2], [3, 4]]),
        (
            'cell_fall (swapped) { index_1 ("1,3"); index_2 ("1,2"); values ("1,3", "2,4"); }',
            [[1, 2], [3, 4]],
        ),
        ('cell_rise (load) { values ("1, 2"); }', [[1, 2], [1, 2]]),
        ('cell_rise (scalar) { values ("7"); }', [[7, 7], [7, 7]]),
        ("intrinsic_rise : 1; rise_resistance : 2;", [[3, 7], [3, 7]]),
        ("", [[0, 0], [0, 0]]),
        (
            'cell_rise (both) { values ("1, 2", "3, 4"); } } timing () { related_pin : "a"; '
            'cell_rise (scalar) { values ("2.5"); }',
            [[2.5, 2.5], [3, 4]],
        ),
    ],
)
def test_tables_of_every_shape(read, timing, expected):
    cell = read(library_of(buffer_with(timing), TEMPLATES)).cells[-1]
    rise, fall = cell.arcs[0][0].at(np.array([0.01, 0.02]), np.array([0.001, 0.003]))[:2]
    assert rise == pytest.approx(np.array(expected) / 100) and fall == pytest.approx(rise)
    assert cell.capacitances == (pytest.approx((0.002, 0.002)),)


def test_a_scan_flip_flop_with_an_inverted_output(read):
    (register,) = read(
        library_of("""cell (scan) { area : 9; pin (SE, SI, D, CKN) { direction : input; }
        ff (IQN, IQNN) { clocked_on : "!CKN"; next_state : "!(SE SI + !SE D)"; }
        pin (QN) { direction : output; function : "IQN"; } }""")
    ).registers
    assert (register.clock, register.data) == (Pin("CKN", True), Pin("D", True))
    assert dict(register.tied)["SE"] == 0


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("area : 2.9", "area : big", "area must be a number from 0 up, not 'big'"),
        ("area : 2.9", "area = 2.9", "this is not Liberty: expected .* found 'area = 2.9;'"),
        ('"A&B"', '"A&"', "the function 'A&' cannot be read"),
        ('"A&B"', '"A&Q"', "the function of AN2 reads Q, which is not one of its pins"),
        ('"1ps"', '"1 furlong"', "time_unit must be a unit such as 1ns"),
        ('"1, 4, 16"', '"1, 16, 4"', "the numbers of index_1 must rise"),
        ('values ("', 'values ("1, ', "cell_rise has 10 values, and its indexes call for 9"),
        ('values ("', 'values ("x', "values of cell_rise must be a list of numbers"),
        ("cell_rise (load_slew)", "cell_rise (lost)", "there is no lu_table_template named 'lost'"),
    ],
)
def test_damage_is_named_with_its_line(read, old, new, cause):
    text = PEBBLE.read_text()
    line = text.count("\n", 0, text.index(old)) + 1
    with pytest.raises(InputError, match=f"my.lib, line {line}: {cause}"):
        read(text.replace(old, new, 1))


def test_files_that_are_cut_short_or_are_something_else(read, tmp_path):
    text = PEBBLE.read_text()
    for end in range(200, len(text) - 3, 997):
        with pytest.raises(InputError, match=r"my\.lib, line \d+"):
            read(text[:end])
    with pytest.raises(InputError, match="line 1: this is not Liberty"):
        read("module top; endmodule")
    (tmp_path / "cut.gz").write_bytes(gzip.compress(text.encode())[:500])
    with pytest.raises(InputError, match="compressed file is damaged"):
        read_liberty(str(tmp_path / "cut.gz"))
