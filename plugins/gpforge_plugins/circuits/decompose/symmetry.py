"""Inputs that can be swapped matter only by how many are 1, so they can be counted or sorted first."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpforge_plugins.circuits.decompose.support import Function, recoded
from gpforge_plugins.circuits.network.adders import add_at_random
from gpforge_plugins.circuits.network.truth_table import input_columns, unpack
from gpforge_plugins.circuits.network.xaig import Xaig


def symmetric_groups(functions: Sequence[Function], variables: int) -> list[list[int]]:
    """A partition of the variables, in which swapping two of a group changes none of the functions."""
    columns = input_columns(variables)

    def swappable(low: int, high: int) -> bool:
        one, other, distance = (
            columns[low] & ~columns[high],
            columns[high] & ~columns[low],
            (1 << high) - (1 << low),
        )
        return all((side & one) << distance == side & other for function in functions for side in function)

    groups: list[list[int]] = []
    for variable in range(variables):
        group = next((group for group in groups if swappable(group[0], variable)), None)
        if group is None:
            groups.append(group := [])
        group.append(variable)
    return groups


def count_ones(xaig: Xaig, signals: Sequence[int], random: np.random.Generator) -> list[int]:
    """Their number in binary."""
    return add_at_random(xaig, [list(signals), *[[]] * (len(signals).bit_length() - 1)], random)


def _comparators(count: int) -> Iterator[tuple[int, int]]:
    """Batcher's merge exchange (Knuth, The Art of Computer Programming, algorithm 5.2.2M)."""
    top = stride = 1 << (count - 1).bit_length() >> 1
    while stride:
        span, side, distance = top, 0, stride
        while True:
            yield from ((at, at + distance) for at in range(count - distance) if at & stride == side)
            if span == stride:
                break
            span, side, distance = span >> 1, stride, span - stride
        stride >>= 1


def sort_ones(xaig: Xaig, signals: Sequence[int], random: np.random.Generator) -> list[int]:
    """Signal i is 1 when more than i of them are. Unused wires at each end vary the network."""
    above, below = random.integers(0, len(signals) // 2 + 1, 2).tolist() if random.random() < 0.5 else (0, 0)
    wires = [1] * above + list(signals) + [0] * below
    for i, j in _comparators(len(wires)):
        wires[i], wires[j] = xaig.or_(wires[i], wires[j]), xaig.and_(wires[i], wires[j])
    return wires[above : above + len(signals)]


def count_in_part(xaig: Xaig, signals: Sequence[int], random: np.random.Generator) -> list[int]:
    """A few full adders, and then the bits of each weight sorted."""
    sorted_bits, column = list[int](), list(signals)
    while column:
        carries = []
        for _ in range(random.integers((len(column) + 1) // 2)):
            bit, carry = xaig.add(*column[:3])
            column = [bit, *column[3:]] if random.random() < 0.3 else [*column[3:], bit]
            carries.append(carry)
        sorted_bits, column = sorted_bits + sort_ones(xaig, column, random), carries
    return sorted_bits


def encode(
    xaig: Xaig,
    signals: Sequence[int],
    functions: Sequence[Function],
    groups: Sequence[Sequence[int]],
    random: np.random.Generator,
) -> tuple[list[int], list[Function]]:
    """New signals, and the same functions over them. Codes that cannot occur are don't-cares."""
    own, way = Xaig(len(signals), xaig.xor_gates), (count_ones, sort_ones, count_in_part)[random.integers(3)]
    net = own.net([bit for group in groups for bit in way(own, [own.inputs[at] for at in group], random)])
    codes = np.zeros(1 << len(signals), np.int64)
    for place, column in enumerate(net.columns()):
        codes |= unpack(column, len(codes)).astype(np.int64) << place
    return xaig.outputs_of(net, signals), recoded(functions, codes, len(net.outputs))
