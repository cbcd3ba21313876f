"""A Network as the bytes of a binary AIGER file, and back. This is how circuits go to ABC and return."""

import numpy as np

from gpforge_plugins.circuits.network.network import AND, XOR, Network, with_inverted
from gpforge_plugins.circuits.network.truth_table import Array
from gpforge_plugins.circuits.network.xaig import lift

_AND_TABLES = np.array([[with_inverted(AND, a, b) for b in (0, 1)] for a in (0, 1)], np.int32)
_SHAPES = np.full((256, 4), -1)
"""For each table of an AND or XOR gate: whether it is an XOR, and which of a, b and the result are inverted."""
for _a, _b, _out in np.ndindex(2, 2, 2):
    _SHAPES[_AND_TABLES[_a, _b] ^ 0xFF * _out] = 0, _a, _b, _out
    _SHAPES[XOR ^ 0xFF * _out] = 1, 0, 0, _out
_SHIFTS = np.arange(0, 35, 7)


def to_aiger(network: Network) -> bytes:
    """The header, the outputs and the gates, with no symbols. An XOR becomes three AND gates."""
    if (_SHAPES[network.gates[:, 0], 0] < 0).any():
        network = lift(network, xor_gates=True)
    is_xor, flip_a, flip_b, flip_result = _SHAPES[network.gates[:, 0]].T
    last, xors = np.cumsum(1 + 2 * is_xor) - 1, is_xor == 1
    first = network.inputs + 1
    literals = np.concatenate([2 * np.arange(first), 2 * (first + last) + flip_result])
    a, b = literals[network.gates[:, 1]] ^ flip_a, literals[network.gates[:, 2]] ^ flip_b
    fanins = np.zeros((len(network) + 2 * xors.sum(), 2), np.int64)
    fanins[last], at = np.column_stack([a, b]), last[xors]
    fanins[at - 2], fanins[at - 1] = fanins[at], fanins[at] ^ 1
    fanins[at] = 2 * (first + at[:, None] - [1, 2]) + 1
    high, low = fanins.max(axis=1), fanins.min(axis=1)
    differences = np.column_stack([2 * (first + np.arange(len(fanins))) - high, high - low])
    outputs = literals[network.outputs >> 1] ^ (network.outputs & 1)
    header = f"aig {network.inputs + len(fanins)} {network.inputs} 0 {len(outputs)} {len(fanins)}"
    return "\n".join([header, *map(str, outputs.tolist()), ""]).encode() + _encoded(differences.ravel())


def _encoded(numbers: Array) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    rests = numbers[:, None] >> _SHIFTS
    return (rests & 0x7F | 0x80 * (rests > 0x7F))[(rests > 0) | (_SHIFTS == 0)].astype(np.uint8).tobytes()


def from_aiger(data: bytes) -> Network:
    """Read what ABC wrote. Users' files go through the reader in `formats`, which checks them."""
    header, rest = data.split(b"\n", 1)
    _, inputs, _, count, ands = map(int, header.split()[1:6])
    *outputs, body = rest.split(b"\n", count)
    stream = np.frombuffer(body, np.uint8).astype(np.int64)
    bounds = np.concatenate([[0], np.flatnonzero(stream < 0x80)[: 2 * ands] + 1])
    places = np.arange(bounds[-1]) - np.repeat(bounds[:-1], np.diff(bounds))
    sums = np.concatenate([[0], np.cumsum((stream[: bounds[-1]] & 0x7F) << 7 * places)])
    first, second = np.diff(sums[bounds]).reshape(ands, 2).T
    a = 2 * (inputs + 1 + np.arange(ands)) - first
    b = a - second
    gates = np.column_stack([_AND_TABLES[b & 1, a & 1], b >> 1, a >> 1, np.zeros(ands)]).astype(np.int32)
    return Network(inputs, gates, np.array(list(map(int, outputs)), np.int32))
