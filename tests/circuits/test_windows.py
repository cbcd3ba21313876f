import random
import threading

import numpy as np
import pytest

from gpforge.kernels import new_rng
from gpforge_plugins.circuits.cells.liberty import read_liberty
from gpforge_plugins.circuits.network.aig import from_aiger, to_aiger
from gpforge_plugins.circuits.network.gate_set import gate_set
from gpforge_plugins.circuits.network.network import AND, XOR, Network, with_inverted
from gpforge_plugins.circuits.network.truth_table import TruthTable, input_columns
from gpforge_plugins.circuits.search.setup import Rows
from gpforge_plugins.circuits.search.windowed.deadlines import Deadlines
from gpforge_plugins.circuits.search.windowed.restructuring import mapped
from gpforge_plugins.circuits.search.windowed.technology import Gates, Luts, StandardCells
from gpforge_plugins.circuits.tools.abc import counterexample, run_abc
from gpforge_plugins.circuits.windows.circuit import netlist_of, put_boundary
from gpforge_plugins.circuits.windows.netlist import FANIN, KIND, Netlist
from gpforge_plugins.circuits.windows.parts import divide, join, pruned, reordered
from helpers import ROOT

PEBBLE = str(ROOT / "examples" / "data" / "pebble.lib")


def random_network(seed, inputs=16, gates=200, outputs=12):
    """Gates mostly read recent signals, as in real designs. Some outputs are inputs, constants or repeats."""
    draw, rows = random.Random(seed), []
    for node in range(inputs + 1, inputs + 1 + gates):
        a, b = draw.sample(range(max(1, node - 25), node), 2)
        table = XOR if draw.random() < 0.2 else with_inverted(AND, draw.randrange(2), draw.randrange(2))
        rows.append(
            [table ^ 0xFF * draw.randrange(2), a, draw.randrange(1, a) if a > 1 and b % 5 == 0 else b, 0]
        )
    last = 2 * (inputs + gates)
    return Network.of(
        inputs, rows, [*(draw.randrange(last // 2, last) for _ in range(outputs)), last, last, 0, 1, 2, 5]
    )


@pytest.fixture(scope="module")
def technologies():
    gates = {name: Gates(gate_set(name)) for name in ("aig", "xaig", "nand")}
    return gates | {"lut3": Luts(3), "lut6": Luts(6), "cells": StandardCells(read_liberty(PEBBLE, ()))}


def in_technology(network, technology):
    if isinstance(technology, Gates):
        return technology.netlist(network)
    script = "map" if technology.library else f"if -K {technology.cells.width}"
    return technology.netlist(mapped(network, [script], technology.library, threading.Event()))


@pytest.mark.parametrize("seed", range(4))
def test_a_network_goes_through_aiger_and_abc_unchanged(seed):
    network = random_network(seed, 9, 400)
    written = run_abc("read a.aig; balance; write_aiger b.aig", {"a.aig": to_aiger(network)}, 60).files[
        "b.aig"
    ]
    assert from_aiger(written).columns() == from_aiger(to_aiger(network)).columns() == network.columns()


def test_a_counterexample_is_found_on_one_row_in_a_trillion():
    chain = [[AND, 1, 2, 0], *([with_inverted(AND, n % 2, 0), 3 + n, 41 + n, 0] for n in range(38))]
    never, once = Network.of(40, [], [0]), Network.of(40, chain, [2 * 79])
    assert counterexample(once, never, 60) == [1, 1, *[1, 0] * 19]
    assert counterexample(once, once, 60) is None


@pytest.mark.parametrize("name", ["aig", "xaig", "nand", "lut3", "lut6", "cells"])
@pytest.mark.parametrize("timed", [False, True])
def test_annealing_windows_keeps_the_function_and_gains(technologies, name, timed):
    technology = technologies[name]
    for seed in range(3):
        network = random_network(seed)
        before = pruned(in_technology(network, technology), technology.costs)
        cutter, anneal = technology.annealer(new_rng(seed), before, None)
        bound = technology.timing(before).delay
        if timed:
            put_boundary(cutter.host, Deadlines(technology, before, None, bound, 1.0).read(before)[0])
        anneal(2.0, 1000.0, 10, 10_000_000)
        after = netlist_of(cutter.host)
        assert technology.network(after).columns() == network.columns()
        assert technology.size(after) < technology.size(before)
        if isinstance(technology, Gates):
            assert technology.gates.holds(technology.network(after))
        if timed and name != "cells":
            assert technology.timing(after).delay <= bound


@pytest.mark.parametrize("name", ["xaig", "lut3", "cells"])
def test_annealing_on_a_table_uses_its_dont_cares(technologies, name):
    technology, network = technologies[name], random_network(5, 8, 80, 4)
    care = random.Random(0).getrandbits(256) & input_columns(8)[0] & input_columns(8)[1]
    table = TruthTable(
        8, tuple(column & care for column in network.columns()), (care,) * len(network.outputs)
    )
    cutter, anneal = technology.annealer(new_rng(0), in_technology(network, technology), Rows(table))
    anneal(1.0, 0.0, 200, 10_000_000)
    columns = technology.network(netlist_of(cutter.host)).columns()
    assert not table.wrong_bits(columns) and columns != network.columns()


@pytest.mark.parametrize("seed", range(6))
def test_parts_that_are_changed_apart_join_to_the_same_function(technologies, seed):
    technology, network = technologies["xaig"], random_network(seed, 12, 400)
    whole = reordered(technology.netlist(network), np.random.default_rng(seed))
    changes = []
    for part in divide(whole, 2 + seed)[seed % 2 :: 1 + seed % 3]:
        cutter, anneal = technology.annealer(new_rng(seed), part.netlist, None)
        anneal(1.0, 0.0, 10, 2_000_000)
        changes.append((part, netlist_of(cutter.host)))
    joined = pruned(join(whole, changes)[0], technology.costs)
    assert technology.network(joined).columns() == network.columns() and len(joined) < len(whole)


def test_each_tree_of_cells_computes_its_table_at_its_area(technologies):
    technology = technologies["cells"]
    trees, arities = technology.cells.trees, technology.costs.arities
    for tree in range(0, len(trees.tables), 7):
        steps = trees.steps[tree][trees.steps[tree, :, 0] > 0].astype(np.int64)
        rows = np.zeros((len(steps), 8), np.int64)
        rows[:, 0], rows[:, KIND] = technology.cells.tables[steps[:, 0]], steps[:, 0]
        rows[:, FANIN:KIND] = (steps[:, 1:] + 1) * (np.arange(6) < arities[steps[:, :1]])
        netlist = Netlist(6, rows, np.array([2 * (6 + len(rows))], np.int32))
        assert technology.network(netlist).columns() == [int(trees.tables[tree]) % 2**64]
        assert technology.size(netlist) == pytest.approx(trees.areas[tree])
