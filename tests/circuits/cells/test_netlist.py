"""Mapped netlists and their timing, against ABC."""

import re
from pathlib import Path
from random import Random

import numpy as np
import pytest

from gpforge_plugins.circuits.cells.functions import ONES, widen
from gpforge_plugins.circuits.cells.liberty import read_liberty
from gpforge_plugins.circuits.cells.netlist import NO_CELL, Gate, MappedNetlist
from gpforge_plugins.circuits.cells.timing import delay, timing
from gpforge_plugins.circuits.network.aig import from_aiger
from gpforge_plugins.circuits.network.truth_table import input_columns
from gpforge_plugins.circuits.tools.abc import run_abc

PEBBLE = Path(__file__).parents[3] / "examples/data/pebble.lib"
LIBRARY = read_liberty(str(PEBBLE))
INPUTS = 6


def gate(name, fanins, pin=0):
    return Gate(LIBRARY.index[name], pin, LIBRARY.cells[LIBRARY.index[name]].wide_table(pin), fanins)


def random_netlist(seed, kind):
    random, gates = Random(seed), {"zero": Gate(NO_CELL, 0, 0, []), "one": Gate(NO_CELL, 0, ONES, [])}
    cells = [
        cell for cell in LIBRARY.cells if cell.name != "BF1" and (kind == "adders" or len(cell.outputs) == 1)
    ]
    for node in range(INPUTS, 60):
        cell, width = random.choice(cells), random.randint(2, 6)
        if kind == "luts":
            table = widen(random.getrandbits(1 << width), width)
            gates[node] = Gate(NO_CELL, 0, table, random.sample(range(node), width))
        else:
            fanins = random.sample(range(node), len(cell.inputs))
            gates[node] = gate(cell.name, fanins, random.randrange(len(cell.outputs)))
    return MappedNetlist.of(range(INPUTS), gates, [*range(50, 60), 59, 0, "zero", "one"])


def simulated(netlist):
    values = [0, *input_columns(INPUTS)]
    for _, (_, _, table, fanins) in netlist.gates():
        rows = (sum((values[fanin] >> row & 1) << at for at, fanin in enumerate(fanins)) for row in range(64))
        values.append(sum((table >> address & 1) << row for row, address in enumerate(rows)))
    return [values[node] for node in netlist.outputs]


@pytest.mark.parametrize("kind", ["cells", "adders", "luts"])
@pytest.mark.parametrize("seed", range(3))
def test_every_form_has_the_same_function(kind, seed):
    netlist, library = random_netlist(seed, kind), None if kind == "luts" else LIBRARY
    files = {"a.genlib": LIBRARY.genlib().encode(), "a.blif": netlist.to_blif(library).encode()}
    script = "read_genlib a.genlib; read a.blif; write_blif b.blif; strash; write_aiger b.aig"
    written = run_abc(script, files, 60).files
    back = MappedNetlist.from_blif(written["b.blif"].decode(), library)
    copy = MappedNetlist.from_json(netlist.to_json())
    expected = simulated(netlist)
    assert netlist.network().columns() == from_aiger(written["b.aig"]).columns() == expected
    assert simulated(back) == simulated(copy) == expected
    assert back.luts() <= netlist.luts()


@pytest.mark.parametrize("seed", range(3))
def test_area_and_delay_are_those_of_abc_on_the_original_file(seed):
    netlist = random_netlist(seed, "cells")
    files = {"a.lib": PEBBLE.read_bytes(), "a.blif": netlist.to_blif(LIBRARY, sized=True).encode()}
    log = run_abc("read_lib a.lib; read a.blif; topo; stime", files, 60).log
    assert delay(netlist, LIBRARY) * 1000 == pytest.approx(
        float(re.search(r"Delay = *([\d.]+)", log)[1]), 1e-3
    )
    assert netlist.area(LIBRARY) == pytest.approx(float(re.search(r"Area = *([\d.]+)", log)[1]), 1e-3)


def test_both_outputs_of_an_adder_are_one_instance():
    gates = {"c": gate("FADD", "xyz"), "s": gate("FADD", "xyz", 1), "t": gate("FADD", "xzy", 1)}
    netlist = MappedNetlist.of("xyz", gates, "cts")
    assert netlist.counts(LIBRARY) == {"FADD": 2} and netlist.area(LIBRARY) == pytest.approx(9.6)
    assert timing(netlist, LIBRARY).load[1] == pytest.approx(0.004)


def test_slack_is_the_bound_less_the_longest_path_through_a_node():
    gates = {"p": gate("IV1", "x"), "q": gate("ND2", "py"), "r": gate("IV1", "y")}
    netlist = MappedNetlist.of("xy", gates, "qr")
    found = timing(netlist, LIBRARY, 1.0)
    slack = found.required - found.arrival
    assert slack[[1, 3, 4]] == pytest.approx(1 - found.delay)
    assert (slack[[2, 5]] > 1 - found.delay).all() and np.isinf(slack[0])
    assert netlist.depth() == 2


def test_the_linear_delays_follow_the_tables():
    fit, inverter = LIBRARY.linear, LIBRARY.index["IV1"]
    assert fit.slope[inverter, 0, 0] == pytest.approx(4.2, 0.1)
    assert fit.slope[LIBRARY.index["IV4"], 0, 0] < fit.slope[inverter, 0, 0] / 2
    assert fit.capacitance[inverter].tolist() == pytest.approx([0.0009, 0, 0, 0, 0, 0])
