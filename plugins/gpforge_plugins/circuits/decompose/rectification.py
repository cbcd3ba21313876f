"""Rectification: patches a circuit that is nearly right, with products of its own signals."""

import math

import numpy as np

from gpforge_plugins.circuits.network.network import Network
from gpforge_plugins.circuits.network.truth_table import TruthTable, all_rows
from gpforge_plugins.circuits.network.xaig import TRUE, Xaig

_PATCHES = 4


def patch(net: Network, table: TruthTable, xor_gates: bool, random: np.random.Generator) -> Network:
    """Rewire a few outputs through products of signals that are 1 on wrong rows, and harm no right one."""
    xaig, full = Xaig(net.inputs, xor_gates), all_rows(net.inputs)
    nodes = xaig.include(net)
    every_node = Network(net.inputs, net.gates, 2 * np.arange(len(nodes))).columns()
    signals = dict(zip(nodes, every_node))
    signals |= {literal ^ 1: column ^ full for literal, column in signals.items()}
    outputs = [nodes[literal >> 1] ^ (literal & 1) for literal in net.outputs.tolist()]
    columns = [signals[literal] for literal in outputs]
    for _ in range(_PATCHES + len(net) // 20):
        faults = [(k, side) for k, wrong in enumerate(table.wrong_rows(columns)) for side in (0, 1)
                  if wrong & (table.zeros if side else table.ones)[k]]  # fmt: skip
        if not faults:
            break
        k, side = faults[random.integers(len(faults))]
        low = columns[k] if side else ~columns[k]
        wanted, harmed = (table.zeros[k], table.ones[k]) if side else (table.ones[k], table.zeros[k])
        factors, rows = _product(signals, wanted & low, harmed & low, full)
        outputs[k] = xaig.or_(outputs[k] ^ side, xaig.tree(xaig.and_, factors, TRUE)) ^ side
        columns[k] = columns[k] & ~rows if side else columns[k] | rows
    return xaig.net(outputs)


def _product(signals: dict[int, int], wanted: int, harmed: int, rows: int) -> tuple[list[int], int]:
    """Add the factor with the best information gain (as in Quinlan's FOIL) until no harmed row is left."""
    factors = []
    while harmed & rows:
        good, bad = wanted & rows, harmed & rows
        before = math.log(good.bit_count() / (good | bad).bit_count())

        def gain(literal: int, good: int = good, bad: int = bad, before: float = before) -> float:
            kept, left = (good & signals[literal]).bit_count(), (bad & signals[literal]).bit_count()
            if not kept or left == bad.bit_count():
                return -math.inf
            return kept * (math.log(kept / (kept + left)) - before)

        factors.append(max(signals, key=gain))
        rows &= signals[factors[-1]]
    return factors, rows
